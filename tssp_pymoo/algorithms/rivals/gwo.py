"""The grey wolf optimizer (Mirjalili et al. 2014)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.operators.protocols import LocalSearch, Neighbourhood, VelocityRevision
from tssp_pymoo.operators.pymoo_conventions import Tunable


class GWO(ArrayAlgorithm):
    """The grey wolf optimizer. Each wolf moves to the mean of points near the three best found.

    Parameters
    ----------
    pop_size : int, default 80
        The number of wolves.
    a : float, default 2
        How far those points scatter at first, from 0 up. It falls to 0 over the run.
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

    a = Tunable((0.5, 3.0))

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        a: float = 2.0,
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
        self.a = a

    def _start(self) -> None:
        self._elect(self.X, self.F)

    def _replaced(self, rows: np.ndarray) -> None:
        self._accept(self.X, self.F)

    def _propose(self) -> np.ndarray:
        if self.F.min() < self._leader_values[0]:  # a local search has found it
            self._accept(self.X, self.F)
        rng, a = self.random_state, self.a * (1 - self.progress)
        leaders, shape = self._leaders[:, None], (len(self._leaders), *self.X.shape)
        distance = np.abs(2 * rng.random(shape) * leaders - self.X)
        return (leaders - a * (2 * rng.random(shape) - 1) * distance).mean(axis=0)

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        self.X, self.F = trials, values
        self._elect(np.vstack([self._leaders, trials]), np.append(self._leader_values, values))

    def _elect(self, wolves: np.ndarray, values: np.ndarray) -> None:
        # As in the author's code, a wolf that only ties with a leader does not become one.
        best = np.unique(values, return_index=True)[1][:3]
        self._leaders, self._leader_values = wolves[best], values[best]
