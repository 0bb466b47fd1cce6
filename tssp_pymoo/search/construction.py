"""A good first schedule: pallet by pallet, with the storages paired by assignment."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.problems.durations import durations, single_durations
from tssp_pymoo.problems.encodings import Assignment, assignment_from
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, TRIP, Tables
from tssp_pymoo.search.pairing import pair_storages
from tssp_pymoo.search.sharing import share_out

_QUICK_BLOCK = 100


def construct(tables: Tables, rng: Generator) -> Assignment:
    trips = _rough_trips(tables)
    for _ in range(2):  # the better pairs change the balance
        trips["side"], groups, homes, _price = share_out(tables, trips)
        pair_storages(tables, trips, rng, _QUICK_BLOCK)
    trips["duration"] = durations(tables, trips["side"], trips["storage"], trips["retrieval"])
    _sequence(tables, trips, groups, homes, rng)
    return assignment_from(trips)


def _rough_trips(tables: Tables) -> np.ndarray:
    """Pair orders by column. Of the kind that there are more of, the quickest go alone."""
    orders, alone, parts = tables.orders, single_durations(tables), []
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
