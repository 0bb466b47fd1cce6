"""One run of a study: what is to be done, and what came of it."""

import math
import time
import traceback
from dataclasses import dataclass
from typing import Any, NamedTuple

from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.driver import Budget, Improvement, drive
from tssp_pymoo.problems.scores import INFEASIBLE, scored, violation_of
from tssp_pymoo.problems.tssp import is_plain, tssp_in
from tssp_pymoo.studies.subjects import Factory, Subject, problem_for
from tssp_pymoo.studies.variants import Variant

CONVERGED_WITHIN = 0.01


class Task(NamedTuple):
    key: str
    instance: Subject
    variant: Variant
    factory: Factory
    weights: dict[str, Any]
    budget: Budget
    seed: int

    def problem(self) -> Problem:
        return problem_for(self.instance, self.factory, self.weights, self.variant.encoding)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The five terms are None where the problem is no TSSP."""

    total: float | None
    """The problem's own objective, or None if no solution kept the constraints."""
    makespan: float | None
    pallet_open_time: float | None
    gathering_time: float | None
    evaluations: int
    generations: int
    seconds: float
    cpu_seconds: float
    trace: tuple[Improvement, ...]
    """Of feasible solutions."""
    lateness: float | None = 0.0
    priority_wait: float | None = 0.0
    violation: float = 0.0

    @property
    def score(self) -> float:
        """What runs are ranked by: feasible first."""
        return float(scored(0, self.violation)[0]) if self.total is None else self.total

    @property
    def convergence_generation(self) -> int | None:
        """The first generation whose best is within 1 % of the run's final best."""
        if not self.trace:
            return None
        near = self.trace[-1].total + CONVERGED_WITHIN * abs(self.trace[-1].total)
        return next(step.generation for step in self.trace if step.total <= near)

    def evaluations_to(self, target: float) -> int | None:
        return next((step.evaluations for step in self.trace if step.total <= target), None)


def perform(task: Task) -> tuple[str, Outcome | str]:
    """The task's key, with its outcome or the traceback of its failure."""
    try:
        return task.key, _outcome(task)
    except Exception:
        return task.key, traceback.format_exc()


_warmed_up: set[str] = set()
_TERMS = ("makespan", "pallet_open_time", "gathering_time", "lateness", "priority_wait")


def _outcome(task: Task) -> Outcome:
    if task.variant.name not in _warmed_up:
        # Loading compiled code is no part of a run's time, least of all of a budget in seconds.
        trial = Budget(evaluations=min(500, task.budget.evaluations or 500))
        drive(task.problem(), task.variant.build(), trial, task.seed)
        _warmed_up.add(task.variant.name)
    problem, algorithm = task.problem(), task.variant.build()
    began, cpu_began = time.perf_counter(), time.thread_time()
    run = drive(problem, algorithm, task.budget, task.seed)
    seconds, cpu_seconds = time.perf_counter() - began, time.thread_time() - cpu_began
    if not math.isfinite(run.total):
        raise RuntimeError("the algorithm evaluated nothing finite through its evaluator")
    tssp = tssp_in(problem)
    objective = vars(tssp.schedule(run.genome).objective) if tssp else dict.fromkeys(_TERMS)
    if not is_plain(problem):
        objective = objective | {"total": run.total if run.total < INFEASIBLE else None}
    feasible = (step for step in run.trace if step.total < INFEASIBLE)
    return Outcome(
        **objective,
        violation=violation_of(run.total),
        evaluations=run.evaluations,
        generations=run.generations,
        seconds=round(seconds, 4),
        cpu_seconds=round(cpu_seconds, 4),
        trace=tuple(step._replace(total=significant(step.total)) for step in feasible),
    )


def significant(value: float) -> float:
    """Without the noise of rounding, on a problem of any scale."""
    return float(f"{value:.10g}")
