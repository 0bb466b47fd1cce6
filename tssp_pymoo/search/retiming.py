"""The best times for given trips, by a linear program.

The decoder starts every trip as early as it can and never pauses. But waiting can shorten a
pallet's open time, and a pause on the way lets a trip's first stops go ahead of a later one's link.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from tssp_pymoo.core.records import (
    INBOUND,
    ITEMISED,
    LEFT,
    LINKED,
    NONE,
    RIGHT,
    URGENT,
    Plan,
    Tables,
    copy_of,
)
from tssp_pymoo.core.routes import moments_of, stop_indices
from tssp_pymoo.core.tables import link_pairs
from tssp_pymoo.core.timing import TIE

_HURRY = 1e-6  # the price of a later start, so that no trip waits for nothing
Time = tuple[Any, Any]
"""Variables, and the seconds to add to them."""


def retime(
    tables: Tables, plan: Plan, seconds: float = math.inf, *, hold_urgent: bool = False
) -> Plan | None:
    """Keep the sequences, and which trip of a conflicting pair goes first.

    Urgent trips are no later than they were, unless `hold_urgent` allows it.
    Gives None if `seconds` run out, or if the given order of the trips cannot be kept.
    """
    trips = np.concatenate([plan.trips[side, : plan.counts[side]] for side in (LEFT, RIGHT)])
    program = _Program(tables, plan, trips)
    program.keep_apart()
    program.keep_links()
    program.price_terms()
    if not hold_urgent:
        rushed = (trips["first_tier"] == URGENT) & (trips["size"] > 0)
        for ends in (program.first, program.last):
            program.most[ends[rushed]] = trips["start"][rushed]
    if (values := program.solve(seconds)) is None:
        return None
    retimed, starts = copy_of(plan), values[program.first]
    retimed.stops["travel"][stop_indices(trips)] += values[program.stops] - starts[program.owners]
    trips["duration"] += values[program.last] - starts
    # Within its tolerance, the solver could start a trip before the time of a replan.
    trips["start"] = starts.clip(tables.under_way["end"][trips["side"]])
    trips["end"] = trips["start"] + trips["duration"]
    for side, own in enumerate(np.split(trips, [plan.counts[LEFT]])):
        retimed.trips[side, 1 : len(own)] = own[1:]
    return retimed


class _Program:
    """A variable is when a trip would have started, if it had not paused before a certain stop."""

    def __init__(self, tables: Tables, plan: Plan, trips: np.ndarray) -> None:
        self._tables, self._trips, self._rows = tables, trips, list[tuple[Any, ...]]()
        self.owners, orders, arrival, done = moments_of(tables, plan, trips)
        later_stop = np.diff(self.owners, prepend=NONE) == 0
        pauses = later_stop & (trips["traits"][self.owners] & (LINKED | ITEMISED) > 0)
        counts = 1 + np.bincount(self.owners[pauses], minlength=len(trips))
        self.last = counts.cumsum() - 1
        self.first, self.stops = self.last - counts + 1, self.owners + pauses.cumsum()
        self.least, self.most = np.zeros(counts.sum()), np.full(counts.sum(), np.inf)
        self.costs = np.full(counts.sum(), _HURRY)
        self._require((self.stops[pauses] - 1, 0), (self.stops[pauses], 0))

        # By order: the stop at which it begins, and the one at which it is finished.
        begins = np.unique(orders, return_index=True)[1]
        ends = np.flatnonzero(~np.isnan(done))[np.argsort(orders[~np.isnan(done)])]
        loaded, unloaded = tables.orders["kind"] == INBOUND, tables.orders["end"] == NONE
        self._picked = (
            np.where(loaded, self.first[self.owners[begins]], self.stops[begins]),
            np.where(loaded, 0, arrival[begins]),
        )
        self._done = np.where(unloaded, self.last[self.owners[ends]], self.stops[ends]), done[ends]

    def _new(self, count: int, cost: float, least: Any = 0.0, most: Any = np.inf) -> np.ndarray:
        self.least, self.most, self.costs = (
            np.append(old, np.broadcast_to(new, count))
            for old, new in ((self.least, least), (self.most, most), (self.costs, cost))
        )
        return np.arange(len(self.costs) - count, len(self.costs))

    def _require(self, earlier: Time, later: Time) -> None:
        self._rows.append(np.broadcast_arrays(earlier[0], later[0], later[1] - earlier[1]))

    def _end(self, trips: np.ndarray) -> Time:
        return self.last[trips], self._trips["duration"][trips]

    def keep_apart(self) -> None:
        trips = self._trips
        under_way = trips["size"] == 0
        self.least[self.first] = np.where(under_way, trips["start"], trips["release"])
        self.most[self.first[under_way]] = trips["start"][under_way]
        planned = np.flatnonzero(~under_way)
        self._require(self._end(planned - 1), (self.first[planned], 0))
        earlier, later = _turns(self._tables, trips)
        self._require(self._end(earlier), (self.first[later], self._tables.crossing))

    def keep_links(self) -> None:
        firsts, seconds = link_pairs(self._tables)
        self._require(_of(self._done, firsts), _of(self._picked, seconds))
        np.maximum.at(self.least, self._picked[0], self._tables.orders["ready"] - self._picked[1])

    def price_terms(self) -> None:
        tables, orders, pallets = self._tables, self._tables.orders, self._tables.pallets
        finals = np.flatnonzero(np.roll(self._trips["size"], -1) == 0)
        self._require(self._end(finals), (self._new(1, 1.0), 0))
        weight, loads = tables.alpha / tables.pallet_count, np.flatnonzero(orders["pallet"] != NONE)
        opens = self._new(len(pallets), -weight, most=pallets["first"])
        closes = self._new(len(pallets), weight, least=pallets["last"].clip(0))
        self._require((opens[orders["pallet"][loads]], 0), _of(self._done, loads))
        self._require(_of(self._done, loads), (closes[orders["pallet"][loads]], 0))
        due = np.flatnonzero(np.isfinite(orders["due"]))
        self._require(_of(self._done, due), (self._new(len(due), tables.gamma), orders["due"][due]))
        np.add.at(self.costs, self._done[0], tables.delta * orders["rank"])

    def solve(self, seconds: float) -> np.ndarray | None:
        earlier, later, slack = map(np.concatenate, zip(*self._rows, strict=True))
        rows, signs = np.tile(np.arange(len(slack)), 2), np.repeat([1.0, -1.0], len(slack))
        matrix = coo_array(
            (signs, (rows, np.append(earlier, later))), (len(slack), len(self.costs))
        )
        bounds = np.column_stack([self.least, np.maximum(self.least, self.most)])
        result = linprog(self.costs, matrix, slack, bounds=bounds, options={"time_limit": seconds})
        return result.x if result.success else None


def _of(times: Time, orders: np.ndarray) -> Time:
    return times[0][orders], times[1][orders]


def _turns(tables: Tables, trips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The conflicting pairs, less those that follow from others and the cranes' sequences."""
    midpoints, reach = trips["start"] + trips["end"], trips["reach"].tolist()
    sides, begun = trips["side"].tolist(), trips["size"] == 0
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
