"""One chain of simulated annealing, compiled."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.compiling.compiled import compiled, helper
from tssp_pymoo.core.decoder import Assignment, decode_trips, obeyed, plan_of
from tssp_pymoo.core.measuring import first_place
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import LEFT, RIGHT, TOP, Plan, Tables, copy_of, padded_copy
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.core.terms import OPEN_TIME, WAITS, terms_of, weighted
from tssp_pymoo.core.timing.placing import finish, place_all
from tssp_pymoo.core.timing.shapes import stays
from tssp_pymoo.core.timing.ways import with_drives
from tssp_pymoo.search.cooling import Goal, Heat
from tssp_pymoo.search.moves.choosing import make_a_move
from tssp_pymoo.search.moves.dice import Dice, exponential, new_dice, uniform
from tssp_pymoo.search.moves.own_moves import after_own_move
from tssp_pymoo.search.moves.remeasuring import remeasure
from tssp_pymoo.search.moves.table import ACCEPTED, NEW_BEST, NO_MOVE, TRIED, MoveSet, Odds
from tssp_pymoo.search.retiming.backward_pass import retime_quickly

_UNFILTERED = 0.05  # the share of moves that are timed however much work they add
_MOST_TRIES = 200  # for one neighbour, since some plans have none


class Standing(NamedTuple):
    """Where a chain is. A cost is infinite until its plan has been evaluated."""

    cost: float
    load: float
    """The current plan's work, by which moves are filtered."""
    best_cost: float


class Chain:
    """A walk's current plan, and the best that it has seen.

    For a window, `numbers` has the position of each of its orders on the whole list.
    """

    def __init__(
        self,
        tables: Tables,
        plan: Plan,
        goal: Goal,
        rng: Generator,
        moves: MoveSet | None = None,
        numbers: np.ndarray | None = None,
    ) -> None:
        self.tables, self.goal, self._dice = with_drives(tables), goal, new_dice(rng)
        self.moves = moves or MoveSet()
        self.tally = padded_copy(self.moves.new_tally())
        self._numbers = np.arange(len(tables.orders)) if numbers is None else numbers
        self.best, self._spare = copy_of(plan), copy_of(plan)
        self._standing = Standing(math.inf, math.inf, math.inf)
        self.go_to(plan)

    @property
    def best_cost(self) -> float:
        return self._standing.best_cost

    def go_to(self, plan: Plan) -> None:
        """Make this the current plan."""
        # A move writes each stop at most four times, so half of this array is always enough.
        stops = padded_copy(plan.stops.take(np.arange(4 * len(plan.stops) + 16), mode="clip"))
        self.current, self._trial = (copy_of(plan)._replace(stops=stops) for _ in range(2))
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
        chance = self.moves.odds, self._dice, self.tally
        found = _anneal(self.tables, plans, self.goal, heat, evaluations, self._standing, chance)
        self._standing = Standing(*found)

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

    def neighbours(
        self, origins: Assignment, each: int, heat: Heat, unfiltered: float
    ) -> tuple[Assignment, np.ndarray]:
        """For every origin, `each` assignments that are one move from it, for another to judge.

        Gives those, and each one's row in the tally. `unfiltered` is the share of the moves that
        may add any amount of work. Where no move is found, the neighbour is its origin.
        """
        shape = len(origins.sequence) * each, len(self.tables.orders)
        found = Assignment(np.empty(shape, np.int64), np.empty(shape, np.int8))
        plans, chance = (self.current, self._trial), (self.moves.odds, self._dice, self.tally)
        own_share, rows = min(self.moves.own_chances.sum(), 1), np.empty(shape[0], np.int64)
        sequences, sides = obeyed(self.tables, origins)
        _propose(self.tables, plans, heat, unfiltered, chance, (sequences, sides), (*found, rows))
        for index in np.flatnonzero(self._rng.random(len(rows)) < own_share) if own_share else ():
            self.go_to(plan_of(self.tables, Assignment(*(a[index // each] for a in origins)))[0])
            row, plan = self._own_move()
            if plan is not None:
                (found.sequence[index], found.sides[index]), rows[index] = assignment_of(plan), row
        return found, rows


def _after(heat: Heat, evaluations: int) -> Heat:
    return heat._replace(temperature=heat.temperature * heat.cooling**evaluations)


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


@compiled
def _anneal(
    tables: Tables,
    plans: tuple[Plan, Plan, Plan, Plan],
    goal: Goal,
    heat: Heat,
    evaluations: int,
    standing: Standing,
    chance: tuple[Odds, Dice, np.ndarray],
) -> tuple[float, float, float]:
    (current, trial, best, spare), (odds, dice, tally) = plans, chance
    temperature, (cost, load, best_cost) = heat.temperature, standing
    for _ in range(evaluations):
        # Drawn first, so that a hopeless move can be dropped before it is timed.
        allowance = temperature * exponential(dice)
        most_work = math.inf if uniform(dice) < _UNFILTERED else 2 * allowance + heat.slack
        temperature *= heat.cooling
        _copy(current, trial)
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
            _copy(trial, current)
            if current.counts[TOP] > len(current.stops) // 2 - 8:
                for source, target in ((current, spare), (spare, current)):
                    _copy_with_stops(source, target)
    return cost, load, best_cost


@compiled
def _propose(
    tables: Tables,
    plans: tuple[Plan, Plan],
    heat: Heat,
    unfiltered: float,
    chance: tuple[Odds, Dice, np.ndarray],
    origins: tuple[np.ndarray, np.ndarray],
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (current, trial), (odds, dice, tally), (sequences, sides, moves) = plans, chance, out
    each = len(moves) // len(origins[0])
    for origin in range(len(origins[0])):
        decode_trips(tables, origins[0][origin], origins[1][origin], current)
        current.counts[TOP] = 4 * len(tables.orders)  # after all stops that the decoder uses
        row, tries, work = origin * each, 0, math.inf
        while row < (origin + 1) * each:
            allowance = heat.temperature * exponential(dice)
            most_work = math.inf if uniform(dice) < unfiltered else 2 * allowance + heat.slack
            _copy(current, trial)
            move, tries, is_origin = NO_MOVE + 0, tries + 1, tries == 0 and row == origin * each
            if not is_origin and tries <= _MOST_TRIES:
                move, is_made = make_a_move(tables, current, trial, most_work, heat, odds, dice)
                tally[move, TRIED] += 1
                if not is_made:
                    continue
            new_work, _ = remeasure(tables, trial, move != NO_MOVE)
            if is_origin:
                work = new_work
            elif move == NO_MOVE or (new_work < math.inf and new_work - work <= most_work):
                _write_assignment(tables, trial, sequences[row], sides[row])
                moves[row], row, tries = move, row + 1, 0


@helper
def _write_assignment(tables: Tables, plan: Plan, sequence: np.ndarray, sides: np.ndarray) -> None:
    """The orders of the left crane and then of the right, each at its first stop."""
    count = 0
    for side in range(2):
        for index in range(1, plan.counts[side]):
            trip = plan.trips[side, index]
            for stop in range(trip.first, trip.first + trip.size):
                order = order_of(plan.stops[stop].place)
                if plan.stops[stop].place == first_place(tables, order):
                    sequence[count], sides[order], count = order, side, count + 1
