"""A crane's next command.

Two rules decide. The agenda's sequence says who goes first, so that the cranes never wait for each
other for ever. `room` keeps them apart, whatever the sequence says.
"""

import math
import uuid
from collections.abc import Sequence
from itertools import pairwise, takewhile

from tssp_pymoo.live.agenda import reviewed, take_trip
from tssp_pymoo.live.command import Command, Handling, Kind
from tssp_pymoo.live.outlook import Outlook, Place, place_of
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import farthest_out, last_stand, room
from tssp_pymoo.model.links import Moment
from tssp_pymoo.model.rack import Point, Rack, Side, opposite
from tssp_pymoo.model.separation import TOUCHING, overlap
from tssp_pymoo.model.trips import tidy

_WORTH_A_DRIVE = 1.0  # seconds that a drive up to the other crane must save


def next_command(state: State, crane: Side, at: float) -> Command | None:
    if crane in state.commands or crane in state.down:
        return state.commands.get(crane)
    rack, outlook = state.book.rack, reviewed(state)
    if all(handling.side != crane for handling in outlook.sequence):
        if not rack.stays and last_stand(state, crane).point != rack.io(crane):
            return _give(state, crane, "drive", Place(rack.io(crane)))
        take_trip(state, crane, at)
        outlook = reviewed(state)
    earlier = [*takewhile(lambda handling: handling.side != crane, outlook.sequence)]
    own = next(iter(outlook.sequence[len(earlier) :]), None)
    needed = (rack.depth(first.side, place_of(state, first).point[0]) for first in earlier)
    limit = min(room(state, crane), rack.span - max(needed, default=-math.inf))
    if own is not None:
        place = place_of(state, own)
        is_free = rack.depth(crane, place.point[0]) <= limit + TOUCHING
        if is_free and not any(_awaits(outlook, own, first) for first in earlier):
            kind: Kind = "pick" if own.moment.picks_up else "drop"
            return _give(state, crane, kind, place, own.moment.order)
    point = _meanwhile(outlook, crane, own, earlier, limit)
    return None if point is None else _give(state, crane, "drive", Place(point))


def _awaits(outlook: Outlook, own: Handling, first: Handling) -> bool:
    """A pick waits for what its drop does, so that a failure there strands no load on a fork."""
    awaited = (*outlook.awaited[own.moment], *outlook.awaited[Moment(own.moment.order, False)])
    return first.moment in awaited


def _meanwhile(
    outlook: Outlook, crane: Side, own: Handling | None, earlier: Sequence[Handling], limit: float
) -> Point | None:
    """Where a crane that must wait drives to: out of the way, or as near to its work as it may."""
    state, rack = outlook.state, outlook.state.book.rack
    here = last_stand(state, crane).point
    goal = place_of(state, own).point if own else here
    column = goal[0] if rack.depth(crane, goal[0]) <= limit else _whole_column(rack, crane, limit)
    wait = _time_to_clear(outlook, own, earlier) if own else 0.0
    seconds = max(rack.horizontal_time(column - here[0]), wait)
    point = column, _layer_within(rack, here[1], goal[1], seconds)
    if rack.depth(crane, farthest_out(state, crane)) > limit + TOUCHING:
        return point
    saving = wait + rack.travel_time(here, goal) - seconds - rack.travel_time(point, goal)
    return point if saving > _WORTH_A_DRIVE else None


def _time_to_clear(outlook: Outlook, own: Handling, earlier: Sequence[Handling]) -> float:
    """About how long the other crane will take, until this handling can be commanded."""
    state, rack, other = outlook.state, outlook.state.book.rack, opposite(own.side)
    column = place_of(state, own).point[0]
    way, depth = [last_stand(state, other).point], rack.depth(own.side, column)
    points = [place_of(state, handling).point for handling in earlier]
    for count, (handling, point) in enumerate(zip(earlier, points, strict=True), 1):
        if overlap(rack.span, depth, rack.depth(other, point[0])) or _awaits(
            outlook, own, handling
        ):
            way[1:] = points[:count]
    seconds = sum(rack.travel_time(a, b) + rack.handling_time for a, b in pairwise(way))
    return seconds + rack.horizontal_time(overlap(rack.span, depth, rack.depth(other, way[-1][0])))


def _whole_column(rack: Rack, crane: Side, depth: float) -> float:
    """The last one at most so deep, but not beyond the crane's I/O point."""
    column = tidy(rack.column(crane, depth))
    whole = math.floor(column) if crane == "left" else math.ceil(column)
    return whole if rack.depth(crane, whole) >= 0 else rack.column(crane, min(depth, 0))


def _layer_within(rack: Rack, layer: float, goal: float, seconds: float) -> float:
    """As near to the goal as the hoist comes in that time, so that it never holds up a drive."""
    way = 1 if goal > layer else -1
    while (goal - layer) * way > 0 and rack.vertical_time(goal - layer) > seconds:
        goal -= way
    return goal if (goal - layer) * way > 0 else layer


def _give(state: State, crane: Side, kind: Kind, place: Place, order: str | None = None) -> Command:
    column, layer = (int(value) if value == int(value) else value for value in place.point)
    state.commands[crane] = Command(
        id=str(uuid.uuid4()),  # a counter would repeat itself after a backup is restored
        crane=crane,
        kind=kind,
        order=order,
        column=column,
        layer=layer,
        row=place.row,
        station=place.station,
        depth=place.depth,
    )
    return state.commands[crane]
