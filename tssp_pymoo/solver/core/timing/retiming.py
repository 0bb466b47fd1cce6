"""The best times for given trips, by a linear program that keeps who goes first."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus
from scipy.sparse import coo_array

from tssp_pymoo.model.rail.separation import conflicts_among, overlap
from tssp_pymoo.solver.core.compiling.compiled import compiled
from tssp_pymoo.solver.core.highs import program_for, run
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.plans import stop_times_of
from tssp_pymoo.solver.core.records import (
    LEFT,
    NONE,
    RIGHT,
    URGENT,
    Plan,
    Tables,
    copy_of,
    free_times,
    stop_indices,
)
from tssp_pymoo.solver.core.timing.clearances import clearance
from tssp_pymoo.solver.core.timing.drives import approaches_of, may_gain_by_a_pause, take_out_pauses
from tssp_pymoo.solver.core.transfers import Transfers

# Who goes first in a timed plan. Pairs that follow from the others are left out.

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


def _joined(parts: Sequence[Time]) -> Time:
    variables, seconds = map(np.concatenate, zip(*parts, strict=True))
    return variables, seconds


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
    return _joined(parts)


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


# The best times for given trips, by a linear program.
#
# The decoder does everything as early as it can. But waiting can shorten a pallet's open time. And
# within an envelope it never pauses, though that can let a trip's first stops go ahead of a link.

_HURRY = 1e-6  # the price of a later start, so that no trip waits for nothing


def retime(
    tables: Tables, plan: Plan, seconds: float = math.inf, *, hold_urgent: bool = False
) -> Plan | None:
    """The plan at its best times, or None if `seconds` run out or its turns cannot be kept.

    It keeps the sequences, and which trip or stop of a conflicting pair goes first. Urgent trips
    are no later than they were, unless `hold_urgent` allows it.
    """
    pallets = np.arange(len(tables.pallets))
    found = retime_together([tables], [plan], [pallets], seconds, hold_urgent=hold_urgent)
    return found[0] if found else None


def retime_together(
    aisles: Sequence[Tables],
    plans: Sequence[Plan],
    numbers: Sequence[np.ndarray],
    seconds: float = math.inf,
    *,
    hold_urgent: bool = False,
    transfers: Transfers | None = None,
) -> list[Plan] | None:
    """`retime` for the aisles of a wave. `numbers` says which of its pallets each aisle's are."""
    program = _TimeProgram()
    parts = [_AisleTimes(program, *pair) for pair in zip(aisles, plans, strict=True)]
    count, tables = max(own.max(initial=NONE) for own in numbers) + 1, aisles[0]
    weight, makespan = tables.prices.open_time / tables.pallet_count, program.new(1, 1.0)
    opens, closes = program.new(count, -weight), program.new(count, weight)
    for part, own in zip(parts, numbers, strict=True):
        part.keep_sequences()
        part.keep_apart()
        part.keep_links()
        part.price_terms(makespan, opens[own], closes[own])
        if not hold_urgent:
            part.keep_urgent_trips_early()
    if transfers:
        done, picked = _joined([p.done for p in parts]), _joined([p.picked for p in parts])
        program.require(chosen_of(done, transfers.firsts), chosen_of(picked, transfers.seconds))
    values = program.solve(seconds)
    return None if values is None else [part.plan_at(values) for part in parts]


class _TimeProgram:
    """A linear program whose variables are times, and whose rows keep one before another."""

    def __init__(self) -> None:
        self.least, self.most, self.costs = np.zeros((3, 0))
        self._rows = list[tuple[Any, ...]]()

    def new(self, count: int, cost: float) -> np.ndarray:
        self.least, self.most, self.costs = (
            np.append(old, np.full(count, new))
            for old, new in ((self.least, 0.0), (self.most, np.inf), (self.costs, cost))
        )
        return np.arange(len(self.costs) - count, len(self.costs))

    def require(self, earlier: Time, later: Time) -> None:
        self._rows.append(np.broadcast_arrays(earlier[0], later[0], later[1] - earlier[1]))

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


class _AisleTimes:
    """One aisle's variables and rows in the program.

    A variable is when a trip would have started, if it had not paused before a certain stop.
    """

    def __init__(self, program: _TimeProgram, tables: Tables, plan: Plan) -> None:
        self._program, self._require, self._tables = program, program.require, tables
        self._timed, self._plan = plan, copy_of(plan)
        trips = np.concatenate([plan.trips[side, : plan.counts[side]] for side in (LEFT, RIGHT)])
        self._trips, self._pauses = trips, take_out_pauses(tables, self._plan, trips)
        self._drives = np.concatenate([approaches_of(tables, self._plan, s) for s in (LEFT, RIGHT)])
        self.owners, places, self._arrival, _ = stop_times_of(tables, self._plan, trips)
        later_stop = np.diff(self.owners, prepend=NONE) == 0
        pauses = later_stop & may_gain_by_a_pause(tables, trips)[self.owners]
        counts = 1 + np.bincount(self.owners[pauses], minlength=len(trips))
        own = program.new(counts.sum(), _HURRY)
        self.last, self.stops = own[counts.cumsum() - 1], own[self.owners + pauses.cumsum()]
        self.first = self.last - counts + 1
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
        self.picked, self.done = (variables[::2], begins[::2]), (variables[1::2], ends[1::2])

    def _end(self, trips: np.ndarray) -> Time:
        return self.last[trips], self._trips["duration"][trips]

    def keep_sequences(self) -> None:
        trips = self._trips
        under_way = trips["size"] == 0
        self._program.least[self.first] = np.where(under_way, trips["start"], trips["release"])
        self._program.most[self.first[under_way]] = trips["start"][under_way]
        planned = np.flatnonzero(~under_way)
        arrives = np.take(self._tables.may_start, trips["side"][planned]) + self._drives
        np.maximum.at(self._program.least, self.first[planned], arrives)
        self._require(self._end(planned - 1), (self.first[planned], -self._drives))

    def keep_apart(self) -> None:
        """Keep the cranes apart, with the turns that they take in the plan."""
        trips, arrival = self._trips, self._arrival
        times = OpenTimes(
            trip_starts=(self.first, np.zeros(len(trips))),
            trip_ends=(self.last, trips["duration"]),
            stop_starts=(self.stops, arrival),
            stop_ends=(self.stops, arrival + self._handling),
        )
        self._require(*separations(self._tables, self._timed, trips, times))

    def keep_links(self) -> None:
        links, (variables, begins) = self._tables.links, self._begins
        self._require(
            chosen_of(self._ends, links["first"]), chosen_of(self._begins, links["second"])
        )
        np.maximum.at(self._program.least, variables, self._tables.places["ready"] - begins)

    def keep_urgent_trips_early(self) -> None:
        trips, most = self._trips, self._program.most
        rushed = (trips["first_tier"] == URGENT) & (trips["size"] > 0)
        most[self.first[rushed]] = trips["start"][rushed]
        most[self.last[rushed]] = (trips["start"] + self._pauses)[rushed]

    def price_terms(self, makespan: np.ndarray, opens: np.ndarray, closes: np.ndarray) -> None:
        """Tie the times to the variables of the makespan and of this aisle's pallets."""
        program, tables = self._program, self._tables
        orders, pallets = tables.orders, tables.pallets
        finals = np.flatnonzero(np.roll(self._trips["size"], -1) == 0)
        self._require(self._end(finals), (makespan, 0))

        program.most[opens] = np.minimum(program.most[opens], pallets["first"])
        program.least[closes] = np.maximum(program.least[closes], pallets["last"])
        loads = np.flatnonzero(orders["pallet"] != NONE)
        self._require((opens[orders["pallet"][loads]], 0), chosen_of(self.done, loads))
        self._require(chosen_of(self.done, loads), (closes[orders["pallet"][loads]], 0))

        due = np.flatnonzero(np.isfinite(orders["due"]))
        lateness = program.new(len(due), tables.prices.lateness)
        self._require(chosen_of(self.done, due), (lateness, orders["due"][due]))
        np.add.at(program.costs, self.done[0], orders["wait_price"])

    def plan_at(self, values: np.ndarray) -> Plan:
        """The plan at the times that the program's solution gives."""
        trips, plan, starts = self._trips, self._plan, values[self.first]
        plan.stops["delay"][stop_indices(trips)] += values[self.stops] - starts[self.owners]
        trips["duration"] += values[self.last] - starts
        # Within its tolerance, the solver could start a trip before the time of a replan.
        trips["start"] = starts.clip(free_times(self._tables)[trips["side"]])
        trips["end"] = trips["start"] + trips["duration"]
        for side, own in enumerate(np.split(trips, [plan.counts[LEFT]])):
            plan.trips[side, 1 : len(own)] = own[1:]
        return plan
