"""Make one run of a study, in isolation from the others."""

import contextlib
import math
import time
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.infill import InfillCriterion
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.diagnostics import Diagnostics
from tssp_pymoo.algorithms.driver import Budget, ParetoFront, Run, drive
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.settings import is_algorithm
from tssp_pymoo.live.simulation.simulate import simulate
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import terms_in_any
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.problems.batch import Batch, measured
from tssp_pymoo.problems.random_keys import RandomKeys
from tssp_pymoo.problems.scores import INFEASIBLE, violation_of
from tssp_pymoo.problems.tssp import (
    TSSP,
    aisles_of,
    is_plain,
    rng_of_the_run,
    tssp_in,
)
from tssp_pymoo.solver.core.compiling.warming import TRIAL_EVALUATIONS, warm_up
from tssp_pymoo.studies.running.isolation import isolated
from tssp_pymoo.studies.running.rescoring import Chance
from tssp_pymoo.studies.runs import TERM_COLUMNS, Outcome, RunKey, Task, significant
from tssp_pymoo.studies.subjects import NamedProblem

AS_SEARCHED = "searched_total"  # the total that the algorithm saw, where another is reported
_MOST_KEPT = 300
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
    # A list and the plain TSSP have no state, and a long list would take long to copy.
    is_ready = isinstance(task.instance, NamedProblem)
    with isolated((task.factory, task.instance if is_ready else None), task.seed) as copies:
        return _run(task._replace(factory=copies[0], instance=copies[1] or task.instance))


def _run(task: Task) -> Outcome:
    problem, algorithm = task.problem(), task.variant.build()
    tssp = tssp_in(problem)
    front = ParetoFront(problem.n_obj, task.reference_point) if problem.n_obj > 1 else None
    aisles = aisles_of(tssp) if tssp else []
    for dwell in {aisle.instance.rack.dwell for aisle in aisles} or {Rack().dwell}:
        warm_up(task.key[:2], dwell, partial(_try, task, problem))
    algorithm.seed, seen = task.seed, _watching(algorithm) if task.diagnostics else None
    is_varied = tssp and not front and not is_plain(problem)
    if tssp:  # a wrapper may not tell it which run it is in
        tssp._rng = rng_of_the_run(algorithm)
    chance = Chance(problem, tssp) if tssp and is_varied else None
    with _OwnTerms(tssp if not front else None) as own, _timed() as times:
        run = drive(problem, algorithm, task.budget, task.seed, own.keep_best, front)
    found: dict[str, Any] = dict.fromkeys(TERM_COLUMNS)
    if front:
        found |= {"total": run.total if len(front.points) else None, "front": front.points.tolist()}
        found |= {"genome": _plain(front.best_x), "terms": {"hypervolume": max(-run.total, 0.0)}}
    elif not math.isfinite(run.total):
        raise RuntimeError("the algorithm evaluated nothing finite through its evaluator")
    else:
        found |= _of_the_winner(task, problem, run, own.values)
        if chance and run.total < INFEASIBLE:
            found |= _rescored(found, chance.fresh_scores(run.genome, task.seed))
    if task.variant.encoding is RandomKeys and isinstance(problem, RandomKeys):
        found["genome"] = problem.permutation(found["genome"]).tolist()
    found["diagnostics"] = _stored(seen) if seen else {}
    # Without a reference point, a front has a value only beside those of the other runs.
    steps = [] if front and not task.reference_point else run.trace
    feasible = (step for step in steps if step.total < INFEASIBLE)
    # A function's error may lie in the last digits.
    tidied = significant if tssp or front else float
    return Outcome(
        **found | times,
        evaluations=run.evaluations,
        generations=run.generations,
        trace=tuple(step._replace(total=tidied(step.total)) for step in feasible),
    )


def _of_the_winner(
    task: Task, problem: Problem, run: Run, own_terms: dict[str, float]
) -> dict[str, Any]:
    found: dict[str, Any] = {"violation": violation_of(run.total), "genome": _plain(run.genome)}
    found |= {"total": run.total if run.total < INFEASIBLE else None, "terms": own_terms}
    if tssp := tssp_in(problem):
        options = {"retime": True} if task.retime else {}  # a subclass may not know of it
        schedule = tssp.schedule(run.genome, **options)
        columns = _columns(schedule)
        found = found | columns if task.retime or is_plain(problem) else columns | found
        found["terms"] = _later_terms(schedule) | own_terms
        found["terms"] |= {AS_SEARCHED: run.total} if task.retime else {}
    return found


def _rescored(found: dict[str, Any], scores: dict[str, float] | None) -> dict[str, Any]:
    if scores is None:
        return {}
    terms = {name: scores[name] for name in found["terms"]} | {AS_SEARCHED: found["total"]}
    fresh: dict[str, Any] = {name: scores[name] for name in ("violation", *TERM_COLUMNS)}
    return fresh | {"total": None if scores["violation"] else scores["total"], "terms": terms}


def _watching(algorithm: Any) -> Diagnostics:
    """Let a `Diagnostics` hear of each generation, after any callback of the user's."""
    seen, own = Diagnostics(), algorithm.callback
    algorithm.callback = lambda algorithm: (own(algorithm), seen(algorithm))
    return seen


def _stored(seen: Diagnostics) -> dict[str, Any]:
    """A long run keeps the diversity of only some generations, which include its greatest."""
    diversity = np.array(seen.diversity)
    evenly = np.linspace(0, len(diversity) - 1, min(len(diversity), _MOST_KEPT)).round()
    kept = np.union1d(evenly, np.argsort(diversity)[-1:]).astype(int)
    return {
        "generations": (kept + 1).tolist(),
        "diversity": diversity[kept].round(4).tolist(),
        "success": {name: list(own) for name, own in seen.success.items()},
    }


def _columns(schedule: Schedule | Wave) -> dict[str, float]:
    return {name: getattr(schedule.objective, name) for name in ("total", *TERM_COLUMNS)}


def _later_terms(schedule: Schedule | Wave) -> dict[str, float]:
    aisles = schedule.aisles if isinstance(schedule, Wave) else [schedule.instance]
    used = terms_in_any(aisles, schedule.weights)
    return {name: getattr(schedule.objective, name) for name in used if name not in TERM_COLUMNS}


def _try(task: Task, problem: Problem, instance: Instance) -> None:
    """Run the variant briefly on a stand-in, since the user's problem should not hear of it."""
    algorithm = task.variant.build()
    algorithm.callback, algorithm.evaluator, algorithm.verbose = Callback(), Evaluator(), False
    if isinstance(mating := getattr(algorithm, "mating", None), InfillCriterion):
        mating.n_max_iterations = 1  # a tiny list has too few genomes to breed new ones for long
    budget = Budget(
        evaluations=min(TRIAL_EVALUATIONS, task.budget.evaluations or TRIAL_EVALUATIONS)
    )
    with contextlib.suppress(Exception):  # it may suit only the real problem
        drive(_stand_in(problem, instance), algorithm, budget, task.seed)


def _stand_in(problem: Problem, instance: Instance) -> Problem:
    """A problem of this tiny instance that needs the same compiled code."""
    is_a_wave = (tssp := tssp_in(problem)) and len(aisles_of(tssp)) > 1
    orders = [replace(instance, aisle=name) for name in "AB"] if is_a_wave else instance
    terms = None if is_plain(problem) else {"nothing": lambda batch: np.zeros(len(batch))}
    delays = {"jitter": 0} if getattr(tssp, "_uncertainty", None) else None
    return TSSP(orders, terms=terms, delays=delays)


class _OwnTerms:
    """The values of a problem's own terms for its best genome, overheard to spare a call."""

    def __init__(self, problem: TSSP | None) -> None:
        self.values: dict[str, float] = {}
        self._problem, self._best = problem, math.inf
        self._terms = problem.terms if problem else {}
        self._heard: list[tuple[Batch, np.ndarray, dict[str, np.ndarray]]] = []

    def __enter__(self) -> Self:
        if self._problem and self._terms:
            self._problem.terms = {name: partial(self._hear, name) for name in self._terms}
        return self

    def __exit__(self, *_: Any) -> None:
        if self._problem and self._terms:
            self._problem.terms = self._terms

    def _hear(self, name: str, batch: Batch) -> Any:
        values = self._terms[name](batch)
        if not self._heard or self._heard[-1][0] is not batch:
            self._heard.append((batch, batch.genomes.copy(), {}))
        self._heard[-1][2][name] = np.array(values)
        return values

    def keep_best(self, run: Run) -> bool:
        if self._problem and self._terms and run.total < self._best:
            self._best, genome = run.total, self._problem._flat([run.genome])
            seen = [
                (batch.objective["total"][row], {name: float(own[name][row]) for name in own})
                for batch, genomes, own in self._heard
                if genomes.shape[1] == genome.shape[1]  # or it is of one aisle of a wave
                for row in np.flatnonzero((genomes == genome).all(axis=1))
            ]
            if seen:  # A noisy term gives other values each time, and the best total tells which
                misses = [abs(total + sum(own.values()) - run.total) for total, own in seen]
                self.values = seen[np.argmin(misses)][1]
            else:  # it is a wave's, or a wrapper has changed the genome on its way
                values = measured("term", self._terms, self._problem.decode(genome))[0]
                self.values = dict(zip(self._terms, values.tolist(), strict=True))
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
