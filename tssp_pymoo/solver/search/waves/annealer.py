"""The whole search of a wave: fresh runs, and then moves of whole pallets."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.solver.core.records import NONE, TIE, Plan
from tssp_pymoo.solver.core.waves import WaveTables, makespan_of
from tssp_pymoo.solver.search.annealer import Pace, default_effort, share_of_effort
from tssp_pymoo.solver.search.bracket import Bracket, Stage
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import COLD, HOT, WARM, habits_of
from tssp_pymoo.solver.search.search_state import CHAINS, shared_out, side_by_side
from tssp_pymoo.solver.search.starts.construction import pallets_in_step
from tssp_pymoo.solver.search.waves.run import FEWEST_ORDERS, Lures, Setting, WaveRun, floor_under

# Moves of whole pallets, in all aisles at once.
#
# No aisle would move its own loads of a pallet first, since that only keeps the pallet open. So for
# a moment each is told that the others have moved theirs, and a short, cool run mends the rest.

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
            mixed = wave.in_step(mixed)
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


# The whole search of a wave, in short steps: tournaments of runs, which go side by side.
#
# Which pallets go together, and to which end, is settled early in a run. So the runs of a first
# round start afresh, and later rounds move whole pallets in the best plans that those have found.
# Long aisles are only swept, window by window, again and again.

FIRST_RUN, SWEEP = 80, 8  # evaluations at one position, times the setting's `size`
FRESH, SWEEP_HEAT = 1.3 * HOT, WARM / 2  # how hot those two kinds of run begin
KEPT = 1 / 6  # of a round's entrants
LATER = 0.25  # of a trip: the most that a fresh run may end after the soonest end so far


def default_wave_effort(wave: WaveTables) -> int:
    """The evaluations that its aisles would make alone, up to a limit."""
    sizes = [max(len(tables.orders), FEWEST_ORDERS) for tables in wave.aisles]
    own = int(sum(map(default_effort, sizes)) * share_of_effort(sizes))
    return own // max(habits_of(tables).move_cost for tables in wave.aisles)


class Anchor(NamedTuple):
    """The aisle that needs longest, and the plan with which it ends soonest.

    That may be one narrow way, which it would not find among the others. But another may suit the
    pallets far better. So every other run keeps close to it, and the tournament decides.
    """

    aisle: int
    plan: Plan


class WaveAnnealer:
    """A wave's best plans so far, and the tournament under way. `free` is as in `SearchState`."""

    def __init__(
        self,
        wave: WaveTables,
        start: Sequence[Plan],
        rng: Generator,
        *,
        free: bool,
        jobs: int,
        moves: MoveSet | None = None,
        anchor: Anchor | None = None,
    ) -> None:
        self._wave, self._rng, self._anchor = wave, rng, anchor
        self._setting = Setting(wave, start, moves or MoveSet(), free=free)
        self.jobs, self.chains, self.evaluations, self._pace = jobs, CHAINS, 0, Pace()
        self.best, self.best_cost = list(start), self._cost_of(start)
        self._bracket: Bracket[list[Plan]] | None = None
        self._runs, self._fresh_runs = list[WaveRun | PalletMoves](), 0
        self._soonest = math.inf
        """The least makespan that a run has ended with."""

    def step(self, spent: float | None, most: float) -> int:
        """As `Annealer.step`."""
        expected = min(self._pace.foreseen(spent, self.evaluations), most)
        if self._bracket is None or self._bracket.is_over:
            self._bracket = self._new_bracket(expected)
        bracket = self._bracket
        if bracket.is_between_runs:
            entrants = bracket.begin_runs(self.chains, expected, len(self._setting.positions))
            self._runs = [self._new_run(plans, bracket.is_first_round) for plans in entrants]
        made = self._advance(bracket.stage(expected), most)
        bracket.end_stage(made)
        if bracket.is_between_runs:
            bracket.results |= self.end_runs()
            bracket.results[self.best_cost] = self.best
            bracket.end_runs(self.chains)
        return made

    def _new_bracket(self, expected: float) -> Bracket[list[Plan]]:
        setting = self._setting
        bracket = partial(Bracket, self.best, chains=self.chains, expected=expected)
        if setting.is_short:
            return bracket(FIRST_RUN * setting.size, is_first=not self._bracket, kept=KEPT)
        # Sweeps differ too little for a choice among many to pay.
        sweep = SWEEP * setting.size * len(setting.positions)
        return bracket(sweep, is_first=not self._bracket, most_entrants=1)

    def _new_run(self, plans: list[Plan], is_first_round: bool) -> WaveRun | PalletMoves:
        (rng,) = self._rng.spawn(1)
        if not self._setting.is_short:
            return WaveRun(self._setting, plans, SWEEP_HEAT, floor_under(plans), rng)
        return self._fresh_run(rng) if is_first_round else PalletMoves(self._setting, plans, rng)

    def _fresh_run(self, rng: Generator) -> WaveRun:
        if self._soonest == math.inf:  # the first runs find out how soon the wave can end
            plans, floor = list(self.best), 0.0
        else:
            # Even the heat leaves most pallets at their ends. A longer shift may pay for itself.
            plans = pallets_in_step(self._wave, rng, shaken=True)
            floor = self._soonest + LATER * self._setting.trip * rng.random()
        self._fresh_runs, anchor = self._fresh_runs + 1, None
        if self._anchor and self._fresh_runs % 2:
            anchor = self._anchor.aisle
            plans[anchor] = self._anchor.plan
        return WaveRun(self._setting, self._wave.in_step(plans), FRESH, floor, rng, anchor=anchor)

    def _advance(self, stage: Stage, most: float) -> int:
        shares = shared_out(int(min(stage.evaluations * len(self._runs), most)), len(self._runs))
        pairs = zip(self._runs, shares, strict=True)
        work = [partial(run.advance, share, stage.end) for run, share in pairs]
        made = sum(side_by_side(work, self.jobs))
        self.evaluations += made
        return made

    def end_runs(self) -> dict[float, list[Plan]]:
        """Take the plans of the runs under way as they are now. Gives them by their costs."""
        found = {self._cost_of(run.plans): run.plans for run in self._runs}
        for cost, plans in found.items():
            self._soonest = min(self._soonest, max(map(makespan_of, plans)))
            if cost < self.best_cost:
                self.best, self.best_cost = plans, cost
        self._runs = []
        return found

    def _cost_of(self, plans: Sequence[Plan]) -> float:
        # For long aisles the linear program would take longer than a step may.
        is_retimed = self._setting.goal.retimed and self._setting.is_short
        return self._wave.total_of(self._wave.retimed(plans) if is_retimed else plans)
