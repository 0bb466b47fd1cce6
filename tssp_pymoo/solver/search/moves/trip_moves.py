"""Moves of whole trips. Each edits `new`, which starts as a copy of the timed plan `old`."""

import math

from tssp_pymoo.solver.core.compiling.compiled import by_dwell, helper
from tssp_pymoo.solver.core.geometry import leg
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.records import IN_LINE, LEFT, NONE, RIGHT, STANDING, Plan, Tables
from tssp_pymoo.solver.core.timing.placing import finish
from tssp_pymoo.solver.core.timing.trip_shapes import drive
from tssp_pymoo.solver.search.moves.rng import (
    Dice,
    any_trip,
    below,
    position_at,
    position_for,
    uniform,
)

_DRAWS = 8
Run = tuple[int, int, int]
"""A run of trips: a crane, and from which of its trips up to which."""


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
def _way_between(
    tables: Tables, plan: Plan, side: int, one: tuple[int, int], other: tuple[int, int]
) -> float:
    """A staying crane's travel from a trip's last stop to another's first, or its shift's end."""
    before, trip = plan.trips[one], plan.trips[other]
    last = tables.timing.places[side, STANDING]
    if before.size:
        last = tables.places[plan.stops[before.first + before.size - 1].place]
    unloads = before.size > 0 and before.aboard > 0
    if other[1] == plan.counts[other[0]]:
        return leg(last, side) * unloads
    first = tables.places[plan.stops[trip.first].place]
    if unloads or trip.loaded:
        return leg(last, side) + leg(first, side)
    return drive(tables, last, first)


@helper
def _added_by_run(tables: Tables, plan: Plan, own: Run, new: Run) -> float:
    """The travel that it adds to make the trips `new` in place of `own`."""
    (side, a, b), added = own, 0.0
    for (source, first, last), sign in ((own, -1), (new, 1)):
        before = side, a - 1
        if last > first:
            added += sign * _way_between(tables, plan, side, before, (source, first))
            before = source, last - 1
        added += sign * _way_between(tables, plan, side, before, (side, b))
    return added


@helper
def _leaves_its_turn(plan: Plan, own: Run, new: Run) -> bool:
    """Whether a trip in a queue or lane would pass another, which seldom can be."""
    (side, a, b), (other, c, d) = own, new
    if a == b or not plan.trips[side, a].traits & IN_LINE:
        return False
    position = position_at(plan, other, plan.trips[side, a].start) if other != side else b
    passed, first, last = 0, position, c
    if c < position:
        first, last = d, a if other == side else position
    for index in range(first, last):
        passed += plan.trips[other, index].traits & IN_LINE != 0
    return passed > (other != side)


@helper
def _any_runs(plan: Plan, across: bool, near: bool, dice: Dice) -> tuple[Run, Run]:
    side, a = any_trip(plan, dice)
    other = 1 - side if across else side
    b = min(a + 1 + int(3.5 * uniform(dice) ** 3), plan.counts[side])
    near = near or (across and uniform(dice) < 0.6)
    c = position_for(plan, other, plan.trips[side, a], near, 1, dice)
    length = 0 if uniform(dice) < 0.4 else b - a if uniform(dice) < 0.7 else 1 + below(3, dice)
    return (side, a, b), (other, c, min(c + length, plan.counts[other]))


@helper
def _always(tables: Tables, plan: Plan, one: Run, other: Run, most: float) -> bool:
    return True


@helper
def _adds_little(tables: Tables, plan: Plan, one: Run, other: Run, most: float) -> bool:
    if most == math.inf:
        return True
    if one[0] == other[0] and max(one[1], other[1]) <= min(one[2], other[2]):
        # They overlap, or touch. Then it is the same as moving the first past the second.
        one, other = (one, other) if one[1] <= other[1] else (other, one)
        if one[2] != other[1] or one[1] == one[2] or other[1] == other[2]:
            return False
        other = other[0], other[2], other[2]
    if _leaves_its_turn(plan, one, other) or _leaves_its_turn(plan, other, one):
        return False
    return _added_by_run(tables, plan, one, other) + _added_by_run(tables, plan, other, one) <= most


_is_hopeful = by_dwell(_always, _adds_little)


@helper
def exchange_trips(
    tables: Tables, old: Plan, new: Plan, most: float, across: bool, near: bool, dice: Dice
) -> bool:
    """Exchange two short runs of trips, of which the second may be empty.

    Where cranes stay that changes their travel, to which it may add at `most` so much.
    """
    for _ in range(_DRAWS):
        one, other = _any_runs(old, across, near, dice)
        if _is_hopeful(tables, old, one, other, most):
            return _exchange(old, new, one, other)
    return False


@helper
def _exchange(old: Plan, new: Plan, one: Run, another: Run) -> bool:
    (side, a, b), (other, c, d) = one, another
    if side != other:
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
def _rank(tables: Tables, plan: Plan, side: int, index: int) -> float:
    if index == plan.counts[side]:
        return math.inf
    return tables.orders[order_of(plan.stops[plan.trips[side, index].first].place)].rank


@helper
def _short_run(plan: Plan, dice: Dice) -> Run:
    side, first = any_trip(plan, dice)
    return side, first, first + 1 + int(4 * uniform(dice) ** 3)


@helper
def _is_in(run: Run, side: int, index: int) -> bool:
    return side == run[0] and run[1] <= index < run[2]


@helper
def _hand_over(tables: Tables, old: Plan, new: Plan, dice: Dice) -> bool:
    """Give up to three short runs of trips to the other crane, each in its turn by `rank`."""
    a, b, c, runs = (
        _short_run(old, dice),
        _short_run(old, dice),
        _short_run(old, dice),
        below(4, dice),
    )
    left = right = new.counts[LEFT] = new.counts[RIGHT] = 1
    while left < old.counts[LEFT] or right < old.counts[RIGHT]:
        side = int(_rank(tables, old, RIGHT, right) < _rank(tables, old, LEFT, left))
        index = right if side else left
        changes = _is_in(a, side, index) or (runs > 0 and _is_in(b, side, index))
        changes = changes or (runs > 2 and _is_in(c, side, index))
        _take(new, 1 - side if changes else side, old, side, index, index + 1)
        left, right = left + 1 - side, right + side
    return True


@helper
def _never(tables: Tables, old: Plan, new: Plan, dice: Dice) -> bool:
    return False


hand_over = by_dwell(_never, _hand_over)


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
