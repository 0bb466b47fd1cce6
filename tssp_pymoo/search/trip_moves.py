"""Moves of whole trips. Each edits `new`, which starts as a copy of the timed plan `old`."""

from tssp_pymoo.core.compiled import helper
from tssp_pymoo.core.records import LEFT, NONE, RIGHT, Plan
from tssp_pymoo.core.timing import finish
from tssp_pymoo.search.dice import Dice, any_trip, below, position_at, position_for, uniform


@helper
def _any_time(plan: Plan, dice: Dice) -> float:
    start = min(plan.trips[LEFT, 0].end, plan.trips[RIGHT, 0].end)
    return start + uniform(dice) * (max(finish(plan, LEFT), finish(plan, RIGHT)) - start)


@helper
def _take(new: Plan, side: int, old: Plan, source: int, first: int, last: int) -> None:
    """Append a run of `old`'s trips."""
    count = new.counts[side]
    for index in range(first, last):
        new.trips[side, count + index - first] = old.trips[source, index]
    new.counts[side] = count + last - first


@helper
def _swap_runs(old: Plan, new: Plan, side: int, a: int, b: int, c: int, d: int) -> None:
    """Exchange one crane's trips a:b and c:d."""
    new.counts[side] = a
    for first, last in ((c, d), (b, c), (a, b)):
        _take(new, side, old, side, first, last)
    new.counts[side] = old.counts[side]


@helper
def exchange_trips(old: Plan, new: Plan, across: bool, near: bool, dice: Dice) -> bool:
    """Exchange two short runs of trips, of which the second may be empty."""
    side, a = any_trip(old, dice)
    other = 1 - side if across else side
    b = min(a + 1 + int(3.5 * uniform(dice) ** 3), old.counts[side])
    near = near or (across and uniform(dice) < 0.6)
    c = position_for(old, other, old.trips[side, a], near, 1, dice)
    length = 0 if uniform(dice) < 0.4 else b - a if uniform(dice) < 0.7 else 1 + below(3, dice)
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
def reverse_trips(old: Plan, new: Plan, dice: Dice) -> bool:
    side, first = any_trip(old, dice)
    last = min(first + 3 + below(4, dice), old.counts[side])
    _reverse(old, new, side, first, last)
    return last - first > 1


@helper
def rearrange_both(old: Plan, new: Plan, dice: Dice) -> bool:
    """Reverse a stretch of time, or exchange two, on both cranes, so that they stay in step."""
    x, y, z = _any_time(old, dice), _any_time(old, dice), _any_time(old, dice)
    early, late = min(x, y, z), max(x, y, z)
    reverse = uniform(dice) < 0.5
    for side in range(2):
        first, last = position_at(old, side, early), position_at(old, side, late)
        if reverse:
            _reverse(old, new, side, first, last)
        else:
            middle = position_at(old, side, max(min(x, y), min(max(x, y), z)))
            _swap_runs(old, new, side, first, middle, middle, last)
    return True


@helper
def move_pallet(old: Plan, new: Plan, stay: bool, dice: Dice) -> bool:
    """Bring a pallet's trips together at one time: on their cranes, on one, or mirrored."""
    trip = old.trips[any_trip(old, dice)]
    if trip.pallet == NONE:
        return False
    time = trip.start if uniform(dice) < 0.5 else _any_time(old, dice)
    # The crane that gets the trips of the left crane, and of the right one.
    goes_to = (LEFT, RIGHT) if stay or uniform(dice) < 0.4 else (below(2, dice), below(2, dice))
    for side in range(2):
        position = position_at(old, side, time)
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
