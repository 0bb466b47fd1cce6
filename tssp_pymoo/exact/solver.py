"""Running CP-SAT on the exact model."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from typing import NamedTuple

from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.search.retiming import retime

MOST_EXACT_ORDERS = 200
_DEFAULT_WORK = 30.0  # CP-SAT's deterministic seconds
_BUILDING = 40e-6  # seconds for each pair of orders, before the solver can begin
_WORKERS = 8  # a portfolio of searches, which pays even on fewer cores


class Proof(NamedTuple):
    plan: Plan | None
    lower_bound: float
    optimal: bool


def refuse_unless_possible(instance: Instance) -> None:
    orders, shuttles = len(instance.waiting), instance.rack.shuttles
    if find_spec("ortools") is None:
        raise InputError(
            "The exact model needs OR-Tools, which the extra `exact` brings. Install it with "
            'pip install ".[exact]" in the project\'s folder, or with pip install ortools.'
        )
    if orders > MOST_EXACT_ORDERS:
        raise InputError(f"the exact model takes at most {MOST_EXACT_ORDERS} orders, not {orders}")
    faults = [f"shuttles is {shuttles}"] * (shuttles > 1)
    faults += [
        f"order {o.id} " + (f"is for station {o.station}" if o.station else "is a move")
        for o in instance.waiting
        if None not in instance.hauls[o.id][:2]
    ]
    if faults:
        heading = "The exact model does not cover several forks, moves, or stations away from the "
        raise InputError(listing(heading + "I/O points. Leave out --algorithm exact:", faults))


def solve_exactly(
    tables: Tables,
    known_total: float,
    *,
    hint: Plan | None = None,
    seconds: float | None = None,
    seed: int = 1,
    go_on: Callable[[], bool] = lambda: True,
) -> Proof:
    """Without `seconds`, it does a fixed amount of work and gives the same answer each time."""
    if seconds is not None and seconds < _BUILDING * len(tables.orders) ** 2:
        return Proof(None, 0.0, False)
    from ortools.sat.python import cp_model

    from tssp_pymoo.exact.model import ExactModel

    began = time.perf_counter()
    exact, solver = ExactModel(tables, known_total), cp_model.CpSolver()
    if hint is not None:
        exact.hint(hint)
    settings = solver.parameters
    settings.random_seed, settings.catch_sigint_signal = seed % 2**31, False
    settings.absolute_gap_limit = 0
    if seconds is None:
        settings.num_workers, settings.max_deterministic_time = 1, _DEFAULT_WORK
        settings.linearization_level = 2  # or, with fine ticks, it improves a tick at a time
    else:
        settings.num_workers = _WORKERS
        settings.max_time_in_seconds = max(seconds - (time.perf_counter() - began), 0.0)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, exact.model)
        try:
            while wait([running], 0.05).not_done:
                if not go_on():
                    solver.stop_search()
        finally:
            solver.stop_search()
    status = running.result()
    if status == cp_model.UNKNOWN:
        return Proof(None, 0.0, False)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT found the exact model {solver.status_name(status)}")
    plan = retime(tables, exact.plan(solver), hold_urgent=True)
    optimal = status == cp_model.OPTIMAL
    # CP-SAT's own bound can leave out a fixed term of a floating-point objective.
    bound = solver.objective_value if optimal else solver.best_objective_bound
    return Proof(plan, bound, optimal and plan is not None)
