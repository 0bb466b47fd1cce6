"""The local search as an algorithm of its own, and inside IDBO."""

import math
from typing import Any

import numpy as np
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent, evaluations_left
from tssp_pymoo.algorithms.idbo import IDBO
from tssp_pymoo.model.errors import whole
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.problems.encodings import assignment_of
from tssp_pymoo.problems.tssp import require_tssp
from tssp_pymoo.search.annealer import Annealer
from tssp_pymoo.search.construction import construct


def default_effort(orders: int) -> int:
    """Evaluations: about 3 s on two cores for 30 orders."""
    share = orders / 30
    return max(int(9e6 * min(share**2, math.sqrt(share))), 10)


def idbo_ls(**options: Any) -> IDBO:
    options.setdefault("local_search", Annealing())
    return IDBO(**options)


class SimulatedAnnealing(ArrayAlgorithm):
    """Simulated annealing from `x0`, or else from a constructed schedule.

    A generation is one short step of the search. `jobs` threads share it without changing the
    result. With `retimed` it looks for what is best after retiming, and that plan is
    `annealer.best`, since a genome's value cannot show it.
    """

    def __init__(self, *, jobs: int = 1, retimed: bool = False, **options: Any) -> None:
        super().__init__(1, **options)
        self.jobs, self.retimed = whole("jobs", jobs, least=1), retimed
        self.annealer: Annealer | None = None

    def _default_termination(self) -> Any:
        orders = require_tssp("The local search", self.problem).tables.orders
        return MaximumFunctionCallTermination(default_effort(len(orders)))

    def _sample(self) -> np.ndarray:
        problem = require_tssp("The local search", self.problem)
        if self.x0 is not None or not len(problem.tables.orders):
            return super()._sample()
        return problem.layers.write(construct(problem.tables, self.random_state))[None]

    def _start(self) -> None:
        tables, start = self.problem.tables, self.problem.read(self.best_x)
        if len(tables.orders):
            self.annealer = Annealer(
                tables, start, self.random_state, retimed=self.retimed, jobs=self.jobs
            )
        self._origin: tuple[float, int] | None = None

    def _propose(self) -> np.ndarray:
        left = evaluations_left(self) - 1  # one is kept for the result
        if self.annealer is None or left < 1:
            return self.best_x[None]
        self.evaluator.n_eval += self.annealer.step(min(left, self._foreseen()), left)
        return self.problem.layers.write(assignment_of(self.annealer.best))[None]

    def _foreseen(self) -> float:
        """The evaluations that the rest of the budget will pay for, at the rate so far."""
        spent, evaluations = budget_spent(self), self.evaluator.n_eval
        if spent is None:
            return math.inf
        self._origin = self._origin or (spent, evaluations)
        if spent <= self._origin[0]:
            return math.inf
        return (evaluations - self._origin[1]) * max(1 - spent, 0) / (spent - self._origin[0])
