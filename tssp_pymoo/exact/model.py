"""The exact model of §3.3, for OR-Tools CP-SAT.

The paper indexes arcs by trip, which is symmetric and solves poorly. Here each order has the start
and end of its trip. Choosing one trip for each order keeps constraints 1–5 and 7, a no-overlap
rule per crane keeps 6, and the variables' ranges keep 9. Constraint 8 (Eq. 16) gets the reach
condition that the paper leaves out.

A dual trip may pause between its stops, which can pay where orders have times, ranks or links.

Times are whole ticks. Where they do not divide, every rounding relaxes the model, so its bound
stays true.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from tssp_pymoo.core.durations import durations
from tssp_pymoo.core.records import (
    INBOUND,
    ITEMISED,
    LEFT,
    LINKED,
    NONE,
    OUTBOUND,
    RIGHT,
    Plan,
    Tables,
    planned_trips,
)
from tssp_pymoo.core.routes import Routes, laid_out
from tssp_pymoo.core.tables import link_pairs
from tssp_pymoo.core.timing import TIE

_SIDES = (LEFT, RIGHT)
_NOISE = 1e-6


class ExactModel:
    def __init__(self, tables: Tables, known_total: float) -> None:
        """No better schedule ends later than `known_total`."""
        self.tables, self.model = tables, cp_model.CpModel()
        self._orders = range(len(tables.orders))
        self._lengths = _possible_trips(tables)
        # By side and order: from a load's pick-up to its set-down.
        legs = np.array([tables.places[name][::2] for name in ("left_leg", "right_leg")])
        self._carrying = legs + 2 * tables.handling
        self._timed = tables.orders["traits"] & (LINKED | ITEMISED) > 0
        lengths = [*self._lengths.values(), *self._carrying[:, self._timed].ravel()]
        self.ticks = _ticks_per_second(tables, lengths)
        self._horizon = self._up(known_total) + 1
        self._start, self._end = ([self._time() for _ in self._orders] for _ in range(2))
        self._right = [self.model.new_bool_var("") for _ in self._orders]
        self._made = {trip: self.model.new_bool_var("") for trip in self._lengths}
        self._makespan = self._time()
        self._add_trips()
        self._add_separation()
        self._add_tiers()
        self._add_links()
        self.total = self._makespan * (1 / self.ticks) + self._pallet_costs() + self._time_costs()
        self.model.minimize(self.total)

    def _down(self, seconds: float) -> int:
        return math.floor(seconds * self.ticks + _NOISE)

    def _up(self, seconds: float) -> int:
        return math.ceil(seconds * self.ticks - _NOISE)

    def _time(self) -> Any:
        return self.model.new_int_var(0, self._horizon, "")

    def _on(self, side: int, order: int) -> Any:
        return self._right[order] if side == RIGHT else ~self._right[order]

    def _add_trips(self) -> None:
        model, start, end = self.model, self._start, self._end
        options: dict[tuple[int, int], list[Any]] = {k: [] for k in product(_SIDES, self._orders)}
        sizes: list[Any] = [0 for _ in self._orders]
        work: list[Any] = [self._down(free) for free in self.tables.under_way["end"]]
        for (side, storage, retrieval), made in self._made.items():
            length = self._down(self._lengths[side, storage, retrieval]) * made
            work[side] += length
            for order in {storage, retrieval} - {NONE}:
                options[side, order].append(made)
                sizes[order] += length
            if NONE not in (storage, retrieval):
                model.add(start[storage] == start[retrieval]).only_enforce_if(made)
                model.add(end[storage] == end[retrieval]).only_enforce_if(made)
        intervals: tuple[list[Any], list[Any]] = ([], [])
        for order in self._orders:
            size = self._time()
            model.add(size >= sizes[order] if self._timed.any() else size == sizes[order])
            model.add(start[order] >= self._down(self.tables.orders["release"][order]))
            model.add(end[order] == start[order] + size)
            model.add(self._makespan >= end[order])
            for side in _SIDES:
                on, free = self._on(side, order), self.tables.under_way["end"][side]
                model.add_exactly_one(~on, *options[side, order])
                model.add(start[order] >= self._down(free)).only_enforce_if(on)
                # A dual trip occupies its crane once, under its retrieval.
                is_retrieval = self.tables.orders["kind"][order] == OUTBOUND
                leads = on if is_retrieval else self._made.get((side, order, NONE), False)
                intervals[side].append(
                    model.new_optional_interval_var(start[order], size, end[order], leads, "")
                )
        for side in _SIDES:
            model.add_no_overlap(intervals[side])
            model.add(self._makespan >= work[side])

    def _add_separation(self) -> None:
        tables, crossing = self.tables, self._up(self.tables.crossing)
        stays: tuple[list[Any], list[Any]] = ([], [])
        for side, home in enumerate((tables.left_home, tables.right_home)):
            trip = tables.under_way[side]
            stays[side].append(
                (None, trip["reach"], self._up(trip["start"]), self._down(trip["end"]))
            )
            for order, column in enumerate(tables.places["column"][::2].tolist()):
                stays[side].append(
                    (order, abs(column - home), self._start[order], self._end[order])
                )
        for (a, a_reach, a_start, a_end), (b, b_reach, b_start, b_end) in product(*stays):
            if a != b and a_reach + b_reach > tables.span + TIE:
                both = [self._on(side, o) for side, o in enumerate((a, b)) if o is not None]
                left_first = self.model.new_bool_var("")
                self.model.add(a_end - b_start <= crossing).only_enforce_if(left_first, *both)
                self.model.add(b_end - a_start <= crossing).only_enforce_if(~left_first, *both)

    def _add_tiers(self) -> None:
        tier = self.tables.orders["tier"]
        for (first, second), side in product(np.argwhere(tier[:, None] < tier), _SIDES):
            both = self._on(side, first), self._on(side, second)
            for time in (self._start, self._end):  # both, since a trip may take no time
                self.model.add(time[first] <= time[second]).only_enforce_if(*both)

    def _picked_and_done(self, order: int) -> tuple[Any, Any]:
        left, right = map(self._down, self._carrying[:, order])
        carrying = left + (right - left) * self._right[order]
        if self.tables.orders["kind"][order] == INBOUND:
            return self._start[order], self._start[order] + carrying
        return self._end[order] - carrying, self._end[order]

    def _add_links(self) -> None:
        for first, second in zip(*link_pairs(self.tables), strict=True):
            self.model.add(self._picked_and_done(second)[0] >= self._picked_and_done(first)[1])
        for order in np.flatnonzero(self._timed).tolist():
            ready = self._down(self.tables.orders["ready"][order])
            self.model.add(self._picked_and_done(order)[0] >= ready)

    def _time_costs(self) -> Any:
        tables = self.tables
        cost = tables.gamma * tables.lateness + tables.delta * tables.priority_wait
        for order, (release, due, rank) in enumerate(tables.orders[["release", "due", "rank"]]):
            _, done = self._picked_and_done(order)
            if rank:
                cost += float(tables.delta * rank) * (done * (1 / self.ticks) - float(release))
            if due < math.inf:
                late = self._time()
                self.model.add(late >= done - self._up(due))
                cost += tables.gamma / self.ticks * late
        return cost

    def _pallet_costs(self) -> Any:
        tables, model, cost = self.tables, self.model, 0
        for index, (first, last, left, right) in enumerate(tables.pallets.tolist()):
            members = np.flatnonzero(tables.orders["pallet"] == index).tolist()
            opens, closes, open_time = self._time(), self._time(), self._time()
            model.add(open_time >= closes - opens)
            for order in members:
                model.add(opens <= self._end[order])
                model.add(closes >= self._end[order])
            if left + right:
                model.add(opens <= self._up(first))
                model.add(closes >= self._down(last))
            for side in _SIDES:
                self._add_least_open_time(open_time, side, members)
            size = left + right + len(members)
            loads = model.new_int_var(0, size, "")
            on_right = right + sum(self._right[order] for order in members)
            if tables.printed_gathering:
                model.add(loads >= size - 2 * on_right)
                model.add(loads >= 2 * on_right - size)
            else:
                model.add_min_equality(loads, [on_right, size - on_right])
            cost += tables.alpha / tables.pallet_count / self.ticks * open_time
            cost += tables.beta * tables.rail_time * loads
        return cost

    def _add_least_open_time(self, open_time: Any, side: int, members: list[int]) -> None:
        """Implied, but it tightens the relaxation: all of a crane's trips but one lie within."""
        trips = [t for t in self._made if t[0] == side and t[2] in members]
        lengths = [self._down(self._lengths[trip]) for trip in trips]
        work = sum(length * self._made[trip] for length, trip in zip(lengths, trips, strict=True))
        self.model.add(open_time >= work - max(lengths, default=0))

    def hint(self, plan: Plan) -> None:
        made = set()
        for side in _SIDES:
            for trip in planned_trips(plan, side):
                places = plan.stops["place"][trip["first"] :][: trip["size"]].tolist()
                served = {place & 1: place >> 1 for place in places}
                made.add((side, served.get(1, NONE), served.get(0, NONE)))
                for order in served.values():
                    self.model.add_hint(self._right[order], side == RIGHT)
                    self.model.add_hint(self._start[order], self._down(trip["start"]))
        for trip, literal in self._made.items():
            self.model.add_hint(literal, trip in made)

    def plan(self, solver: Any) -> Plan:
        """The solver's trips, in the solver's times. Those are rounded, and need retiming."""
        rows = []
        for (side, storage, retrieval), made in self._made.items():
            if solver.boolean_value(made):
                places = [place for place in (2 * storage + 1, 2 * retrieval) if place >= 0]
                order = places[0] >> 1
                start, end = (solver.value(t[order]) / self.ticks for t in (self._start, self._end))
                rows.append((side, start, end, self.tables.orders["tier"][order], places))
        sides, starts, ends, _, runs = zip(*sorted(rows), strict=True)
        sizes = np.array([len(run) for run in runs])
        plan, _ = laid_out(self.tables, Routes(np.array(sides), sizes, np.concatenate(runs)))
        for side in _SIDES:
            trips, own = planned_trips(plan, side), np.equal(sides, side)
            trips["start"], trips["end"] = np.array(starts)[own], np.array(ends)[own]
        return plan


def _possible_trips(tables: Tables) -> dict[tuple[int, int, int], float]:
    """The duration of each (side, storage, retrieval) that a crane can make."""
    orders = tables.orders
    storages, retrievals = (
        np.flatnonzero(orders["kind"] == kind).tolist() for kind in (INBOUND, OUTBOUND)
    )
    trips = [
        (side, s, r)
        for side, s, r in product(_SIDES, [NONE, *storages], [NONE, *retrievals])
        if s != r and (NONE in (s, r) or orders["tier"][s] <= orders["tier"][r])
    ]
    lengths = durations(tables, *np.transpose(trips)).tolist()
    return {trip: length for trip, length in zip(trips, lengths, strict=True) if length < math.inf}


def _ticks_per_second(tables: Tables, lengths: list[float]) -> int:
    """The coarsest tick that all times are multiples of, or else a millisecond."""
    begun = [tables.under_way["start"], tables.under_way["end"], tables.pallets["first"]]
    given = [tables.orders[name] for name in ("release", "ready", "due")]
    times = np.concatenate([lengths, [tables.crossing], *begun, *given, tables.pallets["last"]])
    times = times[np.isfinite(times)]
    fits = (n for n in range(1, 121) if np.abs(times * n - np.rint(times * n)).max() < _NOISE)
    return next(fits, 1000)
