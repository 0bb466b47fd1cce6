"""The annealing for a problem whose costs compiled code does not know, such as the user's terms.

The moves and the cooling are the usual ones. But they only propose neighbours, and the
problem's own `evaluate` judges them as genomes. That is quick only for many at once. So several
walkers step side by side, and as in a tournament, the better now and then replace the worse.
"""

from collections import deque

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.decoder import Assignment, decode_batch
from tssp_pymoo.core.records import new_plan
from tssp_pymoo.problems.scores import INFEASIBLE
from tssp_pymoo.problems.tssp import TSSP, aisles_of, plans_of
from tssp_pymoo.search.cooling import COLD, HOT, Goal, heat_between
from tssp_pymoo.search.moves.proposing import Proposer
from tssp_pymoo.search.moves.table import ACCEPTED, NEW_BEST, MoveSet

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
