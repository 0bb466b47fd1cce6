"""The roulette wheel that GA and EHO choose by."""

import numpy as np
from numpy.random import Generator


def roulette(values: np.ndarray, size: int | tuple[int, ...], rng: Generator) -> np.ndarray:
    """Indices drawn with chances proportional to 1/value.

    Values that are not all positive are first shifted so that the least is 1.
    """
    if not np.isfinite(least := values.min()):
        return rng.integers(len(values), size=size)
    fitness = least / values if least > 0 else 1 / (values - least + 1)
    return rng.choice(len(values), size, p=fitness / fitness.sum())
