"""The local search as an algorithm of its own, and inside IDBO."""

from functools import cached_property
from typing import Any

import numpy as np
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent, evaluations_left
from tssp_pymoo.algorithms.idbo import IDBO
from tssp_pymoo.algorithms.options import refuse_unknown
from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.operators.sampling import ConstructedSampling
from tssp_pymoo.problems.by_aisle import aisles_of, plain_wave_for
from tssp_pymoo.problems.tssp import TSSP, is_plain, require_tssp
from tssp_pymoo.problems.wave import WaveProblem
from tssp_pymoo.search.annealer import Annealer, default_effort
from tssp_pymoo.search.judged import SLOWER, Walkers
from tssp_pymoo.search.moves.table import MoveSet, Operators, checked_operators
from tssp_pymoo.search.waves.annealer import WaveAnnealer

_LEAST_EFFORT = 5000
_WAVE_SHARE = 0.95  # of the budget


def idbo_ls(**options: Any) -> IDBO:
    options.setdefault("local_search", Annealing())
    return IDBO(**options)


class SimulatedAnnealing(ArrayAlgorithm):
    """Simulated annealing from `x0`, or else from a constructed schedule.

    A generation is one short step of the search. `jobs` threads share it without changing the
    result. With `retimed` it looks for what is best after retiming, and that plan is
    `annealer.best`, since a genome's value cannot show it.

    The compiled search knows neither a variant's objective nor a repair. With one of those, each
    move gives a genome that is evaluated like any other.

    `operators` reweighs the moves or adds some, as in `Annealing`. The result's `move_counts` says
    how each has fared.
    """

    def __init__(
        self,
        *,
        jobs: int = 1,
        retimed: bool = False,
        operators: Operators | None = None,
        **options: Any,
    ) -> None:
        refuse_unknown("ls", options, "x0", "sampling", "repair")
        super().__init__(1, **options)
        self.jobs, self.retimed = whole("jobs", jobs, least=1), retimed
        self.operators = checked_operators(operators)
        self.annealer: Any = None

    def result(self) -> Any:
        result = super().result()
        result.move_counts = self._moves.counts
        return result

    @cached_property
    def _moves(self) -> MoveSet:
        moves = MoveSet(self.operators)
        moves.is_out_of_time = self._is_out_of_time
        return moves

    def _is_out_of_time(self) -> bool:
        return (budget_spent(self) or 0) >= 1

    @property
    def _compiled(self) -> bool:
        return bool(self._wave or is_plain(self.problem)) and self.repair is None

    @property
    def _wave(self) -> WaveProblem | None:
        return plain_wave_for("the local search", self.problem)

    @property
    def _tssp(self) -> TSSP:
        return require_tssp("The local search", self.problem)

    @property
    def _effort(self) -> int:
        aisles = aisles_of(self.problem, "The local search")
        effort = sum(default_effort(len(aisle.tables.orders)) for aisle in aisles)
        return effort if self._compiled else max(effort // SLOWER, min(effort, _LEAST_EFFORT))

    def _default_termination(self) -> Any:
        return MaximumFunctionCallTermination(self._effort)

    def _sample(self) -> np.ndarray:
        if self.sampling is not None:
            return super()._sample()
        return ConstructedSampling()(self._wave or self._tssp, 1, self.random_state)

    def _start(self) -> None:
        rng, self._judged = self.random_state, None
        if wave := self._wave:
            if self.repair is not None:
                raise InputError("on a wave, the local search takes no repair")
            plans, options = wave.plans_of(self.X[0]), {"jobs": self.jobs, "moves": self._moves}
            self.annealer = WaveAnnealer(wave.tables, plans, rng, free=self.retimed, **options)  # type: ignore[arg-type]
            return
        tssp = self._tssp
        if self.retimed and not self._compiled:
            raise InputError(
                "retimed needs the TSSP as it is, with no variant's objective or repair"
            )
        if not len(tssp.tables.orders):
            return
        if self._compiled:
            start, _ = plan_of(tssp.tables, tssp.read(self.X[0]))
            self.annealer = Annealer(
                tssp.tables, start, rng, free=self.retimed, jobs=self.jobs, moves=self._moves
            )
        else:
            self._judged = Walkers(tssp, self.X[0], self.F[0], rng, self._moves)

    def _propose(self) -> np.ndarray:
        if self._judged:
            made, spent = self.evaluator.n_eval, budget_spent(self)
            return self._judged.propose(made / spent - made if spent else self._effort - made)
        left = evaluations_left(self) - 1  # one is kept for the result
        if self.annealer is None or left < 1:
            return self.best_x[None]
        spent = budget_spent(self)
        if spent and self._wave:  # only a run that has ended counts, so the last must end in time
            spent = min(spent / _WAVE_SHARE, 1.0)
        self.evaluator.n_eval += self.annealer.step(spent, left)
        if wave := self._wave:
            return wave.genome_of(self.annealer.best)[None]
        return self._tssp.write(assignment_of(self.annealer.best))[None]

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        if self._judged is None:
            self.X, self.F = trials, values
        else:
            self._judged.accept(trials, values)
            self._keep_best(trials, values)
