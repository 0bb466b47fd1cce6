"""Where the dispatcher takes the cranes to be. No hold depends on it, so errors cost only time."""

from tssp_pymoo.live.driving import driving
from tssp_pymoo.live.state import State
from tssp_pymoo.model.rack import Point, Side, opposite
from tssp_pymoo.model.runs import Piece, state_at
from tssp_pymoo.model.shift import Stand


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
    """Where a crane with no trip is, if it falls back as soon as it must."""
    rack, (point, rested) = state.book.rack, last_stand(state, side)
    if side in state.down or side not in state.making_way:
        return point
    start = Piece(min(max(rested, state.making_way[side]), time), point[0])
    return state_at(driving(rack, start, out_of_the_way(state, side)[0]), time).column, point[1]


def farthest_out(state: State, side: Side) -> float:
    """The column beyond which this crane cannot be, wherever on its trip it has come to a halt."""
    stops = state.under_way[side].stops if side in state.under_way else ()
    columns = [last_stand(state, side).point[0], *(stop.point[0] for stop in stops)]
    return state.book.rack.nearest_home(opposite(side), columns)
