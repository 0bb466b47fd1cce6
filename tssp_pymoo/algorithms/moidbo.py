"""IDBO for several objectives. It is not in the paper."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.algorithms.idbo import IDBO
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.problems.scores import INFEASIBLE


class MOIDBO(IDBO):
    """`IDBO` for several objectives. Only its leaders and its survival differ.

    All trials compete with all beetles, as in NSGA-II. The leaders are drawn anew in each
    generation: X^b from the population's front, X* from the front of the latest trials, and X^w
    from the other trials. An operator's `swarm.values` has the number of beetles that dominate
    each one. The result is the last population's front.

    Parameters
    ----------
    pop_size : int, default 80
        The number of beetles.
    survival : pymoo's Survival, default RankAndCrowding()
        It chooses the next population.
    **options
        Those of `IDBO`, but for `acceptance` and `local_search`, which need one objective.

    Raises
    ------
    InputError
        If an option's value is not valid, or the problem has only one objective.
    TypeError
        If there is no option of that name.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from tssp_pymoo.algorithms import MOIDBO
    >>> minimize(get_problem("zdt1"), MOIDBO(20), ("n_gen", 50), seed=1).F.shape
    (20, 2)
    """

    _has_one_objective = False

    def __init__(
        self, pop_size: int = PAPER_POPULATION, *, survival: Survival | None = None, **options: Any
    ) -> None:
        for name in options.keys() & {"acceptance", "local_search"}:
            raise TypeError(f"MOIDBO has no option {name!r}")
        if not isinstance(survival, Survival | None):
            raise InputError(f"survival must be one of pymoo's, not {survival!r}")
        super().__init__(pop_size, **options)
        self.survival = survival or RankAndCrowding()

    def _leaders(self) -> dict[str, np.ndarray]:
        rng, (trials, values) = self.random_state, self._parts.latest
        dominators, front = _dominators(self.F), find_non_dominated(values)
        others = np.setdiff1d(np.arange(len(values)), front)
        return {
            "values": dominators,
            "best": self.X[rng.choice(np.flatnonzero(dominators == 0))],
            "latest_best": trials[rng.choice(front)],
            "worst": trials[rng.choice(others if len(others) else front)],
        }

    def _select(self, trials: np.ndarray, values: np.ndarray, paid: int) -> None:
        parts, before = self._parts, self.X
        rows, entrants = self._compete(trials[:paid], values[:paid])
        parts.latest, parts.previous = (trials[:paid], values[:paid]), before.copy()
        parts.previous[rows] = before[parts.members_of(entrants, leader=0)]

    def _survivors(self, values: np.ndarray) -> np.ndarray:
        # A value tells its violation, and pymoo would take that for an objective.
        feasible = np.flatnonzero(values[:, 0] < INFEASIBLE)
        if len(feasible) <= self.pop_size:
            return super()._survivors(values[:, 0])
        candidates = Population.new(F=values[feasible], row=feasible)
        options = {"n_survive": self.pop_size, "random_state": self.random_state, "algorithm": self}
        return np.sort(self.survival.do(self.problem, candidates, **options).get("row"))


def _dominators(values: np.ndarray) -> np.ndarray:
    """For each row, how many others dominate it."""
    no_worse = (values[:, None] <= values).all(axis=2)
    return (no_worse & ~no_worse.T).sum(axis=0).astype(float)
