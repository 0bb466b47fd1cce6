"""A quick form of retiming: most of what the linear program gains, in one backward pass."""

import math

from tssp_pymoo.core.compiling.compiled import Record, helper
from tssp_pymoo.core.measuring import finishes, until_done
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import HELD, ITEMISED, LEFT, NONE, PRICED, RIGHT, Plan, Tables
from tssp_pymoo.core.timing.placing import approach, postpone_trip
from tssp_pymoo.core.timing.shapes import length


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
