"""The physical check. It shares no timing or collision code with the decoder."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from itertools import chain, pairwise
from math import inf
from typing import NamedTuple

from tssp_pymoo.model.checking.physics import (
    handling_at,
    handling_at_io,
    least_drive,
    least_travel,
    track_faults,
)
from tssp_pymoo.model.errors import InvalidSchedule, listing
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.lines import RowSlot, has_lanes, slot_handlings, slot_in_words, slots_in_front
from tssp_pymoo.model.links import counts_at_an_end
from tssp_pymoo.model.objective import objective_of
from tssp_pymoo.model.rack import SIDES, Side, opposite
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip, stop_faults
from tssp_pymoo.model.visits import Service, loads_at_io, visits_of
from tssp_pymoo.model.wave import Wave, as_wave

# The part of the physical check that judges queues and deep lanes, from the times alone.


def line_faults(schedule: Schedule, tolerance: float) -> Iterator[str]:
    """The faults in queues and deep lanes. `tolerance` is in seconds."""
    instance, services = schedule.instance, schedule.services
    for station in instance.rack.queues:
        queue = [o for o in instance.orders if o.type == "storage" and o.station == station]
        for first, second in pairwise(sorted(queue, key=lambda order: order.release)):
            if services[second.id].picked < services[first.id].picked - tolerance:
                yield f"{second.id} overtakes {first.id} in the queue at station {station}"
    if has_lanes(instance.rack, instance.orders):
        yield from _lane_faults(schedule, tolerance)


class _TimedHandling(NamedTuple):
    time: float
    side: Side
    picks_up: bool
    order: str


def _lane_faults(schedule: Schedule, tolerance: float) -> Iterator[str]:
    instance, handlings = schedule.instance, defaultdict[RowSlot, list[_TimedHandling]](list)
    for side, trips in schedule.cranes.items():
        for order, _, time, picks_up in (v for trip in trips for v in visits_of(instance, trip)):
            for slot, handling in slot_handlings(order):
                if handling.picks_up == picks_up:
                    handlings[slot].append(_TimedHandling(time, side, picks_up, order.id))
    for slot, own in handlings.items():
        for front in slots_in_front(instance.rack, slot):
            empty = list(_empty_spells(handlings.get(front, []), tolerance))
            for time, _, _, name in own:
                if not any(a - tolerance <= time <= b + tolerance for a, b in empty):
                    yield f"a load at {slot_in_words(front)} is in front of {name} at {time:g} s"


def _empty_spells(
    handlings: list[_TimedHandling], tolerance: float
) -> Iterator[tuple[float, float]]:
    """From when to when a slot is empty.

    At first a slot is what its first handling needs it to be.
    """

    def either_way(a: _TimedHandling, b: _TimedHandling) -> bool:
        return a.side != b.side and b.time <= a.time + tolerance

    changes = sorted(handlings, key=lambda handling: handling.time)
    firsts = changes[:1] + [b for b in changes[1:] if either_way(changes[0], b)]
    if not (changes and all(first.picks_up for first in firsts)):
        yield -inf, changes[0].time if changes else inf
    for count, a in enumerate(changes, 1):
        if a.picks_up:
            yield a.time, next((b.time for b in changes[count:] if not either_way(a, b)), inf)


# The physical check. It shares no timing or collision code with the decoder.

TOLERANCE = 1e-3  # seconds, so that times written to three decimals pass
_TOUCHING = 1e-9  # columns


class _CheckedHalt(NamedTuple):
    """The check's own `Halt`, in words. At the end of a trip, `place` is empty."""

    name: str
    place: str
    start: float
    end: float
    point: Point


def check_schedule(schedule: Schedule | Wave) -> None:
    """Check that real cranes can run a schedule, and that it states its objective rightly.

    Each order must be served once, by a crane that may serve it, with time to travel and to handle
    its load. Releases, forks, links, queues, lanes and the safety gap must be kept, and so must
    what a replan has settled. Times may be off by a millisecond.

    Parameters
    ----------
    schedule : Schedule, or Wave
        From any source. The check shares no timing or collision code with the solvers. A link
        between two aisles is checked in a wave that has both.

    Raises
    ------
    InvalidSchedule
        If it breaks a rule. The message lists up to 20 faults of the first kind that is found.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from tssp_pymoo import Instance, InvalidSchedule, Order, check_schedule, solve
    >>> schedule = solve(Instance([Order("R1", "retrieval", 10, 1)])).schedule
    >>> check_schedule(schedule)
    >>> try:
    ...     check_schedule(replace(schedule, cranes={"left": (), "right": ()}))
    ... except InvalidSchedule as error:
    ...     print(error)
    The schedule is not valid:
      order R1 is never served
    """
    wave = as_wave(schedule)
    for own in wave.schedules:
        check_trips(own)
        _require_none(_stated_objective(own))
    check_between_aisles(wave)


def check_between_aisles(wave: Wave) -> None:
    """The part of the check that no aisle can make alone."""
    if pairs := [pair for aisle in wave.aisles for pair in aisle.links_from_outside]:
        services = {name: own for one in wave.schedules for name, own in one.services.items()}
        _require_none(_broken_links(pairs, services))


def check_trips(schedule: Schedule) -> None:
    """The physical check, without that of the stated objective."""
    # Each stage relies on those before it.
    for stage in (_coverage, _trips, _travel, _links, _shift_rules, _parked_crane, _collisions):
        _require_none(stage(schedule))


def covers_its_orders(schedule: Schedule) -> bool:
    return not any(_coverage(schedule))


def _require_none(faults: Iterator[str]) -> None:
    if found := list(faults):
        raise InvalidSchedule(listing("The schedule is not valid:", found))


def _coverage(schedule: Schedule) -> Iterator[str]:
    """The faults in which orders are served, and with how many stops."""
    hauls, served = schedule.instance.hauls, Counter[str]()
    for side in SIDES:
        for count, trip in enumerate(schedule.cranes[side], 1):
            yield from (f"{side} trip {count} {fault}" for fault in stop_faults(hauls, trip))
            served.update(dict.fromkeys((stop.order for stop in trip.stops), 1))
    yield from (f"order {name} is not on the list" for name in served if name not in hauls)
    yield from (f"order {name} is never served" for name in hauls if name not in served)
    yield from (f"order {name} is served {n} times" for name, n in served.items() if n > 1)


def _trips(schedule: Schedule) -> Iterator[str]:
    """The faults of single trips: one that starts too soon, or has loads that it may not."""
    for side in SIDES:
        free = 0.0
        for count, trip in enumerate(schedule.cranes[side], 1):
            name = f"{side} trip {count}"
            if _before(trip.start, free):
                yield f"{name} starts at {trip.start:g} s, but the crane is free at {free:g} s"
            yield from _loads(schedule.instance, side, trip, name)
            free = trip.end


def _loads(instance: Instance, side: Side, trip: Trip, name: str) -> Iterator[str]:
    """A trip's faults of reach, crane, release and forks."""
    rack = instance.rack
    most = aboard = loads_at_io(instance, trip)[0]
    for order, point, _, picks_up in visits_of(instance, trip):
        if side not in rack.sides:
            yield f"{name}: the rack has no {side} crane"
        elif not rack.reaches(side, point[0]):
            yield f"{name}: {order.id} at column {point[0]:g} is out of the crane's reach"
        elif side not in instance.hauls[order.id].sides:
            yield f"{name}: {order.id} is not for the {side} crane"
        if order.release and _before(trip.start, order.release):
            yield f"{name} starts before {order.id} is released at {order.release:g} s"
        aboard += 1 if picks_up else -1
        most = max(most, aboard)
    if most > rack.shuttles:
        yield f"{name} carries {most} loads at once, and the crane holds {rack.shuttles}"


def _halts(schedule: Schedule, side: Side) -> list[_CheckedHalt]:
    """Wherever the crane must stand, in sequence."""
    instance, rack = schedule.instance, schedule.instance.rack
    home, handling, trips = rack.io(side), handling_at_io(rack), []
    for count, trip in enumerate(schedule.cranes[side], 1):
        name, (loads, unloads) = f"{side} trip {count}", loads_at_io(instance, trip)
        halts = [
            _CheckedHalt(name, v.order.id, v.start, v.start + handling_at(rack, v), v.point)
            for v in visits_of(instance, trip)
        ]
        if loads or not rack.stays:
            loaded = trip.start + handling if loads else trip.start
            halts.insert(0, _CheckedHalt(name, "its I/O point", trip.start, loaded, home))
        if unloads or not rack.stays:
            back = trip.end - handling if unloads else trip.end
            halts.append(_CheckedHalt(name, "", back, trip.end, home))
        trips.append(halts)
    if stand := instance.shift.stands.get(side):
        point, time = stand
        end = max(time, instance.shift.until or 0.0) if side == instance.shift.down else time
        halt = _CheckedHalt(f"the {side} crane", "its place at the replan", time, end, point)
        trips.insert(len(instance.shift.begun[side]), [halt])
    place = "its start" if side in rack.starts else "its I/O point"
    return [_CheckedHalt(side, place, 0.0, 0.0, rack.start(side)), *chain.from_iterable(trips)]


def _travel(schedule: Schedule) -> Iterator[str]:
    """The faults where a crane has too little time to get somewhere."""
    rack = schedule.instance.rack
    for side in SIDES:
        for a, b in pairwise(_halts(schedule, side)):
            if _before(b.start, needs := a.end + least_travel(rack, a.point, b.point)):
                if b.place:
                    yield f"{b.name} is at {b.place} at {b.start:g} s, but needs {needs:g} s"
                else:
                    yield f"{b.name} ends at {b.end:g} s, but needs {needs + b.end - b.start:g} s"
        for count, trip in enumerate(schedule.cranes[side], 1):
            last = visits_of(schedule.instance, trip)[-1]
            if _before(trip.stops[0].start, trip.start):
                yield f"{side} trip {count} starts at {trip.start:g} s, after its first stop"
            if _before(trip.end, last.start + handling_at(rack, last)):
                yield f"{side} trip {count} ends at {trip.end:g} s, before its last stop does"


def _links(schedule: Schedule) -> Iterator[str]:
    """The faults where an order goes before one that it must wait for."""
    pairs = ((first, order.id) for order in schedule.instance.orders for first in order.after)
    yield from _broken_links(pairs, schedule.services)
    yield from line_faults(schedule, TOLERANCE)


def _broken_links(
    pairs: Iterable[tuple[str, str]], services: Mapping[str, Service]
) -> Iterator[str]:
    for first, second in (pair for pair in pairs if pair[0] in services):
        picked, done = services[second].picked, services[first].done
        if _before(picked, done):
            yield f"{second} is picked up at {picked:g} s, but {first} is done at {done:g} s"


def _before(time: float, earliest: float) -> bool:
    return not time >= earliest - TOLERANCE  # true of NaN too


def _shift_rules(schedule: Schedule) -> Iterator[str]:
    """The faults against begun trips, a crane that is down, stock counts and urgent orders."""
    shift, urgent = schedule.instance.shift, schedule.instance.urgent
    counted = counts_at_an_end(schedule.instance.by_id)
    for side in SIDES:
        begun, new = shift.begun[side], schedule.new_trips(side)
        if tuple(schedule.cranes[side][: len(begun)]) != begun:
            yield f"the {side} crane's trips begun before {shift.at:g} s have changed"
        if new and _before(new[0].start, shift.at):
            yield f"a new {side} trip starts at {new[0].start:g} s, before {shift.at:g} s"
        later = new or [trip for trip in begun if not shift.has_left(trip)]
        if later and side == shift.down and _before(later[0].start, shift.until or math.inf):
            yield f"the {side} crane is down, but starts a trip at {later[0].start:g} s"
        for order in (order for trip in new for order in schedule.orders_on(trip)):
            if order.id in counted and not schedule.instance.can_serve(side, order):
                yield f"{order.id} is part of a stock count, which the other crane makes"
        for first, second in pairwise(stop.order for trip in new for stop in trip.stops):
            if second in urgent and first not in urgent:
                yield f"urgent order {second} waits for {first}"


def _parked_crane(schedule: Schedule) -> Iterator[str]:
    """The faults of new stops that count on a repair, which may be late."""
    instance, down = schedule.instance, schedule.instance.shift.down
    if down is None or instance.shift.until is None:
        return
    parked, towards = instance.stands[down].point[0], 1 if down == "left" else -1
    for trip in schedule.new_trips(opposite(down)):
        for order, (column, _), _, _ in visits_of(instance, trip):
            if instance.rack.safety_gap - towards * (column - parked) > _TOUCHING:
                yield (
                    f"{order.id} at column {column:g} is not clear of the {down} crane, "
                    f"which is down at column {parked:g}"
                )


def _collisions(schedule: Schedule) -> Iterator[str]:
    """The faults where the cranes come too close.

    Two stops that overlap must be as far apart in time as it takes to drive that far. That is
    enough too, since a crane can back off as soon as its stop ends.
    """
    instance, rack = schedule.instance, schedule.instance.rack
    left, right = halts = [_halts(schedule, side) for side in SIDES]
    if (down := instance.shift.down) and rack.stays and not instance.shift.until:
        own = halts[SIDES.index(down)]
        own[-1] = own[-1]._replace(end=math.inf)
    columns = [halt.point[0] for halt in left + right]
    longest = least_drive(rack, max(columns) - min(columns) + rack.safety_gap)
    for a, b in _pairs_within(longest, left, right) if rack.cranes == 2 else ():
        overlap = a.point[0] + rack.safety_gap - b.point[0]
        apart = max(b.start - a.end, a.start - b.end)
        if overlap > _TOUCHING and _before(apart, least_drive(rack, overlap)):
            yield (
                f"the cranes collide: left is at {a.place} (column {a.point[0]:g}) at {a.start:g} "
                f"s, and right at {b.place} (column {b.point[0]:g}) at {b.start:g} s"
            )
    if schedule.run:
        yield from track_faults(instance, schedule.cranes, schedule.run, TOLERANCE)


def _pairs_within(
    seconds: float, left: list[_CheckedHalt], right: list[_CheckedHalt]
) -> Iterator[tuple[_CheckedHalt, _CheckedHalt]]:
    seconds += TOLERANCE
    ends = [halt.end for halt in right]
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
