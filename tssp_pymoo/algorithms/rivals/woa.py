"""The whale optimization algorithm (Mirjalili and Lewis 2016)."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.operators.protocols import LocalSearch, Neighbourhood, VelocityRevision
from tssp_pymoo.operators.pymoo_conventions import Tunable


class WOA(ArrayAlgorithm):
    """The whale optimization algorithm. A whale spirals round the best, or closes on some whale.

    Parameters
    ----------
    pop_size : int, default 80
        The number of whales.
    a : float, default 2
        How far a whale may overshoot at first, from 0 up. It falls to 0 over the run.
    reading : "tightening" or "plain", default "tightening"
        In the first, the spiral tightens with time, and each gene follows another whale. In the
        second, the turn stays in (−1, 1), and all genes follow one whale.
    x0 : array, optional
        A genome to put in the first population, such as `problem.encode(schedule)`.
    sampling : Sampling, pymoo's, array or Population, optional
        The first population. By default it is uniform.
    repair : pymoo's Repair, optional
        It changes every trial, before that is cut to the box and evaluated.
    neighbourhood, velocity_revision, local_search : operators, optional
        IDBO's parts, as in `ArrayAlgorithm`. By default there are none.
    **options
        Those of pymoo's `Algorithm`, such as `termination`, `callback` and `seed`.

    Raises
    ------
    InputError
        If an option's value is not valid.
    TypeError
        If there is no option of that name.
    """

    a = Tunable((0.5, 3.0))

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        a: float = 2.0,
        reading: Literal["tightening", "plain"] = "tightening",
        x0: ArrayLike | None = None,
        sampling: Any = None,
        repair: Any = None,
        neighbourhood: Neighbourhood | None = None,
        velocity_revision: VelocityRevision | None = None,
        local_search: LocalSearch | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            pop_size,
            x0=x0,
            sampling=sampling,
            repair=repair,
            neighbourhood=neighbourhood,
            velocity_revision=velocity_revision,
            local_search=local_search,
            **options,
        )
        one_of("reading", reading, ("tightening", "plain"))
        self.a, self.reading = a, reading

    def _propose(self) -> np.ndarray:
        rng, share, plain = self.random_state, self.progress, self.reading == "plain"
        r1, r2, spirals, turn = rng.random((4, self.pop_size, 1))
        A, C = self.a * (1 - share) * (2 * r1 - 1), 2 * r2
        turn = 1 - (2 + (0 if plain else share)) * turn
        followed = rng.integers(self.pop_size, size=turn.shape if plain else self.X.shape)
        target = np.where(np.abs(A) < 1, self.best_x, np.take_along_axis(self.X, followed, axis=0))
        closing = target - A * np.abs(C * target - self.X)
        spiral = np.abs(self.best_x - self.X) * np.exp(turn) * np.cos(2 * np.pi * turn)
        return np.where(spirals < 0.5, closing, self.best_x + spiral)
