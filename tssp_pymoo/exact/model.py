"""The exact model of §3.3, for OR-Tools CP-SAT.

The paper indexes arcs by trip, which is symmetric and solves poorly. Here each order has the start
and end of its trip. Choosing one trip for each order keeps constraints 1–5 and 7, a no-overlap
rule per crane keeps 6, and the variables' ranges keep 9. Constraint 8 (Eq. 16) gets the reach
condition that the paper leaves out.

Times are whole ticks. Where they do not divide, every rounding relaxes the model, so its bound
stays true.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from tssp_pymoo.problems.decoder import TIE
from tssp_pymoo.problems.durations import durations
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Plan, Tables, new_plan, planned_trips

_SIDES = (LEFT, RIGHT)
_NOISE = 1e-6


class ExactModel:
    def __init__(self, tables: Tables, known_total: float) -> None:
        """No better schedule ends later than `known_total`."""
        self.tables, self.model = tables, cp_model.CpModel()
        self._orders = range(len(tables.orders))
        self._lengths = _possible_trips(tables)
        self.ticks = _ticks_per_second(tables, list(self._lengths.values()))
        self._horizon = self._up(known_total) + 1
        self._start, self._end = ([self._time() for _ in self._orders] for _ in range(2))
        self._right = [self.model.new_bool_var("") for _ in self._orders]
        self._made = {trip: self.model.new_bool_var("") for trip in self._lengths}
        self._makespan = self._time()
        self._add_trips()
        self._add_separation()
        self._add_priorities()
        self.total = self._makespan * (1 / self.ticks) + self._pallet_costs()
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
            model.add(size == sizes[order])
            model.add(end[order] == start[order] + size)
            model.add(self._makespan >= end[order])
            for side in _SIDES:
                on, free = self._on(side, order), self.tables.under_way["end"][side]
                model.add_exactly_one(~on, *options[side, order])
                model.add(start[order] >= self._down(free)).only_enforce_if(on)
                # A dual trip occupies its crane once, under its retrieval.
                is_retrieval = self.tables.orders["is_retrieval"][order]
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
            for order, column in enumerate(tables.orders["column"].tolist()):
                stays[side].append(
                    (order, abs(column - home), self._start[order], self._end[order])
                )
        for (a, a_reach, a_start, a_end), (b, b_reach, b_start, b_end) in product(*stays):
            if a != b and a_reach + b_reach > tables.span + TIE:
                both = [self._on(side, o) for side, o in enumerate((a, b)) if o is not None]
                left_first = self.model.new_bool_var("")
                self.model.add(a_end - b_start <= crossing).only_enforce_if(left_first, *both)
                self.model.add(b_end - a_start <= crossing).only_enforce_if(~left_first, *both)

    def _add_priorities(self) -> None:
        priority = self.tables.orders["priority"]
        for (first, second), side in product(np.argwhere(priority[:, None] < priority), _SIDES):
            both = self._on(side, first), self._on(side, second)
            for time in (self._start, self._end):  # both, since a trip may take no time
                self.model.add(time[first] <= time[second]).only_enforce_if(*both)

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
                made.add((side, trip["storage"], trip["retrieval"]))
                for order in {trip["storage"], trip["retrieval"]} - {NONE}:
                    self.model.add_hint(self._right[order], side == RIGHT)
                    self.model.add_hint(self._start[order], self._down(trip["start"]))
        for trip, literal in self._made.items():
            self.model.add_hint(literal, trip in made)

    def plan(self, solver: Any) -> Plan:
        """The solver's trips with their true durations. Their starts still need retiming."""
        tables, plan = self.tables, new_plan(self.tables)
        orders, rows = tables.orders, []
        for (side, storage, retrieval), made in self._made.items():
            if solver.boolean_value(made):
                served = [order for order in (storage, retrieval) if order != NONE]
                start = solver.value(self._start[served[0]]) / self.ticks
                home = tables.right_home if side else tables.left_home
                reach = np.abs(orders["column"][served] - home).max()
                length, pallet = (
                    self._lengths[side, storage, retrieval],
                    orders["pallet"][served[-1]],
                )
                rows.append(
                    (storage, retrieval, pallet, side, length, reach, start, start + length)
                )
        for row in sorted(rows, key=lambda row: (row[-2:], orders["priority"][max(row[:2])])):
            plan.trips[row[3], plan.counts[row[3]]] = row
            plan.counts[row[3]] += 1
        return plan


def _possible_trips(tables: Tables) -> dict[tuple[int, int, int], float]:
    """The duration of each (side, storage, retrieval) that a crane can make."""
    orders = tables.orders
    storages, retrievals = (np.flatnonzero(orders["is_retrieval"] == k).tolist() for k in (0, 1))
    trips = [
        (side, s, r)
        for side, s, r in product(_SIDES, [NONE, *storages], [NONE, *retrievals])
        if s != r and (NONE in (s, r) or orders["priority"][s] <= orders["priority"][r])
    ]
    lengths = durations(tables, *np.transpose(trips)).tolist()
    return {trip: length for trip, length in zip(trips, lengths, strict=True) if length < math.inf}


def _ticks_per_second(tables: Tables, lengths: list[float]) -> int:
    """The coarsest tick that all times are multiples of, or else a millisecond."""
    begun = [tables.under_way["start"], tables.under_way["end"], tables.pallets["first"]]
    times = np.concatenate([lengths, [tables.crossing], *begun, tables.pallets["last"]])
    times = times[np.isfinite(times)]
    fits = (n for n in range(1, 121) if np.abs(times * n - np.rint(times * n)).max() < _NOISE)
    return next(fits, 1000)
