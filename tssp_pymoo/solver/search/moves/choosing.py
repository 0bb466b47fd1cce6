"""Draw one of the built-in moves by its weight, make it, and measure what it has changed."""

import math

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.measuring import begin, can_join, extend
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.plans import breaks_a_rule
from tssp_pymoo.solver.core.records import NONE, THROUGH, TOP, UNCODED, Plan, Tables
from tssp_pymoo.solver.core.timing.placing import shortcut
from tssp_pymoo.solver.core.timing.trip_shapes import works_order_by_order, worth_joining
from tssp_pymoo.solver.search.moves import stop_moves, trip_moves
from tssp_pymoo.solver.search.moves.rng import Dice, any_trip, uniform
from tssp_pymoo.solver.search.moves.table import (
    ANY,
    CROSS_TRIPS,
    EXCHANGE_BETWEEN,
    EXCHANGE_WITHIN,
    EXCHANGING,
    KEEPING_TRIPS,
    MOVE_PALLET,
    NO_MOVE,
    REARRANGE_BOTH,
    REARRANGING,
    RESHAPE_TRIP,
    REVERSE_TRIPS,
    SPLIT_OFF,
    TRADE_ORDERS,
    Odds,
)
from tssp_pymoo.solver.search.parameters import Heat

# After a move: drop the empty trips, measure the changed ones, and see that all are allowed.


@helper
def _measure(tables: Tables, plan: Plan, trip: Record, side: int) -> None:
    first, size = trip.first, trip.size
    begin(trip, side, plan.counts[TOP])
    for index in range(first, first + size):
        extend(tables, plan.stops, trip, plan.stops[index].place)
    plan.counts[TOP] += size


@helper
def _hand_back(tables: Tables, plan: Plan, trip: Record, before: Record) -> None:
    """Move the trip's first order to the end of the trip before it."""
    stops, top = plan.stops, plan.counts[TOP]
    if before.first + before.size != top:
        for index in range(before.size):
            stops[top + index] = stops[before.first + index]
        before.first = top
    place = stops[trip.first].place
    count = 1 + (tables.orders[order_of(place)].kind == THROUGH)
    for stop in range(count):
        extend(tables, stops, before, place + stop)
    plan.counts[TOP] = before.first + before.size
    trip.first, trip.size, trip.side = trip.first + count, trip.size - count, NONE


@helper
def remeasure(tables: Tables, plan: Plan, as_decoded: bool) -> tuple[float, float]:
    """Measure the changed trips. Gives the work of both cranes, and that of the left.

    The work is infinite if a trip breaks a rule. With `as_decoded`, the trips become those that
    the decoder would form.
    """
    work = left = 0.0
    shuns_uncoded = as_decoded or works_order_by_order(tables)
    for side in range(2):
        count, free, left = 1, plan.trips[side, 0].start, work
        for index in range(1, plan.counts[side]):
            trip, before = plan.trips[side, index], plan.trips[side, count - 1]
            while trip.size:
                if trip.side != side:
                    _measure(tables, plan, trip, side)
                    if breaks_a_rule(trip, before) or (shuns_uncoded and trip.traits & UNCODED):
                        return math.inf, 0.0
                elif trip.first_tier < before.last_tier:
                    return math.inf, 0.0
                if not (as_decoded and _joins(tables, plan, trip, before, free)):
                    work, free = work + trip.duration, max(free, before.release) + before.duration
                    if count < index:
                        plan.trips[side, count] = trip
                    count += 1
                    break
                work -= before.duration
                while trip.size and _joins(tables, plan, trip, before, free):
                    _hand_back(tables, plan, trip, before)
                work += before.duration
        plan.counts[side] = count
        work -= shortcut(tables, plan, side)
    return work, left


@helper
def _joins(tables: Tables, plan: Plan, trip: Record, before: Record, free: float) -> bool:
    if trip.apart or before.aboard >= tables.shuttles:
        return False
    order = order_of(plan.stops[trip.first].place)
    if not worth_joining(tables, tables.orders[order], before, free):
        return False
    return can_join(tables, plan.stops, before, order)


# Draw one of the built-in moves by its weight, and make it.


@helper
def _on_the_ladder(odds: Odds, family: int, draw: float) -> int:
    move = 0
    for rung in range(NO_MOVE):
        move += draw >= odds.ladders[family, rung]
    return move


@helper
def _drawn(tables: Tables, plan: Plan, odds: Odds, keeps_trips: bool, dice: Dice) -> int:
    draw = uniform(dice)
    move = _on_the_ladder(odds, KEEPING_TRIPS if keeps_trips else ANY, draw)
    if keeps_trips or not works_order_by_order(tables):
        return move
    # A trip that calls at no I/O point has one order, and can only move whole.
    trip = plan.trips[any_trip(plan, dice)]
    if trip.loaded or trip.aboard or (move == MOVE_PALLET and trip.pallet != NONE):
        return move
    family = REARRANGING if draw < odds.lone_rearranging else EXCHANGING
    whole = _on_the_ladder(odds, family, uniform(dice))
    return move if whole == NO_MOVE else whole


@helper
def make_a_move(
    tables: Tables, old: Plan, new: Plan, most_work: float, heat: Heat, odds: Odds, dice: Dice
) -> tuple[int, bool]:
    """Change `new`, which is a copy of `old`. Gives the move, and whether it could be made."""
    if heat.keeps_sequence:
        return EXCHANGE_BETWEEN, trip_moves.hand_over(tables, old, new, dice)
    draw, near = uniform(dice), uniform(dice) < heat.nearness
    if draw < odds.reshaping and not heat.keeps_trips:
        # Only a trip of three stops or more has shapes that no other move reaches.
        side, index = any_trip(old, dice)
        if old.trips[side, index].size > 2:
            return RESHAPE_TRIP, stop_moves.reshape_trip(old, new, side, index, dice)
    move, is_made = _drawn(tables, old, odds, heat.keeps_trips, dice), False
    if move == TRADE_ORDERS:
        is_made = stop_moves.trade_orders(tables, old, new, most_work, near, dice)
    elif move in (EXCHANGE_BETWEEN, EXCHANGE_WITHIN):
        across = move == EXCHANGE_BETWEEN
        is_made = trip_moves.exchange_trips(tables, old, new, most_work, across, near, dice)
    elif move == REVERSE_TRIPS:
        is_made = trip_moves.reverse_trips(old, new, dice)
    elif move == REARRANGE_BOTH:
        is_made = trip_moves.rearrange_both(old, new, dice)
    elif move == SPLIT_OFF:
        is_made = stop_moves.split_off(tables, old, new, near, dice)
    elif move == CROSS_TRIPS:
        is_made = stop_moves.cross_trips(tables, old, new, near, dice)
    elif move == MOVE_PALLET:
        is_made = trip_moves.move_pallet(old, new, heat.keeps_trips, dice)
    return move, is_made
