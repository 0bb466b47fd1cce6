"""The local search as an algorithm of its own, and inside IDBO."""

from typing import Any

import numpy as np
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent, evaluations_left
from tssp_pymoo.algorithms.idbo import IDBO
from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.model.errors import whole
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.problems.tssp import require_tssp
from tssp_pymoo.search.annealer import Annealer, default_effort
from tssp_pymoo.search.construction import construct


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
        plan, _ = construct(problem.tables, self.random_state)
        return problem.layers.write(assignment_of(plan))[None]

    def _start(self) -> None:
        tables = self.problem.tables
        if len(tables.orders):
            start, _ = plan_of(tables, self.problem.read(self.best_x))
            self.annealer = Annealer(
                tables, start, self.random_state, free=self.retimed, jobs=self.jobs
            )

    def _propose(self) -> np.ndarray:
        left = evaluations_left(self) - 1  # one is kept for the result
        if self.annealer is None or left < 1:
            return self.best_x[None]
        self.evaluator.n_eval += self.annealer.step(budget_spent(self), left)
        return self.problem.layers.write(assignment_of(self.annealer.best))[None]
