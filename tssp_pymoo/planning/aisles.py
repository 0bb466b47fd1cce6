"""Several aisles: together where pallets span them, and else side by side."""

import logging
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import takewhile

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import shares_pallets, why_no_wave
from tssp_pymoo.planning.interrupts import Interrupt, awaited, stop_on_interrupt
from tssp_pymoo.planning.job import Job, Solver
from tssp_pymoo.planning.pipeline import ready_solver, run
from tssp_pymoo.planning.request import Request, Solution
from tssp_pymoo.planning.waves.together import planned_together, plans_waves
from tssp_pymoo.planning.waves.wave_job import BOUND_SHARE, WaveJob, noted

_AFTER_CTRL_C = 0.5  # seconds
_log = logging.getLogger(__name__)


def planned_aisles(
    aisles: Sequence[Instance],
    weights: Weights,
    request: Request,
    apart: bool,
    given: Sequence[Schedule] = (),
) -> list[Solution]:
    """A solution for each aisle. It starts from any `given` schedules."""
    solver = ready_solver(request, aisles)
    is_wave = len(aisles) > 1 and not why_no_wave(aisles)
    with stop_on_interrupt() as stop:
        if shares_pallets(aisles) and not apart:
            if is_wave and plans_waves(request):
                return planned_together(aisles, weights, request, stop.is_set, given)
            reason = why_no_wave(aisles) or f"{request.algorithm_name} plans one aisle at a time"
            _log.info("Pallets span the aisles, but each is planned alone: %s.", reason)
        limit = request.time_limit and request.time_limit * (1 - BOUND_SHARE * is_wave)
        alone = replace(request, time_limit=limit)
        jobs, solutions = _side_by_side(solver, aisles, weights, alone, stop, given)
        if not is_wave or stop.is_set():
            return solutions
        return noted(solutions, WaveJob(aisles, weights, request, stop.is_set, jobs).record())


def _side_by_side(
    solver: Solver,
    aisles: Sequence[Instance],
    weights: Weights,
    request: Request,
    stop: Interrupt,
    given: Sequence[Schedule],
) -> tuple[list[Job], list[Solution]]:
    at_once = min(request.cores, len(aisles))
    rounds, states = math.ceil(len(aisles) / at_once), [(0.0, 0.0)] * len(aisles)

    def solve_one(index: int) -> tuple[Job, Solution] | None:
        if time.perf_counter() > stop.at + _AFTER_CTRL_C:
            return None

        def report(share: float, total: float) -> None:
            states[index] = share, total
            if request.progress:
                request.progress(sum(s for s, _ in states) / len(aisles), sum(t for _, t in states))

        limit = request.time_limit and request.time_limit / rounds
        own = replace(request, time_limit=limit, jobs=request.cores // at_once, progress=report)
        job = Job(aisles[index], weights, own, stop.is_set)
        solution = run(solver, job, given[index] if given else None)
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
