"""Draw one of the built-in moves by its weight, and make it."""

from tssp_pymoo.core.compiling.compiled import helper
from tssp_pymoo.core.records import NONE, Plan, Tables
from tssp_pymoo.core.timing.shapes import works_order_by_order
from tssp_pymoo.search.cooling import Heat
from tssp_pymoo.search.moves import stop_moves, trip_moves
from tssp_pymoo.search.moves.dice import Dice, any_trip, uniform
from tssp_pymoo.search.moves.table import (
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
