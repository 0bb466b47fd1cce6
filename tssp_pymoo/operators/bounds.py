"""The regions in which beetles breed and forage. Both shrink by R = 1 − t/T."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm


@dataclass(frozen=True)
class ProportionalBounds:
    """The basic DBO's `Bounds` (Eq. 21 and 22): from X(1 − R) to X(1 + R), within the box.

    X is the centre, and R = 1 − t/T.

    Parameters
    ----------
    signed : bool, default False
        Where X is negative, those limits come in reverse. By default they are put in order. With
        True they stay so, as in the code of DBO's authors, and a brood ball lands on X(1 + R).
    """

    signed: bool = False

    def __call__(
        self, centre: np.ndarray, swarm: Swarm, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        size = centre if self.signed else np.abs(centre)
        return _around(centre, (1 - swarm.progress) * size, swarm)


@dataclass(frozen=True)
class CentredBounds:
    """IDBO's `Bounds` (Eq. 37 and 38): X ∓ R·(Ub − Lb)/2, within the box.

    X is the centre, R = 1 − t/T, and the box goes from Lb to Ub.
    """

    def __call__(
        self, centre: np.ndarray, swarm: Swarm, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return _around(centre, (1 - swarm.progress) * (swarm.upper - swarm.lower) / 2, swarm)


def _around(centre: np.ndarray, radius: np.ndarray, swarm: Swarm) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(centre - radius, swarm.lower), np.minimum(centre + radius, swarm.upper)
