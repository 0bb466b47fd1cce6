"""Where an order's load is picked up or set down."""

from typing import NamedTuple

from tssp_pymoo.live.command import AgendaItem, Command
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import UnknownName
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import RowSlot, row_slot, slot_handlings, slot_in_words
from tssp_pymoo.model.orders import Order


class Place(NamedTuple):
    """A slot or a station."""

    point: Point
    row: str | None = None
    depth: int | None = None
    station: str | None = None

    def __str__(self) -> str:
        if self.station is not None:
            return f"station {self.station}"
        return slot_in_words((self.row or "", self.point, 1 if self.depth is None else self.depth))


def place_of(state: State, item: AgendaItem) -> Place:
    side, (name, picks_up) = item
    order = state.book.open[name]
    if order.to_slot and not picks_up:
        return Place(order.to_slot, order.to_row, order.to_depth)
    if picks_up != (order.type == "storage"):
        return Place(order.slot, order.row, order.depth)
    station = order.station or side
    return Place(state.rack.station(station) or (0, 0), station=station)


def station_point(state: State, name: str) -> Point:
    if name not in (known := state.rack.station_names):
        raise UnknownName(f"the rack has no station {name!r}, only {', '.join(known)}")
    return state.rack.station(name) or (0, 0)


def slot_of(command: Command) -> RowSlot | None:
    """The slot of a pick or a drop that is not at a station."""
    return None if command.depth is None else row_slot(command.row, command.point, command.depth)


def source_slot(order: Order) -> RowSlot | None:
    """The slot that it empties. A storage has none."""
    return next((slot for slot, handling in slot_handlings(order) if handling.picks_up), None)


def target_slot(order: Order) -> RowSlot | None:
    """The slot that it fills. A retrieval has none."""
    return next((slot for slot, handling in slot_handlings(order) if not handling.picks_up), None)
