"""The check's own account of a rack's times, and of where the cranes really were."""

import math
from collections.abc import Iterator
from itertools import pairwise

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.rail.recording import Piece, Recording, Track, side_by_side, state_at
from tssp_pymoo.model.trips import Cranes
from tssp_pymoo.model.visits import Visit, halts_of

# The check's own account of a rack: how long drives and handlings take, from its keys alone.
#
# It repeats `model/geometry.py` on purpose, so that a slip there cannot pass unseen.


def _from_rest_to_rest(distance: float, speed: float, acceleration: float | None) -> float:
    if acceleration is None:
        return distance / speed
    top_speed = min(speed, math.sqrt(distance * acceleration))
    return distance / top_speed + top_speed / acceleration if top_speed else 0.0


def rail_limits(rack: Rack) -> tuple[float, float | None]:
    """A crane's greatest speed along the rail, and its greatest acceleration if it has one."""
    return rack.horizontal_speed, rack.horizontal_acceleration


def least_drive(rack: Rack, columns: float) -> float:
    return _from_rest_to_rest(abs(columns), *rail_limits(rack))


def _rise(rack: Rack, low: float, high: float) -> float:
    """The height between two layers: of each layer, the part that lies between them."""
    if not rack.relative_heights:
        return high - low
    # The lowest layer goes on downwards, and the highest upwards.
    limits = [-math.inf, *range(2, rack.layers + 1), math.inf]
    parts = (min(high, top) - max(low, floor) for floor, top in pairwise(limits))
    return sum(max(part, 0) * size for part, size in zip(parts, rack.relative_heights, strict=True))


def least_travel(rack: Rack, a: Point, b: Point) -> float:
    rise = _rise(rack, *sorted((a[1], b[1])))
    hoist = _from_rest_to_rest(rise, rack.vertical_speed, rack.vertical_acceleration)
    return max(least_drive(rack, a[0] - b[0]), hoist)


def handling_at_io(rack: Rack) -> float:
    return rack.handling_time if rack.station_time is None else rack.station_time


def handling_at(rack: Rack, visit: Visit) -> float:
    order = visit.order
    if order.type == "move" and not visit.picks_up:
        row, depth, extra = order.to_row, order.to_depth, 0.0
    elif visit.picks_up != (order.type == "storage"):
        row, depth, extra = order.row, order.depth, order.extra_time
    else:
        return handling_at_io(rack)
    in_front = len(rack.rows_in_front(row)) + max(depth - 1, 0)
    return rack.handling_time + in_front * rack.depth_time + extra


# The part of the physical check that judges where the cranes really were.


def track_faults(
    instance: Instance, cranes: Cranes, run: Recording, tolerance: float
) -> Iterator[str]:
    """The faults in a run's tracks: impossible moves, missed stops and collisions.

    `tolerance` is in seconds.
    """
    rack, faults = instance.rack, list[str]()
    speed, _ = rail_limits(rack)
    near = tolerance * speed
    for side in SIDES:
        faults += _impossible(rack, side, run.tracks[side], tolerance)
    yield from faults
    if faults:
        return
    for side in SIDES:
        track = run.tracks[side]
        for start, end, (column, _), *_ in halts_of(instance, side, cranes[side]):
            spot = [Piece(0, column)]
            strayed = [abs(state_at(track, start).column - column)]
            strayed += [
                d for a, b in ((track, spot), (spot, track)) for _, d in _leads(a, b, start, end)
            ]
            if max(strayed) > near:
                yield f"the {side} crane's track does not stand at column {column:g} at {start:g} s"
    left, right = (run.tracks[side] for side in SIDES)
    for time, lead in _leads(left, right, 0, max(left[-1].time, right[-1].time)):
        if lead + rack.safety_gap > near and rack.cranes == 2:
            yield f"the cranes collide: their tracks are {-lead:g} columns apart at {time:g} s"
            return


def _impossible(rack: Rack, side: Side, track: Track, tolerance: float) -> Iterator[str]:
    """The faults where a track asks more of a crane than it can do."""
    (speed, rate), start = rail_limits(rack), rack.start(side)[0]
    if not track or track[0].time != 0 or track[-1].speed or track[-1].acceleration:
        yield f"the {side} crane's track must begin at 0 s and end at rest"
    for before, piece in pairwise([Piece(0, start), *track]):
        reached = before.at(piece.time)
        jumps = abs(reached.column - piece.column) > tolerance * speed or piece.time < before.time
        speeds = max(abs(reached.speed), abs(piece.speed)) > speed * (1 + 1e-6)
        jerks = rate is not None and (
            abs(piece.acceleration) > rate * (1 + 1e-6)
            or abs(reached.speed - piece.speed) > tolerance * rate
        )
        if jumps or speeds or jerks:
            yield f"the {side} crane cannot move as its track says at {piece.time:g} s"


def _leads(a: Track, b: Track, start: float, end: float) -> Iterator[tuple[float, float]]:
    """How far `a` is to the right of `b`, at each time at which that could be greatest."""
    for one, other, duration in side_by_side(a, b, start, end):
        lead = Piece(one.time, *(x - y for x, y in zip(one[1:], other[1:], strict=True)))
        turns = -lead.speed / lead.acceleration if lead.acceleration else 0.0
        for passed in (0, min(max(turns, 0), duration), duration):
            yield lead.at(lead.time + passed)[:2]
