"""The exact model of §3.3 for OR-Tools CP-SAT, as a question: can these trips reach a total?

The paper indexes arcs by trip, which is symmetric and solves poorly. Here each order has the start
and end of its trip. Choosing one trip for each order keeps constraints 1–5 and 7, a no-overlap
rule per crane keeps 6, and the variables' ranges keep 9. Constraint 8 (Eq. 16) gets the reach
condition that the paper leaves out.

A dual trip may pause between its stops, which can pay where orders have times, ranks or links.

Times are whole ticks. Where they do not divide, every rounding relaxes the model, so that a no
stays true. A yes that rounding alone allowed is excluded, and the question asked again.
"""

import math
from itertools import pairwise, product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from tssp_pymoo.model.rail.separation import overlap
from tssp_pymoo.solver.core.durations import durations, parts_of
from tssp_pymoo.solver.core.places import is_set_down, order_of, pick_up_of, place_of
from tssp_pymoo.solver.core.plans import Routes, laid_out
from tssp_pymoo.solver.core.records import (
    INBOUND,
    ITEMISED,
    LEFT,
    LINKED,
    NONE,
    OUTBOUND,
    RIGHT,
    Plan,
    Tables,
    free_times,
    planned_trips,
)
from tssp_pymoo.solver.core.tables import link_pairs
from tssp_pymoo.solver.exact.term_bounds import ticks_per_second

_SIDES = (LEFT, RIGHT)
_NOISE = 1e-6
_ROUNDED = 100  # ticks a second. Finer ones would be tried one by one, for far too long


class ExactModel:
    """A CP-SAT model whose solutions cost at most `total`, and use only these `arcs`."""

    def __init__(self, tables: Tables, total: float, arcs: np.ndarray) -> None:
        """Each arc is a side, a storage and a retrieval."""
        self.tables, self.model = tables, cp_model.CpModel()
        self._orders = range(len(tables.orders))
        self._lengths = _possible_trips(tables, arcs)
        # By side and order: from a load's pick-up to its set-down.
        self._carrying = np.nan_to_num(parts_of(tables).carrying, posinf=0)
        self._timed = tables.orders["traits"] & (LINKED | ITEMISED) > 0
        lengths = [*self._lengths.values(), *self._carrying[:, self._timed].ravel()]
        self.ticks = _ticks_per_second(tables, lengths) or _ROUNDED
        self._horizon = self._up(total) + 1
        self._start, self._end = ([self._time() for _ in self._orders] for _ in range(2))
        self._right = [self.model.new_bool_var("") for _ in self._orders]
        self._made = {trip: self.model.new_bool_var("") for trip in self._lengths}
        self._makespan = self._time()
        self._add_trips()
        self._add_separation()
        self._add_tiers()
        self._add_links()
        self._costs: list[tuple[float, Any, int]] = []
        """The parts of the total: each a factor, an amount, and how large that can be."""
        self._charge_time(1, self._makespan)
        self._add_pallet_costs()
        self._limit_costs(total - self._add_time_costs())
        self.building_work = 2e-5 * len(tables.orders) ** 2
        """What building the model counts as, in CP-SAT's deterministic seconds."""

    def _charge_time(self, weight: float, time: Any) -> None:
        self._costs.append((weight / self.ticks, time, 2 * self._horizon))

    def _limit_costs(self, most: float) -> None:
        """Keep the total at or below `most`.

        Constraints take whole factors. All variables are at least 0, so these round down.
        """
        dearest = sum(factor * largest for factor, _, largest in self._costs)
        scale = 2.0 ** math.floor(math.log2(2**58 / max(dearest, 1)))
        whole = sum(math.floor(factor * scale) * amount for factor, amount, _ in self._costs)
        self.model.add(whole <= math.ceil(max(min(most, 2 * dearest), -1) * scale))

    def _down(self, seconds: float) -> int:
        """Seconds as ticks, rounded down."""
        return math.floor(seconds * self.ticks + _NOISE)

    def _up(self, seconds: float) -> int:
        """Seconds as ticks, rounded up."""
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
                on, free = self._on(side, order), free_times(self.tables)[side]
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
        tables, crossing = self.tables, self._up(self.tables.timing.crossing)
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
            if a != b and overlap(tables.span, a_reach, b_reach):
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
            ready = self._down(self.tables.places["ready"][pick_up_of(order)])
            self.model.add(self._picked_and_done(order)[0] >= ready)

    def _add_time_costs(self) -> float:
        """Charge lateness and waits. Gives the part of them that no choice changes."""
        tables = self.tables
        fixed = tables.prices.lateness * tables.lateness + tables.wait_cost
        times = tables.orders[["release", "due", "wait_price"]]
        for order, (release, due, price) in enumerate(times):
            _, done = self._picked_and_done(order)
            if price:
                self._charge_time(price, done)
                fixed -= price * release
            if due < math.inf:
                late = self._time()
                self.model.add(late >= done - self._up(due))
                self._charge_time(tables.prices.lateness, late)
        return fixed

    def _add_pallet_costs(self) -> None:
        tables, model = self.tables, self.model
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
            self._charge_time(tables.prices.open_time / tables.pallet_count, open_time)
            self._costs.append((tables.prices.gathering * tables.rail_time, loads, size))

    def _add_least_open_time(self, open_time: Any, side: int, members: list[int]) -> None:
        """Keep a pallet open for all of a crane's trips for it but one.

        That is implied, but it tightens the relaxation.
        """
        trips = [t for t in self._made if t[0] == side and t[2] in members]
        lengths = [self._down(self._lengths[trip]) * self._made[trip] for trip in trips]
        if trips:
            self.model.add_max_equality(longest := self._time(), lengths)
            self.model.add(open_time >= sum(lengths) - longest)

    def exclude(self, plan: Plan) -> None:
        """Forbid these trips in this sequence, with the same one first in each conflict."""
        trips = [
            [(_arc_of(plan, trip), trip) for trip in planned_trips(plan, side)] for side in _SIDES
        ]
        if any(arc not in self._made for own in trips for arc, _ in own):
            return
        ways_out, stays = [~self._made[arc] for own in trips for arc, _ in own], []

        def allow(earlier_end: Any, later_start: Any, shared: int) -> None:
            ways_out.append(self.model.new_bool_var(""))
            self.model.add(earlier_end - later_start <= shared).only_enforce_if(ways_out[-1])

        for own, begun in zip(trips, self.tables.under_way, strict=True):
            times = [
                (trip, self._start[max(arc[1:])], self._end[max(arc[1:])]) for arc, trip in own
            ]
            for (_, start, _), (_, _, next_end) in pairwise(times):
                allow(next_end, start, 0)
            stays.append([(begun, self._up(begun["start"]), self._down(begun["end"])), *times])
        for pair in product(*stays):
            first, second = sorted(pair, key=lambda stay: stay[0]["start"] + stay[0]["end"])
            if overlap(self.tables.span, first[0]["reach"], second[0]["reach"]):
                allow(second[2], first[1], self._up(self.tables.timing.crossing))
        self.model.add_bool_or(ways_out)

    def plan(self, solver: Any) -> Plan:
        """The solver's trips, in the solver's times. Those are rounded, and need retiming."""
        rows = []
        for (side, storage, retrieval), made in self._made.items():
            if solver.boolean_value(made):
                stops = (storage, True), (retrieval, False)
                places = [place_of(own, sets_down) for own, sets_down in stops if own != NONE]
                order = order_of(places[0])
                start, end = (solver.value(t[order]) / self.ticks for t in (self._start, self._end))
                rows.append((side, start, end, self.tables.orders["tier"][order], places))
        sides, starts, ends, _, runs = zip(*sorted(rows), strict=True)
        sizes = np.array([len(run) for run in runs])
        plan, _ = laid_out(self.tables, Routes(np.array(sides), sizes, np.concatenate(runs)))
        for side in _SIDES:
            trips, own = planned_trips(plan, side), np.equal(sides, side)
            trips["start"], trips["end"] = np.array(starts)[own], np.array(ends)[own]
        return plan


def _arc_of(plan: Plan, trip: np.void) -> tuple[int, int, int]:
    places = plan.stops["place"][trip["first"] :][: trip["size"]].tolist()
    served = {is_set_down(place): order_of(place) for place in places}
    return int(trip["side"]), served.get(True, NONE), served.get(False, NONE)


def _possible_trips(tables: Tables, arcs: np.ndarray) -> dict[tuple[int, int, int], float]:
    """The duration of each (side, storage, retrieval) among these that a crane can make."""
    tier = tables.orders["tier"]
    trips = [(side, s, r) for side, s, r in arcs.tolist() if NONE in (s, r) or tier[s] <= tier[r]]
    lengths = durations(tables, *np.reshape(trips, (-1, 3)).T).tolist()
    return {trip: length for trip, length in zip(trips, lengths, strict=True) if length < math.inf}


def _ticks_per_second(tables: Tables, lengths: list[float]) -> int | None:
    begun = [tables.under_way["start"], tables.under_way["end"], np.array(tables.may_start)]
    given = [tables.orders["release"], tables.orders["due"], tables.places["ready"]]
    delivered = [tables.pallets["first"], tables.pallets["last"]]
    return ticks_per_second([lengths, tables.timing.crossing, *begun, *given, *delivered])
