"""Trips as plain arrays, for code that cuts plans up and puts them together."""

import math
from typing import NamedTuple

import numpy as np

from tssp_pymoo.core.compiling.compiled import Record, compiled, helper
from tssp_pymoo.core.decoder import Assignment
from tssp_pymoo.core.measuring import arrival, begin, extend, finishes, until_done
from tssp_pymoo.core.places import loads_gained, order_of
from tssp_pymoo.core.records import (
    FAULTY,
    INBOUND,
    LEFT,
    OUTBOUND,
    RIGHT,
    Plan,
    Tables,
    new_plan,
    stop_indices,
    trips_by,
)
from tssp_pymoo.core.terms import terms_of, total_of
from tssp_pymoo.core.timing.placing import place_all


class Routes(NamedTuple):
    """Untimed trips, each crane's in its sequence."""

    sides: np.ndarray
    sizes: np.ndarray
    places: np.ndarray
    """The places of all stops, trip after trip."""

    def assignment(self) -> Assignment:
        """The assignment that the decoder makes these trips from, if it can make them."""
        orders = order_of(self.places)
        sides = np.empty(orders.max(initial=-1) + 1, np.int8)
        sides[orders] = np.repeat(self.sides, self.sizes)
        return Assignment(orders[np.sort(np.unique(orders, return_index=True)[1])], sides)

    def cut_where_empty(self, tables: Tables) -> "Routes":
        """These trips, cut wherever the forks are empty. A crane that stays loses nothing by it."""
        owners = np.repeat(np.arange(len(self.sizes)), self.sizes)
        kinds, ends = tables.orders["kind"][order_of(self.places)], np.cumsum(self.sizes) - 1
        loaded = np.bincount(owners, kinds == INBOUND, len(self.sizes))
        taken_on = np.cumsum(loads_gained(self.places))
        aboard = taken_on + (loaded - np.append(0, taken_on[ends[:-1]]))[owners]
        cuts = np.union1d(np.flatnonzero(aboard == 0), ends)
        return Routes(self.sides[owners[cuts]], np.diff(cuts, prepend=-1), self.places)


def one_trip(tables: Tables, side: int) -> Routes:
    """The trip that serves all orders, one after another."""
    is_stop = np.column_stack([tables.orders["kind"] != kind for kind in (INBOUND, OUTBOUND)])
    return Routes(np.array([side]), np.array([is_stop.sum()]), np.flatnonzero(is_stop))


def routes_of(plan: Plan, trips: np.ndarray | None = None) -> Routes:
    """The routes of these trips of the plan, or of all in their turn."""
    trips = trips_by(plan, "turn") if trips is None else trips
    return Routes(trips["side"], trips["size"], plan.stops["place"][stop_indices(trips)])


def assignment_of(plan: Plan) -> Assignment:
    return routes_of(plan).assignment()


def laid_out(tables: Tables, routes: Routes) -> tuple[Plan, float]:
    """The timed trips and their total, which is infinite if they break a rule."""
    plan = new_plan(tables)
    return plan, lay_out(tables, Routes(*(np.array(part, np.int64) for part in routes)), plan)


@compiled
def total_as_timed(tables: Tables, plan: Plan) -> float:
    return total_of(tables, terms_of(tables, plan))


class StopTimes(NamedTuple):
    """The trip, place and times of each stop of some trips. Times count from its trip's start."""

    trips: np.ndarray
    places: np.ndarray
    arrival: np.ndarray
    done: np.ndarray
    """When its order is done, or NaN if that has another stop to come."""


def stop_times_of(tables: Tables, plan: Plan, trips: np.ndarray) -> StopTimes:
    owners = np.repeat(np.arange(len(trips)), trips["size"])
    times = np.empty((2, len(owners)))
    _fill_stop_times(tables, plan, np.ascontiguousarray(trips), times)
    return StopTimes(owners, plan.stops["place"][stop_indices(trips)], *times)


@compiled
def _fill_stop_times(tables: Tables, plan: Plan, trips: np.ndarray, times: np.ndarray) -> None:
    row = 0
    for index in range(len(trips)):
        trip = trips[index]
        for stop in range(trip.first, trip.first + trip.size):
            place, times[0, row] = plan.stops[stop].place, arrival(tables, plan.stops, trip, stop)
            is_last = finishes(tables.orders[order_of(place)], place)
            times[1, row] = until_done(tables, plan.stops, trip, stop) if is_last else math.nan
            row += 1


@helper
def breaks_a_rule(trip: Record, before: Record) -> bool:
    """Whether no crane may make this trip, or not after the trip `before`."""
    return trip.traits & FAULTY != 0 or trip.unfinished != 0 or trip.first_tier < before.last_tier


@compiled
def lay_out(tables: Tables, routes: Routes, plan: Plan) -> float:
    """`laid_out` into a plan that is there already. The routes must be arrays of `int64`."""
    taken, allowed = 0, True
    plan.counts[LEFT] = plan.counts[RIGHT] = 1
    for index in range(len(routes.sides)):
        side = routes.sides[index]
        before, trip = plan.trips[side, plan.counts[side] - 1], plan.trips[side, plan.counts[side]]
        begin(trip, side, before.first + before.size)
        for stop in range(taken, taken + routes.sizes[index]):
            extend(tables, plan.stops, trip, routes.places[stop])
        plan.counts[side] += 1
        taken += routes.sizes[index]
        allowed = allowed and not breaks_a_rule(trip, before)
    allowed = place_all(tables, plan) and allowed
    return total_of(tables, terms_of(tables, plan)) if allowed else math.inf
