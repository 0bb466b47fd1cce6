"""The elk herd optimizer (Al-Betar et al. 2024), which is not elephant herding."""

import numpy as np

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.roulette import roulette

_BULL_RATE = 0.2


class EHO(ArrayAlgorithm):
    """The best fifth are bulls, and the rest join their harems. Parents and calves compete."""

    def _start(self) -> None:
        self._survive(self.X, self.F)

    def _propose(self) -> np.ndarray:
        rng, size = self.random_state, self.pop_size
        count = max(1, round(_BULL_RATE * size))
        bulls, members = self.X[:count], self.X[count:]
        anyone = self.X[rng.integers(size, size=count)]
        bull_calves = bulls + rng.random((count, 1)) * (anyone - bulls)
        harem = roulette(self.F[:count], len(members), rng)
        sizes = np.bincount(harem, minlength=count)
        within = (np.cumsum(sizes) - sizes)[harem] + rng.integers(sizes[harem])
        mates = members[np.argsort(harem, kind="stable")[within]]
        member_calves = bulls[harem] + rng.uniform(-2, 2, members.shape) * (mates - members)
        return np.vstack([bull_calves, member_calves])

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        self._survive(np.vstack([self.X, trials]), np.append(self.F, values))

    def _survive(self, herd: np.ndarray, values: np.ndarray) -> None:
        best = np.argsort(values, kind="stable")[: self.pop_size]
        self.X, self.F = herd[best], values[best]
