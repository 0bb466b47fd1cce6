"""What happens on a trip: where each stop is, and when each load is picked up and set down."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Point, Side
from tssp_pymoo.model.trips import Trip

Cranes = Mapping[Side, Sequence[Trip]]


class Visit(NamedTuple):
    order: Order
    point: Point
    start: float
    picks_up: bool


class Service(NamedTuple):
    """How one order is served."""

    side: Side
    picked: float
    done: float
    column: float
    """Where its load is set down."""


def visits_of(instance: Instance, trip: Trip) -> list[Visit]:
    """The trip must have as many stops for each order as that needs."""
    visits, seen = [], set()
    for stop in trip.stops:
        source, target, _ = instance.hauls[stop.order]
        picks_up = source is not None and stop.order not in seen
        point = source if picks_up else target
        assert point is not None
        visits.append(Visit(instance.by_id[stop.order], point, stop.start, picks_up))
        seen.add(stop.order)
    return visits


def loads_at_io(instance: Instance, trip: Trip) -> tuple[int, int]:
    """How many loads the crane leaves its I/O point with, and how many it brings back."""
    hauls = [instance.hauls[stop.order] for stop in trip.stops]
    return sum(h.source is None for h in hauls), sum(h.target is None for h in hauls)


def stays_of(
    instance: Instance, side: Side, trips: Sequence[Trip]
) -> Iterator[tuple[float, float, Point]]:
    """From when to when the crane must be at which point."""
    home, handling = instance.rack.io(side), instance.rack.handling_time
    for trip in trips:
        leaving, returning = loads_at_io(instance, trip)
        yield trip.start, trip.start + handling * (leaving > 0), home
        for visit in visits_of(instance, trip):
            yield visit.start, visit.start + handling, visit.point
        yield trip.end - handling * (returning > 0), trip.end, home


def farthest_column(instance: Instance, side: Side, trip: Trip) -> float:
    home = instance.rack.io(side)[0]
    return max((v.point[0] for v in visits_of(instance, trip)), key=lambda c: abs(c - home))


def services_of(instance: Instance, cranes: Cranes) -> dict[str, Service]:
    return dict(item for side in SIDES for item in _services(instance, side, cranes[side]))


def _services(
    instance: Instance, side: Side, trips: Sequence[Trip]
) -> Iterator[tuple[str, Service]]:
    home, handling = instance.rack.io(side)[0], instance.rack.handling_time
    for trip in trips:
        picked: dict[str, float] = {}
        for stop in trip.stops:
            name, (source, target, _) = stop.order, instance.hauls[stop.order]
            if target is None:
                yield name, Service(side, stop.start, trip.end, home)
            elif source is None or name in picked:
                began = picked.get(name, trip.start)
                yield name, Service(side, began, stop.start + handling, target[0])
            else:
                picked[name] = stop.start
