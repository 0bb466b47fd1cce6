"""Where the dispatcher takes the cranes to be, and how much of the rail each may be on."""

from collections.abc import Iterable
from math import inf

from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError, number
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.rail.separation import TOUCHING
from tssp_pymoo.model.shift_so_far import Stand


def last_stand(state: State, side: Side) -> Stand:
    """Where it was last known to be. It has since come no farther without a trip or command."""
    return state.stands.get(side, Stand(state.rack.io(side), 0.0))


def stretch(state: State, side: Side) -> tuple[float, float]:
    """The columns between which a crane may be, wherever it has come to a halt."""
    columns = [last_stand(state, side).point[0], *state.protocol.columns_ahead(side)]
    return min(columns), max(columns)


def farthest_out(state: State, side: Side) -> float:
    """The end of its stretch that faces the other crane."""
    return state.rack.nearest_home(opposite(side), stretch(state, side))


def is_beyond_stretch(state: State, side: Side, column: float) -> bool:
    """Whether this column is nearer to the other crane than any that this one holds."""
    return state.rack.reach(side, column) > state.rack.reach(side, farthest_out(state, side))


def room(state: State, side: Side) -> float:
    """The rule of the stretches: how far it may reach, with the other crane anywhere on its own."""
    rack, other = state.rack, opposite(side)
    return rack.span - rack.reach(other, farthest_out(state, other)) if rack.cranes == 2 else inf


def reported_point(state: State, side: Side, column: float | None, layer: float | None) -> Point:
    """A checked position. What is not given is as it was.

    Measurements are never exact. So one that is very near to where the crane was sent, to where it
    last stood or to an end of its way is taken for that.
    """
    rack, stand = state.rack, last_stand(state, side).point
    command = state.protocol.command_of(side)
    expected = [command.point, stand] if command else [stand]
    point = list(stand)
    for axis, (name, value) in enumerate([("column", column), ("layer", layer)]):
        if value is not None:
            corners = [corner[axis] for corner in rack.corners]
            least, most = min(corners), max(corners)
            likely = [*(own[axis] for own in expected), least, most]
            exact = _snapped(number(name, value), likely, state.settings.tolerance)
            point[axis] = number(name, exact, least=least, most=most)
    if column is not None and not rack.reaches(side, point[0]):
        raise InputError(f"the {side} crane cannot reach column {column:g}")
    return point[0], point[1]


def _snapped(value: float, likely: Iterable[float], tolerance: float) -> float:
    return next((own for own in likely if abs(own - value) <= tolerance + TOUCHING), value)
