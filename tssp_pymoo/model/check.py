"""The physical check. It shares no timing or collision code with the decoder."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import NamedTuple

from tssp_pymoo.model.errors import InvalidSchedule, listing
from tssp_pymoo.model.objective import objective_of
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.schedule import Schedule

TOLERANCE = 1e-3  # seconds, so that times written to three decimals pass
_TOUCHING = 1e-9  # columns
_LOADS = (["storage"], ["retrieval"], ["storage", "retrieval"])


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
    for stage in (_coverage, _timing, _shift_rules, _collisions):
        _require_none(stage(schedule))


def _require_none(faults: Iterator[str]) -> None:
    if found := list(faults):
        raise InvalidSchedule(listing("The schedule is not valid:", found))


def _coverage(schedule: Schedule) -> Iterator[str]:
    orders = schedule.instance.by_id
    served = Counter(
        stop.order for side in SIDES for trip in schedule.cranes[side] for stop in trip.stops
    )
    yield from (f"order {name} is not on the list" for name in served if name not in orders)
    yield from (f"order {name} is never served" for name in orders if name not in served)
    yield from (f"order {name} is served {n} times" for name, n in served.items() if n > 1)


def _timing(schedule: Schedule) -> Iterator[str]:
    rack = schedule.instance.rack
    for side in SIDES:
        free = 0.0
        for count, trip in enumerate(schedule.cranes[side], 1):
            name, orders = f"{side} trip {count}", schedule.orders_on(trip)
            types = [order.type for order in orders]
            if types not in _LOADS:
                yield f"{name} carries {' then '.join(types) or 'nothing'}"
                continue
            if _before(trip.start, free):
                yield f"{name} starts at {trip.start:g} s, but the crane is free at {free:g} s"
            here, clock = rack.io(side), trip.start + rack.handling_time * types.count("storage")
            for stop, order in zip(trip.stops, orders, strict=True):
                clock += rack.travel_time(here, order.slot)
                if _before(stop.start, clock):
                    yield f"{name} is at {order.id} at {stop.start:g} s, but needs {clock:g} s"
                if not rack.reaches(side, order.column):
                    yield f"{name}: {order.id} at column {order.column} is out of the crane's reach"
                here, clock = order.slot, stop.start + rack.handling_time
            clock += rack.travel_time(here, rack.io(side))
            clock += rack.handling_time * types.count("retrieval")
            if _before(trip.end, clock):
                yield f"{name} ends at {trip.end:g} s, but needs {clock:g} s"
            free = trip.end


def _before(time: float, earliest: float) -> bool:
    return not time >= earliest - TOLERANCE  # true of NaN too


def _shift_rules(schedule: Schedule) -> Iterator[str]:
    shift = schedule.instance.shift
    for side in SIDES:
        begun, new = shift.begun[side], schedule.new_trips(side)
        if tuple(schedule.cranes[side][: len(begun)]) != begun:
            yield f"the {side} crane's trips begun before {shift.at:g} s have changed"
        if new and _before(new[0].start, shift.at):
            yield f"a new {side} trip starts at {new[0].start:g} s, before {shift.at:g} s"
        if new and side == shift.down:
            yield f"the {side} crane is down, but starts a trip at {new[0].start:g} s"
        for earlier, later in pairwise(stop.order for trip in new for stop in trip.stops):
            if later in shift.urgent and earlier not in shift.urgent:
                yield f"urgent order {later} waits for {earlier}"


def _collisions(schedule: Schedule) -> Iterator[str]:
    """The cranes must have time to make room for each other's stops.

    At constant speed that is also enough. Cranes that accelerate may be too slow to give way,
    so their trips' envelopes must not overlap either.
    """
    rack = schedule.instance.rack
    left, right = (_stops(schedule, side) for side in SIDES)
    longest = (rack.columns + rack.safety_gap) / rack.horizontal_speed
    for a, b in _pairs_within(longest, left, right):
        overlap = a.column + rack.safety_gap - b.column
        apart = max(b.start - a.end, a.start - b.end)
        if overlap > _TOUCHING and _before(apart, overlap / rack.horizontal_speed):
            yield (
                f"the cranes collide: left is at {a.name} (column {a.column:g}) at {a.start:g} s, "
                f"and right at {b.name} (column {b.column:g}) at {b.start:g} s"
            )
    if rack.horizontal_acceleration is not None:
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
    orders, handling = schedule.instance.by_id, schedule.instance.rack.handling_time
    return [
        _Stay(stop.order, stop.start, stop.start + handling, orders[stop.order].column)
        for trip in schedule.cranes[side]
        for stop in trip.stops
    ]


def _envelopes(schedule: Schedule, side: Side) -> list[_Stay]:
    """Whole trips, with columns counted from the crane's own I/O point."""
    home = schedule.instance.rack.io(side)[0]
    return [
        _Stay(
            f"{side} trip {count}",
            trip.start,
            trip.end,
            max(abs(order.column - home) for order in schedule.orders_on(trip)),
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
