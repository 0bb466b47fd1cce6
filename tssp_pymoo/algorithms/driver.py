"""Run any pymoo algorithm within a budget, and keep the best or the front that it saw."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.indicators.hv import Hypervolume
from pymoo.termination import get_termination
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.metering import Metered, unmetered
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import positive, whole
from tssp_pymoo.problems.scores import scores_of

# The front of all that a run of several objectives has evaluated.


class ParetoFront:
    """The front of all feasible solutions seen, so that it does not grow with the population."""

    def __init__(self, objectives: int, reference_point: Sequence[float] | None) -> None:
        self._hypervolume = reference_point and Hypervolume(ref_point=np.array(reference_point))
        self.points = np.empty((0, objectives))
        self.best_x, self.best_f = np.empty(0), np.inf
        """A genome for each point, and minus their hypervolume, or 0 with no reference point."""

    def note(self, problem: Problem, evaluated: Population) -> None:
        values, genomes = evaluated.get("F", "X")
        kept = np.isfinite(values).all(axis=1) & (evaluated.get("CV")[:, 0] <= 0)
        if kept.any():
            points = np.vstack([self.points, values[kept]])
            genomes = np.array([*self.best_x, *genomes[kept]])
            points, firsts = np.unique(points, axis=0, return_index=True)
            best = np.sort(NonDominatedSorting().do(points, only_non_dominated_front=True))
            self.points, self.best_x = points[best], genomes[firsts[best]]
            self.best_f = 0.0 - (float(self._hypervolume(self.points)) if self._hypervolume else 0)


# Run any pymoo algorithm within a budget, and keep the best that it saw.


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What one run of a study may spend. Give exactly one of the three.

    Parameters
    ----------
    generations : int, optional
        The number of generations, of which the first population is one.
    evaluations : int, optional
        The number of evaluations. It is never exceeded, whatever the algorithm.
    seconds : float, optional
        The time on the clock. Results then depend on the machine and its load.

    Raises
    ------
    InputError
        If none or several are given, or the one is not above 0, or a count is not whole.
    """

    generations: int | None = None
    evaluations: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) != 1:
            raise InputError(f"a budget is one of generations, evaluations or seconds, not {given}")
        ((name, value),) = given.items()
        vars(self)[name] = (
            positive(name, value) if name == "seconds" else whole(name, value, least=1)
        )

    def termination(self) -> Any:
        """A new pymoo termination that ends a run at this budget."""
        if self.generations:
            return get_termination("n_gen", self.generations)
        if self.evaluations:
            return get_termination("n_eval", self.evaluations)
        return get_termination("time", self.seconds)


class Improvement(NamedTuple):
    generation: int
    evaluations: int
    total: float


@dataclass
class Run:
    """A run so far. It stays usable if the run is interrupted. Its totals are scores."""

    genome: np.ndarray = field(default_factory=lambda: np.empty(0))
    total: float = math.inf
    generations: int = 0
    evaluations: int = 0
    trace: list[Improvement] = field(default_factory=list)


def drive(
    problem: Problem,
    algorithm: Algorithm,
    budget: Budget | None,
    seed: int,
    go_on: Callable[[Run], bool] = lambda run: True,
    keeper: Any = None,
) -> Run:
    """Run `algorithm`, which is used up by that. Without a budget, its own termination holds.

    `go_on` is asked after every batch. With a budget of seconds, a batch that could not end in
    time is not begun. A `keeper` says what is best, where there are several objectives.
    """
    is_ours = isinstance(algorithm, ArrayAlgorithm)
    if is_ours and keeper is None:
        keeper = algorithm
    else:
        keeper = keeper or _Best()
        algorithm.evaluator = _Meter(algorithm.evaluator, budget and budget.evaluations, keeper)
    if budget:
        algorithm.termination = budget.termination()
    algorithm.setup(problem if is_ours else Metered(problem, algorithm), seed=seed)
    run, now, spent = Run(), time.perf_counter(), False
    deadline = now + (budget.seconds if budget and budget.seconds else math.inf)
    while algorithm.has_next() and not spent:
        run.generations = algorithm.n_gen or 1
        try:
            algorithm.next()
        except _Spent:
            spent = True
        run.evaluations = algorithm.evaluator.n_eval
        if keeper.best_f < run.total:
            run.genome = algorithm.opt[0].X if keeper is algorithm else keeper.best_x
            run.total = keeper.best_f
            run.trace.append(Improvement(run.generations, run.evaluations, run.total))
        before, now = now, time.perf_counter()
        overruns = run.generations > 1 and now + (now - before) / 2 > deadline
        if not go_on(run) or overruns:
            break
    return run


class _Spent(Exception):
    """Raised when the last evaluation of the budget is made."""


class _Best:
    """The best solution so far, which some of pymoo's algorithms forget."""

    def __init__(self) -> None:
        self.best_x, self.best_f = np.empty(0), math.inf

    def note(self, problem: Problem, evaluated: Population) -> None:
        scores = scores_of(problem, evaluated)
        if scores.min() < self.best_f:
            self.best_x, self.best_f = evaluated[scores.argmin()].X.copy(), float(scores.min())


class _Meter(Evaluator):
    """An evaluator that keeps a limit exactly, which pymoo checks only between generations."""

    def __init__(self, inner: Evaluator, limit: Any, keeper: Any) -> None:
        super().__init__(inner.skip_already_evaluated, inner.evaluate_values_of, inner.callback)
        self._inner, self.limit, self._keeper = inner, limit or math.inf, keeper

    def _eval(self, problem: Problem, pop: Population, *args: Any, **kwargs: Any) -> None:
        problem, paid = unmetered(problem), pop[: int(min(len(pop), self.limit - self.n_eval))]
        if len(paid):
            self._inner._eval(problem, paid, *args, **kwargs)
            self._keeper.note(problem, paid)
        if len(paid) < len(pop):
            self.n_eval += len(paid)
            raise _Spent
