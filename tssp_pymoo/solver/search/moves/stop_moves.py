"""Moves that change what trips serve. Each edits `new`, which starts as a copy of `old`.

The two share their stops. So a changed trip gets new ones at the top of the array, and its side
becomes NONE until `remeasure` has measured it.
"""

import math

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.geometry import leg, travel
from tssp_pymoo.solver.core.measuring import first_place
from tssp_pymoo.solver.core.places import is_set_down, loads_gained, order_of
from tssp_pymoo.solver.core.records import INBOUND, NONE, OUTBOUND, THROUGH, TOP, Plan, Tables
from tssp_pymoo.solver.search.moves.rng import (
    Dice,
    any_trip,
    below,
    other_trip,
    position_for,
    uniform,
)

_DRAWS = 8


@helper
def _between(tables: Tables, side: int, place: int, other: int) -> float:
    """The travel between two places. `other` is NONE for the I/O point."""
    here = tables.places[place]
    return leg(here, side) if other == NONE else travel(tables, here, tables.places[other])


@helper
def _stop(plan: Plan, trip: Record, position: int) -> int:
    """A stop's place. NONE, the I/O point, comes before the first and after the last."""
    return plan.stops[trip.first + position].place if 0 <= position < trip.size else NONE


@helper
def _added(tables: Tables, plan: Plan, trip: Record, first: int, last: int, via: int) -> float:
    """The empty travel that an order adds in place of the stops `first:last`. It may be NONE."""
    before, after = _stop(plan, trip, first - 1), _stop(plan, trip, last)
    now = _travel_to(tables, plan, trip, first)
    now += _travel_to(tables, plan, trip, last) if last > first else 0.0
    if via == NONE:
        if before == after:
            return -now
        return _between(tables, trip.side, max(before, after), min(before, after)) - now
    enters = first_place(tables, via)
    leaves = enters + (tables.orders[via].kind == THROUGH)
    now -= _between(tables, trip.side, enters, before)
    return _between(tables, trip.side, leaves, after) - now


@helper
def _travel_to(tables: Tables, plan: Plan, trip: Record, position: int) -> float:
    index = trip.first + position
    if position == trip.size:
        return leg(tables.places[plan.stops[index - 1].place], trip.side)
    return plan.stops[index].travel - (plan.stops[index - 1].travel if position else 0.0)


@helper
def _block(plan: Plan, trip: Record, position: int) -> tuple[int, int]:
    """The positions from and up to which a stop lies, with its order's other one if next to it."""
    place = _stop(plan, trip, position)
    first, last = position, position + 1
    if is_set_down(place):
        if _stop(plan, trip, position - 1) == place - 1:
            first -= 1
    elif _stop(plan, trip, position + 1) == place + 1:
        last += 1
    return first, last


@helper
def _suits(order: Record, trip: Record, most: float) -> bool:
    return order.only_side != 1 - trip.side and order.release <= trip.end + most


@helper
def _choose_trade(
    tables: Tables, plan: Plan, a: Record, b: Record, most: float, dice: Dice
) -> tuple[int, int]:
    """An order of `a` to give to `b`, and one or NONE in return. Both NONE if it is hopeless."""
    i, j = below(a.size, dice), below(b.size, dice)
    given, taken = order_of(_stop(plan, a, i)), NONE
    kind = tables.orders[given].kind
    like = b.loaded if kind == INBOUND else b.aboard
    if kind == THROUGH:
        other = order_of(_stop(plan, b, j))
        room = a.loaded if tables.orders[other].kind == INBOUND else a.aboard
        if (room < tables.shuttles or tables.orders[other].kind == THROUGH) and uniform(dice) < 0.6:
            taken = other
    elif like == tables.shuttles or (like and uniform(dice) < 0.6):
        while tables.orders[order_of(_stop(plan, b, j))].kind != kind:
            j = j + 1 if j + 1 < b.size else 0
        taken = order_of(_stop(plan, b, j))
    if not _suits(tables.orders[given], b, most):
        return NONE, NONE
    if taken == NONE:
        j = min(j, like) if kind == INBOUND else b.size - min(j, like) if kind == OUTBOUND else j
        if kind == THROUGH and is_set_down(_stop(plan, b, j)):
            j += 1
        place = j, j
    elif _suits(tables.orders[taken], a, most):
        place = _block(plan, b, j)
    else:
        return NONE, NONE
    first, last = _block(plan, a, i)
    added = _added(tables, plan, a, first, last, taken)
    added += _added(tables, plan, b, place[0], place[1], given)
    return (given, taken) if added <= most else (NONE, NONE)


@helper
def _best_position(
    tables: Tables, plan: Plan, trip: Record, side: int, order: int, aboard: int, dice: Dice
) -> int:
    """Where there is room for the order: mostly at the least detour. NONE if nowhere."""
    kind, first = tables.orders[order].kind, first_place(tables, order)
    best, least, noise = NONE, math.inf, trip.size > 1 and uniform(dice) < 0.25
    for position in range(trip.size + 1):
        before, after = _stop(plan, trip, position - 1), _stop(plan, trip, position)
        if aboard < tables.shuttles:
            detour = uniform(dice) if noise else 0.0
            if trip.size and not noise:
                detour = _between(tables, side, first, before)
                detour += _between(tables, side, first + (kind == THROUGH), after)
                detour -= _between(tables, side, max(before, after), min(before, after))
            if detour < least:
                best, least = position, detour
        elif kind == INBOUND:
            break
        elif kind == OUTBOUND:
            best, least = NONE, math.inf
        aboard += loads_gained(after)
    return best


@helper
def _rewrite(
    tables: Tables, new: Plan, trip: Record, side: int, leaving: int, joining: int, dice: Dice
) -> bool:
    """Take one order off a trip and put one on. Either may be NONE."""
    stops, top, size, loaded = new.stops, new.counts[TOP], 0, 0
    for index in range(trip.first, trip.first + trip.size):
        place = stops[index].place
        stops[top + size].place = place
        size += order_of(place) != leaving
        loaded += order_of(place) != leaving and tables.orders[order_of(place)].kind == INBOUND
    trip.first, trip.size, trip.side = top, size, NONE
    if joining != NONE:
        position = _best_position(tables, new, trip, side, joining, loaded, dice)
        if position == NONE:
            return False
        extra = 1 + (tables.orders[joining].kind == THROUGH)
        for index in range(top + size - 1, top + position - 1, -1):
            stops[index + extra].place = stops[index].place
        for stop in range(extra):
            stops[top + position + stop].place = first_place(tables, joining) + stop
        trip.size += extra
    new.counts[TOP] += trip.size
    return True


@helper
def _insert_trip(old: Plan, new: Plan, side: int, position: int) -> None:
    """Put an empty trip at this position of a crane's."""
    for index in range(position, old.counts[side]):
        new.trips[side, index + 1] = old.trips[side, index]
    new.counts[side] += 1
    new.trips[side, position].size = 0


@helper
def trade_orders(tables: Tables, old: Plan, new: Plan, most: float, near: bool, dice: Dice) -> bool:
    """Exchange like orders of two trips, or hand one over, if that adds at most `most` travel."""
    for _ in range(_DRAWS):
        one = any_trip(old, dice)
        other = other_trip(old, old.trips[one], near, dice)
        if one != other:
            given, taken = _choose_trade(tables, old, old.trips[one], old.trips[other], most, dice)
            if given != NONE:
                for at, leaving, joining in ((one, given, taken), (other, taken, given)):
                    if not _rewrite(tables, new, new.trips[at], at[0], leaving, joining, dice):
                        return False
                return True
    return False


@helper
def split_off(tables: Tables, old: Plan, new: Plan, near: bool, dice: Dice) -> bool:
    """Part one order from the rest of its trip. Either it or the rest goes anywhere."""
    side, index = any_trip(old, dice)
    trip, other = old.trips[side, index], below(2, dice)
    order = order_of(_stop(old, trip, below(trip.size, dice)))
    position = position_for(old, other, trip, near, 1, dice)
    extra = tables.orders[order].kind == THROUGH
    if trip.size <= 1 + extra:
        return False
    _insert_trip(old, new, other, position)
    rest, alone = (side, index + (side == other and position <= index)), (other, position)
    if uniform(dice) < 0.5:
        rest, alone = alone, rest
    top, size = new.counts[TOP], 0
    for stop in range(trip.first, trip.first + trip.size):
        new.stops[top + size].place = old.stops[stop].place
        size += order_of(old.stops[stop].place) != order
    for stop in range(1 + extra):
        new.stops[top + size + stop].place = first_place(tables, order) + stop
    _point(new.trips[rest], top, size)
    _point(new.trips[alone], top + size, 1 + extra)
    new.counts[TOP] += trip.size
    return True


@helper
def _point(trip: Record, first: int, size: int) -> None:
    trip.first, trip.size, trip.side = first, size, NONE


@helper
def _write(new: Plan, first: int, last: int) -> None:
    """Copy a run of stops to the top."""
    top = new.counts[TOP]
    for index in range(first, last):
        new.stops[top + index - first].place = new.stops[index].place
    new.counts[TOP] = top + last - first


@helper
def reshape_trip(old: Plan, new: Plan, side: int, index: int, dice: Dice) -> bool:
    """Cut a trip in two, or exchange two runs of its stops, or reverse one."""
    trip, top = old.trips[side, index], new.counts[TOP]
    # Adding 0 widens the integer, since numba needs all in a tuple to be alike.
    first, last, draw = trip.first + 0, trip.first + trip.size, uniform(dice)
    b = first + 1 + below(trip.size - 1, dice)
    if draw < 0.2:
        _insert_trip(old, new, side, index + 1)
        _point(new.trips[side, index], first, b - first)
        _point(new.trips[side, index + 1], b, last - b)
        return True
    a, c = first + below(b - first, dice), b + 1 + below(last - b, dice)
    for start, end in ((first, a), (b, c), (a, b), (c, last)):
        _write(new, start, end)
    for stop in range(a, c if draw < 0.4 else a):
        new.stops[top + stop - first].place = old.stops[a + c - 1 - stop].place
    _point(new.trips[side, index], top, trip.size)
    return True


@helper
def cross_trips(tables: Tables, old: Plan, new: Plan, near: bool, dice: Dice) -> bool:
    """Join two trips, or exchange their ends."""
    one = any_trip(old, dice)
    other = other_trip(old, old.trips[one], near, dice)
    if uniform(dice) < 0.4 and one[1] + 1 < old.counts[one[0]]:
        other = one[0], one[1] + 1
    a, b = old.trips[one], old.trips[other]
    fit = max(a.loaded + b.loaded, a.aboard + b.aboard) <= tables.shuttles
    if one == other or not (fit or max(a.size, b.size) > 2):
        return False
    i, j = a.first + a.size, b.first
    if not fit or uniform(dice) < 0.4:
        i, j = a.first + below(a.size + 1, dice), b.first + below(b.size + 1, dice)
    if uniform(dice) < 0.5:
        one, other = other, one
    for at, head, cut, tail, resume in ((one, a, i, b, j), (other, b, j, a, i)):
        top = new.counts[TOP]
        _write(new, head.first, cut)
        _write(new, resume, tail.first + tail.size)
        _point(new.trips[at], top, new.counts[TOP] - top)
    return True
