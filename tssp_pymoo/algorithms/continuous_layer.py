"""How the four groups move on the continuous layer (§4.1)."""

import numpy as np
from numpy.random import Generator

Region = tuple[np.ndarray, np.ndarray]


def roll(
    x: np.ndarray, previous: np.ndarray, worst: np.ndarray, k: float, b: float, rng: Generator
) -> np.ndarray:
    """Eq. 18."""
    deflection = np.where(rng.random((*x.shape[:-1], 1)) < 0.1, -1.0, 1.0)
    return x + deflection * k * previous + b * np.abs(x - worst)


def breed(x: np.ndarray, latest_best: np.ndarray, region: Region, rng: Generator) -> np.ndarray:
    """Eq. 20."""
    low, high = region
    trial = latest_best + rng.random(x.shape) * (x - low) + rng.random(x.shape) * (x - high)
    return np.clip(trial, low, high)


def forage(x: np.ndarray, region: Region, rng: Generator) -> np.ndarray:
    """Eq. 23."""
    low, high = region
    return x + rng.standard_normal(x.shape) * (x - low) + rng.random(x.shape) * (x - high)


def steal(
    x: np.ndarray, best: np.ndarray, latest_best: np.ndarray, s: float, rng: Generator
) -> np.ndarray:
    """Eq. 24."""
    return best + s * rng.standard_normal(x.shape) * (np.abs(x - latest_best) + np.abs(x - best))
