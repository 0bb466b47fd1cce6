"""A good first schedule: pallet by pallet, with the storages paired by assignment."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.problems.durations import durations, single_durations
from tssp_pymoo.problems.encodings import Assignment, assignment_from
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, TRIP, Tables
from tssp_pymoo.search.pairing import pair_storages

_QUICK_BLOCK = 100


def construct(tables: Tables, rng: Generator) -> Assignment:
    alone = single_durations(tables)
    trips = _rough_trips(tables, alone)
    leads = np.where(trips["retrieval"] == NONE, trips["storage"], trips["retrieval"])
    pallets = tables.orders["pallet"][leads]
    # A trip without a pallet is a group of its own.
    groups = np.where(pallets == NONE, len(tables.pallets) + np.arange(len(trips)), pallets)
    trips["side"], homes = _share_out(tables, alone[:, leads], groups)
    pair_storages(tables, trips, rng, _QUICK_BLOCK)
    trips["duration"] = durations(tables, trips["side"], trips["storage"], trips["retrieval"])
    _sequence(tables, trips, groups, homes, rng)
    return assignment_from(trips)


def _rough_trips(tables: Tables, alone: np.ndarray) -> np.ndarray:
    """Pair orders by column. Of the kind that there are more of, the quickest go alone."""
    orders, parts = tables.orders, []
    for level in np.unique(orders["priority"]):
        kinds = [
            np.flatnonzero((orders["priority"] == level) & (orders["is_retrieval"] == kind))
            for kind in (False, True)
        ]
        pairs = min(map(len, kinds))
        trips = np.zeros(max(map(len, kinds)), TRIP)
        for name, members in zip(("storage", "retrieval"), kinds, strict=True):
            members = members[np.argsort(-alone[:, members].min(axis=0), kind="stable")]
            members[:pairs] = members[np.argsort(orders["column"][members[:pairs]], kind="stable")]
            trips[name] = np.append(members, np.full(len(trips) - len(members), NONE))
        parts.append(trips)
    return np.concatenate(parts)


def _share_out(
    tables: Tables, work: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's crane, and each group's home crane, with the two cranes' work in balance.

    A trip leaves its group's home if that saves more than gathering costs. Bisection finds the
    price of left's time against right's at which the cranes finish together.
    """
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
    return sides, homes


def _sequence(
    tables: Tables, trips: np.ndarray, groups: np.ndarray, homes: np.ndarray, rng: Generator
) -> None:
    """Set rough starts: the crane that is behind takes its next group, open pallets first."""
    members: dict[int, list[int]] = {}
    for index in rng.permutation(len(trips)).tolist():
        members.setdefault(int(groups[index]), []).append(index)
    opened = set(np.flatnonzero(tables.pallets["left"] + tables.pallets["right"]).tolist())
    order = sorted(rng.permutation(list(members)).tolist(), key=lambda group: group in opened)
    queues = [[group for group in order if homes[group] == side] for side in (LEFT, RIGHT)]
    clocks, starts = tables.under_way["end"].tolist(), trips["start"]
    sides, lengths = trips["side"].tolist(), np.nan_to_num(trips["duration"], posinf=0).tolist()
    while any(queues):
        behind = int(clocks[RIGHT] < clocks[LEFT])
        for index in members[(queues[behind] or queues[1 - behind]).pop()]:
            starts[index] = clocks[sides[index]]
            clocks[sides[index]] += lengths[index]
