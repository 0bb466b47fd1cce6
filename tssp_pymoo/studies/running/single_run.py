"""Make one run of a study, in isolation from the others."""

import contextlib
import copy
import dis
import math
import pickle
import random
import sys
import sysconfig
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, Self

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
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
from tssp_pymoo.problems.layers import with_wrapped
from tssp_pymoo.problems.scores import INFEASIBLE, violation_of
from tssp_pymoo.problems.tssp import (
    TSSP,
    aisles_of,
    is_overridden,
    is_plain,
    rng_of_the_run,
    tssp_in,
)
from tssp_pymoo.solver.core.compiling.warming import TRIAL_EVALUATIONS, warm_up
from tssp_pymoo.studies.running.fingerprint import globals_used, is_users, objects_in
from tssp_pymoo.studies.runs import TERM_COLUMNS, Outcome, RunKey, Task, significant
from tssp_pymoo.studies.subjects import NamedProblem

# Keeping one run's problem from leaving any state to the next.
#
# Copying a problem is not enough, since a function is never copied. It may keep a random generator
# or a count in its closure, its defaults or its module, and the runs in one process would share
# that.

GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_INSTALLED = sysconfig.get_path("purelib"), sysconfig.get_path("platlib")
_LOGGING = "append", "extend"
_ONE_AT_A_TIME = threading.RLock()  # the threads of a cluster's worker share its modules


class _Slot(NamedTuple):
    """A value that a function keeps, and what puts another in its place."""

    value: Any
    put: Callable[[Any], None]
    is_read: bool = True
    """False for a list that the function only appends to, which cannot change its results."""


@contextlib.contextmanager
def isolated(sources: tuple[Any, ...], seed: int) -> Iterator[list[Any]]:
    """Give copies of what makes a problem. Meanwhile, the user's functions keep only copies too.

    The global generators of numpy and Python are seeded for that time. A list that serves as a log
    stays the user's own.
    """
    objects = objects_in(*sources)
    slots = [slot for own in objects if _is_local_function(own) for slot in _slots_of(own)]
    read = {id(slot.value) for slot in slots if slot.is_read}
    memo = {id(slot.value): slot.value for slot in slots if id(slot.value) not in read}
    if not any(is_users(own) or is_users(type(own)) for own in objects):
        yield [_copy(source, memo) for source in sources]
        return
    with _ONE_AT_A_TIME:
        states = np.random.get_state(), random.getstate()
        try:
            for slot in slots:
                slot.put(_copy(slot.value, memo))
            for problem in (own for own in objects if isinstance(own, TSSP)):
                # A TSSP's copies would share these, unless they are copied first.
                _copy([own for own in (problem.terms, problem.constraints) if own], memo)
            np.random.seed(seed % 2**32)
            random.seed(seed)
            yield [_copy(source, memo) for source in sources]
        finally:
            for slot in slots:
                slot.put(slot.value)
            np.random.set_state(states[0])
            random.setstate(states[1])


def _is_local_function(value: Any) -> bool:
    """Whether it is a function of the user's, and not of an installed library."""
    if not (isinstance(value, FunctionType) and is_users(value)):
        return False
    path = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    return not path.startswith(_INSTALLED)


def _slots_of(function: FunctionType) -> Iterator[_Slot]:
    code, names = function.__code__, function.__globals__
    read = set(_names_read(code))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        yield _Slot(cell.cell_contents, partial(setattr, cell, "cell_contents"), name in read)
    for name in ("__defaults__", "__kwdefaults__", "__dict__"):
        yield _Slot(getattr(function, name), partial(setattr, function, name))
    for name in globals_used(function):
        if not isinstance(names[name], ModuleType):
            yield _Slot(names[name], partial(names.__setitem__, name), name in read)


def _names_read(code: CodeType) -> Iterator[str]:
    for step, following in pairwise(dis.get_instructions(code)):
        if isinstance(step.argval, CodeType):
            yield from _names_read(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and following.argval not in _LOGGING:
            yield step.argval


def _copy(value: Any, memo: dict[int, Any]) -> Any:
    """A deep copy, or the value itself if it is an open file or the like."""
    known = len(memo)
    try:
        return value if type(value) is object else copy.deepcopy(value, memo)
    except Exception:  # compiled types refuse in many ways
        for half_made in list(memo)[known:]:
            del memo[half_made]
        return value


# A run's winner judged again on fresh draws, where its score depended on chance.
#
# The best of many noisy scores is mostly the luckiest, so it says little of what the genome is
# worth.

_DRAWS, _FEWEST_DRAWS = 1000, 30
_MOST_ORDERS_DRAWN = 200_000  # in all draws together
_DRAWN = "_rng", "_uncertainty", "_setbacks"
_FRESH = 2  # sets these random numbers apart from those of the run


class Chance:
    """A watch on whether a TSSP draws any random numbers in a run."""

    def __init__(self, problem: Problem, tssp: TSSP) -> None:
        self._problem, self._tssp = problem, tssp
        own = (part for part in objects_in(problem) if isinstance(part, GENERATORS))
        self._generators = [tssp._rng, *own]
        self._before = self._states()

    def _states(self) -> bytes:
        return pickle.dumps([self._generators, np.random.get_state(), random.getstate()])

    def fresh_scores(self, genome: Any, seed: int) -> dict[str, float] | None:
        """The genome's mean total, terms and violation on new draws. None if nothing is drawn."""
        tssp, is_noisy = self._tssp, self._states() != self._before
        if not (is_noisy or tssp._uncertainty):
            return None
        draws = np.clip(_MOST_ORDERS_DRAWN // max(tssp._size, 1), _FEWEST_DRAWS, _DRAWS)
        if tssp._uncertainty:  # in place, since a wrapper may hold it
            tssp._draw_afresh(int(draws))
        # With delays too, each genome is run many times already.
        count = 1 if not is_noisy else _FEWEST_DRAWS if tssp._uncertainty else draws
        tssp._rng, genomes = np.random.default_rng([seed, _FRESH]), tssp._flat([genome] * count)
        drawn = {key: vars(tssp)[key] for key in _DRAWN if key in vars(tssp)}
        for part in with_wrapped(self._problem):  # pymoo's wrappers hold several copies
            vars(part).update(drawn if isinstance(part, TSSP) else {})
        batch = tssp.decode(genomes)
        scores = {name: batch.objective[name] for name in ("total", *TERM_COLUMNS, "mean_wait")}
        own = measured("term", tssp.terms, batch)
        scores |= dict(zip(tssp.terms, own.T, strict=True))
        scores["total"] = scores["total"] + own.sum(axis=1)
        scores["violation"] = np.zeros(1)
        if self._problem is not tssp or is_overridden(tssp) or tssp._chosen or tssp.constraints:
            judged = Evaluator().eval(self._problem, Population.new(X=genomes))
            scores["total"], scores["violation"] = judged.get("F"), judged.get("CV")
        return {name: float(values.mean()) for name, values in scores.items()}


# Make one run of a study.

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
    tssp, front = tssp_in(problem), task.reference_point and ParetoFront(task.reference_point)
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
    found["diagnostics"] = _stored(seen) if seen else {}
    feasible = (step for step in run.trace if step.total < INFEASIBLE)
    return Outcome(
        **found | times,
        evaluations=run.evaluations,
        generations=run.generations,
        trace=tuple(step._replace(total=significant(step.total)) for step in feasible),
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
