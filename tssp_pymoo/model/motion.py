"""Where a crane is at every moment of a schedule."""

import math
from itertools import pairwise
from typing import NamedTuple

from tssp_pymoo.model.check import envelope_overlaps
from tssp_pymoo.model.rack import Side, axis_time
from tssp_pymoo.model.runs import Track
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.visits import stays_of

_RAMP_STEPS = 4
Waypoints = list[tuple[float, float]]


class Motion(NamedTuple):
    """Times and positions on each axis, to be joined by straight lines."""

    columns: Waypoints
    layers: Waypoints


def motion_of(schedule: Schedule, side: Side) -> Motion:
    """The crane sets off as soon as it can, at full speed on both axes.

    That stays inside the trips' envelopes. A schedule from elsewhere may be timed more tightly
    than they allow, and then the crane falls back towards its I/O point whenever it can.
    The record of a run says where on the rail it really was.
    """
    rack = schedule.instance.rack
    home, gives_way = rack.io(side), any(envelope_overlaps(schedule))
    columns, layers = [(0.0, home[0])], [(0.0, home[1])]
    stays = stays_of(schedule.instance, side, schedule.cranes[side])
    for (_, leaves, a), (due, _, b) in pairwise(stays):
        if gives_way:
            path = _falling_back(schedule, side, (leaves, a[0]), (due, b[0]))
        else:
            path = _travel(leaves, a[0], b[0], rack.horizontal_speed, rack.horizontal_acceleration)
        _extend(columns, path, due)
        path = _travel(leaves, a[1], b[1], rack.vertical_speed, rack.vertical_acceleration)
        _extend(layers, path, due)
    if schedule.run:
        columns = _as_run(schedule.run.tracks[side])
    end = max(schedule.objective.makespan, columns[-1][0], layers[-1][0])
    return Motion([*columns, (end, home[0])], [*layers, (end, home[1])])


def _as_run(track: Track) -> Waypoints:
    waypoints = []
    for piece, following in pairwise(track):
        steps = _RAMP_STEPS if piece.acceleration else 1
        times = (piece.time + (following.time - piece.time) * n / steps for n in range(steps))
        waypoints += [piece.at(time)[:2] for time in times]
    return [*waypoints, track[-1][:2]]


def _extend(waypoints: Waypoints, path: Waypoints, due: float) -> None:
    for time, position in path:
        waypoints.append((max(min(time, due), waypoints[-1][0]), position))


def _travel(
    start: float, a: float, b: float, speed: float, acceleration: float | None
) -> Waypoints:
    if a == b:
        return []
    end = start + axis_time(abs(b - a), speed, acceleration)
    if acceleration is None:
        return [(start, a), (end, b)]
    ramp = min(speed / acceleration, (end - start) / 2)
    times = [ramp * step / _RAMP_STEPS for step in range(_RAMP_STEPS + 1)]
    gone = [(time, math.copysign(acceleration * time**2 / 2, b - a)) for time in times]
    return [(start + t, a + d) for t, d in gone] + [(end - t, b - d) for t, d in reversed(gone)]


def _falling_back(
    schedule: Schedule, side: Side, a: tuple[float, float], b: tuple[float, float]
) -> Waypoints:
    rack, speed = schedule.instance.rack, schedule.instance.rack.horizontal_speed
    first, second = (rack.depth(side, column) for _, column in (a, b))
    nearest = max((first + second - speed * (b[0] - a[0])) / 2, min(first, second, 0))
    turns = a[0] + (first - nearest) / speed, b[0] - (second - nearest) / speed
    return [a, *((time, rack.column(side, nearest)) for time in turns), b]
