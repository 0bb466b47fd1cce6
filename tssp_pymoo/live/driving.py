"""A crane's motion on the rail. A piece's column is a reach here, from its I/O point."""

import math

from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.rail.recording import Piece, Track, index_at, side_by_side

TINY = 1e-9
_LEEWAY = 1e-5  # seconds at full speed, so that the rounding of a plan's times brakes no crane


def braking(rack: Rack, start: Piece) -> list[Piece]:
    time, reach, speed, _ = start
    rail, rate = rack.geometry.rail, rack.geometry.rail.acceleration
    if not (speed and rail.ramp):
        return [Piece(time, reach)]
    slowing = Piece(time, reach, speed, -math.copysign(rate, speed))
    return [slowing, Piece(*slowing.at(time + abs(speed) / rate)[:2])]


def driving(rack: Rack, start: Piece, aim: float) -> list[Piece]:
    """The quickest way to stand at `aim`."""
    *slowing, rest = braking(rack, start)
    if abs(aim - rest.column) < TINY:
        return [*slowing, Piece(rest.time, aim)]
    (time, reach, speed, _), way = start, math.copysign(1, aim - rest.column)
    rail, rate = rack.geometry.rail, rack.geometry.rail.acceleration
    if not rail.ramp:
        end = Piece(time + rack.geometry.drive_time(aim - reach), aim)
        return [Piece(time, reach, way * rail.speed), end]
    if speed * way < 0:
        return [*slowing, *driving(rack, rest, aim)]
    # As if it had set off from rest a little earlier.
    began, origin = 2 * time - rest.time, 2 * reach - rest.column
    duration = rack.geometry.drive_time(aim - origin)
    ramp = min(rail.ramp_time, duration / 2)
    top = way * rate * ramp
    return [
        Piece(time, reach, speed, way * rate),
        Piece(cruises := max(began + ramp, time), origin + top * ramp / 2, top),
        Piece(
            slows := max(began + duration - ramp, cruises), aim - top * ramp / 2, top, -way * rate
        ),
        Piece(max(began + duration, slows), aim),
    ]


def must_brake(rack: Rack, own: Track, other: Track, now: float) -> float:
    """The last moment at which a crane can still stop a safety gap short of where the other is."""
    rate = rack.geometry.rail.acceleration
    room = rack.span + _LEEWAY * rack.geometry.rail.speed
    if _farthest(own, now) + _farthest(other, now) < room:
        return math.inf
    for a, b, duration in side_by_side(own, other, now, max(own[-1].time, now)):
        if a.speed + a.acceleration * duration / 2 > 0 and a.acceleration >= 0:
            # The point at which it would come to rest moves this much faster than the crane.
            factor = 1 + a.acceleration / rate
            excess = min(a.column + a.speed**2 / (2 * rate) + b.column - room, 0)
            closing = a.speed * factor + b.speed
            passed = _rise_to_zero(excess, closing, a.acceleration * factor + b.acceleration)
            if passed < duration:
                return a.time + passed
    return math.inf


def _farthest(track: Track, now: float) -> float:
    """The greatest reach from now on. A crane turns only at rest, where a piece begins."""
    return max(piece.column for piece in track[index_at(track, now) :])


def _rise_to_zero(value: float, speed: float, acceleration: float) -> float:
    """How long a value of at most 0 takes to rise through 0."""
    if (square := speed**2 - 2 * acceleration * value) < 0:
        return math.inf
    if speed > TINY:
        return -2 * value / (speed + math.sqrt(square))
    return (math.sqrt(square) - speed) / acceleration if acceleration > TINY else math.inf
