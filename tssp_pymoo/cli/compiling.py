"""`tssp compile`, which fills the cache of compiled code ahead of time."""

import gc
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from typing import get_args

from tssp_pymoo.cli import options
from tssp_pymoo.cli.printing import say
from tssp_pymoo.model.rack import Dwell, Rack
from tssp_pymoo.model.values.checks import whole


def compile(jobs: options.Jobs = None) -> None:
    """Compile all that any command or algorithm needs, so that no later run waits for it."""
    began, dwells = time.perf_counter(), get_args(Dwell)
    processes = len(dwells) if jobs is None else min(whole("jobs", jobs, least=1), len(dwells))
    say("Compiling whatever the cache lacks. An empty one takes about a minute.")
    # The collector would go through the compiler's many objects again and again.
    with ProcessPoolExecutor(processes, get_context("spawn"), gc.disable) as pool:
        tasks = {pool.submit(use_all_compiled_code, dwell): dwell for dwell in dwells}
        for task in as_completed(tasks):
            task.result()
            print(f'Ready for dwell = "{tasks[task]}", after {time.perf_counter() - began:.0f} s.')


def use_all_compiled_code(dwell: Dwell) -> None:
    """Run a little of everything. Code is compiled for each `dwell` when it is first called."""
    from pymoo.optimize import minimize

    from tssp_pymoo import TSSP, generate_instance, simulate, solve
    from tssp_pymoo.algorithms import get_algorithm
    from tssp_pymoo.operators import OrderMoves
    from tssp_pymoo.solver.search.waves.run import try_a_run

    instance = generate_instance(8, link_share=0.3, rack=Rack(dwell=dwell))
    solve(instance, jobs=1, time_limit=0.1)
    try_a_run(instance)
    simulate(instance)
    TSSP(instance, delays={"jitter": 1}).decode([0.5] * 16)
    with_a_term = TSSP(instance, terms={"again": lambda batch: batch.objective["makespan"]})
    by_orders = get_algorithm("idbo", neighbourhood=OrderMoves())
    for algorithm in (*map(get_algorithm, ("idbo", "idbo-moves", "ls")), by_orders):
        minimize(with_a_term, algorithm, ("n_eval", 500), seed=0)
