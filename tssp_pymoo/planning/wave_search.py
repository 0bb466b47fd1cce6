"""The default solver's loop for several aisles. `searching.py` has that for one."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import total_as_timed
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.exact.wave_bound import longest_aisles
from tssp_pymoo.model.wave import weights_within
from tssp_pymoo.planning.job import WAVE_BOUND_SHARE, AisleJob, Job
from tssp_pymoo.planning.searching import SearchRun
from tssp_pymoo.search.waves.annealer import Anchor, WaveAnnealer, default_wave_effort
from tssp_pymoo.search.windows import WHOLE_UP_TO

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
