"""What makes moves on a plan, a user's own among them."""

import math
from functools import cached_property
from itertools import accumulate, pairwise
from operator import index
from typing import Any

import numpy as np
from numpy.random import Generator

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.solver.core.compiling.compiled import helper
from tssp_pymoo.solver.core.places import order_of, place_of
from tssp_pymoo.solver.core.plans import Routes, laid_out, routes_of
from tssp_pymoo.solver.core.records import (
    INBOUND,
    LEFT,
    RIGHT,
    TOP,
    Plan,
    Tables,
    copy_of,
    padded_copy,
)
from tssp_pymoo.solver.core.timing.drives import with_drives
from tssp_pymoo.solver.search.moves.rng import Dice, new_dice
from tssp_pymoo.solver.search.moves.table import NO_MOVE, TRIED, MoveSet, Odds, OwnMove

# A user's move, which is a Python function over the cranes' trips. Nothing it gives is trusted.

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


# What makes moves on a plan: its dice, its tally, and the room for a trial.

Chance = tuple[Odds, Dice, np.ndarray]
"""What compiled code draws moves by, and the tally that it counts them in."""


class Mover:
    """A current plan, and what it takes to try moves on it.

    For a window, `numbers` has the position of each of its orders on the whole list.
    """

    def __init__(
        self,
        tables: Tables,
        plan: Plan,
        rng: Generator,
        moves: MoveSet,
        numbers: np.ndarray | None = None,
    ) -> None:
        self.tables, self.moves, self._dice = with_drives(tables), moves, new_dice(rng)
        self.tally = padded_copy(moves.new_tally())
        self._numbers = np.arange(len(tables.orders)) if numbers is None else numbers
        self.go_to(plan)

    def go_to(self, plan: Plan) -> None:
        """Make this the current plan."""
        # A move writes each stop at most four times, so half of this array is always enough.
        stops = padded_copy(plan.stops.take(np.arange(4 * len(plan.stops) + 16), mode="clip"))
        self.current, self._trial = (copy_of(plan)._replace(stops=stops) for _ in range(2))

    @property
    def _chance(self) -> Chance:
        return self.moves.odds, self._dice, self.tally

    @cached_property
    def _rng(self) -> Generator:
        """For the user's moves. It is the chain's own, so that threads change no result."""
        return np.random.default_rng(self._dice[0])

    def _own_move(self) -> tuple[int, Plan | None]:
        """Draw one of the user's moves. Gives its row in the tally, and what it makes."""
        chances = self.moves.own_chances.cumsum()
        drawn = int(np.searchsorted(chances, self._rng.random() * chances[-1], side="right"))
        name, move = list(self.moves.own.items())[drawn]
        self.tally[row := NO_MOVE + 1 + drawn, TRIED] += 1
        return row, after_own_move(name, move, self.tables, self.current, self._numbers, self._rng)


@helper
def copy_trips(source: Plan, target: Plan) -> None:
    """Copy the trips from one plan to another that shares its stops."""
    target.counts[TOP] = source.counts[TOP]
    for side in range(2):
        target.counts[side] = source.counts[side]
        for trip in range(1, source.counts[side]):
            target.trips[side, trip] = source.trips[side, trip]
