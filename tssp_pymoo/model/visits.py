"""What happens on a trip: where each stop is, and when each load is picked up and set down."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Haul, Order
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.trips import Cranes, Halt, Trip, halts_on


class Visit(NamedTuple):
    """A stop, with its order and its place.

    Attributes
    ----------
    order : Order
        Whose load is handled.
    point : (column, layer)
        The slot or station.
    start : float
        When handling begins, in seconds.
    picks_up : bool
        Whether the load is picked up, or else set down.
    """

    order: Order
    point: Point
    start: float
    picks_up: bool


class Service(NamedTuple):
    """How one order is served.

    Attributes
    ----------
    side : "left" or "right"
        Its crane.
    picked : float
        When its pick-up begins, in seconds. At the I/O point, that is the start of the trip.
    done : float
        When its load has been set down. At the I/O point, that is the end of the trip.
    column : float
        Where its load is set down.
    """

    side: Side
    picked: float
    done: float
    column: float


def visits_of(instance: Instance, trip: Trip) -> list[Visit]:
    """The trip's stops. It must have as many for each order as that needs."""
    return visits_among(instance.rack, instance.hauls, instance.by_id, trip)


def visits_among(
    rack: Rack, hauls: Mapping[str, Haul], orders: Mapping[str, Order], trip: Trip
) -> list[Visit]:
    return [
        Visit(orders[name], halt.point, halt.start, picks_up)
        for halt in halts_on(rack, hauls, "left", trip)  # either crane's
        if halt.stop
        for name, picks_up in halt.handlings
    ]


def loads_at_io(instance: Instance, trip: Trip) -> tuple[int, int]:
    """How many loads the crane leaves its I/O point with, and how many it brings back."""
    hauls = [instance.hauls[stop.order] for stop in trip.stops]
    return sum(h.source is None for h in hauls), sum(h.target is None for h in hauls)


def halts_of(instance: Instance, side: Side, trips: Sequence[Trip]) -> list[Halt]:
    """A crane's whole shift, with where it stands at the start and after the last replan."""
    rack, begun = instance.rack, len(instance.shift.begun[side])
    parts = [halts_on(rack, instance.hauls, side, trip, n) for n, trip in enumerate(trips, 1)]
    if stand := instance.shift.stands.get(side):
        leaves = max(stand.time, instance.shift.stands_until(side))
        parts.insert(begun, [Halt(stand.time, leaves, stand.point, side)])
    return [Halt(0.0, 0.0, rack.start(side), side), *chain.from_iterable(parts)]


def farthest_column(instance: Instance, side: Side, trip: Trip) -> float:
    home = instance.rack.io(side)[0]
    return max((v.point[0] for v in visits_of(instance, trip)), key=lambda c: abs(c - home))


def services_of(instance: Instance, cranes: Cranes) -> dict[str, Service]:
    return dict(item for side in SIDES for item in _services(instance, side, cranes[side]))


def _services(
    instance: Instance, side: Side, trips: Sequence[Trip]
) -> Iterator[tuple[str, Service]]:
    home = instance.rack.io(side)[0]
    for trip in trips:
        picked: dict[str, float] = {}
        for stop in trip.stops:
            name, haul = stop.order, instance.hauls[stop.order]
            if haul.target is None:
                yield name, Service(side, stop.start, trip.end, home)
            elif haul.source is None or name in picked:
                began, done = picked.get(name, trip.start), stop.start + haul.set_down_time
                yield name, Service(side, began, done, haul.target[0])
            else:
                picked[name] = stop.start
