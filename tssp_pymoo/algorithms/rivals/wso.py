"""The white shark optimizer (Braik et al. 2022), with Table 10's parameters."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.operators.protocols import LocalSearch, Neighbourhood, VelocityRevision
from tssp_pymoo.operators.pymoo_conventions import Tunable

_A0, _A1, _A2 = 6.25, 100.0, 0.0005
_F_MIN, _F_MAX = 0.07, 0.75
_P_MIN, _P_MAX = 0.5, 1.5

_FREQUENCY = _F_MIN + (_F_MAX - _F_MIN) / (_F_MAX + _F_MIN)


class WSO(ArrayAlgorithm):
    """The white shark optimizer. Sharks swim towards a random shark's best, and `X` holds those.

    Parameters
    ----------
    pop_size : int, default 80
        The number of sharks.
    tau : float, default 4.11
        The higher, the less of its velocity a shark keeps. It is at least 4.
    reading : "code" or "printed", default "code"
        The velocity that the author's code runs, or that of his paper. That one also pulls
        towards the best found, and uses Table 10's p.
    x0 : array, optional
        A genome to put in the first population, such as `problem.encode(schedule)`.
    sampling : Sampling, pymoo's, array or Population, optional
        The first population. By default it is uniform.
    repair : pymoo's Repair, optional
        It changes every trial, before that is cut to the box and evaluated.
    neighbourhood, velocity_revision, local_search : operators, optional
        IDBO's parts, as in `ArrayAlgorithm`. By default there are none.
    **options
        Those of pymoo's `Algorithm`, such as `termination`, `callback` and `seed`.

    Raises
    ------
    InputError
        If an option's value is not valid.
    TypeError
        If there is no option of that name.
    """

    tau = Tunable((4.01, 5.0), least=4)

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        tau: float = 4.11,
        reading: Literal["code", "printed"] = "code",
        x0: ArrayLike | None = None,
        sampling: Any = None,
        repair: Any = None,
        neighbourhood: Neighbourhood | None = None,
        velocity_revision: VelocityRevision | None = None,
        local_search: LocalSearch | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            pop_size,
            x0=x0,
            sampling=sampling,
            repair=repair,
            neighbourhood=neighbourhood,
            velocity_revision=velocity_revision,
            local_search=local_search,
            **options,
        )
        one_of("reading", reading, ("code", "printed"))
        self.tau, self.reading = tau, reading

    def _start(self) -> None:
        self._positions, self._velocity = self.X, np.zeros_like(self.X)

    def _replaced(self, rows: np.ndarray) -> None:
        self._positions = self._positions.copy()
        self._positions[rows], self._velocity[rows] = self.X[rows], 0

    def _accelerated(self) -> np.ndarray:
        rng, x, size = self.random_state, self._positions, self.pop_size
        mu = 2 / abs(2 - self.tau - (self.tau**2 - 4 * self.tau) ** 0.5)
        u = rng.random((4, size, 1))
        to_other = self.X[rng.integers(size, size=size)] - x
        if self.reading == "code":
            return (
                mu * self._velocity + np.abs((2 * u[0] - u[1] - u[2]) / (1 + 2 * u[3])) * to_other
            )
        decay = (_P_MAX - _P_MIN) * np.exp(-((4 * self.progress) ** 2))
        pull = (_P_MAX + decay) * u[0] * (self.best_x - x) + (_P_MIN + decay) * u[1] * to_other
        return mu * (self._velocity + pull)

    def _propose(self) -> np.ndarray:
        rng, x, best, share = self.random_state, self._positions, self.best_x, self.progress
        self._velocity = self._accelerated()
        # K/2 − k, with K foreseen from the progress so that any kind of budget will do.
        to_halfway = (self.n_gen - 1) * (0.5 / max(share, 1e-9) - 1)
        resting = 1 / (_A0 + np.exp(min(to_halfway / _A1, 50)))
        rests = rng.random((self.pop_size, 1)) < resting
        x = np.where(rests, np.clip(x, self.lower, self.upper), x + self._velocity / _FREQUENCY)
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
