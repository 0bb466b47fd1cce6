"""The paper's timing (Eq. 1–2), for cranes that go home: each trip reserves an envelope."""

import math

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.geometry import overlap
from tssp_pymoo.solver.core.measuring import arrival
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.records import LINKED, TIE, Plan, Tables
from tssp_pymoo.solver.core.timing.links import note_calls_at_io, note_stop, ready, ready_to_load


@helper
def out_of_room(tables: Tables, a: Record, b: Record) -> bool:
    """Whether two trips reach so far that they must take turns."""
    return overlap(tables.span, a.reach, b.reach) > 0


@helper
def _after_links(tables: Tables, plan: Plan, trip: Record) -> float:
    """The earliest start that the trip's links allow."""
    start = 0.0
    for stop in range(trip.first, trip.first + trip.size):
        place = plan.stops[stop].place
        if tables.orders[order_of(place)].traits & LINKED:
            there = ready(tables, plan, trip, place, stop) - arrival(tables, plan.stops, trip, stop)
            start = max(start, there, ready_to_load(tables, plan, trip, stop))
    return start


@helper
def earliest(tables: Tables, plan: Plan, side: int, index: int) -> tuple[float, float]:
    """When a trip could start, were it not for the other crane's, and its midpoint then."""
    if index == plan.counts[side]:
        return math.inf, math.inf
    trip = plan.trips[side, index]
    start = max(plan.trips[side, index - 1].end, trip.release)
    start = max(start, _after_links(tables, plan, trip)) if trip.traits & LINKED else start
    return start, start + trip.duration / 2


@helper
def place(tables: Tables, plan: Plan, side: int, index: int, others: int, start: float) -> None:
    """Start a trip as soon after `start` as the other crane's first `others` trips allow."""
    trips, first, crossing = plan.trips, others, tables.timing.crossing
    trip = trips[side, index]
    while first > 0 and trips[1 - side, first - 1].end - start > crossing:
        first -= 1
    for position in range(first, others):
        other = trips[1 - side, position]
        shared = min(start + trip.duration - other.start, other.end - start)
        if out_of_room(tables, trip, other) and shared > crossing + TIE:
            start = other.end - crossing
    trip.start, trip.end, trip.turn = start, start + trip.duration, index + others
    if trip.traits & LINKED:
        for stop in range(trip.first, trip.first + trip.size):
            note_stop(tables, plan, trip, stop)
            note_calls_at_io(tables, plan, trip, stop)


@helper
def postpone(tables: Tables, plan: Plan, side: int, index: int, later: int, end: float) -> None:
    """Let a trip end as near to `end` as it can, before the other crane's trips from `later`."""
    trip, crossing = plan.trips[side, index], tables.timing.crossing
    for position in range(later, plan.counts[1 - side]):
        other = plan.trips[1 - side, position]
        if other.start + crossing >= end:
            break
        if out_of_room(tables, trip, other):
            end = other.start + crossing
    if end > trip.end:
        trip.start, trip.end = end - trip.duration, end


@helper
def whereabouts(tables: Tables, plan: Plan, side: int, trip: Record) -> Record:
    """The place at which a trip ends. Any will do, since each is measured from the I/O point."""
    return tables.places[0]


@helper
def approach(tables: Tables, plan: Plan, side: int, before: Record, trip: Record) -> float:
    return 0.0


@helper
def shortcut(tables: Tables, plan: Plan, side: int) -> float:
    return 0.0
