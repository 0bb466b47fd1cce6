"""Uniform random search, which shows what a rival's ideas are worth."""

import numpy as np

from tssp_pymoo.algorithms.base import ArrayAlgorithm


class RandomSearch(ArrayAlgorithm):
    """Random search, with `pop_size` new genomes a generation. The best are the population."""

    def _propose(self) -> np.ndarray:
        return self.random_state.uniform(self.lower, self.upper, self.X.shape)

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        self._keep_best(trials, values)
