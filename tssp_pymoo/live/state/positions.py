"""Where the dispatcher takes the loads and the cranes to be."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from tssp_pymoo.live.command import AgendaItem, Command
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import UnknownName
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import RowSlot, row_slot, slot_handlings, slot_in_words
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.rail.separation import TOUCHING
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.values.checks import number

# Where an order's load is picked up or set down.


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


# Where the dispatcher takes the cranes to be, and how much of the rail each may be on.

Span = tuple[float, float]
"""The lowest and the highest of some columns."""


def last_stand(state: State, side: Side) -> Stand:
    """Where it was last known to be. It has since come no farther without a trip or command."""
    return state.stands.get(side, Stand(state.rack.start(side), 0.0))


def stretch(state: State, side: Side) -> Span:
    """The columns between which a crane may be, wherever it has come to a halt."""
    columns = [last_stand(state, side).point[0], *state.protocol.columns_ahead(side)]
    return min(columns), max(columns)


def farthest_out(state: State, side: Side) -> float:
    """The end of its stretch that faces the other crane."""
    return state.rack.nearest_home(opposite(side), stretch(state, side))


def room(state: State, side: Side) -> float:
    """The rule of the stretches: how far it may reach, with the other crane anywhere on its own."""
    rack, other = state.rack, opposite(side)
    return rack.span - rack.reach(other, farthest_out(state, other)) if rack.cranes == 2 else inf


def reported_point(state: State, side: Side, column: float | None, layer: float | None) -> Point:
    """A checked position. What is not given is as it was.

    Measurements are never exact. So one that is very near to where the crane was sent, to where it
    last stood, to the end of its stretch, to the other's gap or to an end of the rail is taken for
    that.
    """
    rack, stand = state.rack, last_stand(state, side).point
    command = state.protocol.next_for(side)
    expected = [command.point, stand] if command else [stand]
    expected.append((farthest_out(state, side), stand[1]))
    point = list(stand)
    for axis, (name, value) in enumerate([("column", column), ("layer", layer)]):
        if value is not None:
            corners = [corner[axis] for corner in rack.corners]
            least, most = min(corners), max(corners)
            likely = [*(own[axis] for own in expected), least, most]
            exact = _snapped(number(name, value), likely, state.settings.tolerance)
            point[axis] = number(name, exact, least=least, most=most)
    excess = rack.reach(side, point[0]) - room(state, side)
    if column is not None and 0 < excess <= state.settings.tolerance:
        point[0] = rack.column(side, room(state, side))
    return point[0], point[1]


def _snapped(value: float, likely: Iterable[float], tolerance: float) -> float:
    return next((own for own in likely if abs(own - value) <= tolerance + TOUCHING), value)
