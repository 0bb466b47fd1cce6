"""Among plans of one total, the one whose loads wait least."""

from collections.abc import Callable
from itertools import takewhile

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.records import ITEMISED, Plan, Tables
from tssp_pymoo.core.routes import laid_out, routes_of
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import NEAR, Goal, Heat, mean_trip
from tssp_pymoo.search.grafting import grafted
from tssp_pymoo.search.starts.rules import RULES
from tssp_pymoo.search.waits import COLD, HOT
from tssp_pymoo.search.windows import WHOLE_UP_TO, Window, window_positions

_TIE_PRICE = 1e-7  # of a second's wait, which is too little to be traded for any of the total
_MOST_GRAFTED = 500  # orders. Grafting takes time by their square
_STAGE, _FEWEST_STAGES = 5000, 10  # evaluations at one temperature, and how many of those


def less_waiting(
    tables: Tables, plan: Plan, rng: Generator, evaluations: int, is_over: Callable[[], bool]
) -> Plan:
    """A plan whose loads wait less, for about the same total. The caller must compare the two."""
    orders = tables.orders.copy()
    orders["wait_price"] += _TIE_PRICE
    orders["traits"] |= ITEMISED
    tables = tables._replace(orders=orders)
    plan, cost = laid_out(tables, routes_of(plan))
    # A rule lets no load wait without need, and often has the same total, or has it in stretches.
    for rule in takewhile(lambda _: not is_over(), RULES.values()):
        own, own_cost = rule(tables)
        if own_cost < cost:
            plan, cost = own, own_cost
        elif len(orders) <= _MOST_GRAFTED and (graft := grafted(tables, plan, own)):
            plan, cost = laid_out(tables, routes_of(graft))
    if len(orders) <= WHOLE_UP_TO:
        goal = Goal(retimed=tables.prices.open_time > 0, as_decoded=False, breaks_ties=True)
        return laid_out(tables, routes_of(_tied(tables, plan, goal, rng, evaluations, is_over)))[0]
    positions = window_positions(len(orders))
    for position in takewhile(lambda _: not is_over(), positions):
        window = Window(tables, plan, position, price=0.5)
        goal = window.goal._replace(as_decoded=False)
        best = _tied(window.tables, window.plan, goal, rng, evaluations // len(positions), is_over)
        spliced, new_cost = laid_out(tables, window.spliced(best))
        if new_cost < cost:
            plan, cost = spliced, new_cost
    return plan


def _tied(
    tables: Tables,
    plan: Plan,
    goal: Goal,
    rng: Generator,
    evaluations: int,
    is_over: Callable[[], bool],
) -> Plan:
    """Anneal so coldly that only the tie's price can rise."""
    trip, chain = mean_trip(tables), Chain(tables, plan, goal, rng)
    stages = max(evaluations // _STAGE, _FEWEST_STAGES)
    size = max(evaluations // stages, 1)
    for share in np.geomspace(HOT, COLD, stages):
        chain.advance(size, Heat(share * trip * _TIE_PRICE, 1.0, trip, 0.0, NEAR))
        if is_over():
            break
    return chain.best
