"""After a move: drop the empty trips, measure the changed ones, and see that all are allowed."""

import math

from tssp_pymoo.core.compiling.compiled import Record, helper
from tssp_pymoo.core.measuring import begin, can_join, extend
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import NONE, THROUGH, TOP, UNCODED, Plan, Tables
from tssp_pymoo.core.routes import breaks_a_rule
from tssp_pymoo.core.timing.placing import shortcut
from tssp_pymoo.core.timing.shapes import works_order_by_order, worth_joining


@helper
def _measure(tables: Tables, plan: Plan, trip: Record, side: int) -> None:
    first, size = trip.first, trip.size
    begin(trip, side, plan.counts[TOP])
    for index in range(first, first + size):
        extend(tables, plan.stops, trip, plan.stops[index].place)
    plan.counts[TOP] += size


@helper
def _hand_back(tables: Tables, plan: Plan, trip: Record, before: Record) -> None:
    """Move the trip's first order to the end of the trip before it."""
    stops, top = plan.stops, plan.counts[TOP]
    if before.first + before.size != top:
        for index in range(before.size):
            stops[top + index] = stops[before.first + index]
        before.first = top
    place = stops[trip.first].place
    count = 1 + (tables.orders[order_of(place)].kind == THROUGH)
    for stop in range(count):
        extend(tables, stops, before, place + stop)
    plan.counts[TOP] = before.first + before.size
    trip.first, trip.size, trip.side = trip.first + count, trip.size - count, NONE


@helper
def remeasure(tables: Tables, plan: Plan, as_decoded: bool) -> tuple[float, float]:
    """Measure the changed trips. Gives the work of both cranes, and that of the left.

    The work is infinite if a trip breaks a rule. With `as_decoded`, the trips become those that
    the decoder would form.
    """
    work = left = 0.0
    shuns_uncoded = as_decoded or works_order_by_order(tables)
    for side in range(2):
        count, free, left = 1, plan.trips[side, 0].start, work
        for index in range(1, plan.counts[side]):
            trip, before = plan.trips[side, index], plan.trips[side, count - 1]
            while trip.size:
                if trip.side != side:
                    _measure(tables, plan, trip, side)
                    if breaks_a_rule(trip, before) or (shuns_uncoded and trip.traits & UNCODED):
                        return math.inf, 0.0
                elif trip.first_tier < before.last_tier:
                    return math.inf, 0.0
                if not (as_decoded and _joins(tables, plan, trip, before, free)):
                    work, free = work + trip.duration, max(free, before.release) + before.duration
                    if count < index:
                        plan.trips[side, count] = trip
                    count += 1
                    break
                work -= before.duration
                while trip.size and _joins(tables, plan, trip, before, free):
                    _hand_back(tables, plan, trip, before)
                work += before.duration
        plan.counts[side] = count
        work -= shortcut(tables, plan, side)
    return work, left


@helper
def _joins(tables: Tables, plan: Plan, trip: Record, before: Record, free: float) -> bool:
    if trip.apart or before.aboard >= tables.shuttles:
        return False
    order = order_of(plan.stops[trip.first].place)
    if not worth_joining(tables, tables.orders[order], before, free):
        return False
    return can_join(tables, plan.stops, before, order)
