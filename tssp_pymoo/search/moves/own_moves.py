"""A user's move, which is a Python function over the cranes' trips. Nothing it gives is trusted."""

import math
from itertools import accumulate, pairwise
from operator import index
from typing import Any

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.places import order_of, place_of
from tssp_pymoo.core.records import INBOUND, LEFT, RIGHT, Plan, Tables
from tssp_pymoo.core.routes import Routes, laid_out, routes_of
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.search.moves.table import OwnMove

_Trips = list[list[int]]


def after_own_move(
    name: str, move: OwnMove, tables: Tables, plan: Plan, numbers: np.ndarray, rng: Generator
) -> Plan | None:
    """The plan that the move makes of this one. None if it is the same, or breaks a rule.

    `numbers` has the position on the whole list of each order of these tables.
    """
    routes = routes_of(plan)
    before, given = _trips_of(routes, numbers), _trips_of(routes, numbers)
    returned = move(*given, rng)
    after = _checked(name, given if returned is None else returned)
    if after == before or (changed := _routes_for(tables, after, numbers)) is None:
        return None
    if not np.array_equal(np.sort(changed.places), np.sort(routes.places)):
        return None
    moved, total = laid_out(tables, changed)
    return moved if total < math.inf else None


def _trips_of(routes: Routes, numbers: np.ndarray) -> tuple[_Trips, _Trips]:
    stops, cranes = numbers[order_of(routes.places)].tolist(), (_Trips(), _Trips())
    spans = pairwise(accumulate(routes.sizes.tolist(), initial=0))
    for side, (first, last) in zip(routes.sides.tolist(), spans, strict=True):
        cranes[side].append(stops[first:last])
    return cranes


def _checked(name: str, cranes: Any) -> tuple[_Trips, _Trips]:
    """Both cranes' trips as plain lists, without the empty ones."""
    try:
        left, right = ([list(map(index, trip)) for trip in trips if len(trip)] for trips in cranes)
    except (TypeError, ValueError):
        raise InputError(
            f"the move {name} must change its lists of trips and return None, or else return the "
            "left and the right crane's. A trip is a list of orders' numbers. "
            f"It gave {cranes!r:.80}"
        ) from None
    return left, right


def _routes_for(
    tables: Tables, cranes: tuple[_Trips, _Trips], numbers: np.ndarray
) -> Routes | None:
    """None if they have an order that the tables lack."""
    own = {number: order for order, number in enumerate(numbers.tolist())}
    kinds, trips, places = tables.orders["kind"].tolist(), cranes[LEFT] + cranes[RIGHT], []
    for trip in trips:
        for position, number in enumerate(trip):
            if number not in own:
                return None
            sets_down = kinds[own[number]] == INBOUND or number in trip[:position]
            places.append(place_of(own[number], sets_down))
    sides = np.arange(len(trips)) >= len(cranes[LEFT])
    return Routes(sides, np.array([len(trip) for trip in trips]), np.array(places))
