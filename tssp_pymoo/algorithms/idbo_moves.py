"""A better swarm for the TSSP, put together from IDBO's public parts."""

from typing import Any

from tssp_pymoo import operators
from tssp_pymoo.algorithms.idbo import IDBO

_STEPS = "rolling", "dance", "breeding", "foraging", "stealing", "binary_step", "velocity_revision"


def idbo_moves(pop_size: int = 30, **options: Any) -> IDBO:
    """IDBO with moves of trips in Algorithm 3. The steps would undo them, so they are off.

    `experiments/tuning.py` chose this, on generated lists.
    """
    parts: dict[str, Any] = dict.fromkeys(_STEPS)
    parts |= {"neighbourhood": operators.TripMoves(), "acceptance": operators.KeepBetter(ties=True)}
    return IDBO(pop_size, **parts | options)
