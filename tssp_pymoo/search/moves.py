"""The annealer's moves. Each edits `new`, which starts as a copy of the timed plan `old`.

A move may leave trips empty or unmeasured: `settle` puts that right.
"""

from numpy.random import Generator

from tssp_pymoo.problems.compiled import Record, helper
from tssp_pymoo.problems.decoder import awaits_retrieval, duration, finish, measure
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Plan, Tables

_DRAWS = 8


@helper
def _below(limit: int, rng: Generator) -> int:
    return int(rng.random() * limit)


@helper
def _any_trip(plan: Plan, rng: Generator) -> tuple[int, int]:
    index = 1 + _below(plan.counts[LEFT] + plan.counts[RIGHT] - 2, rng)
    return (LEFT, index) if index < plan.counts[LEFT] else (RIGHT, index - plan.counts[LEFT] + 1)


@helper
def _position_at(plan: Plan, side: int, time: float) -> int:
    """Where a crane's trips that mostly lie after `time` begin."""
    index = 1
    for position in range(1, plan.counts[side]):
        index += plan.trips[side, position].start + plan.trips[side, position].end < 2 * time
    return index


@helper
def _any_time(plan: Plan, rng: Generator) -> float:
    start = min(plan.trips[LEFT, 0].end, plan.trips[RIGHT, 0].end)
    return start + rng.random() * (max(finish(plan, LEFT), finish(plan, RIGHT)) - start)


@helper
def _take(new: Plan, side: int, old: Plan, source: int, first: int, last: int) -> None:
    """Append a run of `old`'s trips."""
    count = new.counts[side]
    for index in range(first, last):
        new.trips[side, count + index - first] = old.trips[source, index]
    new.counts[side] = count + last - first


@helper
def _added_work(tables: Tables, a: Record, b: Record, storages: bool) -> float:
    """What two trips take longer, if they exchange their storages or their retrievals."""
    first, second = (a.side, b.side) if storages else (b.side, a.side)
    return (
        duration(tables, first, b.storage, a.retrieval)
        + duration(tables, second, a.storage, b.retrieval)
        - (a.duration + b.duration)
    )


@helper
def swap_orders(tables: Tables, new: Plan, storages: bool, most: float, rng: Generator) -> bool:
    """Exchange like orders of two trips, or hand one over, if that adds at most `most` work."""
    for _ in range(_DRAWS):
        a, b = new.trips[_any_trip(new, rng)], new.trips[_any_trip(new, rng)]
        same = a.storage == b.storage if storages else a.retrieval == b.retrieval
        if not same and _added_work(tables, a, b, storages) <= most:
            if storages:
                a.storage, b.storage = b.storage, a.storage
            else:
                a.retrieval, b.retrieval = b.retrieval, a.retrieval
            a.side = b.side = NONE
            return True
    return False


@helper
def _swap_runs(old: Plan, new: Plan, side: int, a: int, b: int, c: int, d: int) -> None:
    """Exchange one crane's trips a:b and c:d."""
    new.counts[side] = a
    for first, last in ((c, d), (b, c), (a, b)):
        _take(new, side, old, side, first, last)
    new.counts[side] = old.counts[side]


@helper
def exchange_trips(old: Plan, new: Plan, across: bool, rng: Generator) -> bool:
    """Exchange two short runs of trips, of which the second may be empty."""
    side, a = _any_trip(old, rng)
    other = 1 - side if across else side
    b = min(a + 1 + int(3.5 * rng.random() ** 3), old.counts[side])
    if across and rng.random() < 0.6:
        c = _position_at(old, other, old.trips[side, a].start) + _below(3, rng) - 1
        c = min(max(c, 1), old.counts[other])
    else:
        c = 1 + _below(old.counts[other], rng)
    length = 0 if rng.random() < 0.4 else b - a if rng.random() < 0.7 else 1 + _below(3, rng)
    d = min(c + length, old.counts[other])
    if across:
        new.counts[side], new.counts[other] = a, c
        for crane, first, last, rest in ((side, c, d, b), (other, a, b, d)):
            _take(new, crane, old, 1 - crane, first, last)
            _take(new, crane, old, crane, rest, old.counts[crane])
        return True
    if c < a:
        a, b, c, d = c, d, a, b
    if b > c or (b == c and (a == b or c == d)):
        return False
    _swap_runs(old, new, side, a, b, c, d)
    return True


@helper
def _reverse(old: Plan, new: Plan, side: int, first: int, last: int) -> None:
    for index in range(first, last):
        new.trips[side, index] = old.trips[side, first + last - 1 - index]


@helper
def reverse_trips(old: Plan, new: Plan, rng: Generator) -> bool:
    side, first = _any_trip(old, rng)
    last = min(first + 3 + _below(4, rng), old.counts[side])
    _reverse(old, new, side, first, last)
    return last - first > 1


@helper
def rearrange_both(old: Plan, new: Plan, rng: Generator) -> bool:
    """Reverse a stretch of time, or exchange two, on both cranes, so that they stay in step."""
    x, y, z = _any_time(old, rng), _any_time(old, rng), _any_time(old, rng)
    early, late = min(x, y, z), max(x, y, z)
    reverse = rng.random() < 0.5
    for side in range(2):
        first, last = _position_at(old, side, early), _position_at(old, side, late)
        if reverse:
            _reverse(old, new, side, first, last)
        else:
            middle = _position_at(old, side, max(min(x, y), min(max(x, y), z)))
            _swap_runs(old, new, side, first, middle, middle, last)
    return True


@helper
def split_trip(old: Plan, new: Plan, rng: Generator) -> bool:
    """Give one order of a dual trip a trip of its own, anywhere."""
    side, index = _any_trip(old, rng)
    if min(old.trips[side, index].storage, old.trips[side, index].retrieval) == NONE:
        return False
    other = _below(2, rng)
    position = 1 + _below(old.counts[other], rng)
    new.counts[other] = position
    _take(new, other, old, side, index, index + 1)
    _take(new, other, old, other, position, old.counts[other])
    a = new.trips[other, position]
    b = new.trips[side, index + (side == other and position <= index)]
    if rng.random() < 0.5:
        a, b = b, a
    a.storage = b.retrieval = a.side = b.side = NONE
    return True


@helper
def move_pallet(old: Plan, new: Plan, rng: Generator) -> bool:
    """Bring a pallet's trips together at one time: on their cranes, on one, or mirrored."""
    trip = old.trips[_any_trip(old, rng)]
    if trip.pallet == NONE:
        return False
    time = trip.start if rng.random() < 0.5 else _any_time(old, rng)
    # The crane that gets the trips of the left crane, and of the right one.
    goes_to = (LEFT, RIGHT) if rng.random() < 0.4 else (_below(2, rng), _below(2, rng))
    for side in range(2):
        position = _position_at(old, side, time)
        new.counts[side] = 1
        for index in range(1, old.counts[side] + 1):
            if index == position:
                for source in range(2):
                    for member in range(1, old.counts[source] if goes_to[source] == side else 0):
                        if old.trips[source, member].pallet == trip.pallet:
                            _take(new, side, old, source, member, member + 1)
            if index < old.counts[side] and old.trips[side, index].pallet != trip.pallet:
                _take(new, side, old, side, index, index + 1)
    return True


@helper
def settle(tables: Tables, plan: Plan) -> float:
    """Make the trips those that the decoder would form. Return their summed duration."""
    work = 0.0
    for side in range(2):
        count = 1
        for index in range(1, plan.counts[side]):
            trip, last = plan.trips[side, index], plan.trips[side, count - 1]
            if trip.storage == NONE and trip.retrieval == NONE:
                continue
            if trip.storage == NONE and awaits_retrieval(last):
                work -= last.duration
                trip.storage, trip.side, count = last.storage, NONE, count - 1
            if trip.side != side:
                measure(tables, trip, side)
            work += trip.duration
            if count < index:
                plan.trips[side, count] = trip
            count += 1
        plan.counts[side] = count
    return work


@helper
def is_allowed(tables: Tables, plan: Plan) -> bool:
    """Whether each crane can serve its orders, and serves them by priority."""
    for side in range(2):
        priority = -(2**31)
        for index in range(1, plan.counts[side]):
            trip = plan.trips[side, index]
            for served in (trip.storage, trip.retrieval):
                if served != NONE:
                    order = tables.orders[served]
                    if order.only_side == 1 - side or order.priority < priority:
                        return False
                    priority = order.priority
    return True
