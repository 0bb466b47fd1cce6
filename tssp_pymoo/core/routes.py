"""Trips as plain arrays, for code that cuts plans up and puts them together."""

import math
from typing import NamedTuple

import numpy as np

from tssp_pymoo.core.compiled import Record, compiled, helper
from tssp_pymoo.core.decoder import Assignment
from tssp_pymoo.core.records import FAULTY, Plan, Tables, new_plan, trips_by
from tssp_pymoo.core.terms import terms_of, total_of
from tssp_pymoo.core.timing import place_all
from tssp_pymoo.core.trips import begin, extend


class Routes(NamedTuple):
    """Untimed trips, each crane's in its sequence."""

    sides: np.ndarray
    sizes: np.ndarray
    places: np.ndarray
    """Of all stops, trip after trip."""

    def assignment(self) -> Assignment:
        """What the decoder makes these trips from, if it can make them."""
        orders = self.places >> 1
        sides = np.empty(orders.max(initial=-1) + 1, np.int8)
        sides[orders] = np.repeat(self.sides, self.sizes)
        return Assignment(orders[np.sort(np.unique(orders, return_index=True)[1])], sides)


def stop_indices(trips: np.ndarray) -> np.ndarray:
    """Where these trips' stops stand in their plan's."""
    sizes = trips["size"].astype(np.int64)
    return np.repeat(trips["first"] - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())


def routes_of(plan: Plan, trips: np.ndarray | None = None) -> Routes:
    """Of these trips of the plan, or of all in their turn."""
    trips = trips_by(plan, "turn") if trips is None else trips
    return Routes(trips["side"], trips["size"], plan.stops["place"][stop_indices(trips)])


def assignment_of(plan: Plan) -> Assignment:
    return routes_of(plan).assignment()


def laid_out(tables: Tables, routes: Routes) -> tuple[Plan, float]:
    """The timed trips and their total, which is infinite if they break a rule."""
    plan = new_plan(tables)
    return plan, _lay_out(tables, Routes(*(np.array(part, np.int64) for part in routes)), plan)


@compiled
def total_as_timed(tables: Tables, plan: Plan) -> float:
    return total_of(tables, terms_of(tables, plan))


class Moments(NamedTuple):
    """For each stop of some trips. Times count from its trip's start."""

    trips: np.ndarray
    orders: np.ndarray
    arrival: np.ndarray
    done: np.ndarray
    """When its order is done, or NaN if that has another stop to come."""


def moments_of(tables: Tables, plan: Plan, trips: np.ndarray) -> Moments:
    indices, owners = stop_indices(trips), np.repeat(np.arange(len(trips)), trips["size"])
    stops, own = plan.stops.take(indices), trips.take(owners)
    arrival = stops["travel"] + (indices - own["first"] + (own["loaded"] > 0)) * tables.handling
    orders = stops["place"] >> 1
    at_io = np.where(tables.orders["end"][orders] < 0, own["duration"], np.nan)
    done = np.where(stops["place"] & 1, arrival + tables.handling, at_io)
    return Moments(owners, orders, arrival, done)


@helper
def breaks_a_rule(trip: Record, before: Record) -> bool:
    """`before` is the crane's trip before it."""
    return trip.traits & FAULTY != 0 or trip.unfinished != 0 or trip.first_tier < before.last_tier


@compiled
def _lay_out(tables: Tables, routes: Routes, plan: Plan) -> float:
    taken, allowed = 0, True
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
