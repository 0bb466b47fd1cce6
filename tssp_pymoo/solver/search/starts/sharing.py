"""Share trips out between the cranes, with their work in balance."""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.plans import routes_of
from tssp_pymoo.solver.core.records import LEFT, NONE, RIGHT, Plan, Tables, free_times, trips_by


class Sharing(NamedTuple):
    sides: np.ndarray
    """Each trip's crane."""
    groups: np.ndarray
    """Each trip's pallet. A trip without one is a group of its own."""
    homes: np.ndarray
    """Each group's crane."""
    price: float
    """What a second of left's time adds to the makespan. One of right's adds the rest."""


def price_of(tables: Tables, plan: Plan) -> float:
    """The `Sharing.price` at which a plan's trips are in balance."""
    trips = trips_by(plan, "turn")
    sides, sizes, places = routes_of(plan, trips)
    firsts = sizes.cumsum() - sizes
    ends = tables.places[places[[firsts, firsts + sizes - 1]]]
    legs = np.array([ends["left_leg"].sum(axis=0), ends["right_leg"].sum(axis=0)])
    work = trips["duration"] - legs[sides, np.arange(len(trips))] + legs
    tied = np.logical_or.reduceat(tables.orders["only_side"][order_of(places)] != NONE, firsts)
    work[1 - sides[tied], np.flatnonzero(tied)] = np.inf
    return share_out(tables, work, trips["pallet"]).price


def share_out(tables: Tables, work: np.ndarray, pallets: np.ndarray) -> Sharing:
    """Give each group of trips a home crane, and each trip a crane.

    A trip leaves its group's home if that saves more than gathering costs. `work` is by side and
    trip. Bisection finds the price at which the cranes finish together.
    """
    # Where neither crane reaches both stops, the decoder will part them.
    work = np.where(np.isinf(work).all(axis=0), 0, work)
    groups = np.where(pallets == NONE, len(tables.pallets) + np.arange(len(pallets)), pallets)
    toll = 0.0 if tables.printed_gathering else tables.prices.gathering * tables.rail_time
    # Ties would make all of a column's trips change sides at one price.
    work = work * (1 + 1e-6 * np.linspace(0, 1, work.shape[1]) * [[1], [-1]])
    delivered = np.zeros((2, max(groups.max() + 1, len(tables.pallets))))
    delivered[:, : len(tables.pallets)] = tables.pallets["left"], tables.pallets["right"]
    low, high, free = 0.0, 1.0, free_times(tables)
    for _ in range(30):
        price = (low + high) / 2
        cost = work * [[price], [1 - price]]
        at_home = [
            np.bincount(groups, np.minimum(cost[side], cost[1 - side] + toll), delivered.shape[1])
            + toll * delivered[1 - side]
            for side in (LEFT, RIGHT)
        ]
        homes = (at_home[RIGHT] < at_home[LEFT]).astype(int)
        sides = (cost[RIGHT] + toll * (1 - 2 * homes[groups]) < cost[LEFT]).astype(int)
        left, right = (free[s] + work[s, sides == s].sum() for s in (LEFT, RIGHT))
        low, high = (price, high) if left > right else (low, price)
    return Sharing(sides, groups, homes, price)
