"""One solve from end to end: the starts, the bound, the solver, retiming and the physical check.

Aisles that share pallets or links go through it together, and others side by side.
"""

import contextlib
import logging
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from tssp_pymoo.model.checking.check import check_between_aisles, check_schedule
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.limits import MOST_AISLES, refuse_over
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule, SearchRecord, WaveRecord
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.wave import Wave, are_linked, require_aisles, shares_pallets, why_no_wave
from tssp_pymoo.solver.core.compiling.cache import NotCached, from_the_cache_only
from tssp_pymoo.solver.core.compiling.interpreting import TooSlow, interpreting
from tssp_pymoo.solver.core.compiling.warming import TRIAL_EVALUATIONS, warm_up
from tssp_pymoo.solver.core.plans import total_as_timed
from tssp_pymoo.solver.core.records import Plan, new_plan
from tssp_pymoo.solver.core.timing.late_picks import with_late_picks
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.exact.branch_and_bound import EQUAL
from tssp_pymoo.solver.planning.given import no_worse, starts_from
from tssp_pymoo.solver.planning.interrupts import (
    Interrupt,
    awaited,
    in_background,
    stop_on_interrupt,
)
from tssp_pymoo.solver.planning.job import WAVE_BOUND_SHARE, AisleJob, Job, Solver
from tssp_pymoo.solver.planning.request import Request, Solution, Status
from tssp_pymoo.solver.planning.solvers import solver_for
from tssp_pymoo.solver.search.annealer import share_of_effort
from tssp_pymoo.solver.search.starts.construction import construct, pallet_turns, pallets_in_step
from tssp_pymoo.solver.search.waves.run import try_a_run
from tssp_pymoo.solver.search.windows import WHOLE_UP_TO

_TINY = 8  # orders, for which a proof is often found in a few thousand moves
_PALLETS_SHARE = 0.05  # of a time limit, for choosing the pallets' turns
_PATIENCE = 3.0  # seconds of interpreting, after which the job is compiled after all

_AFTER_CTRL_C = 0.5  # seconds
_log = logging.getLogger(__name__)


def planned(
    aisles: Sequence[Instance],
    weights: Weights,
    request: Request,
    apart: bool = False,
    given: Sequence[Schedule] = (),
) -> list[Solution]:
    """A solution for each aisle. It starts from any `given` schedules, and is no worse."""
    solver, (first, *others) = solver_for(request.algorithm), require_aisles(aisles)
    refuse_over(len(aisles), MOST_AISLES, "aisles")
    if (is_linked := are_linked(aisles)) and (apart or not solver.keeps_links_between_aisles):
        before, waiting = next(pair for own in aisles for pair in own.links_from_outside)
        raise InputError(
            f"{waiting} is after {before} in another aisle, which "
            f"{'--apart' if apart else request.algorithm_name} cannot plan for"
        )
    is_tiny = not others and len(first.waiting) <= _TINY
    if is_tiny and solver.can_begin_again and not request.time_limit:
        try:
            with from_the_cache_only():
                ready_solver(request, aisles)
        except NotCached:  # A tiny job need not wait for the compiler
            # Without a time limit, the result depends neither on the speed nor on the cores.
            with contextlib.suppress(TooSlow, ZeroDivisionError), interpreting(_PATIENCE):
                return _together(solver, aisles, weights, replace(request, jobs=1), given)
    ready_solver(request, aisles)
    if not others:
        return _together(solver, aisles, weights, request, given)
    if is_linked or (shares_pallets(aisles) and not apart):
        if is_linked or (solver.plans_waves and not why_no_wave(aisles)):
            for dwell in sorted({aisle.rack.dwell for aisle in aisles}):
                in_background(partial(warm_up, "wave", dwell, try_a_run))
            return _together(solver, aisles, weights, request, given)
        reason = why_no_wave(aisles) or f"{request.algorithm_name} plans one aisle at a time"
        _log.info("Pallets span the aisles, but each is planned alone: %s.", reason)
    return _apart(solver, aisles, weights, request, given)


def _together(
    solver: Solver,
    aisles: Sequence[Instance],
    weights: Weights,
    request: Request,
    given: Sequence[Schedule],
) -> list[Solution]:
    with stop_on_interrupt() as stop:
        jobs = [AisleJob(aisle, weights, request, stop.is_set) for aisle in aisles]
        return run(solver, Job(jobs, request), given)


def _apart(
    solver: Solver,
    aisles: Sequence[Instance],
    weights: Weights,
    request: Request,
    given: Sequence[Schedule],
) -> list[Solution]:
    is_a_wave = not why_no_wave(aisles)
    limit = request.time_limit and request.time_limit * (1 - WAVE_BOUND_SHARE * is_a_wave)
    with stop_on_interrupt() as stop:
        alone = replace(request, time_limit=limit)
        jobs, solutions = _side_by_side(solver, aisles, weights, alone, stop, given)
        if given and len(jobs) == len(aisles):
            # What is better for each aisle alone may be worse for all together.
            found = Wave([solution.schedule for solution in solutions])
            if (best := no_worse(found, jobs, given)) is not found:
                solutions = list(map(_solution_of, jobs, best.schedules))
        if not is_a_wave or stop.is_set():
            return solutions
        whole = Job(jobs, request)
        whole.began = time.perf_counter()  # its bound has the time that was kept for it
        return _with_record(solutions, whole.record)


def _side_by_side(
    solver: Solver,
    aisles: Sequence[Instance],
    weights: Weights,
    request: Request,
    stop: Interrupt,
    given: Sequence[Schedule],
) -> tuple[list[AisleJob], list[Solution]]:
    at_once = min(request.cores, len(aisles))
    rounds, states = math.ceil(len(aisles) / at_once), [(0.0, 0.0)] * len(aisles)
    effort = share_of_effort([len(aisle.waiting) for aisle in aisles])

    def solve_one(index: int) -> tuple[AisleJob, Solution] | None:
        if time.perf_counter() > stop.at + _AFTER_CTRL_C:
            return None

        def report(share: float, total: float) -> None:
            states[index] = share, total
            if request.progress:
                request.progress(sum(s for s, _ in states) / len(aisles), sum(t for _, t in states))

        limit = request.time_limit and request.time_limit / rounds
        own = replace(request, time_limit=limit, jobs=request.cores // at_once, progress=report)
        job = AisleJob(aisles[index], weights, own, stop.is_set)
        job.effort = effort
        (solution,) = run(solver, Job([job], own), given[index : index + 1])
        report(1.0, solution.total)
        return job, solution

    # Threads will do, since the compiled search releases the GIL.
    with ThreadPoolExecutor(at_once) as pool:
        try:
            futures = [pool.submit(solve_one, index) for index in range(len(aisles))]
            ended = [pair for pair in takewhile(bool, list(map(awaited, futures))) if pair]
        except BaseException:
            stop.set()  # or an error in one aisle would wait for the others
            raise
    return [job for job, _ in ended], [solution for _, solution in ended]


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
    request = Request(jobs=1)
    job: AisleJob = AisleJob(
        instance, Weights(), request, lambda: job.evaluations > TRIAL_EVALUATIONS
    )
    solver.load()
    run(solver, Job([job], request))
    total_as_timed(job.tables, new_plan(job.tables))  # only a long search gets to this


def run(solver: Solver, job: Job, given: Sequence[Schedule] = ()) -> list[Solution]:
    """Solve a job, and check the result. It is no worse than any `given` schedules."""
    starts = [job.plans_by(job.best_rule)]
    if given:
        starts.insert(0, starts_from(job, given))
    if job.size and not job.stopped():
        starts += _constructed(job)
    first = min(starts, key=job.total_of)
    _find_bounds(job, first)
    found = solver.solve(job, first) if job.size and not job.stopped() else job.wave_of(first)
    for aisle, schedule in zip(job.aisles, found.schedules, strict=True):
        aisle.least_total = schedule.objective.total
    if given:
        found = no_worse(found, job.aisles, given)
    check_between_aisles(found)
    solutions = list(map(_solution_of, job.aisles, found.schedules))
    return solutions if job.alone else _with_record(solutions, job.record)


def _find_bounds(job: Job, first: Sequence[Plan]) -> None:
    """Give each aisle the bound on its own total, which its schedule states."""

    def bound(aisle: AisleJob) -> None:
        is_over = aisle.time_for(WAVE_BOUND_SHARE * job.request.cores / len(job.aisles))
        aisle.bound = lower_bound(aisle.tables, aisle.rule_total, is_over)

    if (alone := job.alone) and job.size:
        alone.bound = lower_bound(alone.tables, job.total_of(first), alone.time_for_a_bound())
    elif alone:
        alone.bound = alone.rule_total
    else:
        with ThreadPoolExecutor(job.request.cores) as pool:
            list(pool.map(bound, job.aisles))
        _ = job.record  # which has the wave's bound, before the search takes the time


def _constructed(job: Job) -> list[list[Plan]]:
    rng = np.random.default_rng(job.request.seed)
    if (aisle := job.alone) is None:
        return [pallets_in_step(job.tables, rng)]
    tables = aisle.tables
    found = [construct(tables, rng)]
    if len(tables.orders) > WHOLE_UP_TO and len(tables.links):
        is_over = aisle.time_for(_PALLETS_SHARE)
        if not is_over() and (turns := pallet_turns(tables, rng, is_over)) is not None:
            found.append(construct(tables, rng, turns))
    return [[plan] for plan, _ in found]


def _with_record(solutions: Sequence[Solution], record: WaveRecord) -> list[Solution]:
    """The solutions, with the wave's record in each schedule."""
    total = Wave([solution.schedule for solution in solutions]).objective.total
    if abs(total - record.lower_bound) <= EQUAL:
        record = replace(record, lower_bound=total)
    return [replace(own, schedule=replace(own.schedule, wave=record)) for own in solutions]


def _record(job: AisleJob, best: Schedule) -> SearchRecord:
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


def _solution_of(job: AisleJob, best: Schedule) -> Solution:
    """The schedule, checked, with the job's bound and the record of its search."""
    total, bound, proven = best.objective.total, job.bound, False
    # A given schedule that is timed more tightly than Eq. 1–2 can beat the exact model's optimum.
    if job.proof and job.proof.lower_bound <= total + EQUAL:
        bound = max(bound, job.proof.lower_bound)
        proven = job.proof.optimal and total <= job.least_total + EQUAL
    met = abs(total - bound) <= EQUAL
    bound = total if met else tidy(float(bound))
    schedule = replace(
        with_late_picks(best, job.tables), lower_bound=bound, search=_record(job, best)
    )
    check_schedule(schedule)
    status: Status = "interrupted" if job.stopped() else "feasible"
    return Solution(
        schedule=schedule,
        lower_bound=bound,
        status="optimal" if met or proven else status,
        evaluations=job.evaluations,
        seconds=time.perf_counter() - job.began,
    )
