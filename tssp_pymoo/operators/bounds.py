"""The regions in which beetles breed and forage. Both shrink by R = 1 − t/T."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm


@dataclass(frozen=True)
class ProportionalBounds:
    """Eq. 21 and 22: from X(1 − R) to X(1 + R)."""

    def __call__(
        self, centre: np.ndarray, swarm: Swarm, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return _around(centre, (1 - swarm.progress) * np.abs(centre), swarm)


@dataclass(frozen=True)
class CentredBounds:
    """Eq. 37 and 38: X ∓ R·(Ub − Lb)/2."""

    def __call__(
        self, centre: np.ndarray, swarm: Swarm, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return _around(centre, (1 - swarm.progress) * (swarm.upper - swarm.lower) / 2, swarm)


def _around(centre: np.ndarray, radius: np.ndarray, swarm: Swarm) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(centre - radius, swarm.lower), np.minimum(centre + radius, swarm.upper)
