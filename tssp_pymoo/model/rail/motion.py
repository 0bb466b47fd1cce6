"""Where a crane is at every moment of a schedule.

Between two halts it backs off at once, as far as it must, and comes forward just in time. That
keeps the gap in every valid schedule.
"""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

from tssp_pymoo.model.geometry import Axis
from tssp_pymoo.model.rack import Rack, Side, opposite
from tssp_pymoo.model.rail.recording import Track
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.visits import halts_of

_RAMP_STEPS = 4
_ROUNDING = 1e-6  # seconds
Waypoints = list[tuple[float, float]]


class Motion(NamedTuple):
    """Times and positions on each axis, to be joined by straight lines."""

    columns: Waypoints
    layers: Waypoints


class _Drive(NamedTuple):
    """A move on one axis, from rest to rest."""

    start: float
    end: float
    origin: float
    aim: float


def motion_of(schedule: Schedule, side: Side) -> Motion:
    """A crane's motion through the shift. On the rail, that of a run is as it was recorded."""
    rack = schedule.instance.rack
    (along, up), (column, layer) = _drives(schedule, side), rack.start(side)
    columns, layers = _waypoints(column, along, rack.geometry.rail), _layers(rack, layer, up)
    if schedule.run:
        columns = _as_run(schedule.run.tracks[side])
    end = max(schedule.objective.makespan, columns[-1][0], layers[-1][0])
    return Motion([*columns, (end, columns[-1][1])], [*layers, (end, layers[-1][1])])


def stand_at(schedule: Schedule, side: Side, time: float, *, goes_on: bool) -> Stand:
    """Where a crane with no trip under way comes to rest, if it begins no drive from then on.

    One that `goes_on` drives through to its next halt, where a rest would make it late for that.
    """
    rack, axes = schedule.instance.rack, _drives(schedule, side)
    point, rests = [*rack.start(side)], time
    for axis, drives in enumerate(axes):
        for drive in [drive for drive in drives if drive.start < time - _ROUNDING][-1:]:
            point[axis], rests = drive.aim, max(rests, tidy(drive.end))
    stand = Stand((point[0], point[1]), rests)
    halts = halts_of(schedule.instance, side, schedule.cranes[side]) if goes_on else []
    for halt in [halt for halt in halts if halt.start > time][:1]:
        if rests + rack.travel_time(stand.point, halt.point) > halt.start + _ROUNDING:
            return Stand(halt.point, halt.start)
    return stand


def _drives(schedule: Schedule, side: Side) -> tuple[list[_Drive], list[_Drive]]:
    """A crane's drives along the rail, and those up and down."""
    instance, rack = schedule.instance, schedule.instance.rack
    own, others = (halts_of(instance, s, schedule.cranes[s]) for s in (side, opposite(side)))
    others = others if rack.cranes == 2 else []
    starts, ends = [halt.start for halt in others], [halt.end for halt in others]
    along, up = [], []
    for a, b in zip(own, [*own[1:], None], strict=True):
        (column, layer), due = (b or a).point, b.start if b else math.inf
        meanwhile = others[bisect_left(ends, a.end) : bisect_right(starts, due)]
        room = (rack.beside(side, halt.point[0]) for halt in meanwhile)
        back = rack.nearest_home(side, [a.point[0], column, *room])
        along += [
            _Drive(a.end, a.end + rack.geometry.drive_time(back - a.point[0]), a.point[0], back)
        ]
        if b:
            along.append(_Drive(due - rack.geometry.drive_time(column - back), due, back, column))
            up.append(_hoist(rack, due - rack.travel_time(a.point, b.point), a.point[1], layer))
    return [d for d in along if d.origin != d.aim], [d for d in up if d.origin != d.aim]


def _hoist(rack: Rack, start: float, origin: float, aim: float) -> _Drive:
    return _Drive(start, start + rack.geometry.hoist_time(origin, aim), origin, aim)


def _layers(rack: Rack, first: float, hoists: list[_Drive]) -> Waypoints:
    geometry, height = rack.geometry, rack.geometry.height_of
    rises = [_Drive(start, end, height(origin), height(aim)) for start, end, origin, aim in hoists]
    heights = _waypoints(height(first), rises, geometry.lift)
    return [(time, geometry.layer_at(reached)) for time, reached in heights]


def _waypoints(first: float, drives: list[_Drive], axis: Axis) -> Waypoints:
    waypoints, rate = [(0.0, first)], axis.acceleration
    for start, end, a, b in drives:
        gone = [(0.0, 0.0)]
        if axis.ramp:
            ramp = min(axis.ramp_time, (end - start) / 2)
            times = (ramp * step / _RAMP_STEPS for step in range(_RAMP_STEPS + 1))
            gone = [(time, math.copysign(rate * time**2 / 2, b - a)) for time in times]
        path = [(start + t, a + d) for t, d in gone] + [(end - t, b - d) for t, d in gone[::-1]]
        for time, position in path:
            # The check's tolerance lets a drive begin a moment before the last one ends.
            waypoints.append((max(time, waypoints[-1][0]), position))
    return waypoints


def _as_run(track: Track) -> Waypoints:
    """A recorded track as waypoints."""
    waypoints = []
    for piece, following in pairwise(track):
        steps = _RAMP_STEPS if piece.acceleration else 1
        times = (piece.time + (following.time - piece.time) * n / steps for n in range(steps))
        waypoints += [piece.at(time)[:2] for time in times]
    return [*waypoints, track[-1][:2]]
