"""One chain of simulated annealing, compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.compiling.compiled import compiled, helper
from tssp_pymoo.core.records import LEFT, NONE, RIGHT, TOP, Plan, Tables, copy_of, padded_copy
from tssp_pymoo.core.terms import OPEN_TIME, WAITS, terms_of, weighted
from tssp_pymoo.core.timing.placing import finish, place_all
from tssp_pymoo.core.timing.shapes import stays, works_order_by_order
from tssp_pymoo.core.timing.ways import with_drives
from tssp_pymoo.search.moves import stop_moves, trip_moves
from tssp_pymoo.search.moves.dice import Dice, any_trip, exponential, new_dice, uniform
from tssp_pymoo.search.moves.remeasuring import remeasure
from tssp_pymoo.search.retiming.backward_pass import retime_quickly

_UNFILTERED = 0.05  # the share of moves that are timed however much work they add


class Goal(NamedTuple):
    """What a chain minimises."""

    rest: tuple[float, float] = (0.0, 0.0)
    """Each crane's work after these orders, where they are a window of a longer list."""
    pressure: tuple[float, float] = (0.0, 0.0)
    """What each second of a crane's finish adds to the later orders' lateness and waits."""
    blend: float = 0.0
    """The share of the makespan that is replaced by the cranes' mean finish."""
    price: float = 0.5
    """Left's weight in that mean."""
    retimed: bool = False
    """Whether trips may wait where that shortens a pallet's open time."""
    as_decoded: bool = True
    """Whether the trips must be those that a genome can give."""
    breaks_ties: bool = False
    """Whether waits only decide between equal totals. They then count as before any retiming."""


class Heat(NamedTuple):
    """How a chain walks: how readily it takes a worse plan, and which moves it tries."""

    temperature: float
    cooling: float
    """The factor on the temperature after each evaluation."""
    slack: float
    """The work that a move may add beyond what the temperature allows. Few over that are timed."""
    blend: float
    """A share that steers the walk like `Goal.blend`, but has no say in which plan is best."""
    nearness: float
    """The share of moves that stay near their trip's time."""
    keeps_trips: bool = False
    """Whether only each crane's sequence of trips may change."""


class Chain:
    """A walk's current plan, and the best that it has seen."""

    def __init__(self, tables: Tables, plan: Plan, goal: Goal, rng: Generator) -> None:
        self.tables, self.goal, self._dice = with_drives(tables), goal, new_dice(rng)
        # A move writes each stop at most four times, so half of this array is always enough.
        stops = padded_copy(plan.stops.take(np.arange(4 * len(plan.stops) + 16), mode="clip"))
        self.current, self._trial = (copy_of(plan)._replace(stops=stops) for _ in range(2))
        self.best, self._spare, self.best_cost = copy_of(plan), copy_of(plan), math.inf

    def advance(self, evaluations: int, heat: Heat) -> None:
        """Make exactly so many evaluations. The first is of the current plan."""
        plans = self.current, self._trial, self.best, self._spare
        self.best_cost = _anneal(
            self.tables, plans, self.goal, heat, evaluations, self.best_cost, self._dice
        )


@helper
def _copy(source: Plan, target: Plan) -> None:
    """Copy the trips from one plan to another that shares its stops."""
    target.counts[TOP] = source.counts[TOP]
    for side in range(2):
        target.counts[side] = source.counts[side]
        for index in range(1, source.counts[side]):
            target.trips[side, index] = source.trips[side, index]


@helper
def _copy_with_stops(source: Plan, target: Plan) -> None:
    """Copy the trips and their stops, leaving out the stops that no trip uses any more."""
    _copy(source, target)
    top = 0
    for side in range(2):
        for index in range(1, source.counts[side]):
            trip = target.trips[side, index]
            for stop in range(trip.size):
                target.stops[top + stop] = source.stops[trip.first + stop]
            trip.first, top = top, top + trip.size
    target.counts[TOP] = top


@helper
def _evaluate(
    tables: Tables, plan: Plan, goal: Goal, blend: float, work: float, limit: float
) -> tuple[float, float]:
    """The cost that steers the walk, and the goal's. Above `limit` they may be too high."""
    if not place_all(tables, plan):
        return math.inf, math.inf
    left, right = finish(plan, LEFT), finish(plan, RIGHT)
    idle = 2 * max(left, right) - work - plan.trips[LEFT, 0].end - plan.trips[RIGHT, 0].end
    fixed = goal.pressure[LEFT] * left + goal.pressure[RIGHT] * right
    left, right = left + goal.rest[LEFT], right + goal.rest[RIGHT]
    lead = max(left, right) - goal.price * left - (1 - goal.price) * right
    fixed += max(left, right) - goal.blend * lead
    steer, least, early_waits = (1 - goal.blend) * blend * lead, math.inf, 0.0
    for postponed in range(2):
        terms = terms_of(tables, plan)
        open_time, cost = terms[OPEN_TIME], weighted(tables, terms, OPEN_TIME + 1, fixed)
        if postponed and goal.breaks_ties:
            cost += early_waits - terms[WAITS]
        hope = cost - steer + tables.prices.open_time * max(open_time - idle / 4, 0)
        least, early_waits = min(least, cost + tables.prices.open_time * open_time), terms[WAITS]
        if postponed or not goal.retimed or hope >= limit:
            break
        retime_quickly(tables, plan)
    return least - steer, least


@helper
def _imbalance(tables: Tables, plan: Plan, goal: Goal, left: float, right: float) -> float:
    """What uneven work adds to the makespan, as work. Under `home` a filter by it gains nothing."""
    if not stays(tables):
        return 0.0
    left += plan.trips[LEFT, 0].end + goal.rest[LEFT]
    right += plan.trips[RIGHT, 0].end + goal.rest[RIGHT]
    return (1 - goal.blend) * abs(left - right)


@helper
def _move(tables: Tables, old: Plan, new: Plan, most_work: float, heat: Heat, dice: Dice) -> bool:
    draw, near = uniform(dice), uniform(dice) < heat.nearness
    if draw < 0.25 and not heat.keeps_trips:
        # Only a trip of three stops or more has shapes that no other move reaches.
        side, index = any_trip(old, dice)
        if old.trips[side, index].size > 2:
            return stop_moves.reshape_trip(old, new, side, index, dice)
    draw = uniform(dice)
    if heat.keeps_trips:
        draw = 0.53 + 0.4 * draw + 0.07 * (draw > 0.8)
    elif works_order_by_order(tables):
        # A trip that calls at no I/O point has one order, and can only move whole.
        trip = old.trips[any_trip(old, dice)]
        if not (trip.loaded or trip.aboard) and (draw < 0.92 or trip.pallet == NONE):
            draw = 0.35 + 0.41 * uniform(dice) if draw > 0.05 else 0.76 + 0.09 * uniform(dice)
    if draw < 0.35:
        return stop_moves.trade_orders(tables, old, new, most_work, near, dice)
    if draw < 0.76:
        return trip_moves.exchange_trips(tables, old, new, most_work, draw < 0.53, near, dice)
    if draw < 0.8:
        return trip_moves.reverse_trips(old, new, dice)
    if draw < 0.85:
        return trip_moves.rearrange_both(old, new, dice)
    if draw < 0.88:
        return stop_moves.split_off(tables, old, new, near, dice)
    if draw < 0.92:
        return stop_moves.cross_trips(tables, old, new, near, dice)
    return trip_moves.move_pallet(old, new, heat.keeps_trips, dice)


@compiled
def _anneal(
    tables: Tables,
    plans: tuple[Plan, Plan, Plan, Plan],
    goal: Goal,
    heat: Heat,
    evaluations: int,
    best_cost: float,
    dice: Dice,
) -> float:
    current, trial, best, spare = plans
    temperature, cost, load = heat.temperature, math.inf, math.inf
    for _ in range(evaluations):
        # Drawn first, so that a hopeless move can be dropped before it is timed.
        allowance = temperature * exponential(dice)
        most_work = math.inf if uniform(dice) < _UNFILTERED else 2 * allowance + heat.slack
        temperature *= heat.cooling
        _copy(current, trial)
        if cost < math.inf and not _move(tables, current, trial, most_work, heat, dice):
            continue
        new_work, left = remeasure(tables, trial, goal.as_decoded and cost < math.inf)
        new_load = new_work + _imbalance(tables, trial, goal, left, new_work - left)
        if not new_work < math.inf or new_load - load > most_work:
            continue
        new_cost, goal_cost = _evaluate(tables, trial, goal, heat.blend, new_work, cost + allowance)
        if goal_cost < best_cost - 1e-9:
            best_cost = goal_cost
            _copy_with_stops(trial, best)
        if new_cost <= cost + allowance:
            cost, load = new_cost, new_load
            _copy(trial, current)
            if current.counts[TOP] > len(current.stops) // 2 - 8:
                for source, target in ((current, spare), (spare, current)):
                    _copy_with_stops(source, target)
    return best_cost
