"""The compiled local search, as a part of IDBO. It is not in the paper."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.problems.scores import evaluate
from tssp_pymoo.problems.tssp import (
    TSSP,
    aisles_of,
    genome_of,
    is_plain,
    plans_of,
    require_tssp,
    wave_tables_of,
)
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.search.black_box import SLOWER, Walkers
from tssp_pymoo.solver.search.moves.table import MoveCount, MoveSet, Operators, checked_operators
from tssp_pymoo.solver.search.parameters import COLD, HOT, Goal, heat_between
from tssp_pymoo.solver.search.starts.sharing import price_of
from tssp_pymoo.solver.search.waves.run import Setting, WaveRun, floor_under
from tssp_pymoo.solver.search.windows import WHOLE_UP_TO, Stretch, Window

_MOVES_PER_ORDER = 100


@dataclass(frozen=True)
class Annealing:
    """A `LocalSearch` that anneals the best member with the default search's moves.

    It is not in the paper, and works on the TSSP only. It starts less hot as the run goes on, and
    every move counts as an evaluation. Of a list of over 100 orders, one random window is
    annealed. A variant of the problem is annealed whole, through its own `evaluate`.

    Parameters
    ----------
    moves : int, optional
        The moves in each generation. By default 100 for each order, up to 10,000, and a tenth of
        that for a variant.
    operators : dict, optional
        By name: another weight for one of `MOVES`, where 0 switches it off, or a move of your own.
        That is a function, or a pair of a function and its weight.

    Raises
    ------
    InputError
        If `moves` is not a whole number from 1 up, `operators` is not valid, or it is called on
        another problem.
    """

    moves: int | None = None
    operators: Operators | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.moves is not None:
            whole("moves", self.moves, least=1)
        vars(self)["operators"] = checked_operators(self.operators)

    @cached_property
    def _move_set(self) -> MoveSet:
        return MoveSet(self.operators)

    @property
    def move_counts(self) -> dict[str, MoveCount]:
        """By name: how each move has fared in all calls of this operator."""
        return self._move_set.counts

    def __call__(
        self, problem: Problem, genome: np.ndarray, budget: float, swarm: Swarm, rng: Generator
    ) -> tuple[np.ndarray, int]:
        hot = HOT * (COLD / HOT) ** swarm.progress
        tssp, plain = require_tssp("Annealing", problem), is_plain(problem)
        sizes = [len(aisle.tables.orders) for aisle in aisles_of(tssp)]
        usual = _MOVES_PER_ORDER * sum(min(size, WHOLE_UP_TO) for size in sizes)
        moves = int(min(self.moves or (usual if plain else 10 * usual // SLOWER), budget))
        if not usual or moves < 1:
            return genome, 0
        if not plain:
            return self._judged(problem, genome, moves, hot, rng), moves
        if len(sizes) > 1:
            return self._on_a_wave(tssp, genome, moves, hot, rng)
        tables, (size,) = tssp.tables, sizes
        plan, _ = plan_of(tables, problem.read(genome))
        if size <= WHOLE_UP_TO:
            stretch = Stretch(tables, plan, Goal())
        else:
            stretch = Window(tables, plan, Goal(price=price_of(tables, plan)), rng.random())
        chain = stretch.chain(rng, self._move_set)
        chain.advance(moves, heat_between(chain.tables, chain.goal, hot, COLD, moves))
        return tssp.write(stretch.spliced(chain.best).assignment()), moves

    def _on_a_wave(
        self, wave: TSSP, genome: np.ndarray, moves: int, hot: float, rng: Generator
    ) -> tuple[np.ndarray, int]:
        plans = plans_of(wave, genome)
        setting = Setting(wave_tables_of(wave), plans, self._move_set, free=False)
        run = WaveRun(setting, plans, hot, floor_under(plans), rng)
        made = run.advance(moves)
        return genome_of(wave, map(assignment_of, run.plans)), made

    def _judged(
        self, problem: Problem, genome: np.ndarray, moves: int, hot: float, rng: Generator
    ) -> np.ndarray:
        best, least, made = genome, evaluate(problem, genome[None])[0], 1
        walkers = Walkers(require_tssp("Annealing", problem), best, least, rng, self._move_set, hot)
        while made < moves:
            trials = walkers.propose(moves - made)[: moves - made]
            scores, made = evaluate(problem, trials), made + len(trials)
            walkers.accept(trials, scores)
            if scores.min() < least:
                best, least = trials[scores.argmin()], scores.min()
        return best
