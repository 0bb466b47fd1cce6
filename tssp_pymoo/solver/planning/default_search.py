"""The default solver's loops, for one aisle and for a wave, and the polish after them."""

import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import weights_within
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import laid_out, routes_of, total_as_timed
from tssp_pymoo.solver.core.records import Plan, Tables
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.exact.branch_and_bound import EQUAL
from tssp_pymoo.solver.exact.wave_bound import longest_aisles
from tssp_pymoo.solver.planning.interrupts import awaited
from tssp_pymoo.solver.planning.job import WAVE_BOUND_SHARE, AisleJob, Job
from tssp_pymoo.solver.planning.proving import Prover
from tssp_pymoo.solver.search.annealer import Annealer, default_effort
from tssp_pymoo.solver.search.parameters import habits_of
from tssp_pymoo.solver.search.quick_retiming import with_better_turns
from tssp_pymoo.solver.search.search_state import CHAINS
from tssp_pymoo.solver.search.side_by_side import SideBySide, first_plans, shared_out_anew
from tssp_pymoo.solver.search.starts.chaining import more_promising
from tssp_pymoo.solver.search.waits import less_waiting
from tssp_pymoo.solver.search.waves.annealer import Anchor, WaveAnnealer, default_wave_effort
from tssp_pymoo.solver.search.windows import WHOLE_UP_TO

# What follows the search: better times for its trips, and less waiting at the same total.

_TURNS_SHARE = 0.03  # of a time limit
# Where the last release fixes the makespan, many plans have the same total.
_TIES_SHARE = 0.1  # of a time limit or of the default effort, on a list with releases
_TIES_EFFORT = 10  # evaluations on other lists, times the squared number of orders


def polishing_share(job: AisleJob) -> float:
    """The share of a time limit that the search must leave."""
    return (_TURNS_SHARE if _has_turns(job) else 0) + (_TIES_SHARE if _has_releases(job) else 0)


def polished(job: AisleJob, plan: Plan) -> Schedule:
    best, tables = job.retimed(plan), job.tables
    if _has_turns(job) and best.objective.total > job.bound + EQUAL:
        tables, plan, best = _with_better_turns(job, plan, best)
    return _with_less_waiting(job, tables, plan, best)


def _has_turns(job: AisleJob) -> bool:
    return job.instance.rack.cranes == 2 and habits_of(job.tables).chooses_turns


def _has_releases(job: AisleJob) -> bool:
    return bool(job.tables.orders["release"].any())


def _with_better_turns(job: AisleJob, plan: Plan, best: Schedule) -> tuple[Tables, Plan, Schedule]:
    """The tables that keep the best turns at the rail, and the plan and schedule with those."""
    rng = np.random.default_rng([job.request.seed, 3])
    tables = with_better_turns(job.tables, plan, rng, job.time_for(_TURNS_SHARE))
    if tables is not None:
        other_plan, _ = laid_out(tables, routes_of(plan))
        other = job.retimed(other_plan)
        if other.objective.total < best.objective.total - EQUAL:
            return tables, other_plan, other
    return job.tables, plan, best


def _with_less_waiting(job: AisleJob, tables: Tables, plan: Plan, best: Schedule) -> Schedule:
    """The plan's schedule `best`, or one of the same total whose loads wait less."""
    size, is_over = len(job.tables.orders), job.time_for(_TIES_SHARE)
    if is_over() or tables.orders["wait_price"].all():
        return best
    if _has_releases(job):
        effort = int(_TIES_SHARE * job.effort * default_effort(size) / habits_of(tables).move_cost)
    elif size <= WHOLE_UP_TO:
        effort = _TIES_EFFORT * size**2
    else:
        return best
    rng = np.random.default_rng([job.request.seed, 2])
    tied = less_waiting(tables, plan, rng, effort, is_over)
    if all(map(np.array_equal, routes_of(tied), routes_of(plan))):
        return best
    other = job.retimed(tied)
    is_tied = other.objective.total <= best.objective.total + EQUAL
    return other if is_tied and other.objective.mean_wait < best.objective.mean_wait else best


# Before the search: plans in which both cranes work along the rail, side by side.

_ABREAST_SHARE = 0.3  # of a time limit
_ABREAST_EFFORT = 150  # evaluations, times the squared number of orders


def best_side_by_side(job: AisleJob, to_beat: float) -> SideBySide | None:
    """The best such plan, if it is better than that total."""
    plans, is_over = first_plans(job.tables, to_beat), job.time_for(_ABREAST_SHARE)
    rng, best = np.random.default_rng([job.request.seed, 4]), None
    effort = job.effort * _ABREAST_EFFORT * len(job.tables.orders) ** 2
    while plans and job.evaluations < effort and not is_over():
        plans, made = shared_out_anew(plans, rng, job.request.cores)
        job.evaluations += made
        best = min(plans, key=lambda own: own.total)
        if best.total >= to_beat or not job.goes_on(0.0, best.total):
            break
    return best if best and best.total < to_beat else None


def searched(job: AisleJob, first: Plan) -> Schedule:
    """The default solver's schedule for one aisle."""
    if abreast := best_side_by_side(job, total := total_as_timed(job.tables, first)):
        plan, own_total = laid_out(job.tables, routes_of(abreast.plan))
        first = plan if own_total < total else first
    most = (1 - polishing_share(job)) * job.seconds_left()
    plan = SearchRun(job, first, most=most).run()
    if abreast and abreast.total < total_as_timed(job.tables, plan) - EQUAL:
        in_step = job.retimed(abreast.plan)
        return min(in_step, polished(job, plan), key=lambda own: own.objective.total)
    return polished(job, plan)


# The default solver's loop: steps of the search, and beside each a slice of the proof.

_HOPEFUL = 0.8  # the share of the budget after which the proof rests, if it may succeed


class SearchRun:
    """One run of search and proof, for a `share` of the job's budget and at `most` so many seconds.

    Without a time limit, the two wait for each other after each step, and their work is counted
    and not timed. So the result does not depend on the cores.
    """

    def __init__(
        self, job: AisleJob, first: Plan, share: float = 1.0, most: float = math.inf
    ) -> None:
        self._job, self._share, self._timed = job, share, bool(job.request.time_limit)
        rng, size = np.random.default_rng([job.request.seed, 1]), len(job.tables.orders)
        self.annealer = Annealer(job.tables, first, rng, free=True, jobs=job.request.cores)
        self.prover = Prover(job.tables, self.annealer.best_cost)
        self._began, self._seconds = time.perf_counter(), min(share * job.seconds_left(), most)
        if job.start is None:
            self.annealer.fresh_start = more_promising(job.tables, first, self._seconds)
        self._habits = habits_of(job.tables)
        self._effort = math.ceil(share * job.effort * default_effort(size) / self._habits.move_cost)
        self._is_short = size <= WHOLE_UP_TO
        self._slice = 1

    @property
    def _spent(self) -> float:
        """The share of the budget that is used up."""
        if self._timed:
            return (time.perf_counter() - self._began) / self._seconds
        return self._used / self._effort

    @property
    def _used(self) -> float:
        """The effort so far, in moves of the search."""
        # A trial's moves count twice, since few of them can be dropped before they are timed.
        return self.annealer.evaluations + self.annealer.trial_evaluations + self.prover.work

    def run(self) -> Plan:
        job, annealer, prover = self._job, self.annealer, self.prover
        spent, latest, job.evaluations = 0.0, 0.0, job.evaluations + 1
        with ThreadPoolExecutor(1) as pool:
            # A step that could not end in time is not begun.
            while job.goes_on(self._share * spent, annealer.best_cost) and spent + latest / 2 < 1:
                self._pass_on_trips()
                is_near = annealer.best_cost < self._habits.wide_gap * job.bound
                until = _HOPEFUL if self._is_short and is_near else self._habits.hopeless_share
                if prover.has_work and spent < until:
                    self._step_and_prove(pool, until)
                else:
                    self._step(job.request.cores, self._left())
                prover.hear_of(annealer.best_cost)
                job.bound = max(job.bound, prover.bound)
                spent, latest = self._spent, (self._spent - spent) * self._timed
        return annealer.best

    def _pass_on_trips(self) -> None:
        job, annealer = self._job, self.annealer
        if annealer.takes_suggestions:
            share = annealer.trial_evaluations / job.evaluations
            found = self.prover.suggestions(annealer.chains, share)
            annealer.suggest([plan_of(job.tables, one)[0] for one in found])

    def _left(self) -> float:
        """The evaluations that the next step may make."""
        return math.inf if self._timed else max(int(self._effort - self._used), 1)

    def _step(self, cores: int, left: float) -> None:
        annealer = self.annealer
        annealer.jobs, annealer.chains = cores, max(cores, CHAINS) if self._timed else CHAINS
        self._slice = annealer.step(self._spent if self._timed else None, left)
        self._job.evaluations += self._slice

    def _step_and_prove(self, pool: ThreadPoolExecutor, until: float) -> None:
        """Make a step of the search, and grow the proof beside it.

        The proof gets the last step's amount of work, or under a time limit this one's time.
        """
        cores, work, left = self._job.request.cores, self._slice, self._left()
        stepped, by_clock = threading.Event(), self._timed and cores > 1

        def is_over() -> bool:
            return self._job.stopped() or (self._timed and self._spent >= until)

        if cores == 1:
            self._step(1, left)
            self.prover.grow(work, is_over)
            return
        slice_ = (math.inf, is_over, stepped.is_set) if by_clock else (work, is_over, bool)
        growing = pool.submit(self.prover.grow, *slice_)
        try:
            self._step(cores - 1, left)
        finally:
            stepped.set()
        awaited(growing)


# The default solver's loop for several aisles.

_ANCHOR_SHARE = 0.05  # of a time limit, or of the effort for that aisle alone


def annealed(wave: Job, start: Sequence[Plan]) -> list[Plan]:
    request, effort = wave.request, default_wave_effort(wave.tables)
    rng, anchor = np.random.default_rng([request.seed, 1]), _anchor(wave, start)
    annealer = WaveAnnealer(wave.tables, start, rng, free=True, jobs=request.cores, anchor=anchor)
    if request.time_limit:
        annealer.chains = request.cores
    began, seconds, spent = time.perf_counter(), wave.seconds_left(), 0.0
    while wave.goes_on(spent, annealer.best_cost, annealer.evaluations) and spent < 1:
        if request.time_limit:
            annealer.step(spent, math.inf)
            spent = (time.perf_counter() - began) / seconds
        else:
            annealer.step(None, effort - annealer.evaluations)
            spent = annealer.evaluations / effort
    annealer.end_runs()
    return annealer.best


def _anchor(wave: Job, start: Sequence[Plan]) -> Anchor | None:
    """The aisle that needs longest, if it is short, and its best plan without pallets."""
    request, jobs = replace(wave.request, progress=None), {}
    for aisle in longest_aisles(start):
        instance = wave.instances[aisle]
        if not 0 < len(instance.waiting) <= WHOLE_UP_TO:
            return None
        weights = replace(weights_within(wave.weights, instance, wave.instances), alpha=0, beta=0)
        job = jobs[aisle] = AisleJob(instance, weights, request, wave.stopped)
        known = total_as_timed(job.tables, start[aisle])
        job.bound = lower_bound(job.tables, known, job.time_for(WAVE_BOUND_SHARE / 2))
    aisle = max(jobs, key=lambda aisle: jobs[aisle].bound)
    return Anchor(aisle, SearchRun(jobs[aisle], start[aisle], _ANCHOR_SHARE).run())
