"""Make one run of a study."""

import contextlib
import math
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.driver import Budget, Run, drive
from tssp_pymoo.algorithms.fronts import ParetoFront
from tssp_pymoo.core.compiling.warming import TRIAL_EVALUATIONS, warm_up
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.settings import is_algorithm
from tssp_pymoo.live.simulation.simulate import simulate
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import terms_in_use
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.problems.batch import Batch, measured
from tssp_pymoo.problems.scores import INFEASIBLE, violation_of
from tssp_pymoo.problems.tssp import TSSP, is_plain, tssp_in
from tssp_pymoo.studies.runs import TERM_COLUMNS, Outcome, RunKey, Task, significant

_WAITS = ("mean_wait", "p95_wait", "longest_wait", "throughput")


def perform(task: Task) -> tuple[RunKey, Outcome | str]:
    """The task's key, with its outcome or the traceback of its failure."""
    try:
        return task.key, _searched(task) if task.live is None else _simulated(task, task.live)
    except Exception:
        return task.key, traceback.format_exc()


@contextlib.contextmanager
def _timed() -> Iterator[dict[str, Any]]:
    began, cpu_began, times = time.perf_counter(), time.thread_time(), dict[str, Any]()
    yield times
    times["seconds"] = round(time.perf_counter() - began, 4)
    times["cpu_seconds"] = round(time.thread_time() - cpu_began, 4)


def _simulated(task: Task, delays: Mapping[str, float]) -> Outcome:
    stream, policy, options = require_instance(task.instance), task.variant.policy(), task.weights
    if is_algorithm(policy):
        options = options | {"evaluations": task.budget.evaluations}
    Dispatcher(stream.rack, policy=policy)  # loads the compiled code
    with _timed() as times:
        options = options | {**delays, "time_limit": task.budget.seconds, "seed": task.seed}
        found = simulate(stream, policy=policy, **options)
    times |= _columns(found.schedule) | {"total": found.mean_wait}
    return Outcome(
        **times,
        evaluations=0,
        generations=0,
        trace=(),
        terms={name: getattr(found, name) for name in _WAITS},
    )


def _searched(task: Task) -> Outcome:
    problem, algorithm = task.problem(), task.variant.build()
    tssp, front = tssp_in(problem), task.reference_point and ParetoFront(task.reference_point)
    dwell = tssp.instance.rack.dwell if tssp else "home"
    warm_up(task.key[:2], dwell, partial(_try, task, problem))
    own = _OwnTerms(tssp if not front else None)
    with _timed() as times:
        run = drive(problem, algorithm, task.budget, task.seed, own.keep_best, front)
    found: dict[str, Any] = dict.fromkeys(TERM_COLUMNS)
    if front:
        found |= {"total": run.total if len(front.points) else None, "front": front.points.tolist()}
        found |= {"genome": _plain(front.best_x), "terms": {"hypervolume": max(-run.total, 0.0)}}
    elif not math.isfinite(run.total):
        raise RuntimeError("the algorithm evaluated nothing finite through its evaluator")
    else:
        schedule = tssp.schedule(run.genome) if tssp else None
        found |= _columns(schedule) if schedule else {}
        if not is_plain(problem):
            found["total"] = run.total if run.total < INFEASIBLE else None
        found |= {"violation": violation_of(run.total), "genome": _plain(run.genome)}
        found["terms"] = (_later_terms(schedule) if schedule else {}) | own.values
    feasible = (step for step in run.trace if step.total < INFEASIBLE)
    return Outcome(
        **found | times,
        evaluations=run.evaluations,
        generations=run.generations,
        trace=tuple(step._replace(total=significant(step.total)) for step in feasible),
    )


def _columns(schedule: Schedule) -> dict[str, float]:
    return {name: getattr(schedule.objective, name) for name in ("total", *TERM_COLUMNS)}


def _later_terms(schedule: Schedule) -> dict[str, float]:
    used = terms_in_use(schedule.instance, schedule.weights)
    return {name: getattr(schedule.objective, name) for name in used if name not in TERM_COLUMNS}


def _try(task: Task, problem: Problem, instance: Instance) -> None:
    """Run the variant briefly on a stand-in, since the user's problem should not hear of it."""
    terms = None if is_plain(problem) else {"nothing": lambda batch: np.zeros(len(batch))}
    algorithm = task.variant.build()
    algorithm.callback, algorithm.evaluator, algorithm.verbose = Callback(), Evaluator(), False
    budget = Budget(
        evaluations=min(TRIAL_EVALUATIONS, task.budget.evaluations or TRIAL_EVALUATIONS)
    )
    with contextlib.suppress(Exception):  # it may suit only the real problem
        drive(TSSP(instance, terms=terms), algorithm, budget, task.seed)


class _OwnTerms:
    """The values of a problem's own terms for its best genome, overheard to spare a call."""

    def __init__(self, problem: TSSP | None) -> None:
        self.values: dict[str, float] = {}
        self._problem, self._heard, self._best = problem, list[Any](), math.inf
        if problem is not None and problem.terms:
            problem.terms = {n: partial(self._hear, n, f) for n, f in problem.terms.items()}

    def _hear(self, name: str, term: Callable[[Batch], Any], batch: Batch) -> Any:
        values = term(batch)
        self._heard.append((name, batch.genomes.copy(), np.array(values)))
        return values

    def keep_best(self, run: Run) -> bool:
        if (problem := self._problem) and problem.terms and run.total < self._best:
            self.values, self._best, genome = {}, run.total, problem._flat([run.genome])
            for name, genomes, values in self._heard:
                for row in np.flatnonzero((genomes == genome).all(axis=1))[:1]:
                    self.values[name] = float(values[row])
            if not self.values:  # a wrapper has changed the genome on its way
                values = measured("term", problem.terms, problem.decode(genome))[0]
                self.values = dict(zip(problem.terms, values.tolist(), strict=True))
        self._heard.clear()
        return True


def _plain(genome: Any) -> Any:
    """A genome as JSON holds it."""
    if isinstance(genome, Mapping):
        return {str(name): _plain(value) for name, value in genome.items()}
    if isinstance(genome, np.ndarray | np.generic):
        return _plain(genome.tolist())
    if isinstance(genome, list | tuple):
        return [_plain(part) for part in genome]
    return genome if isinstance(genome, str | int | float | None) else repr(genome)
