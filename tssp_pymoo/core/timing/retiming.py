"""The best times for given trips, by a linear program.

The decoder does everything as early as it can. But waiting can shorten a pallet's open time. And
within an envelope it never pauses, though that can let a trip's first stops go ahead of a link.
"""

import math
from typing import Any

import numpy as np
from highspy import HighsModelStatus
from scipy.sparse import coo_array

from tssp_pymoo.core.highs import program_for, run
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import (
    LEFT,
    NONE,
    RIGHT,
    URGENT,
    Plan,
    Tables,
    copy_of,
    stop_indices,
)
from tssp_pymoo.core.routes import stop_times_of
from tssp_pymoo.core.timing.turns import OpenTimes, Time, chosen_of, separations
from tssp_pymoo.core.timing.ways import approaches_of, may_gain_by_a_pause, take_out_pauses

_HURRY = 1e-6  # the price of a later start, so that no trip waits for nothing


def retime(
    tables: Tables, plan: Plan, seconds: float = math.inf, *, hold_urgent: bool = False
) -> Plan | None:
    """The plan at its best times, or None if `seconds` run out or its turns cannot be kept.

    It keeps the sequences, and which trip or stop of a conflicting pair goes first. Urgent trips
    are no later than they were, unless `hold_urgent` allows it.
    """
    trips = np.concatenate([plan.trips[side, : plan.counts[side]] for side in (LEFT, RIGHT)])
    retimed = copy_of(plan)
    pauses = take_out_pauses(tables, retimed, trips)
    program = _RetimingProgram(tables, retimed, trips)
    program.keep_sequences()
    program.keep_apart(plan)
    program.keep_links()
    program.price_terms()
    if not hold_urgent:
        rushed = (trips["first_tier"] == URGENT) & (trips["size"] > 0)
        program.most[program.first[rushed]] = trips["start"][rushed]
        program.most[program.last[rushed]] = (trips["start"] + pauses)[rushed]
    if (values := program.solve(seconds)) is None:
        return None
    starts = values[program.first]
    retimed.stops["delay"][stop_indices(trips)] += values[program.stops] - starts[program.owners]
    trips["duration"] += values[program.last] - starts
    # Within its tolerance, the solver could start a trip before the time of a replan.
    trips["start"] = starts.clip(tables.under_way["end"][trips["side"]])
    trips["end"] = trips["start"] + trips["duration"]
    for side, own in enumerate(np.split(trips, [plan.counts[LEFT]])):
        retimed.trips[side, 1 : len(own)] = own[1:]
    return retimed


class _RetimingProgram:
    """The linear program of a plan's times.

    A variable is when a trip would have started, if it had not paused before a certain stop.
    """

    def __init__(self, tables: Tables, plan: Plan, trips: np.ndarray) -> None:
        self._tables, self._trips, self._rows = tables, trips, list[tuple[Any, ...]]()
        self._drives = np.concatenate([approaches_of(tables, plan, s) for s in (LEFT, RIGHT)])
        self.owners, places, self._arrival, _ = stop_times_of(tables, plan, trips)
        later_stop = np.diff(self.owners, prepend=NONE) == 0
        pauses = later_stop & may_gain_by_a_pause(tables, trips)[self.owners]
        counts = 1 + np.bincount(self.owners[pauses], minlength=len(trips))
        self.last = counts.cumsum() - 1
        self.first, self.stops = self.last - counts + 1, self.owners + pauses.cumsum()
        self.least, self.most = np.zeros(counts.sum()), np.full(counts.sum(), np.inf)
        self.costs = np.full(counts.sum(), _HURRY)
        self._require((self.stops[pauses] - 1, 0), (self.stops[pauses], 0))

        # By place: when its handling begins and ends. At the I/O point, so does the trip.
        trip = np.empty(len(tables.orders), np.int64)
        trip[order_of(places)] = self.owners
        variables = np.column_stack([self.first[trip], self.last[trip]]).ravel()
        begins = np.column_stack([np.zeros(len(trip)), trips["duration"][trip]]).ravel()
        ends = begins.copy()
        variables[places], begins[places] = self.stops, self._arrival
        self._handling = tables.places["handling"][places]
        ends[places] = self._arrival + self._handling
        self._begins, self._ends = (variables, begins), (variables, ends)
        self._done = variables[1::2], ends[1::2]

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

    def keep_sequences(self) -> None:
        trips = self._trips
        under_way = trips["size"] == 0
        self.least[self.first] = np.where(under_way, trips["start"], trips["release"])
        self.most[self.first[under_way]] = trips["start"][under_way]
        planned = np.flatnonzero(~under_way)
        self._require(self._end(planned - 1), (self.first[planned], -self._drives))

    def keep_apart(self, timed: Plan) -> None:
        """Keep the cranes apart, with the turns that they take in this plan."""
        trips, arrival = self._trips, self._arrival
        times = OpenTimes(
            trip_starts=(self.first, np.zeros(len(trips))),
            trip_ends=(self.last, trips["duration"]),
            stop_starts=(self.stops, arrival),
            stop_ends=(self.stops, arrival + self._handling),
        )
        self._require(*separations(self._tables, timed, trips, times))

    def keep_links(self) -> None:
        links, (variables, begins) = self._tables.links, self._begins
        self._require(
            chosen_of(self._ends, links["first"]), chosen_of(self._begins, links["second"])
        )
        np.maximum.at(self.least, variables, self._tables.places["ready"] - begins)

    def price_terms(self) -> None:
        tables, orders, pallets = self._tables, self._tables.orders, self._tables.pallets
        finals = np.flatnonzero(np.roll(self._trips["size"], -1) == 0)
        self._require(self._end(finals), (self._new(1, 1.0), 0))
        weight, loads = (
            tables.prices.open_time / tables.pallet_count,
            np.flatnonzero(orders["pallet"] != NONE),
        )
        opens = self._new(len(pallets), -weight, most=pallets["first"])
        closes = self._new(len(pallets), weight, least=pallets["last"].clip(0))
        self._require((opens[orders["pallet"][loads]], 0), chosen_of(self._done, loads))
        self._require(chosen_of(self._done, loads), (closes[orders["pallet"][loads]], 0))
        due = np.flatnonzero(np.isfinite(orders["due"]))
        self._require(
            chosen_of(self._done, due),
            (self._new(len(due), tables.prices.lateness), orders["due"][due]),
        )
        np.add.at(self.costs, self._done[0], orders["wait_price"])

    def solve(self, seconds: float) -> np.ndarray | None:
        earlier, later, slack = map(np.concatenate, zip(*self._rows, strict=True))
        rows, signs = np.tile(np.arange(len(slack)), 2), np.repeat([1.0, -1.0], len(slack))
        matrix = coo_array(
            (signs, (rows, np.append(earlier, later))), (len(slack), len(self.costs))
        )
        columns = self.least, np.maximum(self.least, self.most)
        limits = np.full(len(slack), -np.inf), slack.astype(float)
        highs = program_for(self.costs, columns, matrix.tocsc(), limits, time_limit=float(seconds))
        is_solved = run(highs) == HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if is_solved else None
