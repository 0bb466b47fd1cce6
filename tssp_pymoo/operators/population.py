"""Which beetle gets which role, and which trials are kept."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm

_ROLES = np.arange(4)


@dataclass(frozen=True)
class FixedRoles:
    """The paper's `Roles`: the first beetles roll, and the next breed, forage and steal."""

    def __call__(self, counts: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        return _ROLES.repeat(counts)


@dataclass(frozen=True)
class KeepBetter:
    """The paper's `Acceptance`: a beetle moves only to a better place.

    Parameters
    ----------
    ties : bool, default False
        Whether it also moves to one that is as good, and so drifts across a plateau.
    """

    ties: bool = False

    def __call__(
        self, values: np.ndarray, trial_values: np.ndarray, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        return trial_values <= values if self.ties else trial_values < values
