"""The whale optimization algorithm (Mirjalili and Lewis 2016)."""

import numpy as np

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import progress


class WOA(ArrayAlgorithm):
    """Each whale spirals round the best, or closes on it or on another; `a` falls from 2 to 0."""

    def _propose(self) -> np.ndarray:
        rng, share = self.random_state, progress(self)
        r1, r2, spirals, turn = rng.random((4, self.pop_size, 1))
        A, C = 2 * (1 - share) * (2 * r1 - 1), 2 * r2
        # The spiral tightens with time, and each gene follows another whale. Both do better
        # on the TSSP than a turn in (−1, 1) and one whale for all genes.
        turn = 1 - (2 + share) * turn
        other = np.take_along_axis(self.X, rng.integers(self.pop_size, size=self.X.shape), axis=0)
        target = np.where(np.abs(A) < 1, self.best_x, other)
        closing = target - A * np.abs(C * target - self.X)
        spiral = np.abs(self.best_x - self.X) * np.exp(turn) * np.cos(2 * np.pi * turn)
        return np.where(spirals < 0.5, closing, self.best_x + spiral)
