"""A trip, stop by stop: how long it takes, how far it reaches and what it carries.

It is measured from the I/O point and back. A crane that stays cuts that short at both ends.
"""

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.geometry import leg, reach
from tssp_pymoo.solver.core.places import is_set_down, loads_gained, order_of, place_of
from tssp_pymoo.solver.core.records import (
    FAULTY,
    INBOUND,
    ITEMISED,
    NONE,
    OUTBOUND,
    THROUGH,
    UNCODED,
    Tables,
)
from tssp_pymoo.solver.core.timing.trip_shapes import drive, length, shares_the_way


@helper
def first_place(tables: Tables, order: int) -> int:
    """Where the crane first stops for this order."""
    return place_of(order, tables.orders[order].kind == INBOUND)


@helper
def begin(trip: Record, side: int, first: int) -> None:
    """Make it a trip with no stops. They will stand from `first` on."""
    trip.side, trip.first, trip.size, trip.pallet = side, first, 0, NONE
    trip.reach = trip.release = 0.0
    trip.traits = trip.loaded = trip.aboard = trip.peak = trip.unfinished = trip.apart = 0


@helper
def extend(tables: Tables, stops: np.ndarray, trip: Record, place: int) -> None:
    """Add a last stop."""
    order, here = tables.orders[order_of(place)], tables.places[place]
    index, side, traits = trip.first + trip.size, trip.side, trip.traits | order.traits
    if trip.size:
        before = stops[index - 1]
        travelled = before.travel + drive(tables, tables.places[before.place], here)
        handled = before.handled + tables.places[before.place].handling
        if order.tier < trip.last_tier or (order.leads and not is_set_down(place)):
            traits |= FAULTY
        joins = place == first_place(tables, order_of(place))
        if joins and not shares_the_way(tables, trip, order.kind):
            traits |= UNCODED
    else:
        travelled, handled, trip.first_tier = leg(here, side), 0.0, order.tier
        trip.release = tables.may_start[side]
    stop = stops[index]
    stop.place, stop.travel, stop.handled, stop.delay = place, travelled, handled, 0.0
    if trip.unfinished or order.kind == THROUGH:
        traits |= _carry_through(stops, trip, place, order.kind)
    # An inbound load has been aboard at every stop so far.
    inbound = order.kind == INBOUND
    trip.loaded += inbound
    trip.aboard += loads_gained(place) + inbound
    trip.peak = max(trip.peak + inbound, trip.aboard)
    # With & and | there is no branch here for the processor to mispredict.
    is_forbidden = (trip.peak > tables.shuttles) | (order.only_side == 1 - side)
    delivers_again = (order.pallet != NONE) & (trip.pallet != NONE)
    traits |= (FAULTY if is_forbidden else 0) | (ITEMISED if delivers_again else 0)
    trip.pallet = trip.pallet if order.pallet == NONE else order.pallet
    trip.size, trip.traits, trip.last_tier = trip.size + 1, traits, order.tier
    trip.release = max(trip.release, order.release)
    trip.reach = max(trip.reach, abs(reach(tables, here, side)))
    calls = int(trip.loaded > 0) + int(trip.aboard > 0)
    handlings = handled + here.handling + calls * tables.io_handling
    trip.duration = travelled + leg(here, side) + handlings


@helper
def _carry_through(stops: np.ndarray, trip: Record, place: int, kind: int) -> int:
    """Count the loads that still need a stop. Gives the traits that this stop adds."""
    last = trip.first + trip.size - 1
    traits = UNCODED if trip.unfinished and stops[last].place != place - 1 else 0
    if kind == THROUGH:
        trip.unfinished += loads_gained(place)
        if is_set_down(place) and not stops_at(stops, trip.first, last + 1, place - 1):
            traits |= FAULTY
    return traits


@helper
def stops_at(stops: np.ndarray, first: int, last: int, place: int) -> bool:
    while last > first and stops[last - 1].place != place:
        last -= 1
    return last > first


@helper
def has_room(tables: Tables, trip: Record, kind: int) -> bool:
    """Whether a load fits after the last stop. One from the I/O point is aboard all the way."""
    return (trip.peak if kind == INBOUND else trip.aboard) < tables.shuttles


@helper
def can_join(tables: Tables, stops: np.ndarray, trip: Record, order: int) -> bool:
    """Whether the order can be served after the trip's last stop (§4.2.1, step 2).

    With one fork and the paper's orders, that is a retrieval after a lone storage.
    """
    own = tables.orders[order]
    if own.leads or not has_room(tables, trip, own.kind):
        return False
    for link in range(own.links, own.links_end):
        first, second = tables.links[link].first, tables.links[link].second
        # Loading comes before all stops, and unloading after them.
        too_late = at_io(tables, first) and is_set_down(first)
        if too_late or (at_io(tables, second) and not at_io(tables, first)):
            place = first_place(tables, order_of(first))
            if stops_at(stops, trip.first, trip.first + trip.size, place):
                return False
    return True


@helper
def at_io(tables: Tables, place: int) -> bool:
    """Whether this place is its crane's I/O point, and so is no stop."""
    return tables.orders[order_of(place)].kind == (OUTBOUND if is_set_down(place) else INBOUND)


@helper
def unhindered(tables: Tables, stops: np.ndarray, trip: Record, index: int) -> float:
    """The time from the I/O point until handling begins at `stops[index]`, with no delay."""
    loading = tables.io_handling if trip.loaded else 0.0
    return stops[index].travel + (stops[index].handled + loading)


@helper
def arrival(tables: Tables, stops: np.ndarray, trip: Record, index: int) -> float:
    """The time from the trip's start until handling begins at `stops[index]`."""
    return unhindered(tables, stops, trip, index) + stops[index].delay


@helper
def departure(tables: Tables, stops: np.ndarray, trip: Record, index: int) -> float:
    """The time from the trip's start until handling ends at `stops[index]`."""
    return arrival(tables, stops, trip, index) + tables.places[stops[index].place].handling


@helper
def finishes(order: Record, place: int) -> bool:
    """Whether this is the order's last stop."""
    return order.kind == OUTBOUND or is_set_down(place)


@helper
def until_done(tables: Tables, stops: np.ndarray, trip: Record, index: int) -> float:
    """The time from the trip's start until the order that `stops[index]` finishes is done."""
    if is_set_down(stops[index].place):
        return departure(tables, stops, trip, index)
    return length(tables, trip)
