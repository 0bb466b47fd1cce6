"""When trips start: clear of the other crane (Eq. 1–2), and after their releases and links."""

import math

from tssp_pymoo.core.compiled import Record, helper
from tssp_pymoo.core.records import INBOUND, LEFT, LINKED, RIGHT, Plan, Tables
from tssp_pymoo.core.trips import arrival, finishes, stops_at, until_done

TIE = 1e-9  # closer than this is a tie, so that rounding does not decide between the cranes


@helper
def out_of_room(tables: Tables, a: Record, b: Record) -> bool:
    """Whether two trips reach so far that they must take turns."""
    return a.reach + b.reach > tables.span + TIE


@helper
def _after_links(tables: Tables, plan: Plan, trip: Record) -> float:
    """The earliest start that the trip's links allow. Infinite until those before it are timed."""
    start = 0.0
    for index in range(trip.first, trip.first + trip.size):
        place = plan.stops[index].place
        order = tables.orders[place >> 1]
        inbound = order.kind == INBOUND
        if order.traits & LINKED and (inbound or not place & 1):
            ready = order.ready
            for link in range(order.links, order.links_end):
                first = tables.links[link]
                done = plan.services[first].done
                if done < math.inf:
                    ready = max(ready, done)
                elif inbound or not stops_at(plan.stops, trip.first, index, 2 * first + 1):
                    return math.inf
            start = max(start, ready - (0 if inbound else arrival(tables, plan.stops, trip, index)))
    return start


@helper
def earliest(tables: Tables, plan: Plan, side: int, index: int) -> float:
    """When a trip could start, were it not for the other crane's. Infinite if there is none."""
    if index == plan.counts[side]:
        return math.inf
    trip = plan.trips[side, index]
    start = max(plan.trips[side, index - 1].end, trip.release)
    return max(start, _after_links(tables, plan, trip)) if trip.traits & LINKED else start


@helper
def place(tables: Tables, plan: Plan, side: int, index: int, others: int, start: float) -> None:
    """Start a trip as soon after `start` as the other crane's first `others` trips allow."""
    trips, first = plan.trips, others
    trip = trips[side, index]
    while first > 0 and trips[1 - side, first - 1].end - start > tables.crossing:
        first -= 1
    for position in range(first, others):
        other = trips[1 - side, position]
        shared = min(start + trip.duration - other.start, other.end - start)
        if out_of_room(tables, trip, other) and shared > tables.crossing + TIE:
            start = other.end - tables.crossing
    trip.start, trip.end, trip.turn = start, start + trip.duration, index + others
    if trip.traits & LINKED:
        for stop in range(trip.first, trip.first + trip.size):
            order = plan.stops[stop].place >> 1
            if finishes(tables.orders[order], plan.stops[stop].place):
                plan.services[order].done = start + until_done(tables, plan.stops, trip, stop)


@helper
def place_trips(
    tables: Tables, plan: Plan, left: int, right: int, to_the_end: bool
) -> tuple[int, int]:
    """From these positions on, time the trip whose midpoint would come first, again and again.

    Gives the positions reached: the ends, unless the cranes wait for each other's links.
    Without `to_the_end`, it stops where an order that joins a last trip could change a time.
    """
    trips, counts = plan.trips, plan.counts
    while to_the_end or (left < counts[LEFT] - 1 and right < counts[RIGHT] - 1):
        a, b = earliest(tables, plan, LEFT, left), earliest(tables, plan, RIGHT, right)
        if min(a, b) == math.inf:
            break
        if a + trips[LEFT, left].duration / 2 <= b + trips[RIGHT, right].duration / 2 + TIE:
            place(tables, plan, LEFT, left, right, a)
            left += 1
        else:
            place(tables, plan, RIGHT, right, left, b)
            right += 1
    return left, right


@helper
def place_all(tables: Tables, plan: Plan) -> bool:
    """Time every trip. False if the links cannot be kept in this sequence."""
    for link in range(len(tables.links)):
        plan.services[tables.links[link]].done = math.inf
    left, right = place_trips(tables, plan, 1, 1, True)
    return left == plan.counts[LEFT] and right == plan.counts[RIGHT]


@helper
def finish(plan: Plan, side: int) -> float:
    return plan.trips[side, plan.counts[side] - 1].end
