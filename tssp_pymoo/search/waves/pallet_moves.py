"""Moves of whole pallets, in all aisles at once.

No aisle would move its own loads of a pallet first, since that only keeps the pallet open. So for a
moment each is told that the others have moved theirs, and a short, cool run mends the rest.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.records import NONE, TIE, Plan
from tssp_pymoo.core.waves import makespan_of
from tssp_pymoo.search.cooling import COLD
from tssp_pymoo.search.waves.run import Lures, WaveRun, floor_under
from tssp_pymoo.search.waves.setting import Setting

MENDING = 6  # evaluations after one move, times the setting's `size`
MENDING_HEATS = COLD, 2 * COLD, 4 * COLD  # one is drawn for each move
WORSE = 0.004  # of the total: by how much an accepted move may raise it at first, on average
_OTHER_FLOOR = 0.3  # the share of moves that try to end sooner or later too
_FLOOR_STEP = 0.1  # of a trip: the spread of those
_MANY = 1000  # loads, which is more than any aisle could outweigh


class PalletMoves:
    """A run that anneals by these moves. It stands where a `WaveRun` could."""

    def __init__(self, setting: Setting, plans: Sequence[Plan], rng: Generator) -> None:
        self._setting, self._rng, wave = setting, rng, setting.wave
        self.plans = self._current = list(plans)
        """The best so far."""
        self._deliveries = wave.deliveries_of(plans)
        self._cost = self._best_cost = math.inf
        waiting = [
            numbers[tables.orders["pallet"][tables.orders["pallet"] != NONE]]
            for tables, numbers in zip(wave.aisles, wave.numbers, strict=True)
        ]
        self._movable = np.unique(np.concatenate(waiting))

    def advance(self, evaluations: int, until: float) -> int:
        """As `WaveRun.advance`."""
        count, made = max(round(evaluations / MENDING / self._setting.size), 1), 0
        for left in range(count, 0, -1):
            made += self._try_one((evaluations - made) // left, WORSE * (1 - until))
        return made

    def _try_one(self, evaluations: int, worse: float) -> int:
        setting, rng, floor = self._setting, self._rng, floor_under(self._current)
        if rng.random() < _OTHER_FLOOR:
            floor += rng.normal(0, _FLOOR_STEP * setting.trip)
        # The first run has no lures. It finds out what the plans cost, as the board counts it.
        lures = self._lures() if self._cost < math.inf else {}
        run = WaveRun(setting, self._current, rng.choice(MENDING_HEATS), floor, rng, lures=lures)
        made = run.advance(evaluations)
        plans, deliveries, cost = self._where_it_helps(run)
        if cost <= self._cost * (1 + worse * rng.exponential()):
            self._current, self._deliveries, self._cost = plans, deliveries, cost
        if cost < self._best_cost:
            self.plans, self._best_cost = plans, cost
        return made

    def _where_it_helps(self, run: WaveRun) -> tuple[list[Plan], np.ndarray, float]:
        """The run's plans, board and cost, but with the old plan in each aisle that did better so.

        Among many aisles some always end a run worse by chance, which would hide the others' gain.
        """
        wave, plans, deliveries = self._setting.wave, run.plans, run.deliveries
        cost = wave.total_of(plans, deliveries)
        if self._cost == math.inf:  # the first run has no earlier one to go back to
            return plans, deliveries, cost
        for aisle in self._rng.permutation(len(plans)):
            mixed, board = list(plans), deliveries.copy()
            mixed[aisle], board[aisle] = self._current[aisle], self._deliveries[aisle]
            if (own := wave.total_of(mixed, board)) < cost - TIE:
                plans, deliveries, cost = mixed, board, own
        return plans, deliveries, cost

    def _lures(self) -> Lures:
        """A pallet at the other end, or at another time, or two in each other's places, or none."""
        if not len(self._movable):
            return {}
        one, other = self._rng.choice(self._movable, 2).tolist()
        (time, end), any_time = self._place_of(one), self._rng.random()
        moves = [
            {one: (time, 1 - end)},
            {one: (any_time * max(map(makespan_of, self._current)), end)},
            {one: self._place_of(other), other: (time, end)},
            {},
        ]
        move, trip = moves[self._rng.integers(len(moves))], self._setting.trip
        return {
            pallet: (closes - trip, closes, _MANY * (1 - side), _MANY * side)
            for pallet, (closes, side) in move.items()
        }

    def _place_of(self, pallet: int) -> tuple[float, int]:
        """When its last load arrives, and the end that most of them come to."""
        own = self._deliveries[:, pallet]
        return own["last"].max(), int(own["right"].sum() > own["left"].sum())
