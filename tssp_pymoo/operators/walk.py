"""Annealing that learns of the objective only by evaluating genomes, for variants of the TSSP."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.moves import neighbours_of
from tssp_pymoo.problems.scores import INFEASIBLE
from tssp_pymoo.problems.tssp import TSSP

SLOWER = 100  # about how many compiled moves take as long as one of these
_AT_ONCE = 12  # neighbours, since most of an evaluation's cost is for each call
_AGAIN = 0.15
_HOT, _COLD = 0.6, 0.04  # shares of what a mildly bad move costs
_MEMORY = 0.98


class Walk:
    def __init__(self, problem: TSSP, genome: np.ndarray, score: float, rng: Generator) -> None:
        self._problem, self._rng = problem, rng
        self.genome, self.score, self._scale = genome, score, 0.0

    def propose(self, most: float = _AT_ONCE) -> np.ndarray:
        origins = np.tile(self.genome, (int(min(most, _AT_ONCE)), 1))
        return neighbours_of(self._problem, origins, _AGAIN, self._rng)

    def accept(self, trials: np.ndarray, scores: np.ndarray, spent: float) -> None:
        """Go to the best that passes Metropolis's test. `spent` runs from 0, hot, to 1."""
        rises = np.sort(scores[(self.score < scores) & (scores < INFEASIBLE)] - self.score)
        if len(rises):
            mild = rises[len(rises) // 4]
            self._scale = _MEMORY * (self._scale or mild) + (1 - _MEMORY) * mild
        temperature = self._scale * _HOT * (_COLD / _HOT) ** min(spent, 1)
        hopes = scores - temperature * self._rng.exponential(size=len(scores))
        if hopes[best := hopes.argmin()] <= self.score:
            self.genome, self.score = trials[best], scores[best]
