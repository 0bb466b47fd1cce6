"""Where the dispatcher takes the cranes to be, and how much of the rail each may be on."""

from math import inf

from tssp_pymoo.live.driving import driving
from tssp_pymoo.live.state import State
from tssp_pymoo.model.errors import InputError, number
from tssp_pymoo.model.rack import Point, Side, opposite
from tssp_pymoo.model.recording import Piece, state_at
from tssp_pymoo.model.shift_so_far import Stand


def last_stand(state: State, side: Side) -> Stand:
    """Where it was last known to be at rest. It has since come no farther without a trip."""
    return state.stands.get(side, Stand(state.book.rack.io(side), 0.0))


def out_of_the_way(state: State, side: Side) -> Point:
    """Where a crane with no trip ends up, once it has made way for the other's."""
    rack, (column, layer) = state.book.rack, last_stand(state, side).point
    stops = state.under_way[opposite(side)].stops if side in state.making_way else ()
    room = (rack.beside(side, stop.point[0]) for stop in stops)
    return rack.nearest_home(side, [column, *room]), layer


def position(state: State, side: Side, time: float) -> Point:
    """Where a crane with no trip goes on from. It is a guess for planning, and not for safety."""
    if side in state.commands and side not in state.down:
        return state.commands[side].point
    rack, (point, rested) = state.book.rack, last_stand(state, side)
    if side in state.down or side not in state.making_way:
        return point
    start = Piece(min(max(rested, state.making_way[side]), time), point[0])
    return state_at(driving(rack, start, out_of_the_way(state, side)[0]), time).column, point[1]


def stretch(state: State, side: Side) -> list[float]:
    """The columns between which a crane may be, wherever it has come to a halt."""
    columns = [last_stand(state, side).point[0]]
    if state.settings.commands:
        columns += [state.commands[side].column] if side in state.commands else []
        columns += [state.strayed[side]] if side in state.strayed else []
    elif side in state.under_way and side not in state.down_mid_trip:
        columns += (stop.point[0] for stop in state.under_way[side].stops)
    return [min(columns), max(columns)]


def farthest_out(state: State, side: Side) -> float:
    """The end of its stretch that faces the other crane."""
    return state.book.rack.nearest_home(opposite(side), stretch(state, side))


def room(state: State, side: Side) -> float:
    """The rule of the stretches: how deep this crane may go, with the other anywhere on its own."""
    rack, other = state.book.rack, opposite(side)
    return rack.span - rack.depth(other, farthest_out(state, other)) if rack.cranes == 2 else inf


def reported_point(state: State, side: Side, column: float | None, layer: float | None) -> Point:
    """A checked position. What is not given is as it was."""
    rack, (known_column, known_layer) = state.book.rack, last_stand(state, side).point
    columns, layers = zip(*rack.corners, strict=True)
    if column is not None:
        known_column = number("column", column, least=min(columns), most=max(columns))
        if not rack.reaches(side, known_column):
            raise InputError(f"the {side} crane cannot reach column {column:g}")
    if layer is not None:
        known_layer = number("layer", layer, least=min(layers), most=max(layers))
    return known_column, known_layer
