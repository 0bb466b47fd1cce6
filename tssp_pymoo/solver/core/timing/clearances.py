"""The timing of cranes that stay: each stop keeps clear of the other crane's earlier ones.

A trip starts with its loading, or else with its first stop. The drive there comes before.
"""

import math

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.geometry import drive_time, leg, overlap, reach
from tssp_pymoo.solver.core.measuring import unhindered
from tssp_pymoo.solver.core.records import AT_HOME, LEFT, LINKED, RIGHT, STANDING, TIE, Plan, Tables
from tssp_pymoo.solver.core.timing.links import note_calls_at_io, note_stop, ready, ready_to_load
from tssp_pymoo.solver.core.timing.trip_shapes import drive


@helper
def clearance(tables: Tables, columns: float) -> float:
    """The time between two stops that overlap by so much.

    The drive is enough for safety. The rest is for a crane that keeps its braking distance.
    """
    drive = drive_time(tables, columns)
    return drive + min(tables.rail.ramp_time, drive / 2)


@helper
def _matters_for(tables: Tables, columns: float) -> float:
    """How long before or after a halt of this overlap its crane's other halts can still matter.

    The crane had to drive between them, so they lack no more than the margin.
    """
    return tables.rail.ramp_time + (drive_time(tables, columns) if columns else 0.0)


@helper
def whereabouts(tables: Tables, plan: Plan, side: int, trip: Record) -> Record:
    """The place at which a trip ends."""
    if trip.aboard:  # as the trip under way has too
        return tables.timing.places[side, AT_HOME if trip.size else STANDING]
    return tables.places[plan.stops[trip.first + trip.size - 1].place]


@helper
def approach(tables: Tables, plan: Plan, side: int, before: Record, trip: Record) -> float:
    """The drive from where the trip `before` ends to where this one starts."""
    last, first = whereabouts(tables, plan, side, before), plan.stops[trip.first].place
    return leg(last, side) if trip.loaded else drive(tables, last, tables.places[first])


@helper
def shortcut(tables: Tables, plan: Plan, side: int) -> float:
    """What a crane saves of its trips' durations by not going home."""
    saved = 0.0
    for index in range(1, plan.counts[side]):
        before, trip = plan.trips[side, index - 1], plan.trips[side, index]
        saved += 0.0 if trip.loaded else plan.stops[trip.first].travel
        saved += leg(whereabouts(tables, plan, side, trip), side)
        saved -= approach(tables, plan, side, before, trip)
    return saved


@helper
def lead(tables: Tables, plan: Plan, trip: Record) -> float:
    """The time from the trip's start until its first stop."""
    return unhindered(tables, plan.stops, trip, trip.first) if trip.loaded else 0.0


@helper
def tail(tables: Tables, plan: Plan, side: int, trip: Record) -> float:
    """The time from the end of the trip's last stop until its own end."""
    last = tables.places[plan.stops[trip.first + trip.size - 1].place]
    return leg(last, side) + tables.io_handling if trip.aboard else 0.0


@helper
def _clear_of(tables: Tables, plan: Plan, other: int, halts: int, far: float, time: float) -> float:
    """The first time from `time` on at which a stop so far out may follow these halts."""
    for index in range(halts - 1, -1, -1):
        halt = plan.halts[other, index]
        columns = overlap(tables.span, far, halt.reach)
        if columns:
            time = max(time, halt.end + clearance(tables, columns))
        if halt.start + _matters_for(tables, columns) <= time:
            break
    return time


@helper
def _arrives(tables: Tables, plan: Plan, side: int, index: int, stop: int, free: float) -> float:
    """When a stop could begin if it were not for the other crane's, for a crane `free` then."""
    trip = plan.trips[side, index]
    if stop > trip.first:
        time = free + (plan.stops[stop].travel - plan.stops[stop - 1].travel)
    else:
        sets_off = max(free, tables.may_start[side])
        time = sets_off + approach(tables, plan, side, plan.trips[side, index - 1], trip)
        time = max(time, trip.release)
        for other in range(stop, stop + trip.size if trip.traits & LINKED and trip.loaded else 0):
            time = max(time, ready_to_load(tables, plan, trip, other))
        time += lead(tables, plan, trip)
    if trip.traits & LINKED:
        time = max(time, ready(tables, plan, trip, plan.stops[stop].place, stop))
    return time


@helper
def _make(
    tables: Tables, plan: Plan, side: int, trip: Record, stop: int, halt: Record, time: float
) -> float:
    """Enter a stop at this time, as this halt. Gives when its crane is free to go on."""
    if stop == trip.first:
        trip.start = time - lead(tables, plan, trip)
    plan.stops[stop].delay = time - trip.start - unhindered(tables, plan.stops, trip, stop)
    here = tables.places[plan.stops[stop].place]
    halt.reach, halt.start, halt.end = reach(tables, here, side), time, time + here.handling
    if trip.traits & LINKED:
        note_stop(tables, plan, trip, stop)
    if stop + 1 < trip.first + trip.size:
        return halt.end
    trip.end = halt.end + tail(tables, plan, side, trip)
    for own in range(trip.first, stop + 1 if trip.traits & LINKED else 0):
        note_calls_at_io(tables, plan, trip, own)
    return trip.end


@helper
def _begins(
    tables: Tables, plan: Plan, side: int, index: int, stop: int, free: float, others: int
) -> float:
    """When a stop can begin, after the other crane's first `others` halts."""
    far = reach(tables, tables.places[plan.stops[stop].place], side)
    time = _arrives(tables, plan, side, index, stop, free)
    return _clear_of(tables, plan, 1 - side, others, far, time)


@helper
def earliest(tables: Tables, plan: Plan, side: int, index: int) -> tuple[float, float]:
    """When the crane is free for a trip, and when it could be given it."""
    if index == plan.counts[side]:
        return math.inf, math.inf
    before, trip = plan.trips[side, index - 1], plan.trips[side, index]
    for stop in range(trip.first, trip.first + trip.size if trip.traits & LINKED else 0):
        there = ready(tables, plan, trip, plan.stops[stop].place, stop)
        if max(there, ready_to_load(tables, plan, trip, stop)) == math.inf:
            return math.inf, math.inf
    return before.end, max(before.end, trip.release)


@helper
def place(tables: Tables, plan: Plan, side: int, index: int, others: int, start: float) -> None:
    """Time a whole trip, which sets off at `start`, after the other crane's first `others`."""
    trip, halts = plan.trips[side, index], plan.trips[1 - side, others - 1].halts
    trip.halts, trip.turn = plan.trips[side, index - 1].halts, index + others
    for stop in range(trip.first, trip.first + trip.size):
        time = _begins(tables, plan, side, index, stop, start, halts)
        start = _make(tables, plan, side, trip, stop, plan.halts[side, trip.halts], time)
        trip.halts += 1


@helper
def postpone(tables: Tables, plan: Plan, side: int, index: int, later: int, end: float) -> None:
    """Let a trip end as near to `end` as it can, before the other crane's trips from `later`."""
    trip, others = plan.trips[side, index], plan.trips[1 - side, plan.counts[1 - side] - 1].halts
    first, seconds = plan.trips[1 - side, later - 1].halts + 0, end - trip.end
    own = trip.halts - trip.size
    while first and plan.halts[1 - side, first - 1].start >= plan.halts[side, own].start:
        first -= 1
    for count in range(own, trip.halts):
        halt = plan.halts[side, count]
        for position in range(first, others):
            other = plan.halts[1 - side, position]
            columns = overlap(tables.span, halt.reach, other.reach)
            if columns and other.start > halt.start:
                seconds = min(seconds, other.start - clearance(tables, columns) - halt.end)
            if other.end - _matters_for(tables, columns) >= halt.end + seconds:
                break
    if seconds > 0:
        trip.start, trip.end = trip.start + seconds, trip.end + seconds
        for count in range(own, trip.halts):
            plan.halts[side, count].start += seconds
            plan.halts[side, count].end += seconds


@helper
def place_stops(tables: Tables, plan: Plan) -> tuple[int, int]:
    """Time the stop that could begin first, again and again. Gives the trips reached.

    Each crane has one next stop, and a time at which that could begin after all stops so far. Each
    round of the loop does one of two things. If the other crane's time is the earlier one, or has
    to be worked out, the cranes trade roles. Or else this crane's stop is entered at its time,
    which may put off the other's next stop.

    For that choice alone, a stop counts as later by what its place `yields`. That is 0, unless
    `solver/search/quick_retiming.py` has found that another sequence does better.

    A time is infinite if the crane has no stop left, or if that waits for a link which is not yet
    timed. The loop ends when both are.
    """
    trips, turn = plan.trips, 0
    # The two cranes' values are plain variables that trade places, which keeps them in registers.
    # Adding 0 widens an integer, since numba needs both of a pair to be alike.
    side, index, its_index = LEFT + 0, 1, 1  # each crane's trip
    stop, its_stop = trips[LEFT, 1].first + 0, trips[RIGHT, 1].first + 0
    halts, its_halts = trips[LEFT, 0].halts + 0, trips[RIGHT, 0].halts + 0  # made so far
    free, its_free = trips[LEFT, 0].end, trips[RIGHT, 0].end
    time, its_time = math.inf, math.inf
    yields, its_yields = 0.0, 0.0
    is_outdated, its_is_outdated = True, True  # whether that time has to be worked out
    while True:
        if is_outdated and index < plan.counts[side]:
            time = _begins(tables, plan, side, index, stop, free, its_halts)
            yields = tables.places[plan.stops[stop].place].yields + tables.timing.leads * (1 - side)
        is_outdated = False
        later_by = time - its_time + (yields - its_yields)
        if its_is_outdated or later_by > (TIE if side == LEFT else -TIE):  # left wins a tie
            yields, its_yields = its_yields, yields
            side, index, its_index, stop, its_stop = 1 - side, its_index, index, its_stop, stop
            halts, its_halts, free, its_free = its_halts, halts, its_free, free
            time, its_time, is_outdated, its_is_outdated = its_time, time, its_is_outdated, False
            continue
        if time == math.inf:
            return (index, its_index) if side == LEFT else (its_index, index)

        trip, halt = trips[side, index], plan.halts[side, halts]
        if stop == trip.first:
            trip.turn, turn = turn, turn + 1
        free = _make(tables, plan, side, trip, stop, halt, time)
        stop, halts, time, is_outdated = stop + 1, halts + 1, math.inf, True
        if stop == trip.first + trip.size:
            trip.halts, index = halts, index + 1
            stop = trips[side, index].first + 0

        if its_time == math.inf:  # this stop may be the link that the other crane waits for
            its_is_outdated = trip.traits & LINKED != 0 and its_index < plan.counts[1 - side]
        else:
            far = reach(tables, tables.places[plan.stops[its_stop].place], 1 - side)
            columns = overlap(tables.span, far, halt.reach)
            if columns:
                its_time = max(its_time, halt.end + clearance(tables, columns))
