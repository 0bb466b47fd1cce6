"""How the four groups move on the continuous layer (§4.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Region, Swarm

_DEFLECTION_CHANCE = 0.1


@dataclass(frozen=True)
class DeflectedRolling:
    """The paper's `Rolling` step (Eq. 18): `x + α·k·previous + b·|x − X^w|`.

    α is −1 for a beetle that is deflected, which has a chance of 0.1, and otherwise 1.
    """

    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        deflection = np.where(rng.random((len(keys), 1)) < _DEFLECTION_CHANCE, -1.0, 1.0)
        worst = swarm.worst[: swarm.n_keys]
        return keys + deflection * swarm.k * previous + swarm.b * np.abs(keys - worst)


@dataclass(frozen=True)
class UniformBreeding:
    """The paper's `RegionStep` for breeding (Eq. 20): X* + b₁(x − low) + b₂(x − high).

    b₁ and b₂ are uniform in [0, 1) for each key, and the result is cut to the region.
    """

    def __call__(
        self, keys: np.ndarray, region: Region, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        (low, high), centre = region, swarm.latest_best[: swarm.n_keys]
        b1, b2 = rng.random((2, *keys.shape))
        return np.minimum(np.maximum(centre + b1 * (keys - low) + b2 * (keys - high), low), high)


@dataclass(frozen=True)
class GaussianForaging:
    """The paper's `RegionStep` for foraging (Eq. 23): x + C₁(x − low) + C₂(x − high).

    C₁ is standard normal, and C₂ is uniform in [0, 1) for each key.

    Parameters
    ----------
    scalar : bool, default False
        Whether C₁ is drawn once for each beetle, as in the original DBO, and not for each key.
    """

    scalar: bool = False

    def __call__(
        self, keys: np.ndarray, region: Region, swarm: Swarm, rng: Generator
    ) -> np.ndarray:
        low, high = region
        c1 = rng.standard_normal((len(keys), 1) if self.scalar else keys.shape)
        return keys + c1 * (keys - low) + rng.random(keys.shape) * (keys - high)


@dataclass(frozen=True)
class GaussianStealing:
    """The paper's `Stealing` step (Eq. 24): `X^b + s·g·(|x − X*| + |x − X^b|)`.

    g is standard normal for each key.
    """

    def __call__(self, keys: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        best, latest_best = swarm.best[: swarm.n_keys], swarm.latest_best[: swarm.n_keys]
        distance = np.abs(keys - latest_best) + np.abs(keys - best)
        return best + swarm.s * rng.standard_normal(keys.shape) * distance
