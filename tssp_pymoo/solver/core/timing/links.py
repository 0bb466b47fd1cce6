"""Links, as a plan is timed: when a handling may begin, and when those of a trip are finished."""

import math

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.measuring import at_io, departure, stops_at
from tssp_pymoo.solver.core.places import is_set_down, order_of
from tssp_pymoo.solver.core.records import INBOUND, OUTBOUND, Plan, Tables


@helper
def forget_times(tables: Tables, plan: Plan) -> None:
    for link in range(len(tables.links)):
        plan.handlings[tables.links[link].first].finished = math.inf


@helper
def ready(tables: Tables, plan: Plan, trip: Record, place: int, stop: int) -> float:
    """When its links let the handling at a place begin. Infinite until those before it are timed.

    It comes before `plan.stops[stop]`, and what the trip does earlier is no hindrance.
    """
    order, time = tables.orders[order_of(place)], tables.places[place].ready
    for link in range(order.links, order.links_end):
        first = tables.links[link].first
        if tables.links[link].second != place:
            continue
        if plan.handlings[first].finished < math.inf:
            time = max(time, plan.handlings[first].finished)
        elif at_io(tables, first):
            # A loading is no hindrance if this very trip makes it.
            end = trip.first + trip.size
            if is_set_down(first) or not stops_at(plan.stops, trip.first, end, first + 1):
                return math.inf
        elif not stops_at(plan.stops, trip.first, stop, first):
            return math.inf
    return time


@helper
def ready_to_load(tables: Tables, plan: Plan, trip: Record, stop: int) -> float:
    """When its links let this stop's load be taken on at the I/O point. 0 for any other load."""
    place = plan.stops[stop].place
    if tables.orders[order_of(place)].kind != INBOUND:
        return 0.0
    return ready(tables, plan, trip, place - 1, trip.first)


@helper
def note_stop(tables: Tables, plan: Plan, trip: Record, stop: int) -> None:
    end = trip.start + departure(tables, plan.stops, trip, stop)
    plan.handlings[plan.stops[stop].place].finished = end


@helper
def note_calls_at_io(tables: Tables, plan: Plan, trip: Record, stop: int) -> None:
    """Note when this stop's load is handled at the I/O point, once its whole trip is timed."""
    place = plan.stops[stop].place
    if tables.orders[order_of(place)].kind == INBOUND:
        plan.handlings[place - 1].finished = trip.start
    elif tables.orders[order_of(place)].kind == OUTBOUND:
        plan.handlings[place + 1].finished = trip.end
