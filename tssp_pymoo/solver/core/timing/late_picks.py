"""A crane that has to wait does so empty, and before its trip, so that it stays free for a rush.

Each pick is made as late as the drops allow. No drop moves, so the total stays as it is.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter

from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.rack import SIDES, Rack, Side, opposite
from tssp_pymoo.model.rail.separation import overlap
from tssp_pymoo.model.reporting.performance import NO_WAIT, pauses_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Halt, Stop, Trip, tidy
from tssp_pymoo.model.visits import halts_of
from tssp_pymoo.solver.core.records import Tables
from tssp_pymoo.solver.core.timing.clearances import clearance

_ROUNDING = 1e-6  # seconds


def with_late_picks(schedule: Schedule, tables: Tables) -> Schedule:
    """The schedule with the picks of its new trips put off. `tables` are those of its instance."""
    instance = schedule.instance
    if not any(any(pauses_of(schedule, side)) for side in SIDES):
        return schedule
    halts = {side: halts_of(instance, side, schedule.cranes[side]) for side in SIDES}
    followers = defaultdict[Handling, list[Handling]](list)
    for first, second, _ in instance.precedence(schedule.cranes).links:
        followers[first].append(second)
    begins = {m: halt.start for own in halts.values() for halt in own for m in halt.handlings}
    movable = [
        (halt.start, side, at)
        for side, own in halts.items()
        for at, (halt, following) in enumerate(pairwise(own))
        if halt.trip == following.trip > len(instance.shift.begun[side])
        and all(picks_up for _, picks_up in halt.handlings)
    ]
    for _, side, at in sorted(movable, reverse=True):
        halt, following = halts[side][at : at + 2]
        awaited = (begins[second] for first in halt.handlings for second in followers[first])
        leaves = following.start - instance.rack.travel_time(halt.point, following.point)
        ends = min([leaves, *awaited])
        others = halts[opposite(side)] if instance.rack.cranes == 2 else []
        if ends > halt.end + NO_WAIT:
            halts[side][at] = halt = _latest(instance.rack, tables, halt, ends, others)
            begins |= dict.fromkeys(halt.handlings, halt.start)
    cranes = {
        side: (*instance.shift.begun[side], *_new_trips(schedule, side, halts[side]))
        for side in SIDES
    }
    return replace(schedule, cranes=cranes)


def _latest(rack: Rack, tables: Tables, halt: Halt, ends: float, others: Sequence[Halt]) -> Halt:
    """The halt at the last time until it `ends` at which it is clear of the other crane's."""
    seconds, reach = halt.end - halt.start, rack.reach(halt.side, halt.point[0])
    columns = [column for column, _ in rack.corners]
    longest = clearance(tables, max(columns) - min(columns) + rack.safety_gap)
    first = bisect_left(others, halt.start - longest, key=attrgetter("end"))
    taken = []
    for other in others[first : bisect_right(others, ends + longest, key=attrgetter("start"))]:
        if too_near := overlap(rack.span, reach, rack.reach(other.side, other.point[0])):
            apart = clearance(tables, too_near)
            taken.append((other.end + apart, other.start - apart))
    for until, since in sorted(taken, reverse=True):
        if ends - seconds < until - _ROUNDING:
            ends = min(ends, since)
    if ends < halt.end + NO_WAIT:
        return halt
    return halt._replace(start=tidy(ends - seconds), end=tidy(ends))


def _new_trips(schedule: Schedule, side: Side, halts: Sequence[Halt]) -> Iterator[Trip]:
    """The trips of these halts. A crane that stays begins another where it waits empty."""
    rack, by_trip = schedule.instance.rack, defaultdict[int, list[Halt]](list)
    for halt in halts:
        by_trip[halt.trip].append(halt)
    begun = len(schedule.instance.shift.begun[side])
    for number, trip in enumerate(schedule.new_trips(side), begun + 1):
        own, stops, aboard = by_trip[number], list[Stop](), 0
        start = own[0].start
        if own[0].stop:  # with nothing to load, it starts as its crane sets off
            start = tidy(trip.start + own[0].start - trip.stops[0].start)
        for halt, following in zip(own, [*own[1:], None], strict=True):
            stops += [Stop(halt.handlings[0].order, halt.start)] if halt.stop else []
            aboard += sum(1 if picks_up else -1 for _, picks_up in halt.handlings)
            if following and rack.stays and not aboard:
                sets_off = following.start - rack.travel_time(halt.point, following.point)
                if sets_off > halt.end + NO_WAIT:
                    yield Trip(start, tidy(halt.end), tuple(stops))
                    start, stops = tidy(sets_off), []
        yield Trip(start, trip.end, tuple(stops))
