"""The default solver's loop: steps of the search, and beside each a slice of the proof."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan
from tssp_pymoo.planning.interrupts import awaited
from tssp_pymoo.planning.job import AisleJob
from tssp_pymoo.planning.proving import Prover
from tssp_pymoo.search.annealer import Annealer, default_effort
from tssp_pymoo.search.habits import habits_of
from tssp_pymoo.search.search_state import CHAINS
from tssp_pymoo.search.starts.chaining import more_promising
from tssp_pymoo.search.windows import WHOLE_UP_TO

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
        spent, latest, job.evaluations = 0.0, 0.0, 1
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
