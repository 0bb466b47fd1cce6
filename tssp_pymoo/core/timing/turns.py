"""Who goes first in a timed plan. Pairs that follow from the others are left out."""

import math
from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled
from tssp_pymoo.core.records import LEFT, RIGHT, Plan, Tables
from tssp_pymoo.core.timing.clearances import clearance
from tssp_pymoo.model.rail.separation import conflicts_among, overlap

Time = tuple[Any, Any]
"""Times that are still to be chosen: arrays of variables, and of the seconds to add to them."""


class OpenTimes(NamedTuple):
    """The times of both cranes' trips, those under way included, and of their stops."""

    trip_starts: Time
    trip_ends: Time
    stop_starts: Time
    stop_ends: Time


def chosen_of(times: Time, chosen: np.ndarray) -> Time:
    return times[0][chosen], times[1][chosen]


def separations(
    tables: Tables, timed: Plan, trips: np.ndarray, times: OpenTimes
) -> tuple[Time, Time]:
    """Pairs of an earlier and a later time, which keep the cranes apart in the turns of `timed`.

    `trips` are the left crane's and then the right one's, as `times` has them.
    """
    if not tables.stays:
        earlier, later = _trip_turns(tables, trips)
        variables, starts = chosen_of(times.trip_starts, later)
        return chosen_of(times.trip_ends, earlier), (variables, starts + tables.timing.crossing)
    earlier, later, seconds = _stop_turns(tables, timed)
    ends = _by_halt(timed, trips, times.trip_starts, times.stop_ends, "end")
    starts = _by_halt(timed, trips, times.trip_starts, times.stop_starts, "start")
    variables, offsets = chosen_of(starts, later)
    return chosen_of(ends, earlier), (variables, offsets - seconds)


def _by_halt(timed: Plan, trips: np.ndarray, trip_starts: Time, stops: Time, field: str) -> Time:
    """The stops' times, after those of the settled halts, which are tied to a trip under way."""
    sides, parts = np.repeat(trips["side"], trips["size"]), []
    for side, under_way in enumerate(np.flatnonzero(trips["size"] == 0)):
        settled = timed.halts[field][side, : trips["halts"][under_way]] - trips["start"][under_way]
        parts.append((trip_starts[0][under_way].repeat(len(settled)), settled))
        parts.append(chosen_of(stops, sides == side))
    variables, seconds = map(np.concatenate, zip(*parts, strict=True))
    return variables, seconds


def _trip_turns(tables: Tables, trips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later of each two trips whose envelopes conflict."""
    sequence = np.argsort(trips["start"] + trips["end"], kind="stable").tolist()
    turns, begun, pairs = trips[["side", "reach"]][sequence].tolist(), trips["size"] == 0, []
    for trip, conflicts in zip(sequence, conflicts_among(tables.span, turns), strict=True):
        for conflict in conflicts[-1:]:
            first = sequence[conflict.first]
            if conflict.awaited_at == -math.inf and not (begun[trip] and begun[first]):
                pairs.append((first, trip))
    earlier, later = np.array(pairs, np.int64).reshape(-1, 2).T
    return earlier, later


def _stop_turns(tables: Tables, plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The earlier and the later of each two halts that conflict, and the time between them.

    The left crane's halts are numbered first. The settled ones go before all planned ones, and not
    in their true sequence. So it means nothing that one of them seems to have been awaited.
    """
    counts = [plan.trips["halts"][side, plan.counts[side] - 1] for side in (LEFT, RIGHT)]
    halts = np.concatenate([plan.halts[side, :count] for side, count in enumerate(counts)])
    planned = np.concatenate(
        [np.arange(n) >= plan.trips["halts"][s, 0] for s, n in enumerate(counts)]
    )
    sides, reaches = np.repeat([LEFT, RIGHT], counts).tolist(), halts["reach"].tolist()
    sequence = np.lexsort((halts["start"] * planned, planned)).tolist()
    conflicts = conflicts_among(tables.span, ((sides[halt], reaches[halt]) for halt in sequence))
    pairs = [
        (sequence[first], halt)
        for halt, own in zip(sequence, conflicts, strict=True)
        for first, awaited_at in own
        if planned[halt] and (awaited_at < reaches[halt] or not planned[sequence[first]])
    ]
    times = np.array([overlap(tables.span, reaches[a], reaches[b]) for a, b in pairs], float)
    _to_clearances(tables, times)
    earlier, later = np.array(pairs, np.int64).reshape(-1, 2).T
    return earlier, later, times


@compiled
def _to_clearances(tables: Tables, overlaps: np.ndarray) -> None:
    for index in range(len(overlaps)):
        overlaps[index] = clearance(tables, overlaps[index])
