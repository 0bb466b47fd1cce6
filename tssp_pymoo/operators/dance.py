"""What a rolling beetle does at an obstacle."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm


@dataclass(frozen=True)
class TangentDance:
    """The basic DBO's `Dance` (Eq. 19): `x + tan θ·|x − previous|`.

    Each beetle draws one angle θ from 0 to π.
    """

    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        theta = rng.uniform(0, np.pi, (len(keys), 1))
        slope = np.where(theta == np.pi / 2, 0.0, np.tan(theta))
        return keys + slope * np.abs(keys - previous)


@dataclass(frozen=True)
class SineCosineDance:
    """IDBO's `Dance` (Eq. 36), with one angle for each key.

    Its sine or cosine scales a step of `|x − previous|`, which fades over the run. The other scales
    a step across the box, which grows.
    """

    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        theta = rng.uniform(0, 2 * np.pi, keys.shape)
        sine, cosine, sine_first = np.sin(theta), np.cos(theta), rng.random(keys.shape) > 0.5
        r1 = 2 * (1 - swarm.progress**2)
        r2 = 0.5 * swarm.progress**2 * (swarm.upper - swarm.lower)
        return (
            keys
            + r1 * np.where(sine_first, sine, cosine) * np.abs(keys - previous)
            + r2 * np.where(sine_first, cosine, sine)
        )
