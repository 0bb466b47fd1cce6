"""The best schedule for one aisle, or for several."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import takewhile

from pymoo.core.algorithm import Algorithm

from tssp_pymoo.core.plans import refuse_other_orders
from tssp_pymoo.files.schedules import load_schedule
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.defaults import ALGORITHM, SEED
from tssp_pymoo.planning.interrupts import awaited, stop_on_interrupt
from tssp_pymoo.planning.job import Job
from tssp_pymoo.planning.pipeline import ready_solver, run
from tssp_pymoo.planning.request import Progress, Request, Solution

_AFTER_CTRL_C = 0.5  # seconds


def solve(
    instance: Instance,
    *,
    start_from: Schedule | FilePath | None = None,
    down: Side | None = None,
    time_limit: float | None = None,
    seed: int = SEED,
    algorithm: str | Algorithm = ALGORITHM,
    jobs: int | None = None,
    progress: Progress | None = None,
    alpha: float = Weights.alpha,
    beta: float = Weights.beta,
    gamma: float = Weights.gamma,
    delta: float = Weights.delta,
    gathering: Gathering = Weights.gathering,
) -> Solution:
    """A checked schedule, with a lower bound and the run's statistics.

    The options are `time_limit`, `seed`, `algorithm`, `jobs` and `progress`, and the weights
    `alpha`, `beta`, `gamma`, `delta` and `gathering`. `algorithm` is a name, or a pymoo algorithm
    of which a copy runs. Without `time_limit` the effort is counted
    in work, so a seed gives one schedule whatever `jobs` is. The result is never worse than
    `start_from`. Ctrl-C returns the best so far.
    """
    request = Request(
        time_limit=time_limit, seed=seed, algorithm=algorithm, jobs=jobs, progress=progress
    )
    weights = Weights(alpha=alpha, beta=beta, gamma=gamma, delta=delta, gathering=gathering)
    instance = _with_crane_down(instance, down)
    if start_from is not None:
        if not isinstance(start_from, Schedule):
            start_from = load_schedule(start_from, instance)
        refuse_other_orders(start_from, instance)
    solver = ready_solver(request, [instance])
    with stop_on_interrupt() as stop:
        return run(solver, Job(instance, weights, request, stop.is_set), start_from)


def solve_aisles(
    instances: Sequence[Instance],
    *,
    down: Side | None = None,
    time_limit: float | None = None,
    seed: int = SEED,
    algorithm: str | Algorithm = ALGORITHM,
    jobs: int | None = None,
    progress: Progress | None = None,
    alpha: float = Weights.alpha,
    beta: float = Weights.beta,
    gamma: float = Weights.gamma,
    delta: float = Weights.delta,
    gathering: Gathering = Weights.gathering,
) -> list[Solution]:
    """Solve each aisle as `solve` would, in parallel. `time_limit` is for all of them together.

    After Ctrl-C, the aisles that have not begun get a warehouse rule's schedule. If that would
    take more than half a second, the list ends early.
    """
    if not instances:
        raise InputError("solve_aisles needs at least one instance")
    request = Request(
        time_limit=time_limit, seed=seed, algorithm=algorithm, jobs=jobs, progress=progress
    )
    weights = Weights(alpha=alpha, beta=beta, gamma=gamma, delta=delta, gathering=gathering)
    aisles = []
    for instance in instances:
        with within(f"aisle {require_instance(instance).aisle}"):
            aisles.append(_with_crane_down(instance, down))
    solver = ready_solver(request, aisles)
    at_once = min(request.cores, len(aisles))
    rounds, states = math.ceil(len(aisles) / at_once), [(0.0, 0.0)] * len(aisles)

    def solve_one(index: int) -> Solution | None:
        if time.perf_counter() > stop.at + _AFTER_CTRL_C:
            return None

        def report(share: float, total: float) -> None:
            states[index] = share, total
            if progress:
                progress(sum(s for s, _ in states) / len(aisles), sum(t for _, t in states))

        limit = request.time_limit and request.time_limit / rounds
        own = replace(request, time_limit=limit, jobs=request.cores // at_once, progress=report)
        solution = run(solver, Job(aisles[index], weights, own, stop.is_set))
        report(1.0, solution.total)
        return solution

    # Threads will do, since the compiled search releases the GIL.
    with stop_on_interrupt() as stop, ThreadPoolExecutor(at_once) as pool:
        try:
            futures = [pool.submit(solve_one, index) for index in range(len(aisles))]
            solutions = list(map(awaited, futures))
        finally:
            stop.set()  # or an error in one aisle would wait for the others
    return [solution for solution in takewhile(bool, solutions) if solution]


def _with_crane_down(instance: Instance, down: Side | None) -> Instance:
    shift = require_instance(instance).shift
    return instance if down is None else replace(instance, shift=replace(shift, down=down))
