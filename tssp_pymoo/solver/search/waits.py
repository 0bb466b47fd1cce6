"""Annealing for short waits: in a live shift, and among plans of one total."""

import time
from collections.abc import Callable
from itertools import takewhile

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from tssp_pymoo.solver.core.plans import laid_out, routes_of
from tssp_pymoo.solver.core.records import HELD, ITEMISED, Plan, Tables
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import NEAR, Goal, Heat, habits_of, mean_trip
from tssp_pymoo.solver.search.starts.rules import RULES
from tssp_pymoo.solver.search.windows import (
    WHOLE_UP_TO,
    Stretch,
    grafted,
    stretch_at,
    window_positions,
)

# Annealing for short waits, where the makespan means little, as in a live shift.

MOST_PLANNED = 40  # orders. Beyond that, so short a search finds little
CRANE_PRICE = 1.5  # of a second of a crane's time, which the orders still to come will wait for
_EFFORT, _MOST_EFFORT = 150, 40_000  # evaluations: times the squared number of orders, and at most
_PRICE_HEAT = 0.05  # the share of a higher price that a move typically puts at stake
HOT, COLD = 0.5, 0.02  # shares of what it costs that one order waits for one more trip


def with_waits(tables: Tables, weights: ArrayLike) -> Tables:
    """The tables with each second of an order's wait costing its weight, which is its rank too."""
    orders = tables.orders.copy()
    orders["rank"] = orders["wait_price"] = weights
    orders["traits"] |= ITEMISED | HELD
    return tables._replace(orders=orders)


def least_waits(
    tables: Tables, start: Plan, rng: Generator, *, price: float = 0.0, seconds: float | None = None
) -> Plan:
    """The plan of least waits that annealing finds from `start`. It fills any `seconds`.

    `price` is the cost of each second until a crane is through.
    """
    began = time.perf_counter()
    # The blend turns the makespan into half of each crane's finish.
    goal = Goal(pressure=(price - 0.5, price - 0.5), blend=1.0, as_decoded=False)
    trip = mean_trip(tables)
    scale = trip * (
        float(np.mean(tables.orders["wait_price"])) + _PRICE_HEAT * max(price - CRANE_PRICE, 0)
    )
    # A crane waits for this, so the effort is limited in time.
    size = min(_EFFORT * len(tables.orders) ** 2, _MOST_EFFORT // habits_of(tables).move_cost)
    if seconds is not None:
        size = max(min(size, int(seconds * 2e5)), 1)
    heat = Heat(HOT * scale, (COLD / HOT) ** (1 / size), trip, 0.0, 0.5)
    chain = Chain(tables, start, goal, rng)
    chain.advance(size, heat)
    while seconds is not None and time.perf_counter() < began + seconds:
        chain.advance(size, heat)
    return laid_out(tables, routes_of(chain.best))[0]


# Among plans of one total, the one whose loads wait least.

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
    goal = Goal(as_decoded=False)
    if len(orders) <= WHOLE_UP_TO:
        goal = goal._replace(retimed=tables.prices.open_time > 0, breaks_ties=True)
    positions = window_positions(len(orders))
    for position in takewhile(lambda _: not is_over(), positions):
        stretch = stretch_at(tables, plan, goal, position)
        new, new_cost = stretch.put_back(
            _tied(stretch, rng, evaluations // len(positions), is_over)
        )
        if new_cost < cost or goal.retimed:  # which that cost knows nothing of
            plan, cost = new, new_cost
    return plan


def _tied(stretch: Stretch, rng: Generator, evaluations: int, is_over: Callable[[], bool]) -> Plan:
    """Anneal so coldly that only the tie's price can rise."""
    trip, chain = mean_trip(stretch.tables), stretch.chain(rng, MoveSet())
    stages = max(evaluations // _STAGE, _FEWEST_STAGES)
    size = max(evaluations // stages, 1)
    for share in np.geomspace(HOT, COLD, stages):
        chain.advance(size, Heat(share * trip * _TIE_PRICE, 1.0, trip, 0.0, NEAR))
        if is_over():
            break
    return chain.best
