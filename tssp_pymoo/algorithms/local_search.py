"""The local search as an algorithm of its own, and inside IDBO."""

from functools import cached_property
from typing import Any

import numpy as np
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent, evaluations_left
from tssp_pymoo.algorithms.idbo import IDBO
from tssp_pymoo.algorithms.options import refuse_unknown
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.limits import MOST_JOBS
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.operators.sampling import ConstructedSampling
from tssp_pymoo.problems.tssp import (
    TSSP,
    aisles_of,
    genome_of,
    is_plain,
    plans_of,
    require_tssp,
    wave_tables_of,
)
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.search.annealer import Annealer, default_effort
from tssp_pymoo.solver.search.black_box import SLOWER, Walkers
from tssp_pymoo.solver.search.moves.table import MoveSet, Operators, checked_operators
from tssp_pymoo.solver.search.waves.annealer import WaveAnnealer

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
        self.jobs, self.retimed = whole("jobs", jobs, least=1, most=MOST_JOBS), retimed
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
        return is_plain(self.problem) and self.repair is None

    @property
    def _is_on_a_wave(self) -> bool:
        return len(aisles_of(self._tssp)) > 1

    @property
    def _tssp(self) -> TSSP:
        return require_tssp("The local search", self.problem)

    @property
    def _effort(self) -> int:
        effort = sum(default_effort(len(aisle.tables.orders)) for aisle in aisles_of(self._tssp))
        return effort if self._compiled else max(effort // SLOWER, min(effort, _LEAST_EFFORT))

    def _default_termination(self) -> Any:
        return MaximumFunctionCallTermination(self._effort)

    def _sample(self) -> np.ndarray:
        if self.sampling is not None:
            return super()._sample()
        return ConstructedSampling()(self._tssp, 1, self.random_state)

    def _start(self) -> None:
        tssp, rng, self._judged = self._tssp, self.random_state, None
        if self.retimed and not self._compiled:
            raise InputError(
                "retimed needs the TSSP as it is, with no variant's objective or repair"
            )
        if not aisles_of(tssp)[-1].orders.stop:
            return
        if not self._compiled:
            self._judged = Walkers(tssp, self.X[0], self.F[0], rng, self._moves)
            return
        plans = plans_of(tssp, self.X[0])
        options: dict[str, Any] = {"free": self.retimed, "jobs": self.jobs, "moves": self._moves}
        if self._is_on_a_wave:
            self.annealer = WaveAnnealer(wave_tables_of(tssp), plans, rng, **options)
        else:
            self.annealer = Annealer(tssp.tables, plans[0], rng, **options)

    def _propose(self) -> np.ndarray:
        if self._judged:
            made, spent = self.evaluator.n_eval, budget_spent(self)
            return self._judged.propose(made / spent - made if spent else self._effort - made)
        left = evaluations_left(self) - 1  # one is kept for the result
        if self.annealer is None or left < 1:
            return self.best_x[None]
        spent = budget_spent(self)
        if spent and self._is_on_a_wave:  # only a run that has ended counts, so the last must end
            spent = min(spent / _WAVE_SHARE, 1.0)
        self.evaluator.n_eval += self.annealer.step(spent, left)
        best = self.annealer.best if self._is_on_a_wave else [self.annealer.best]
        return genome_of(self._tssp, map(assignment_of, best))[None]

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        if self._judged is None:
            self.X, self.F = trials, values
        else:
            self._judged.accept(trials, values)
            self._keep_best(trials, values)
