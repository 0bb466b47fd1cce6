"""The part of the physical check that judges where the cranes really were."""

from collections.abc import Iterator
from itertools import pairwise

from tssp_pymoo.model.checking.physics import rail_limits
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.rail.recording import Piece, Recording, Track, side_by_side, state_at
from tssp_pymoo.model.trips import Cranes
from tssp_pymoo.model.visits import halts_of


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
    (speed, rate), home = rail_limits(rack), rack.io(side)[0]
    if not track or track[0].time != 0 or track[-1].speed or track[-1].acceleration:
        yield f"the {side} crane's track must begin at 0 s and end at rest"
    for before, piece in pairwise([Piece(0, home), *track]):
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
