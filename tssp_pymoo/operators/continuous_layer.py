"""How the four groups move on the continuous layer (§4.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Region, Swarm

_DEFLECTION_CHANCE = 0.1


@dataclass(frozen=True)
class DeflectedRolling:
    """Eq. 18."""

    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        deflection = np.where(rng.random((len(keys), 1)) < _DEFLECTION_CHANCE, -1.0, 1.0)
        worst = swarm.worst[: swarm.n_keys]
        return keys + deflection * swarm.k * previous + swarm.b * np.abs(keys - worst)


@dataclass(frozen=True)
class UniformBreeding:
    """Eq. 20."""

    def __call__(
        self, keys: np.ndarray, region: Region, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        (low, high), centre = region, swarm.latest_best[: swarm.n_keys]
        b1, b2 = rng.random((2, *keys.shape))
        return np.minimum(np.maximum(centre + b1 * (keys - low) + b2 * (keys - high), low), high)


@dataclass(frozen=True)
class GaussianForaging:
    """Eq. 23, with a C₁ for each key, or one for each beetle as in the original DBO."""

    scalar: bool = False

    def __call__(
        self, keys: np.ndarray, region: Region, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        low, high = region
        c1 = rng.standard_normal((len(keys), 1) if self.scalar else keys.shape)
        return keys + c1 * (keys - low) + rng.random(keys.shape) * (keys - high)


@dataclass(frozen=True)
class GaussianStealing:
    """Eq. 24."""

    def __call__(self, keys: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        best, latest_best = swarm.best[: swarm.n_keys], swarm.latest_best[: swarm.n_keys]
        distance = np.abs(keys - latest_best) + np.abs(keys - best)
        return best + swarm.s * rng.standard_normal(keys.shape) * distance
