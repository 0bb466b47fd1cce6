"""The best schedule for one aisle, or for several."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from tssp_pymoo.files.schedules import load_schedule
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.interrupts import stop_on_interrupt
from tssp_pymoo.planning.pipeline import Pipeline, get_ready
from tssp_pymoo.planning.request import Progress, Request, Solution
from tssp_pymoo.problems.plans import assignment_in


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 1,
    algorithm: str = "ls",
    alpha: float = Weights.alpha,
    beta: float = Weights.beta,
    gathering: Gathering = Weights.gathering,
    start_from: Schedule | FilePath | None = None,
    down: Side | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """A checked schedule, with a lower bound and the run's statistics.

    Without `time_limit` the effort is counted in work, so a seed gives one schedule whatever
    `jobs` is. The result is never worse than `start_from`. Ctrl-C returns the best so far.
    """
    request = Request(
        algorithm=algorithm,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        weights=Weights(alpha, beta, gathering),
        progress=progress,
    )
    instance, start = _with_crane_down(instance, down), None
    if start_from is not None:
        if not isinstance(start_from, Schedule):
            start_from = load_schedule(start_from, instance)
        start = assignment_in(start_from, instance)
    get_ready(request, [instance])
    with stop_on_interrupt() as stop:
        return Pipeline(instance, request, stop.is_set).run(start, start_from)


def solve_aisles(
    instances: Sequence[Instance],
    *,
    time_limit: float | None = None,
    seed: int = 1,
    algorithm: str = "ls",
    alpha: float = Weights.alpha,
    beta: float = Weights.beta,
    gathering: Gathering = Weights.gathering,
    down: Side | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Solution]:
    """Solve each aisle as `solve` would, in parallel. `time_limit` is for all of them together."""
    if not instances:
        raise InputError("solve_aisles needs at least one instance")
    request = Request(
        algorithm=algorithm,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        weights=Weights(alpha, beta, gathering),
        progress=progress,
    )
    aisles = []
    for instance in instances:
        with within(f"aisle {require_instance(instance).aisle}"):
            aisles.append(_with_crane_down(instance, down))
    get_ready(request, aisles)
    at_once = min(request.cores, len(aisles))
    rounds, states = math.ceil(len(aisles) / at_once), [(0.0, 0.0)] * len(aisles)

    def solve_one(index: int) -> Solution:
        def report(share: float, total: float) -> None:
            states[index] = share, total
            if progress:
                progress(sum(s for s, _ in states) / len(aisles), sum(t for _, t in states))

        limit, cores = time_limit and time_limit / rounds, request.cores // at_once
        own = replace(request, time_limit=limit, jobs=cores, progress=report)
        solution = Pipeline(aisles[index], own, stop.is_set).run()
        report(1.0, solution.total)
        return solution

    # Threads will do, since the compiled search releases the GIL.
    with stop_on_interrupt() as stop, ThreadPoolExecutor(at_once) as pool:
        return list(pool.map(solve_one, range(len(aisles))))


def _with_crane_down(instance: Instance, down: Side | None) -> Instance:
    shift = require_instance(instance).shift
    return instance if down is None else replace(instance, shift=replace(shift, down=down))
