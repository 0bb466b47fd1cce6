"""The rules that warehouses use today, as first plans."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.solver.core.compiling.compiled import Record, compiled, helper
from tssp_pymoo.solver.core.decoder import Assignment, append, in_link_order
from tssp_pymoo.solver.core.geometry import leg, travel
from tssp_pymoo.solver.core.measuring import can_join, has_room
from tssp_pymoo.solver.core.places import pick_up_of
from tssp_pymoo.solver.core.plans import laid_out, routes_of
from tssp_pymoo.solver.core.records import (
    INBOUND,
    LEFT,
    NONE,
    RIGHT,
    THROUGH,
    Plan,
    Tables,
    free_times,
    legs_of,
    new_plan,
)
from tssp_pymoo.solver.core.timing.placing import finish, place, whereabouts
from tssp_pymoo.solver.core.timing.trip_shapes import stays

# Dispatching: whenever a crane is free, it takes the best of the orders that it could begin.


class Preference(NamedTuple):
    """Which order a free crane takes: one of most weight, and of those the first in turn."""

    turns: ArrayLike
    """The orders' turns, by side and order. The least is first."""
    zones: ArrayLike = NONE
    """Each order's crane, or NONE if either may take it."""
    weights: ArrayLike = 0.0
    pressing: ArrayLike = math.inf
    """The time from which each order weighs more, by the price of lateness."""
    patience: float = 0.0
    """The share of `turns` that is added to the travel to an order, once a trip has its first."""
    nearest: bool = False
    """Whether a crane that stays goes by the drive to the pick-up, and by `turns` on ties."""


class _Manner(NamedTuple):
    """The parts of a `Preference` that are the same for all orders."""

    patience: float
    nearest: bool


class _Queues(NamedTuple):
    """The orders that are left, queue after queue."""

    waiting: np.ndarray
    bounds: np.ndarray
    """Where each queue begins in `waiting`, and where each ends."""


_FLOATS = ("weight", "pressing", "left_turn", "right_turn", "known", "column", "height")
_WAITING = np.dtype([*((name, "f8") for name in _FLOATS), ("order", "i8")])
_TIE_BREAK = 1e-9
_QUEUES = 9  # one for each zone and kind, so that a crane looks only at what it has room for


def dispatch(tables: Tables, preference: Preference) -> tuple[Plan, float]:
    """The trips, timed by the decoder, and their total. An order is unknown until its release."""
    orders, waiting = tables.orders, np.zeros(len(tables.orders), _WAITING)
    waiting["order"], waiting["weight"] = np.arange(len(orders)), preference.weights
    waiting["left_turn"], waiting["right_turn"] = np.asarray(preference.turns)
    waiting["pressing"] = preference.pressing
    waiting["known"] = np.maximum(
        orders["release"], tables.places["ready"].reshape(-1, 2).max(axis=1)
    )
    waiting["column"], waiting["height"] = (
        tables.places["column"][::2],
        tables.places["height"][::2],
    )
    zones = np.where(orders["only_side"] == NONE, preference.zones, orders["only_side"])
    queues, plan = 3 * (zones % 3) + orders["kind"], new_plan(tables)
    plan.handlings["finished"] = math.inf
    manner = _Manner(float(preference.patience), preference.nearest)
    for tier in np.unique(orders["tier"]):
        own = orders["tier"] == tier
        ends = np.bincount(queues[own], minlength=_QUEUES).cumsum()
        bounds = np.array([np.append(0, ends[:-1]), ends], np.int64)
        queued = waiting[own][np.argsort(queues[own], kind="stable")]
        _run(tables, _Queues(queued, bounds), manner, plan, np.empty((2, 2)))
    return laid_out(tables, routes_of(plan))


@helper
def would_take(tables: Tables, trip: Record, kind: int) -> bool:
    """Whether a trip has room. Moves could follow each other for ever, and hold the rail."""
    if kind == THROUGH and trip.size >= 2 * tables.shuttles:
        return False
    return has_room(tables, trip, kind)


@helper
def _choose(
    tables: Tables,
    queues: _Queues,
    manner: _Manner,
    plan: Plan,
    side: int,
    now: float,
    begun: bool,
) -> tuple[int, int, float]:
    """The best order's queue and position. If there is none: NONE, and when there will be one."""
    (waiting, bounds), trip = queues, plan.trips[side, plan.counts[side] - 1]
    patience, nearest = manner.patience, manner.nearest and stays(tables)
    here = whereabouts(tables, plan, side, trip)
    if begun:
        if nearest and (tables.shuttles == 1 or not (trip.loaded or trip.aboard)):
            return NONE, NONE, math.inf  # it chooses again where this order ends
        here = tables.places[plan.stops[trip.first + trip.size - 1].place]
    found, at, most, first, soonest = NONE, NONE, -math.inf, math.inf, math.inf
    for queue in range(_QUEUES):
        if queue // 3 == 1 - side or (begun and not would_take(tables, trip, queue % 3)):
            continue
        for position in range(bounds[0, queue], bounds[1, queue]):
            entry = waiting[position]
            weight = entry.weight + (tables.prices.lateness if entry.pressing <= now else 0.0)
            turn = entry.right_turn if side else entry.left_turn
            if begun:
                turn = patience * turn + travel(tables, here, entry)
            elif nearest:
                drive = leg(here, side) if queue % 3 == INBOUND else travel(tables, here, entry)
                turn = _TIE_BREAK * turn + drive
            if weight > most or (weight == most and turn < first):
                order = tables.orders[entry.order]
                known = math.inf if begun and order.leads else entry.known
                for link in range(order.links, order.links_end):
                    known = max(known, plan.handlings[tables.links[link].first].finished)
                if known <= now:
                    found, at, most, first = queue, position, weight, turn
                soonest = min(soonest, known)
    return found, at, soonest


@compiled
def _run(
    tables: Tables,
    queues: _Queues,
    manner: _Manner,
    plan: Plan,
    clocks: np.ndarray,
) -> None:
    (waiting, bounds), free, looks = queues, clocks[0], clocks[1]
    for side in range(2):
        free[side] = looks[side] = max(finish(plan, side), tables.may_start[side])
    while min(looks[LEFT], looks[RIGHT]) < math.inf:
        side, begun = int(looks[RIGHT] < looks[LEFT]), False
        now = looks[side]
        while True:
            queue, position, looks[side] = _choose(tables, queues, manner, plan, side, now, begun)
            if queue == NONE:
                break
            order = waiting[position].order
            append(tables, plan, side, order, begun)
            if tables.orders[order].kind == INBOUND:  # the next of its queue may come along
                plan.handlings[pick_up_of(order)].finished = now
            waiting[position], begun = waiting[bounds[0, queue]], True
            bounds[0, queue] += 1
        if begun:
            place(tables, plan, side, plan.counts[side] - 1, plan.counts[1 - side], now)
            free[side] = looks[side] = finish(plan, side)
            # This trip may be what the other crane's orders wait for.
            looks[1 - side] = max(free[1 - side], now)


# The rules that warehouses use today. The decoder's timing keeps their cranes apart.


def first_come_first_served(tables: Tables) -> tuple[Plan, float]:
    """Each order, by release and then in list order, goes to the crane that has had less work.

    A storage or retrieval shares the trip of the order before it where it can.
    """
    arrivals = np.argsort(tables.orders["release"], kind="stable")
    sequence = in_link_order(tables, Assignment(arrivals, np.zeros(len(arrivals), np.int8)))
    plan = new_plan(tables)
    _deal(tables, sequence, plan, free_times(tables))
    return laid_out(tables, routes_of(plan))


def oldest_first(tables: Tables) -> tuple[Plan, float]:
    """The policy `oldest`: a free crane takes the oldest storage, then the oldest that fits.

    Orders that arrive at random seldom follow each other so that they could share a trip.
    """
    ages = np.argsort(np.argsort(tables.orders["release"], kind="stable"))
    turns = _storages_first(tables, ages)
    return dispatch(tables, Preference([turns, turns], patience=1e9))


def fixed_zones(tables: Tables) -> tuple[Plan, float]:
    """Each crane has half the rail. It takes its next storage, and then the nearest order."""
    turns = _storages_first(tables, np.arange(len(tables.orders)))
    return dispatch(tables, Preference([turns, turns], zones=_halves(tables)))


def _storages_first(tables: Tables, turns: np.ndarray) -> np.ndarray:
    """These turns, but with the loads at the I/O point before all others."""
    return np.where(tables.orders["kind"] == INBOUND, turns, turns + len(turns))


def nearest_load(tables: Tables) -> tuple[Plan, float]:
    """Each crane has half the rail. It takes the nearest load that is first in its queue."""
    return dispatch(tables, Preference(nearest_first(tables), _halves(tables), nearest=True))


def _halves(tables: Tables) -> np.ndarray:
    """Each order's crane: the one in whose half its two ends lie, on average."""
    columns = tables.places["column"].reshape(-1, 2).mean(axis=1)
    return columns > (tables.left_home + tables.right_home) / 2


def highest_priority(tables: Tables) -> tuple[Plan, float]:
    """A free crane takes the order of the highest priority, and among those the nearest."""
    weights = tables.orders["rank"]
    return dispatch(tables, Preference(nearest_first(tables), weights=weights, nearest=True))


def nearest_first(tables: Tables) -> np.ndarray:
    """Each order's turn by the way to its load, or to its slot for loads at the I/O point."""
    legs = legs_of(tables)[:, ::2]
    return np.where(tables.orders["kind"] == INBOUND, legs - (legs.max(initial=0) + 1), legs)


RULES: dict[str, Callable[[Tables], tuple[Plan, float]]] = {
    name: globals()[rule.function] for name, rule in WAREHOUSE_RULES.items()
}


@compiled
def _deal(tables: Tables, sequence: np.ndarray, plan: Plan, work: np.ndarray) -> None:
    side = LEFT
    for order in sequence:
        own, joins = tables.orders[order], False
        # The crane of the order before may keep it. Otherwise it is dealt.
        for dealt in range(int(own.kind == THROUGH or own.only_side != NONE), 2):
            if dealt:
                side = int(work[RIGHT] < work[LEFT]) if own.only_side == NONE else own.only_side
            trip = plan.trips[side, plan.counts[side] - 1]
            joins = would_take(tables, trip, own.kind) and can_join(tables, plan.stops, trip, order)
            joins = joins and own.release <= max(work[side] - trip.duration, trip.release)
            if joins:
                break
        count, before = plan.counts[side], plan.trips[side, plan.counts[side] - 1].duration
        append(tables, plan, side, order, joins)
        work[side] = max(work[side], own.release) + plan.trips[side, plan.counts[side] - 1].duration
        work[side] -= before if plan.counts[side] == count else 0.0
