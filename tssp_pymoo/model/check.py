"""The physical check. It shares no timing or collision code with the decoder."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise
from typing import NamedTuple

from tssp_pymoo.model.check_tracks import track_faults
from tssp_pymoo.model.errors import InvalidSchedule, listing
from tssp_pymoo.model.objective import objective_of
from tssp_pymoo.model.orders import Haul
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.model.visits import farthest_column, loads_at_io, visits_of

TOLERANCE = 1e-3  # seconds, so that times written to three decimals pass
_TOUCHING = 1e-9  # columns


class _Stay(NamedTuple):
    name: str
    start: float
    end: float
    column: float


def check_schedule(schedule: Schedule) -> None:
    """Raise `InvalidSchedule`, naming the broken rules, unless two real cranes can run it."""
    check_trips(schedule)
    _require_none(_stated_objective(schedule))


def check_trips(schedule: Schedule) -> None:
    # Each stage relies on those before it.
    for stage in (_coverage, _trips, _links, _shift_rules, _collisions):
        _require_none(stage(schedule))


def covers_its_orders(schedule: Schedule) -> bool:
    return not any(_coverage(schedule))


def _require_none(faults: Iterator[str]) -> None:
    if found := list(faults):
        raise InvalidSchedule(listing("The schedule is not valid:", found))


def _coverage(schedule: Schedule) -> Iterator[str]:
    hauls, served = schedule.instance.hauls, Counter[str]()
    for side in SIDES:
        for count, trip in enumerate(schedule.cranes[side], 1):
            yield from (f"{side} trip {count} {fault}" for fault in stop_faults(hauls, trip))
            served.update(dict.fromkeys((stop.order for stop in trip.stops), 1))
    yield from (f"order {name} is not on the list" for name in served if name not in hauls)
    yield from (f"order {name} is never served" for name in hauls if name not in served)
    yield from (f"order {name} is served {n} times" for name, n in served.items() if n > 1)


def stop_faults(hauls: Mapping[str, Haul], trip: Trip) -> Iterator[str]:
    if not trip.stops:
        yield "carries nothing"
    for name, made in Counter(stop.order for stop in trip.stops).items():
        if name in hauls and made != (needed := 2 - hauls[name][:2].count(None)):
            yield f"stops {made} times for {name}, which needs {needed}"


def _trips(schedule: Schedule) -> Iterator[str]:
    for side in SIDES:
        free = 0.0
        for count, trip in enumerate(schedule.cranes[side], 1):
            name = f"{side} trip {count}"
            if _before(trip.start, free):
                yield f"{name} starts at {trip.start:g} s, but the crane is free at {free:g} s"
            yield from _walk(schedule, side, trip, name)
            free = trip.end


def _walk(schedule: Schedule, side: Side, trip: Trip, name: str) -> Iterator[str]:
    instance, rack = schedule.instance, schedule.instance.rack
    aboard, _ = loads_at_io(instance, trip)
    most, here, clock = aboard, rack.io(side), trip.start + rack.handling_time * (aboard > 0)
    for order, point, start, picks_up in visits_of(instance, trip):
        clock += rack.travel_time(here, point)
        if _before(start, clock):
            yield f"{name} is at {order.id} at {start:g} s, but needs {clock:g} s"
        if not rack.reaches(side, point[0]):
            yield f"{name}: {order.id} at column {point[0]:g} is out of the crane's reach"
        elif side not in instance.hauls[order.id].sides:
            yield f"{name}: {order.id} is not for the {side} crane"
        if order.release and _before(trip.start, order.release):
            yield f"{name} starts before {order.id} is released at {order.release:g} s"
        aboard += 1 if picks_up else -1
        most, here, clock = max(most, aboard), point, start + rack.handling_time
    if most > rack.shuttles:
        yield f"{name} carries {most} loads at once, and the crane holds {rack.shuttles}"
    clock += rack.travel_time(here, rack.io(side)) + rack.handling_time * (aboard > 0)
    if _before(trip.end, clock):
        yield f"{name} ends at {trip.end:g} s, but needs {clock:g} s"


def _links(schedule: Schedule) -> Iterator[str]:
    for order in schedule.instance.orders:
        for first in order.after:
            picked, done = schedule.services[order.id].picked, schedule.services[first].done
            if _before(picked, done):
                yield f"{order.id} is picked up at {picked:g} s, but {first} is done at {done:g} s"


def _before(time: float, earliest: float) -> bool:
    return not time >= earliest - TOLERANCE  # true of NaN too


def _shift_rules(schedule: Schedule) -> Iterator[str]:
    shift, urgent = schedule.instance.shift, schedule.instance.urgent
    for side in SIDES:
        begun, new = shift.begun[side], schedule.new_trips(side)
        if tuple(schedule.cranes[side][: len(begun)]) != begun:
            yield f"the {side} crane's trips begun before {shift.at:g} s have changed"
        if new and _before(new[0].start, shift.at):
            yield f"a new {side} trip starts at {new[0].start:g} s, before {shift.at:g} s"
        later = new or [trip for trip in begun if trip.start >= shift.at]
        if later and side == shift.down:
            yield f"the {side} crane is down, but starts a trip at {later[0].start:g} s"
        for first, second in pairwise(stop.order for trip in new for stop in trip.stops):
            if second in urgent and first not in urgent:
                yield f"urgent order {second} waits for {first}"


def _collisions(schedule: Schedule) -> Iterator[str]:
    """The cranes must have time to make room for each other's stops.

    At constant speed that is also enough. Cranes that accelerate may be too slow to give way,
    so their trips' envelopes must not overlap either, unless their tracks show how they did it.
    """
    rack = schedule.instance.rack
    left, right = (_stops(schedule, side) for side in SIDES)
    columns = [stay.column for stay in left + right] or [0]
    longest = (max(columns) - min(columns) + rack.safety_gap) / rack.horizontal_speed
    for a, b in _pairs_within(longest, left, right):
        overlap = a.column + rack.safety_gap - b.column
        apart = max(b.start - a.end, a.start - b.end)
        if overlap > _TOUCHING and _before(apart, overlap / rack.horizontal_speed):
            yield (
                f"the cranes collide: left is at {a.name} (column {a.column:g}) at {a.start:g} s, "
                f"and right at {b.name} (column {b.column:g}) at {b.start:g} s"
            )
    if schedule.run:
        yield from track_faults(schedule.instance, schedule.cranes, schedule.run, TOLERANCE)
    elif rack.horizontal_acceleration is not None:
        yield from envelope_overlaps(schedule)


def envelope_overlaps(schedule: Schedule) -> Iterator[str]:
    """Pairs of trips that break Eq. 1–2."""
    rack = schedule.instance.rack
    left, right = (_envelopes(schedule, side) for side in SIDES)
    for a, b in _pairs_within(0.0, left, right):
        shared = min(a.end - b.start, b.end - a.start)
        too_far = a.column + b.column > rack.span + _TOUCHING
        if too_far and _before(rack.span / rack.horizontal_speed, shared):
            yield f"the cranes could collide: the envelopes of {a.name} and {b.name} overlap"


def _stops(schedule: Schedule, side: Side) -> list[_Stay]:
    handling = schedule.instance.rack.handling_time
    return [
        _Stay(visit.order.id, visit.start, visit.start + handling, visit.point[0])
        for trip in schedule.cranes[side]
        for visit in visits_of(schedule.instance, trip)
    ]


def _envelopes(schedule: Schedule, side: Side) -> list[_Stay]:
    """Whole trips, with columns counted from the crane's own I/O point."""
    home = schedule.instance.rack.io(side)[0]
    return [
        _Stay(
            f"{side} trip {count}",
            trip.start,
            trip.end,
            abs(farthest_column(schedule.instance, side, trip) - home),
        )
        for count, trip in enumerate(schedule.cranes[side], 1)
    ]


def _pairs_within(
    seconds: float, left: list[_Stay], right: list[_Stay]
) -> Iterator[tuple[_Stay, _Stay]]:
    seconds += TOLERANCE
    ends = [stay.end for stay in right]
    for a in left:
        for index in range(bisect_left(ends, a.start - seconds), len(right)):
            if right[index].start > a.end + seconds:
                break
            yield a, right[index]


def _stated_objective(schedule: Schedule) -> Iterator[str]:
    actual = objective_of(schedule.instance, schedule.cranes, schedule.weights)
    for name, value in asdict(actual).items():
        stated = getattr(schedule.objective, name)
        if not abs(stated - value) <= 10 * TOLERANCE:
            yield f"{name} is stated as {stated:g}, but the trips give {value:g}"
    if schedule.lower_bound is not None and schedule.lower_bound > actual.total + 10 * TOLERANCE:
        yield f"lower_bound {schedule.lower_bound:g} is above the total of {actual.total:g}"
