"""The rules that warehouses use today. The decoder's timing keeps their cranes apart."""

from collections.abc import Callable

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled
from tssp_pymoo.core.decoder import Assignment, append, in_link_order
from tssp_pymoo.core.measuring import can_join
from tssp_pymoo.core.records import (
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
from tssp_pymoo.core.routes import laid_out, routes_of
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.search.starts.dispatching import Preference, dispatch, would_take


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
