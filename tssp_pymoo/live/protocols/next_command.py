"""What a crane that takes commands is to do next.

Two rules decide. The agenda's sequence says who goes first, so that the cranes never wait for each
other for ever. `room` keeps them apart, whatever the sequence says.
"""

import math
import uuid
from collections.abc import Sequence
from itertools import pairwise, takewhile

from tssp_pymoo.live.command import AgendaItem, Command, Kind
from tssp_pymoo.live.protocols.agenda import Agenda
from tssp_pymoo.live.state.positions import Place, farthest_out, last_stand, place_of, room
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.rack import Rack, Side, opposite
from tssp_pymoo.model.rail.separation import TOUCHING, overlap
from tssp_pymoo.model.trips import tidy

_WORTH_A_DRIVE = 1.0  # seconds that a drive up to the other crane must save


def choose_command(
    state: State, agenda: Agenda, sequence: Sequence[AgendaItem], crane: Side
) -> Command | None:
    """The crane's first handling if that is safe now, or else any drive that is of use."""
    rack = state.rack
    earlier = [*takewhile(lambda item: item.side != crane, sequence)]
    own = next(iter(sequence[len(earlier) :]), None)
    needed = (rack.reach(first.side, place_of(state, first).point[0]) for first in earlier)
    limit = min(room(state, crane), rack.span - max(needed, default=-math.inf))
    goal, wait = last_stand(state, crane).point, 0.0
    if own is not None:
        place, awaited = place_of(state, own), _awaited(agenda, own)
        is_free = rack.reach(crane, place.point[0]) <= limit + TOUCHING
        if is_free and awaited.isdisjoint(first.handling for first in earlier):
            kind: Kind = "pick" if own.handling.picks_up else "drop"
            return new_command(crane, kind, place, own.handling.order)
        goal, wait = place.point, _time_to_clear(state, own, earlier, awaited)
    point = _meanwhile(state, crane, goal, wait, limit)
    return None if point is None else new_command(crane, "drive", Place(point))


def new_command(crane: Side, kind: Kind, place: Place, order: str | None = None) -> Command:
    column, layer = (int(value) if value == int(value) else value for value in place.point)
    return Command(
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


def _awaited(agenda: Agenda, own: AgendaItem) -> set[Handling]:
    """A pick waits for what its drop does, so that a failure there strands no load on a fork."""
    return {*agenda.awaited(own.handling), *agenda.awaited(Handling(own.handling.order, False))}


def _meanwhile(state: State, crane: Side, goal: Point, wait: float, limit: float) -> Point | None:
    """Where a crane that must wait drives to: out of the way, or as near to its goal as it may."""
    rack, here = state.rack, last_stand(state, crane).point
    column = goal[0] if rack.reach(crane, goal[0]) <= limit else _whole_column(rack, crane, limit)
    seconds = max(rack.geometry.drive_time(column - here[0]), wait)
    point = column, _layer_within(rack, here[1], goal[1], seconds)
    if rack.reach(crane, farthest_out(state, crane)) > limit + TOUCHING:
        return point
    saving = wait + rack.travel_time(here, goal) - seconds - rack.travel_time(point, goal)
    return point if saving > _WORTH_A_DRIVE else None


def _time_to_clear(
    state: State, own: AgendaItem, earlier: Sequence[AgendaItem], awaited: set[Handling]
) -> float:
    """About how long the other crane will take, until this handling can be commanded."""
    rack, other = state.rack, opposite(own.side)
    column = place_of(state, own).point[0]
    way, reach = [last_stand(state, other).point], rack.reach(own.side, column)
    points = [place_of(state, item).point for item in earlier]
    for count, (item, point) in enumerate(zip(earlier, points, strict=True), 1):
        if overlap(rack.span, reach, rack.reach(other, point[0])) or item.handling in awaited:
            way[1:] = points[:count]
    handlings = (state.book.hauls[name].handling_time(picks_up) for _, (name, picks_up) in earlier)
    legs = zip(pairwise(way), handlings, strict=False)
    seconds = sum(rack.travel_time(a, b) + handling for (a, b), handling in legs)
    return seconds + rack.geometry.drive_time(
        overlap(rack.span, reach, rack.reach(other, way[-1][0]))
    )


def _whole_column(rack: Rack, crane: Side, reach: float) -> float:
    """The last one within this reach, but not beyond the crane's I/O point."""
    column = tidy(rack.column(crane, reach))
    whole = math.floor(column) if crane == "left" else math.ceil(column)
    return whole if rack.reach(crane, whole) >= 0 else rack.column(crane, min(reach, 0))


def _layer_within(rack: Rack, layer: float, goal: float, seconds: float) -> float:
    """As near to the goal as the hoist comes in that time, so that it never holds up a drive."""
    way = 1 if goal > layer else -1
    while (goal - layer) * way > 0 and rack.geometry.hoist_time(layer, goal) > seconds:
        goal -= way
    return goal if (goal - layer) * way > 0 else layer
