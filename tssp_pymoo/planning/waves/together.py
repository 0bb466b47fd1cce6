"""Several aisles planned as one wave."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from tssp_pymoo.core.compiling.warming import warm_up
from tssp_pymoo.core.plans import plan_from
from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import total_as_timed
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.exact.wave_bound import longest_aisles
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.model.wave import Wave, weights_within
from tssp_pymoo.planning.interrupts import in_background
from tssp_pymoo.planning.job import Job
from tssp_pymoo.planning.pipeline import as_it_stands, first_of_the_best, solution_of
from tssp_pymoo.planning.request import Request, Solution
from tssp_pymoo.planning.searching import SearchRun
from tssp_pymoo.planning.waves.wave_job import WaveJob, noted
from tssp_pymoo.search.starts.in_step import pallets_in_step
from tssp_pymoo.search.waves.annealer import Anchor, WaveAnnealer, default_wave_effort
from tssp_pymoo.search.waves.run import try_a_run
from tssp_pymoo.search.windows import WHOLE_UP_TO

_BOUND_SHARE = 0.02  # of a time limit, for the bounds of all aisles
_ANCHOR_SHARE = 0.05  # of a time limit, or of the effort for that aisle alone


def plans_waves(request: Request) -> bool:
    """Whether its algorithm plans aisles together. One of the user's own may know only the TSSP."""
    name = request.algorithm
    return isinstance(name, str) and name != "exact" and name not in WAREHOUSE_RULES


def planned_together(
    instances: Sequence[Instance],
    weights: Weights,
    request: Request,
    stopped: Callable[[], bool],
    given: Sequence[Schedule] = (),
) -> list[Solution]:
    """A solution for each aisle, of least total as a wave. It is no worse than `given` ones."""
    for dwell in sorted({instance.rack.dwell for instance in instances}):
        in_background(partial(warm_up, "wave", dwell, try_a_run))
    wave = WaveJob(instances, weights, request, stopped)
    jobs, rng = wave.jobs, np.random.default_rng([request.seed, 1])
    record, starts, found = wave.record(), [wave.rule_plans], []
    _bound_each(jobs)
    if given:
        pairs = list(zip(jobs, given, strict=True))
        starts.append([plan_from(own.cranes, job.instance, job.tables)[0] for job, own in pairs])
        kept = [own for job, old in pairs for own in as_it_stands(job, old)]
        found += [Wave(kept)] if len(kept) == len(jobs) else []
    if not stopped():
        starts.append(pallets_in_step(wave.tables, rng))
    plans = min(starts, key=wave.tables.total_of)
    if not stopped() and any(instance.waiting for instance in instances):
        plans = (_annealed if request.algorithm == "ls" else _by_a_population)(wave, plans, rng)
    if not stopped():
        plans = in_background(partial(wave.tables.retimed, plans), stopped) or plans
    best = first_of_the_best([*found, wave.wave_of(plans)])
    return noted(list(map(solution_of, jobs, best.schedules)), record)


def _bound_each(jobs: Sequence[Job]) -> None:
    """Give each aisle the bound on its own total, which its schedule states."""

    def bound(job: Job) -> None:
        is_over = job.time_for(_BOUND_SHARE * job.request.cores / len(jobs))
        job.bound = lower_bound(job.tables, job.rule_total, is_over)

    with ThreadPoolExecutor(jobs[0].request.cores) as pool:
        list(pool.map(bound, jobs))


def _anchor(wave: WaveJob, start: list[Plan]) -> Anchor | None:
    """The aisle that needs longest, if it is short, and its best plan without pallets."""
    request, jobs = replace(wave.request, progress=None), {}
    for aisle in longest_aisles(start):
        instance = wave.instances[aisle]
        if not 0 < len(instance.waiting) <= WHOLE_UP_TO:
            return None
        weights = replace(weights_within(wave.weights, instance, wave.instances), alpha=0, beta=0)
        job = jobs[aisle] = Job(instance, weights, request, wave.stopped)
        known = total_as_timed(job.tables, start[aisle])
        job.bound = lower_bound(job.tables, known, job.time_for(_BOUND_SHARE / 2))
    aisle = max(jobs, key=lambda aisle: jobs[aisle].bound)
    return Anchor(aisle, SearchRun(jobs[aisle], start[aisle], _ANCHOR_SHARE).run())


def _annealed(wave: WaveJob, start: list[Plan], rng: np.random.Generator) -> list[Plan]:
    request, effort = wave.request, default_wave_effort(wave.tables)
    anchor = _anchor(wave, start)
    annealer = WaveAnnealer(wave.tables, start, rng, free=True, jobs=request.cores, anchor=anchor)
    if request.time_limit:
        annealer.chains = request.cores
    began, seconds, spent = time.perf_counter(), wave.seconds_left(), 0.0
    while wave.goes_on(spent, annealer.best_cost) and spent < 1:
        if request.time_limit:
            annealer.step(spent, math.inf)
            spent = (time.perf_counter() - began) / seconds
        else:
            annealer.step(None, effort - annealer.evaluations)
            spent = annealer.evaluations / effort
    annealer.end_runs()
    for job in wave.jobs:
        job.evaluations = annealer.evaluations
    return annealer.best


def _by_a_population(wave: WaveJob, start: list[Plan], _: np.random.Generator) -> list[Plan]:
    from tssp_pymoo.algorithms.names import get_algorithm
    from tssp_pymoo.planning.population import best_genome  # only it needs the swarms
    from tssp_pymoo.problems.tssp import TSSP
    from tssp_pymoo.problems.wave import WaveProblem

    problem = WaveProblem(wave.instances, TSSP, **vars(wave.weights))
    algorithm, first = get_algorithm(str(wave.request.algorithm)), wave.jobs[0]
    genome = best_genome(problem, algorithm, first, wave.seconds_left(), wave.goes_on)
    for job in wave.jobs:
        job.evaluations = first.evaluations
    return start if genome is None else problem.plans_of(genome)
