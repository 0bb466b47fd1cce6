"""One chain of simulated annealing, compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.solver.core.compiling.compiled import compiled, helper
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.core.records import LEFT, RIGHT, TOP, Plan, Tables, copy_of
from tssp_pymoo.solver.core.terms import OPEN_TIME, WAITS, terms_of, weighted
from tssp_pymoo.solver.core.timing.placing import finish, place_all
from tssp_pymoo.solver.core.timing.trip_shapes import stays
from tssp_pymoo.solver.search.moves.choosing import make_a_move, remeasure
from tssp_pymoo.solver.search.moves.mover import Chance, Mover, copy_trips
from tssp_pymoo.solver.search.moves.rng import exponential, uniform
from tssp_pymoo.solver.search.moves.table import ACCEPTED, NEW_BEST, NO_MOVE, TRIED, MoveSet
from tssp_pymoo.solver.search.parameters import Goal, Heat
from tssp_pymoo.solver.search.quick_retiming import retime_quickly

_UNCOUNTED = MoveSet()  # the built-in moves, for a chain whose tally nobody reads
_UNFILTERED = 0.05  # the share of moves that are timed however much work they add
# The share of a second below a goal's floor that gains nothing. The rest keeps an aisle brisk.
_RELIEF = 0.99


class Standing(NamedTuple):
    """Where a chain is. A cost is infinite until its plan has been evaluated."""

    cost: float
    load: float
    """The current plan's work, by which moves are filtered."""
    best_cost: float


class Chain(Mover):
    """A walk's current plan, and the best that it has seen."""

    def __init__(
        self,
        tables: Tables,
        plan: Plan,
        goal: Goal,
        rng: Generator,
        moves: MoveSet = _UNCOUNTED,
        numbers: np.ndarray | None = None,
    ) -> None:
        self.goal, self.best, self._spare = goal, copy_of(plan), copy_of(plan)
        self._standing = Standing(math.inf, math.inf, math.inf)
        super().__init__(tables, plan, rng, moves, numbers)

    @property
    def best_cost(self) -> float:
        return self._standing.best_cost

    def go_to(self, plan: Plan) -> None:
        super().go_to(plan)
        self._standing = self._standing._replace(cost=math.inf, load=math.inf)

    def advance(self, evaluations: int, heat: Heat) -> int:
        """Make so many evaluations, of which the first is of the current plan.

        Gives the number made, which is less only if the user's moves have used up the time.
        """
        self._standing = self._standing._replace(cost=math.inf, load=math.inf)
        own_share, made = self.moves.own_chances.sum(), 0
        while made < evaluations and not (made and self.moves.is_out_of_time()):
            run = evaluations - made
            if own_share:
                run = min(run, self._rng.geometric(min(own_share, 1)) - (made > 0))
            self._run(run, _after(heat, made))
            made += run
            if made < evaluations:
                self._try_an_own_move(_after(heat, made))
                made += 1
        self.moves.add_up(self.tally)
        return made

    def _run(self, evaluations: int, heat: Heat) -> None:
        plans = self.current, self._trial, self.best, self._spare
        chance = self._chance
        found = _anneal(self.tables, plans, self.goal, heat, evaluations, self._standing, chance)
        self._standing = Standing(*found)

    def _try_an_own_move(self, heat: Heat) -> None:
        row, plan = self._own_move()
        if plan is None:
            return
        before, plans = self._standing, (self.current, self._trial)
        self.go_to(plan_of(self.tables, assignment_of(plan))[0] if self.goal.as_decoded else plan)
        self._run(1, heat)
        self.tally[row, NEW_BEST] += self.best_cost < before.best_cost
        if self._standing.cost <= before.cost + heat.temperature * self._rng.exponential():
            self.tally[row, ACCEPTED] += 1
        else:
            self.current, self._trial = plans
            self._standing = before._replace(best_cost=self.best_cost)


def _after(heat: Heat, evaluations: int) -> Heat:
    return heat._replace(temperature=heat.temperature * heat.cooling**evaluations)


@helper
def _copy_with_stops(source: Plan, target: Plan) -> None:
    """Copy the trips and their stops, leaving out the stops that no trip uses any more."""
    copy_trips(source, target)
    top = 0
    for side in range(2):
        for index in range(1, source.counts[side]):
            trip = target.trips[side, index]
            for stop in range(trip.size):
                target.stops[top + stop] = source.stops[trip.first + stop]
            trip.first, top = top, top + trip.size
    target.counts[TOP] = top


@helper
def span_of(goal: Goal, left: float, right: float) -> tuple[float, float]:
    """The makespan as the goal counts it for these finishes, and its lead over their mean."""
    left, right = left + goal.rest[LEFT], right + goal.rest[RIGHT]
    lead = max(left, right) - goal.price * left - (1 - goal.price) * right
    return max(left, right) - goal.blend * lead, lead


@helper
def _evaluate(
    tables: Tables, plan: Plan, goal: Goal, blend: float, work: float, limit: float
) -> tuple[float, float]:
    """The cost that steers the walk, and the goal's. Above `limit` they may be too high."""
    if not place_all(tables, plan):
        return math.inf, math.inf
    begins = _begins_work(tables, plan, goal, LEFT), _begins_work(tables, plan, goal, RIGHT)
    left, right = max(finish(plan, LEFT), begins[LEFT]), max(finish(plan, RIGHT), begins[RIGHT])
    idle = 2 * max(left, right) - work - begins[LEFT] - begins[RIGHT]
    fixed = goal.pressure[LEFT] * left + goal.pressure[RIGHT] * right
    span, lead = span_of(goal, left, right)
    steer, least, early_waits = (1 - goal.blend) * blend * lead, math.inf, 0.0
    spare = max(goal.floor - span, 0.0)
    fixed += span + _RELIEF * spare
    steer -= _RELIEF * (max(goal.floor - span + steer, 0.0) - spare)
    # How much of the open time a retiming could take out, at a hopeful guess.
    leeway, ends_by = idle / 4 + spare, max(left, right) + spare
    for postponed in range(2):
        terms = terms_of(tables, plan)
        open_time, cost = terms[OPEN_TIME], weighted(tables, terms, OPEN_TIME + 1, fixed)
        if postponed and goal.breaks_ties:
            cost += early_waits - terms[WAITS]
        hope = cost - steer + tables.prices.open_time * max(open_time - leeway, 0)
        least, early_waits = min(least, cost + tables.prices.open_time * open_time), terms[WAITS]
        if postponed or not goal.retimed or hope >= limit:
            break
        retime_quickly(tables, plan, ends_by)
    return least - steer, least


@helper
def _begins_work(tables: Tables, plan: Plan, goal: Goal, side: int) -> float:
    """The time from which a crane's work counts. Only one with work waits until it may start."""
    has_work = plan.counts[side] > 1 or goal.rest[side] > 0
    return max(plan.trips[side, 0].end, tables.may_start[side] if has_work else 0.0)


@helper
def _imbalance(tables: Tables, plan: Plan, goal: Goal, left: float, right: float) -> float:
    """What uneven work adds to the makespan, as work. Under `home` a filter by it gains nothing."""
    if not stays(tables):
        return 0.0
    left += _begins_work(tables, plan, goal, LEFT) + goal.rest[LEFT]
    right += _begins_work(tables, plan, goal, RIGHT) + goal.rest[RIGHT]
    return (1 - goal.blend) * abs(left - right)


@compiled
def _anneal(
    tables: Tables,
    plans: tuple[Plan, Plan, Plan, Plan],
    goal: Goal,
    heat: Heat,
    evaluations: int,
    standing: Standing,
    chance: Chance,
) -> tuple[float, float, float]:
    (current, trial, best, spare), (odds, dice, tally) = plans, chance
    temperature, (cost, load, best_cost) = heat.temperature, standing
    for _ in range(evaluations):
        # Drawn first, so that a hopeless move can be dropped before it is timed.
        allowance = temperature * exponential(dice)
        most_work = math.inf if uniform(dice) < _UNFILTERED else 2 * allowance + heat.slack
        temperature *= heat.cooling
        copy_trips(current, trial)
        move = NO_MOVE + 0
        if cost < math.inf:
            move, is_made = make_a_move(tables, current, trial, most_work, heat, odds, dice)
            tally[move, TRIED] += 1
            if not is_made:
                continue
        new_work, left = remeasure(tables, trial, goal.as_decoded and cost < math.inf)
        new_load = new_work + _imbalance(tables, trial, goal, left, new_work - left)
        if not new_work < math.inf or new_load - load > most_work:
            continue
        new_cost, goal_cost = _evaluate(tables, trial, goal, heat.blend, new_work, cost + allowance)
        if goal_cost < best_cost - 1e-9:
            best_cost = goal_cost
            tally[move, NEW_BEST] += 1
            _copy_with_stops(trial, best)
        if new_cost <= cost + allowance:
            cost, load = new_cost, new_load
            tally[move, ACCEPTED] += 1
            copy_trips(trial, current)
            if current.counts[TOP] > len(current.stops) // 2 - 8:
                for source, target in ((current, spare), (spare, current)):
                    _copy_with_stops(source, target)
    return cost, load, best_cost
