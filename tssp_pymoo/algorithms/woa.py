"""The whale optimization algorithm (Mirjalili and Lewis 2016)."""

import numpy as np

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import progress


class WOA(ArrayAlgorithm):
    """Each whale spirals round the best, or closes on it or on another; `a` falls from 2 to 0."""

    def _propose(self) -> np.ndarray:
        rng, a = self.random_state, 2 * (1 - progress(self))
        r1, r2, spirals, turn = rng.random((4, self.pop_size, 1))
        A, C, turn = a * (2 * r1 - 1), 2 * r2, 2 * turn - 1
        other = self.X[rng.integers(self.pop_size, size=self.pop_size)]
        target = np.where(np.abs(A) < 1, self.best_x, other)
        closing = target - A * np.abs(C * target - self.X)
        spiral = np.abs(self.best_x - self.X) * np.exp(turn) * np.cos(2 * np.pi * turn)
        return np.where(spirals < 0.5, closing, self.best_x + spiral)
