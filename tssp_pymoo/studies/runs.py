"""One run of a study: what is to be done, and what came of it."""

import time
import traceback
from dataclasses import dataclass
from typing import NamedTuple

from tssp_pymoo.algorithms.driver import Budget, Improvement, drive
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.variants import Variant

CONVERGED_WITHIN = 0.01


class Task(NamedTuple):
    key: str
    instance: Instance
    variant: Variant
    weights: Weights
    budget: Budget
    seed: int


@dataclass(frozen=True, kw_only=True)
class Outcome:
    total: float
    makespan: float
    pallet_open_time: float
    gathering_time: float
    evaluations: int
    generations: int
    seconds: float
    cpu_seconds: float
    trace: tuple[Improvement, ...]
    lateness: float = 0.0
    priority_wait: float = 0.0

    @property
    def convergence_generation(self) -> int:
        """The first generation whose best is within 1 % of the run's final best."""
        near = self.trace[-1].total * (1 + CONVERGED_WITHIN)
        return next(step.generation for step in self.trace if step.total <= near)


def perform(task: Task) -> tuple[str, Outcome | str]:
    """The task's key, with its outcome or the traceback of its failure."""
    try:
        return task.key, _outcome(task)
    except Exception:
        return task.key, traceback.format_exc()


_warmed_up: set[str] = set()


def _outcome(task: Task) -> Outcome:
    problem = TSSP(task.instance, encoding=task.variant.encoding, **vars(task.weights))
    if task.variant.name not in _warmed_up:
        # Loading compiled code is no part of a run's time, least of all of a budget in seconds.
        drive(problem, task.variant.build(), Budget(evaluations=500), task.seed)
        _warmed_up.add(task.variant.name)
    algorithm = task.variant.build()
    began, cpu_began = time.perf_counter(), time.thread_time()
    run = drive(problem, algorithm, task.budget, task.seed)
    seconds, cpu_seconds = time.perf_counter() - began, time.thread_time() - cpu_began
    if not run.trace:
        raise RuntimeError("the algorithm evaluated nothing through its evaluator")
    return Outcome(
        **vars(problem.schedule(run.genome).objective),
        evaluations=run.evaluations,
        generations=run.generations,
        seconds=round(seconds, 4),
        cpu_seconds=round(cpu_seconds, 4),
        trace=tuple(step._replace(total=round(step.total, 6)) for step in run.trace),
    )
