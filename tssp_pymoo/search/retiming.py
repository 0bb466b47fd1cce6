"""The best start times for given trips, by a linear program.

The decoder starts every trip as early as it can, but waiting can shorten a pallet's open time.
"""

import math

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from tssp_pymoo.problems.decoder import TIE
from tssp_pymoo.problems.tables import (
    LEFT,
    NONE,
    RIGHT,
    URGENT,
    Plan,
    Tables,
    copy_of,
    planned_trips,
)

_HURRY = 1e-6  # the price of a later start, so that no trip waits for nothing


def retime(
    tables: Tables, plan: Plan, seconds: float = math.inf, *, hold_urgent: bool = False
) -> Plan | None:
    """Keep the sequences, and which trip of a conflicting pair goes first.

    Urgent trips start no later than they did, unless `hold_urgent` allows it.
    Gives None if `seconds` run out, or if the given order of the trips cannot be kept.
    """
    trips = np.concatenate([plan.trips[side, : plan.counts[side]] for side in (LEFT, RIGHT)])
    size, pallets = len(trips), len(tables.pallets)
    # The variables: each trip's start, each pallet's first and last delivery, the makespan.
    first, last, makespan = size, size + pallets, size + 2 * pallets
    under_way = np.array([0, plan.counts[LEFT]])
    ends = under_way + plan.counts - 1
    followed = np.setdiff1d(np.arange(size), ends)
    delivering = np.flatnonzero(trips["pallet"] != NONE)
    pallet, length = trips["pallet"][delivering], trips["duration"]
    earlier, later = _turns(tables, trips)
    # Each row says: x[b] ≥ x[a] + lag.
    a, b, lag = map(
        np.concatenate,
        zip(
            (followed, followed + 1, length[followed]),
            (ends, np.full(2, makespan), length[ends]),
            (earlier, later, length[earlier] - tables.crossing),
            (delivering, last + pallet, length[delivering]),
            (first + pallet, delivering, -length[delivering]),
            strict=True,
        ),
    )
    rows = np.tile(np.arange(len(a)), 2)
    matrix = coo_array((np.repeat([1.0, -1.0], len(a)), (rows, np.append(a, b))))
    bounds = np.tile([0, np.inf], (makespan + 1, 1))
    bounds[under_way] = trips["start"][under_way, None]
    if not hold_urgent:
        urgent = np.flatnonzero(tables.orders["priority"] == URGENT)
        rushed = np.flatnonzero(
            np.isin(trips["storage"], urgent) | np.isin(trips["retrieval"], urgent)
        )
        bounds[rushed, 1] = trips["start"][rushed]
    bounds[first:last, 1] = tables.pallets["first"]
    bounds[last:makespan, 0] = tables.pallets["last"].clip(0)
    weight = tables.alpha / tables.pallet_count
    costs = np.repeat([_HURRY, -weight, weight, 1], [size, pallets, pallets, 1])
    result = linprog(costs, matrix, -lag, bounds=bounds, options={"time_limit": seconds})
    if not result.success:
        return None
    retimed = copy_of(plan)
    for side in (LEFT, RIGHT):
        timed = planned_trips(retimed, side)
        starts = result.x[under_way[side] + 1 : ends[side] + 1]
        timed["start"] = starts.clip(tables.under_way["end"][side])
        timed["end"] = timed["start"] + timed["duration"]
    return retimed


def _turns(tables: Tables, trips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The conflicting pairs, less those that follow from others and the cranes' sequences."""
    midpoints, reach = trips["start"] + trips["duration"] / 2, trips["reach"].tolist()
    sides, begun = (
        trips["side"].tolist(),
        (np.maximum(trips["storage"], trips["retrieval"]) == NONE),
    )
    unanswered: tuple[list[int], list[int]] = ([], [])
    pairs = []
    for trip in np.argsort(midpoints, kind="stable").tolist():
        own, others = unanswered[sides[trip]], unanswered[1 - sides[trip]]
        # `others` falls in reach, so those in conflict come first.
        count = 0
        while count < len(others) and reach[others[count]] + reach[trip] > tables.span + TIE:
            count += 1
        if count and not (begun[trip] and begun[others[count - 1]]):
            pairs.append((others[count - 1], trip))
            del others[:count]
        while own and reach[own[-1]] <= reach[trip]:
            own.pop()
        own.append(trip)
    earlier, later = np.array(pairs, np.int64).reshape(-1, 2).T
    return earlier, later
