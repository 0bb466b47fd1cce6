"""The annealing for a problem whose costs compiled code does not know."""

import math
from collections import deque

import numpy as np
from numpy.random import Generator

from tssp_pymoo.problems.scores import INFEASIBLE
from tssp_pymoo.problems.tssp import TSSP, aisles_of, plans_of
from tssp_pymoo.solver.core.compiling.compiled import compiled, helper
from tssp_pymoo.solver.core.decoder import (
    Assignment,
    decode_batch,
    decode_trips,
    earliest_of,
    obeyed,
    plan_of,
    rows_of,
)
from tssp_pymoo.solver.core.measuring import first_place
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.core.records import TOP, Plan, Tables, new_plan
from tssp_pymoo.solver.search.moves.choosing import make_a_move, remeasure
from tssp_pymoo.solver.search.moves.mover import Chance, Mover, copy_trips
from tssp_pymoo.solver.search.moves.rng import exponential, uniform
from tssp_pymoo.solver.search.moves.table import ACCEPTED, NEW_BEST, NO_MOVE, TRIED, MoveSet
from tssp_pymoo.solver.search.parameters import COLD, HOT, Goal, Heat, heat_between

# Neighbours of assignments, for a judge that compiled code cannot call.

_MOST_TRIES = 200  # for one neighbour, since some plans have none


class Proposer(Mover):
    def neighbours(
        self, origins: Assignment, each: int, heat: Heat, unfiltered: float
    ) -> tuple[Assignment, np.ndarray]:
        """For every origin, `each` assignments that are one move from it, for another to judge.

        Gives those, and each one's row in the tally. `unfiltered` is the share of the moves that
        may add any amount of work. Where no move is found, the neighbour is its origin.
        """
        shape = len(origins.sequence) * each, len(self.tables.orders)
        found = Assignment(np.empty(shape, np.int64), np.empty(shape, np.int8))
        plans, chance = (self.current, self._trial), self._chance
        own_share, rows = min(self.moves.own_chances.sum(), 1), np.empty(shape[0], np.int64)
        read = (*obeyed(self.tables, origins), earliest_of(origins))
        _propose(self.tables, plans, heat, unfiltered, chance, read, (*found, rows))
        for index in np.flatnonzero(self._rng.random(len(rows)) < own_share) if own_share else ():
            self.go_to(plan_of(self.tables, rows_of(origins, index // each))[0])
            row, plan = self._own_move()
            if plan is not None:
                (found.sequence[index], found.sides[index]), rows[index] = assignment_of(plan), row
        return found, rows


@compiled
def _propose(
    tables: Tables,
    plans: tuple[Plan, Plan],
    heat: Heat,
    unfiltered: float,
    chance: Chance,
    origins: tuple[np.ndarray, np.ndarray, np.ndarray],
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (current, trial), (odds, dice, tally), (sequences, sides, moves) = plans, chance, out
    each = len(moves) // len(origins[0])
    for origin in range(len(origins[0])):
        decode_trips(tables, origins[0][origin], origins[1][origin], origins[2][origin], current)
        current.counts[TOP] = 4 * len(tables.orders)  # after all stops that the decoder uses
        row, tries, work = origin * each, 0, math.inf
        while row < (origin + 1) * each:
            allowance = heat.temperature * exponential(dice)
            most_work = math.inf if uniform(dice) < unfiltered else 2 * allowance + heat.slack
            copy_trips(current, trial)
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


# The annealing for a problem whose costs compiled code does not know, such as the user's terms.
#
# The moves and the cooling are the usual ones. But they only propose neighbours, and the problem's
# own `evaluate` judges them as genomes. That is quick only for many at once. So several walkers
# step side by side, and as in a tournament, the better now and then replace the worse.

SLOWER = 100  # By default it makes so many times fewer moves than the compiled search
_EACH = 8  # neighbours of a walker, in one step
_HOTTER = 4  # at first, since to take the best of those is greedier than to take any
_FEWEST_WALKERS, _MOST_WALKERS = 2, 32
_STEPS = 20  # for each order, which a walker should have before there is another
_SELECTIONS = 12  # in a run. At each, the better half of the walkers replace the others
_UNFILTERED = 0.25  # of the moves, since the user's costs may gain by more travel
_CALIBRATE_EVERY = 16  # steps
_MEMORY = 0.8


class Walkers:
    """One run of annealing, from a genome that has this score, and from `hot` to cold."""

    def __init__(
        self,
        problem: TSSP,
        genome: np.ndarray,
        score: float,
        rng: Generator,
        moves: MoveSet,
        hot: float = HOT,
    ) -> None:
        self._problem, self._rng = problem, rng
        pairs = zip(aisles_of(problem), plans_of(problem, genome), strict=True)
        self._turns = deque(
            (
                aisle,
                Proposer(aisle.tables, plan, rng, moves),
                heat_between(aisle.tables, Goal(), _HOTTER * hot, COLD, 1),
            )
            for aisle, plan in pairs
            if len(aisle.tables.orders)
        )
        """The aisles take turns. A step changes the one that is first here."""
        self._genomes, self._scores, self._best = genome[None], np.array([score]), score
        self._steps = self._made = self._selections = 0
        self._factor = 0.0
        """By how much more the problem's own objective changes than the built-in total."""

    def propose(self, left: float) -> np.ndarray:
        """The next genomes to evaluate. The budget is expected to pay for `left` more."""
        budget = self._made + max(left, 1)
        spent, steps = self._made / budget, _STEPS * aisles_of(self._problem)[-1].orders.stop
        self._turns.rotate()
        aisle, proposer, heat = self._turns[0]
        wanted = int(np.clip(budget / steps / _EACH, _FEWEST_WALKERS, _MOST_WALKERS))
        if spent * _SELECTIONS >= self._selections or wanted >= 2 * len(self._scores):
            self._select(wanted)
            self._selections = int(spent * _SELECTIONS) + 1
        self._temperature = heat.temperature * heat.cooling**spent
        heat = heat._replace(temperature=self._temperature)
        unfiltered = _UNFILTERED if self._best < INFEASIBLE else 1.0
        self._origins = aisle.part_of(self._problem.read_all(self._genomes))
        self._proposed, self._rows = proposer.neighbours(self._origins, _EACH, heat, unfiltered)
        self._made += len(self._rows)
        return aisle.neighbours(self._genomes, self._origins, self._proposed, self._rng)

    def _select(self, count: int) -> None:
        better = np.argsort(self._scores, kind="stable")[: max(len(self._scores) // 2, 1)]
        kept = np.resize(better, count)
        self._genomes, self._scores = self._genomes[kept], self._scores[kept]

    def accept(self, trials: np.ndarray, scores: np.ndarray) -> None:
        """Each walker goes to its best neighbour that passes Metropolis's test.

        A repair may have changed the trials, and the budget may have ended before the last ones.
        """
        scores = np.append(scores, np.full(len(self._rows) - len(scores), np.inf))
        _, proposer, _ = self._turns[0]
        by_walker, tally = scores.reshape(-1, _EACH), proposer.tally
        hopes = by_walker - self._warmth(by_walker) * self._rng.exponential(size=by_walker.shape)
        hopes[by_walker == np.inf] = np.inf
        goes = (hopes.min(axis=1) <= self._scores) & (hopes.min(axis=1) < np.inf)
        chosen = (_EACH * np.arange(len(hopes)) + hopes.argmin(axis=1))[goes]
        self._genomes[goes], self._scores[goes] = trials[chosen], scores[chosen]
        np.add.at(tally[:, ACCEPTED], self._rows[chosen], 1)
        if scores.min() < self._best:
            self._best = scores.min()
            tally[self._rows[scores.argmin()], NEW_BEST] += 1
        proposer.moves.add_up(tally)

    def _warmth(self, scores: np.ndarray) -> float:
        """The temperature, on the scale of these scores.

        It is nothing beside a violation's score. So a walker that breaks a constraint takes any
        step that breaks it no more, whatever that does to the objective.
        """
        if self._steps % _CALIBRATE_EVERY == 0 or not self._factor:
            self._calibrate(scores)
        self._steps += 1
        return self._temperature * (self._factor or 1.0)

    def _calibrate(self, scores: np.ndarray) -> None:
        tables = self._turns[0][0].tables

        def totals_of(batch: Assignment) -> np.ndarray:
            return decode_batch(tables, batch, new_plan(tables))[:, 0]

        is_feasible = scores < INFEASIBLE
        if not (own := _mild_rise(scores, self._scores, is_feasible)):
            return
        totals = totals_of(self._proposed).reshape(scores.shape)
        if built_in := _mild_rise(totals, totals_of(self._origins), is_feasible):
            ratio = own / built_in
            self._factor = (self._factor or ratio) ** _MEMORY * ratio ** (1 - _MEMORY)


def _mild_rise(values: np.ndarray, origins: np.ndarray, counted: np.ndarray) -> float:
    """By how much the better ones among the worse neighbours exceed their origins, or 0."""
    counted = counted & np.isfinite(values) & np.isfinite(origins)[:, None]
    own = np.broadcast_to(origins[:, None], values.shape)[counted]
    rises = values[counted] - own
    rises = np.sort(rises[rises > 1e-9 * np.abs(own)])
    return float(rises[len(rises) // 4]) if len(rises) else 0.0
