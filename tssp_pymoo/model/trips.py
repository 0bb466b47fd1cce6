"""A crane's trip, from its I/O point and back."""

from collections.abc import Sequence
from dataclasses import dataclass

from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack, Side


@dataclass(frozen=True)
class Stop:
    """`order` is the order's id, and `start` is when handling begins at its slot."""

    order: str
    start: float


@dataclass(frozen=True)
class Trip:
    start: float
    end: float
    stops: tuple[Stop, ...]


def timed_trip(rack: Rack, side: Side, orders: Sequence[Order], start: float) -> Trip:
    """The trip that serves `orders` from `start` without a pause."""
    here, clock, stops = rack.io(side), start, []
    if not orders[0].is_retrieval:
        clock += rack.handling_time
    for order in orders:
        clock += rack.travel_time(here, order.slot)
        stops.append(Stop(order.id, tidy(clock)))
        here, clock = order.slot, clock + rack.handling_time
    clock += rack.travel_time(here, rack.io(side))
    if orders[-1].is_retrieval:
        clock += rack.handling_time
    return Trip(tidy(start), tidy(clock), tuple(stops))


def tidy(seconds: float) -> float:
    """Without the rounding noise that would write 121 as 120.99999999999999."""
    return round(seconds, 9) + 0.0
