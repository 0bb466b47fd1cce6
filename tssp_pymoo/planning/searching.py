"""The default solver's loop: steps of the search, and beside each a slice of the proof."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan
from tssp_pymoo.planning.job import Job
from tssp_pymoo.planning.proving import Prover
from tssp_pymoo.search.annealer import Annealer, default_effort
from tssp_pymoo.search.windows import WHOLE_UP_TO
from tssp_pymoo.search.workshop import CHAINS

# The proof rests after the larger share of the budget if it may succeed, and else the smaller.
_HOPEFUL, _HOPELESS = 0.8, 0.25
_WIDE_GAP = 1.03


class SearchRun:
    """For this share of the job's time or effort, and for at `most` so many seconds.

    Without a time limit, the two wait for each other after each step, and their work is counted
    and not timed. So the result does not depend on the cores.
    """

    def __init__(self, job: Job, first: Plan, share: float = 1.0, most: float = math.inf) -> None:
        self._job, self._share, self._timed = job, share, bool(job.request.time_limit)
        rng, size = np.random.default_rng([job.request.seed, 1]), len(job.tables.orders)
        self.annealer = Annealer(job.tables, first, rng, free=True, jobs=job.request.cores)
        self.prover = Prover(job.tables, self.annealer.best_cost)
        self._began, self._seconds = time.perf_counter(), min(share * job.seconds_left(), most)
        self._effort = math.ceil(share * default_effort(size))
        self._is_short = size <= WHOLE_UP_TO
        self._slice = 1.0

    @property
    def _spent(self) -> float:
        if self._timed:
            return (time.perf_counter() - self._began) / self._seconds
        return (self.annealer.evaluations + self.prover.work) / self._effort

    def run(self) -> Plan:
        job, annealer, prover = self._job, self.annealer, self.prover
        spent, before, job.evaluations = 0.0, 0.0, 1
        with ThreadPoolExecutor(1) as pool:
            # A step that could not end in time is not begun.
            while (
                job.goes_on(self._share * spent, annealer.best_cost)
                and spent + (spent - before) / 2 < 1
            ):
                if annealer.takes_suggestions:
                    found = prover.suggestions(
                        annealer.chains, annealer.trial_evaluations / job.evaluations
                    )
                    annealer.suggest([plan_of(job.tables, one)[0] for one in found])
                may_succeed = self._is_short and annealer.best_cost < _WIDE_GAP * job.bound
                if prover.has_work and spent < (_HOPEFUL if may_succeed else _HOPELESS):
                    self._step_and_prove(pool)
                else:
                    self._step(job.request.cores)
                prover.hear_of(annealer.best_cost)
                job.bound = max(job.bound, prover.bound)
                before, spent = spent if self._timed else self._spent, self._spent
        return annealer.best

    def _step(self, cores: int, left: float | None = None) -> None:
        annealer = self.annealer
        annealer.jobs, annealer.chains = cores, max(cores, CHAINS) if self._timed else CHAINS
        if self._timed:
            self._slice = annealer.step(self._spent, math.inf)
        else:
            self._slice = annealer.step(None, self._left() if left is None else left)
        self._job.evaluations += int(self._slice)

    def _left(self) -> int:
        return max(int(self._effort - self.annealer.evaluations - self.prover.work), 1)

    def _is_over(self) -> bool:
        return self._job.stopped() or (self._timed and self._spent >= 1)

    def _step_and_prove(self, pool: ThreadPoolExecutor) -> None:
        cores, work, left, stepped = (
            self._job.request.cores,
            self._slice,
            self._left(),
            threading.Event(),
        )
        if cores == 1:
            self._step(1, left)
            self.prover.grow(work, self._is_over)
            return
        if self._timed:
            growing = pool.submit(
                self.prover.grow, math.inf, lambda: stepped.is_set() or self._is_over()
            )
        else:
            growing = pool.submit(self.prover.grow, work, self._is_over)
        try:
            self._step(cores - 1, left)
        finally:
            stepped.set()
        growing.result()
