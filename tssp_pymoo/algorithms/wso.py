"""The white shark optimizer (Braik et al. 2022), with Table 10's parameters."""

import numpy as np

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import progress

_A0, _A1, _A2 = 6.25, 100.0, 0.0005
_TAU = 4.11
_F_MIN, _F_MAX = 0.07, 0.75
_P_MIN, _P_MAX = 0.5, 1.5

_CONSTRICTION = 2 / abs(2 - _TAU - (_TAU**2 - 4 * _TAU) ** 0.5)
_FREQUENCY = _F_MIN + (_F_MAX - _F_MIN) / (_F_MAX + _F_MIN)


class WSO(ArrayAlgorithm):
    """Sharks swim towards the best found and a random shark's best. `X` holds their bests."""

    def _start(self) -> None:
        self._positions, self._velocity = self.X, np.zeros_like(self.X)

    def _propose(self) -> np.ndarray:
        rng, x, best, share = self.random_state, self._positions, self.best_x, progress(self)
        decay = (_P_MAX - _P_MIN) * np.exp(-((4 * share) ** 2))
        u1, u2, u3 = rng.random((3, self.pop_size, 1))
        other = self.X[rng.integers(self.pop_size, size=self.pop_size)]
        pull = (_P_MAX + decay) * u1 * (best - x) + (_P_MIN + decay) * u2 * (other - x)
        self._velocity = _CONSTRICTION * (self._velocity + pull)
        # K/2 − k, with K foreseen from the progress so that any kind of budget will do.
        to_halfway = (self.n_gen - 1) * (0.5 / max(share, 1e-9) - 1)
        resting = 1 / (_A0 + np.exp(min(to_halfway / _A1, 50)))
        x = np.where(
            u3 < resting, np.clip(x, *self.problem.bounds()), x + self._velocity / _FREQUENCY
        )
        schooling = rng.random(x.shape) < abs(1 - np.exp(-_A2 * share))
        for shark, gene in np.argwhere(schooling):
            offset = rng.random() * abs(rng.random() * (best[gene] - x[shark, gene]))
            near = best[gene] + rng.choice([-1, 1]) * offset
            x[shark, gene] = rng.random() * (near + x[shark - 1, gene]) / 2 if shark else near
        self._positions = x
        return x

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        better = values < self.F
        self.X, self.F = np.where(better[:, None], trials, self.X), np.minimum(values, self.F)
