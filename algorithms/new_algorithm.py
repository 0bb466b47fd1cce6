"""A whole new algorithm: differential evolution, on the base that IDBO has."""

import numpy as np
from pymoo.optimize import minimize

from tssp_pymoo import TSSP, load_instance
from tssp_pymoo.algorithms import ArrayAlgorithm


class Differential(ArrayAlgorithm):
    def _propose(self) -> np.ndarray:
        a, b = self.X[self.random_state.integers(self.pop_size, size=(2, self.pop_size))]
        mutants = self.X + self.progress * (self.best_x - self.X) + 0.5 * (a - b)
        return np.where(self.random_state.random(self.X.shape) < 0.2, mutants, self.X)

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        better = values <= self.F
        self.X[better], self.F[better] = trials[better], values[better]


print(minimize(TSSP(load_instance("C30")), Differential(40), ("n_eval", 24_000), seed=1).F)
