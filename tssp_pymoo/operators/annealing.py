"""The compiled local search, as a part of IDBO. It is not in the paper."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.model.errors import whole
from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.operators.walk import SLOWER, Walk
from tssp_pymoo.problems.scores import evaluate
from tssp_pymoo.problems.tssp import TSSP, is_plain, require_tssp
from tssp_pymoo.search.chain import Chain, Goal
from tssp_pymoo.search.cooling import COLD, HOT, heat_between
from tssp_pymoo.search.starts.sharing import price_of
from tssp_pymoo.search.windows import WHOLE_UP_TO, Window

_MOVES_PER_ORDER = 100


@dataclass(frozen=True)
class Annealing:
    """A `LocalSearch` that anneals the best member with the default search's moves.

    It is not in the paper, and works on the TSSP only. It starts less hot as the run goes on, and
    every move counts as an evaluation. Of a list of over 100 orders, one random window is
    annealed. A variant of the problem is annealed whole, through its own `evaluate` and with the
    moves of `OrderMoves`.

    Parameters
    ----------
    moves : int, optional
        The moves in each generation. By default 100 for each order, up to 10,000, and a tenth of
        that for a variant.

    Raises
    ------
    InputError
        If `moves` is not a whole number from 1 up, or it is called on another problem.
    """

    moves: int | None = None

    def __post_init__(self) -> None:
        if self.moves is not None:
            whole("moves", self.moves, least=1)

    def __call__(
        self, problem: Problem, genome: np.ndarray, budget: float, swarm: Swarm, rng: Generator
    ) -> tuple[np.ndarray, int]:
        tssp = require_tssp("Annealing", problem)
        tables, size, plain = tssp.tables, len(tssp.tables.orders), is_plain(problem)
        usual = _MOVES_PER_ORDER * min(size, WHOLE_UP_TO)
        moves = int(min(self.moves or (usual if plain else 10 * usual // SLOWER), budget))
        if not size or moves < 1:
            return genome, 0
        if not plain:
            return _walked(problem, tssp, genome, moves, swarm.progress, rng), moves
        plan, _ = plan_of(tables, problem.read(genome))
        if size <= WHOLE_UP_TO:
            window, chain = None, Chain(tables, plan, Goal(), rng)
        else:
            window = Window(tables, plan, rng.random(), price_of(tables, plan))
            chain = Chain(window.tables, window.plan, window.goal, rng)
        hot = HOT * (COLD / HOT) ** swarm.progress
        chain.advance(moves, heat_between(chain.tables, chain.goal, hot, COLD, moves))
        found = window.spliced(chain.best).assignment() if window else assignment_of(chain.best)
        return tssp.write(found), moves


def _walked(
    problem: Problem, tssp: TSSP, genome: np.ndarray, moves: int, progress: float, rng: Generator
) -> np.ndarray:
    walk = Walk(tssp, genome, evaluate(problem, genome[None])[0], rng)
    best, least, made = walk.genome, walk.score, 1
    while made < moves:
        trials = walk.propose(moves - made)
        scores, made = evaluate(problem, trials), made + len(trials)
        walk.accept(trials, scores, progress + (1 - progress) * made / moves)
        if scores.min() < least:
            best, least = trials[scores.argmin()], scores.min()
    return best
