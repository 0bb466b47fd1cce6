"""One chain of simulated annealing, compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.problems.compiled import compiled, helper
from tssp_pymoo.problems.decoder import finish, out_of_room, pallet_terms, place_from
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, URGENT, Plan, Tables, copy_of
from tssp_pymoo.search import moves

_UNFILTERED = 0.05  # the share of moves that are timed however much work they add


class Goal(NamedTuple):
    """What a chain minimises."""

    rest: tuple[float, float] = (0.0, 0.0)
    """Each crane's work after these orders, where they are a window of a longer list."""
    blend: float = 0.0
    """The share of the makespan that is replaced by the cranes' mean finish."""
    price: float = 0.5
    """Left's weight in that mean."""
    retimed: bool = False
    """Whether trips may wait where that shortens a pallet's open time."""


class Heat(NamedTuple):
    temperature: float
    cooling: float
    """The factor on the temperature after each evaluation."""
    slack: float
    """Most moves that add this much more work than the temperature allows are not timed."""
    blend: float
    """Steers the walk like `Goal.blend`, but has no say in which plan is best."""


class Chain:
    """A walk's current plan, and the best that it has seen."""

    def __init__(self, tables: Tables, plan: Plan, goal: Goal, rng: Generator) -> None:
        self.tables, self.goal, self.rng = tables, goal, rng
        self.current, self.best, self._trial = copy_of(plan), copy_of(plan), copy_of(plan)
        self.best_cost = math.inf
        orders = tables.orders
        self._restricted = bool((orders["only_side"] != NONE).any() or np.ptp(orders["priority"]))

    def advance(self, evaluations: int, heat: Heat) -> None:
        """Make exactly so many evaluations. The first is of the current plan."""
        plans = self.current, self._trial, self.best
        self.best_cost = _anneal(
            self.tables,
            plans,
            self.goal,
            heat,
            self._restricted,
            evaluations,
            self.best_cost,
            self.rng,
        )


@helper
def _copy(source: Plan, target: Plan) -> None:
    for side in range(2):
        target.counts[side] = source.counts[side]
        for index in range(1, source.counts[side]):
            target.trips[side, index] = source.trips[side, index]


@helper
def _midpoint(plan: Plan, side: int, index: int) -> float:
    trip = plan.trips[side, index]
    return trip.start + trip.end if index else -math.inf


@helper
def _postpone(tables: Tables, plan: Plan) -> None:
    """Start every trip as late as the makespan and its pallet's last delivery allow.

    This is most of what the final linear program gains, at the price of one more pass.
    """
    makespan = max(finish(plan, LEFT), finish(plan, RIGHT))
    left, right = plan.counts[LEFT] - 1, plan.counts[RIGHT] - 1
    while left or right:
        side = int(_midpoint(plan, RIGHT, right) > _midpoint(plan, LEFT, left))
        index, later = (right, left + 1) if side else (left, right + 1)
        trip = plan.trips[side, index]
        end = plan.trips[side, index + 1].start if index + 1 < plan.counts[side] else makespan
        if trip.pallet != NONE:
            end = min(end, plan.pallets[trip.pallet].last)
        for position in range(later, plan.counts[1 - side]):
            other = plan.trips[1 - side, position]
            if other.start + tables.crossing >= end:
                break
            if out_of_room(tables, trip, other):
                end = other.start + tables.crossing
        if (
            tables.orders[trip.retrieval if trip.storage == NONE else trip.storage].priority
            != URGENT
        ):
            trip.start, trip.end = end - trip.duration, end
        left, right = left - 1 + side, right - side


@helper
def _evaluate(
    tables: Tables, plan: Plan, goal: Goal, blend: float, work: float, limit: float
) -> tuple[float, float]:
    """The cost that steers the walk, and the goal's. Above `limit` they may be too high."""
    place_from(tables, plan, 1, 1)
    left, right = finish(plan, LEFT), finish(plan, RIGHT)
    idle = 2 * max(left, right) - work - plan.trips[LEFT, 0].end - plan.trips[RIGHT, 0].end
    left, right = left + goal.rest[LEFT], right + goal.rest[RIGHT]
    lead = max(left, right) - goal.price * left - (1 - goal.price) * right
    open_time, gathering = pallet_terms(tables, plan)
    fixed = max(left, right) - goal.blend * lead + tables.beta * gathering
    steer = (1 - goal.blend) * blend * lead
    if goal.retimed and fixed - steer + tables.alpha * max(open_time - idle / 4, 0) < limit:
        _postpone(tables, plan)
        open_time, _ = pallet_terms(tables, plan)
    cost = fixed + tables.alpha * open_time
    return cost - steer, cost


@helper
def _move(tables: Tables, old: Plan, new: Plan, most_work: float, rng: Generator) -> bool:
    draw = rng.random()
    if draw < 0.35:
        return moves.swap_orders(tables, new, draw < 0.2, most_work, rng)
    if draw < 0.8:
        return moves.exchange_trips(old, new, draw < 0.55, rng)
    if draw < 0.84:
        return moves.reverse_trips(old, new, rng)
    if draw < 0.89:
        return moves.rearrange_both(old, new, rng)
    if draw < 0.92:
        return moves.split_trip(old, new, rng)
    return moves.move_pallet(old, new, rng)


@compiled
def _anneal(
    tables: Tables,
    plans: tuple[Plan, Plan, Plan],
    goal: Goal,
    heat: Heat,
    restricted: bool,
    evaluations: int,
    best_cost: float,
    rng: Generator,
) -> float:
    current, trial, best = plans
    temperature, cost, work = heat.temperature, math.inf, math.inf
    for _ in range(evaluations):
        # Drawn first, so that a hopeless move can be dropped before it is timed.
        allowance = -temperature * math.log(1 - rng.random())
        most_work = math.inf if rng.random() < _UNFILTERED else 2 * allowance + heat.slack
        temperature *= heat.cooling
        _copy(current, trial)
        if cost < math.inf and not _move(tables, current, trial, most_work, rng):
            continue
        new_work = moves.settle(tables, trial)
        if new_work - work > most_work or (restricted and not moves.is_allowed(tables, trial)):
            continue
        new_cost, goal_cost = _evaluate(tables, trial, goal, heat.blend, new_work, cost + allowance)
        if goal_cost < best_cost - 1e-9:
            best_cost = goal_cost
            _copy(trial, best)
        if new_cost <= cost + allowance:
            cost, work = new_cost, new_work
            _copy(trial, current)
    return best_cost
