"""Better times for a plan, without the linear program."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.measuring import finishes, until_done
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.plans import Routes, lay_out, routes_of
from tssp_pymoo.solver.core.records import (
    HELD,
    ITEMISED,
    LEFT,
    NONE,
    PRICED,
    RIGHT,
    Plan,
    Tables,
    new_plan,
)
from tssp_pymoo.solver.core.timing.placing import approach, postpone_trip
from tssp_pymoo.solver.core.timing.trip_shapes import length
from tssp_pymoo.solver.search.parameters import mean_trip

# A quick form of retiming: most of what the linear program gains, in one backward pass.


@helper
def _midpoint(plan: Plan, side: int, index: int) -> float:
    trip = plan.trips[side, index]
    return trip.start + trip.end if index else -math.inf


@helper
def _latest_end(tables: Tables, plan: Plan, trip: Record) -> float:
    """The latest end of a trip at which no order is late, and no pallet closes later."""
    if not trip.traits & ITEMISED:
        return math.inf if trip.pallet == NONE else plan.pallets[trip.pallet].last
    end = math.inf
    for stop in range(trip.first, trip.first + trip.size):
        order = tables.orders[order_of(plan.stops[stop].place)]
        if finishes(order, plan.stops[stop].place):
            done = order.due if order.pallet == NONE else plan.pallets[order.pallet].last
            left_over = length(tables, trip) - until_done(tables, plan.stops, trip, stop)
            end = min(end, min(done, order.due) + left_over)
    return end


@helper
def retime_quickly(tables: Tables, plan: Plan, makespan: float) -> None:
    """Start every trip as late as it can at no cost but waits, and end by `makespan`.

    `plan.pallets` must hold the deliveries.
    """
    left, right = plan.counts[LEFT] - 1, plan.counts[RIGHT] - 1
    while left or right:
        side = int(_midpoint(plan, RIGHT, right) > _midpoint(plan, LEFT, left))
        index, later = (right, left + 1) if side else (left, right + 1)
        trip, end = plan.trips[side, index], makespan
        if index + 1 < plan.counts[side]:
            following = plan.trips[side, index + 1]
            end = following.start - approach(tables, plan, side, trip, following)
        end = min(end, _latest_end(tables, plan, trip))
        is_held = trip.traits & HELD or (trip.traits & PRICED and trip.pallet == NONE)
        if end > trip.end and not is_held:
            postpone_trip(tables, plan, side, index, later, end)
        left, right = left - 1 + side, right - side


# Who yields, where cranes stay and their sequences are settled.
#
# The timing lets the stop go first that could begin first. But a crane may do better to hang back,
# so that the other can make several stops in a row. Each place has a time by which it does so.

_TRIES = 40  # for each stop
_FEWEST_TRIES = 2000
_MOST_STOPS_TIMED = 1e7  # in all tries together, which takes about a second
_LONGEST = 1.5  # trips, by which a stop may yield
_HEAT = 0.05  # of a trip, at first


def with_better_turns(
    tables: Tables, plan: Plan, rng: Generator, is_over: Callable[[], bool]
) -> Tables | None:
    """The tables with the `yields` at which these trips cost least. None if they need none."""
    routes = Routes(*(np.array(part, np.int64) for part in routes_of(plan)))
    tables, spare = tables._replace(places=tables.places.copy()), new_plan(tables)
    yields, stops, trip = tables.places["yields"], len(routes.places), mean_trip(tables)
    tries = int(min(max(_TRIES * stops, _FEWEST_TRIES), _MOST_STOPS_TIMED / stops))
    places = rng.choice(routes.places, tries)
    # Half of the tries take a place's yielding back, if it has any.
    times, takes_back = _LONGEST * trip * rng.random(tries), rng.random(tries) < 0.5
    allowances = _HEAT * trip * np.linspace(1, 0, tries) * rng.exponential(size=tries)
    allowances *= tries >= _TRIES * stops  # with too few tries, a worse plan would not be mended
    total = least = lay_out(tables, routes, spare)
    best = None
    for place, time, back, allowance in zip(places, times, takes_back, allowances, strict=True):
        if is_over():
            break
        before, yields[place] = yields[place], 0.0 if back and yields[place] else time
        tried = lay_out(tables, routes, spare)
        if tried > total + allowance or (tried == total and yields[place]):
            yields[place] = before
            continue
        total = tried
        if total < least - 1e-9:
            best, least = tables.places.copy(), total
    return None if best is None else tables._replace(places=best)
