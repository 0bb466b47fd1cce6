"""Neighbours of assignments, for a judge that compiled code cannot call."""

import math

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled, helper
from tssp_pymoo.core.decoder import Assignment, decode_trips, earliest_of, obeyed, plan_of, rows_of
from tssp_pymoo.core.measuring import first_place
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import TOP, Plan, Tables
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.search.cooling import Heat
from tssp_pymoo.search.moves.choosing import make_a_move
from tssp_pymoo.search.moves.dice import exponential, uniform
from tssp_pymoo.search.moves.mover import Chance, Mover, copy_trips
from tssp_pymoo.search.moves.remeasuring import remeasure
from tssp_pymoo.search.moves.table import NO_MOVE, TRIED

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
