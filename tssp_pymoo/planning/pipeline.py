"""One solve from end to end: the rules, the bound, the solver and the physical check."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from tssp_pymoo.core.compiling.cache import NotCached, from_the_cache_only
from tssp_pymoo.core.compiling.interpreting import TooSlow, interpreting
from tssp_pymoo.core.compiling.warming import TRIAL_EVALUATIONS, warm_up
from tssp_pymoo.core.plans import plan_from
from tssp_pymoo.core.records import Plan, new_plan
from tssp_pymoo.core.routes import total_as_timed
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.exact.tree import EQUAL
from tssp_pymoo.model.checking.check import check_schedule, check_trips
from tssp_pymoo.model.errors import InvalidSchedule
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule, SearchRecord
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.planning.interrupts import in_background
from tssp_pymoo.planning.job import Job, Solver
from tssp_pymoo.planning.request import Request, Solution, Status
from tssp_pymoo.planning.solvers import solver_for
from tssp_pymoo.search.starts.construction import construct
from tssp_pymoo.search.starts.pallet_turns import pallet_turns
from tssp_pymoo.search.windows import WHOLE_UP_TO

_TINY = 8  # orders, for which a proof is often found in a few thousand moves
_PALLETS_SHARE = 0.05  # of a time limit, for choosing the pallets' turns
_PATIENCE = 3.0  # seconds of interpreting, after which the job is compiled after all

_Judged = TypeVar("_Judged", Schedule, Wave)


def solved(
    request: Request, instance: Instance, run_with: Callable[[Solver, Request], Solution]
) -> Solution:
    """Solve one aisle by `run_with` and the request's solver. A tiny job does not compile."""
    solver = solver_for(request.algorithm)
    if solver.can_begin_again and not request.time_limit and len(instance.waiting) <= _TINY:
        try:
            with from_the_cache_only():
                ready_solver(request, [instance])
        except NotCached:
            # Without a time limit, the result depends neither on the speed nor on the cores.
            with contextlib.suppress(TooSlow, ZeroDivisionError), interpreting(_PATIENCE):
                return run_with(solver, replace(request, jobs=1))
    return run_with(ready_solver(request, [instance]), request)


def ready_solver(request: Request, instances: Sequence[Instance]) -> Solver:
    """The request's solver, with its code loaded before any clock starts.

    It refuses what it cannot solve.
    """
    solver = solver_for(request.algorithm)
    for instance in instances:
        solver.refuse(instance)
    dwells = sorted({instance.rack.dwell for instance in instances})
    stand_in = solver.stand_in()
    for dwell in dwells:
        in_background(partial(warm_up, stand_in, dwell, partial(_try, stand_in)))
    return solver


def _try(solver: Solver, instance: Instance) -> None:
    job = Job(instance, Weights(), Request(jobs=1), lambda: job.evaluations > TRIAL_EVALUATIONS)
    solver.load()
    run(solver, job)
    total_as_timed(job.tables, new_plan(job.tables))  # only a long search gets to this


def run(solver: Solver, job: Job, given: Schedule | None = None) -> Solution:
    """Solve a job, and check the result.

    The solver starts from the trips of `given`, and the result is no worse if they still hold.
    """
    tables, rule = job.tables, job.best_rule
    schedules = as_it_stands(job, given)
    if len(tables.orders):
        starts = [plan_from(given.cranes, job.instance, tables)] if given else []
        job.start = starts[0][0] if starts else None
        starts.append(job.rules[rule])
        if not job.stopped():
            starts += _constructed(job)
        first, total = min(starts, key=lambda start: start[1])
        job.bound = lower_bound(tables, total, job.time_for_a_bound())
        schedules.append(job.schedule(first) if job.stopped() else solver.solve(job, first))
        if job.start and starts[0][1] < schedules[-1].objective.total - EQUAL:
            schedules.append(job.schedule(job.start))
    else:
        schedules.append(job.schedule(job.rules[rule][0]))
        job.bound = job.rule_total
    return solution_of(job, first_of_the_best(schedules))


def first_of_the_best(candidates: Sequence[_Judged]) -> _Judged:
    """The first of least total, so that a given plan is not changed for nothing."""
    least = min(own.objective.total for own in candidates)
    return next(own for own in candidates if own.objective.total <= least + EQUAL)


def _constructed(job: Job) -> list[tuple[Plan, float]]:
    tables, rng = job.tables, np.random.default_rng(job.request.seed)
    found = [construct(tables, rng)]
    if len(tables.orders) > WHOLE_UP_TO and len(tables.links):
        is_over = job.time_for(_PALLETS_SHARE)
        if not is_over() and (turns := pallet_turns(tables, rng, is_over)) is not None:
            found.append(construct(tables, rng, turns))
    return found


def as_it_stands(job: Job, given: Schedule | None) -> list[Schedule]:
    """The given schedule as a candidate, if its own times hold for this instance."""
    if given is not None:
        with contextlib.suppress(InvalidSchedule):
            check_trips(replace(given, instance=job.instance, run=None))
            return [Schedule.from_trips(job.instance, given.cranes, job.weights)]
    return []


def _record(job: Job, best: Schedule) -> SearchRecord:
    plan, _ = job.rules[job.best_rule]
    has_releases = any(order.release for order in job.instance.orders)
    return SearchRecord(
        algorithm=job.request.algorithm_name,
        seed=job.request.seed,
        evaluations=job.evaluations,
        rule=job.best_rule,
        rule_total=tidy(job.rule_total),
        trace=(*job.trace, (job.evaluations, best.objective.total)),
        rule_wait=job.schedule(plan).objective.mean_wait if has_releases else None,
    )


def solution_of(job: Job, best: Schedule) -> Solution:
    """The schedule, checked, with the job's bound and the record of its search."""
    total, bound, proven = best.objective.total, job.bound, False
    # A given schedule that is timed more tightly than Eq. 1–2 can beat the exact model's optimum.
    if job.proof and job.proof.lower_bound <= total + EQUAL:
        bound, proven = max(bound, job.proof.lower_bound), job.proof.optimal
    met = abs(total - bound) <= EQUAL
    bound = total if met else tidy(float(bound))
    schedule = replace(best, lower_bound=bound, search=_record(job, best))
    check_schedule(schedule)
    status: Status = "interrupted" if job.stopped() else "feasible"
    return Solution(
        schedule=schedule,
        lower_bound=bound,
        status="optimal" if met or proven else status,
        evaluations=job.evaluations,
        seconds=time.perf_counter() - job.began,
    )
