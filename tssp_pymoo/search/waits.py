"""Annealing for short waits, where the makespan means little, as in a live shift."""

import time

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from tssp_pymoo.core.records import HELD, ITEMISED, Plan, Tables
from tssp_pymoo.core.routes import laid_out, routes_of
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import Goal, Heat, mean_trip
from tssp_pymoo.search.habits import habits_of

MOST_PLANNED = 40  # orders. Beyond that, so short a search finds little
CRANE_PRICE = 1.5  # of a second of a crane's time, which the orders still to come will wait for
_EFFORT, _MOST_EFFORT = 150, 40_000  # evaluations: times the squared number of orders, and at most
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
    scale = trip * float(np.mean(tables.orders["wait_price"]))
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
