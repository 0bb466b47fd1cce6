"""Share trips out between the cranes, with their work in balance."""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.problems.durations import durations
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Tables


class Sharing(NamedTuple):
    sides: np.ndarray
    """Each trip's crane."""
    groups: np.ndarray
    """Each trip's pallet. A trip without one is a group of its own."""
    homes: np.ndarray
    """Each group's crane."""
    price: float
    """What a second of left's time adds to the makespan. One of right's adds the rest."""


def share_out(tables: Tables, trips: np.ndarray) -> Sharing:
    """A trip leaves its group's home if that saves more than gathering costs.

    Bisection finds the price at which the cranes finish together.
    """
    work = durations(tables, [[LEFT], [RIGHT]], trips["storage"], trips["retrieval"])
    # Where neither crane reaches both stops, the decoder will part them.
    work[:, np.isinf(work).all(axis=0)] = 0
    pallets = np.where(
        trips["retrieval"] == NONE, NONE, tables.orders["pallet"][trips["retrieval"]]
    )
    groups = np.where(pallets == NONE, len(tables.pallets) + np.arange(len(trips)), pallets)
    toll = 0.0 if tables.printed_gathering else tables.beta * tables.rail_time
    # Ties would make all of a column's trips change sides at one price.
    work = work * (1 + 1e-6 * np.linspace(0, 1, work.shape[1]) * [[1], [-1]])
    delivered = np.zeros((2, max(groups.max() + 1, len(tables.pallets))))
    delivered[:, : len(tables.pallets)] = tables.pallets["left"], tables.pallets["right"]
    low, high = 0.0, 1.0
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
        left, right = (
            tables.under_way["end"][s] + work[s, sides == s].sum() for s in (LEFT, RIGHT)
        )
        low, high = (price, high) if left > right else (low, price)
    return Sharing(sides, groups, homes, price)
