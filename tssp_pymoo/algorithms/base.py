"""A pymoo `Algorithm` whose generation is two array steps: propose trials, accept their values."""

import inspect
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from tssp_pymoo.algorithms.budget import PAPER_GENERATIONS, PAPER_POPULATION, evaluations_left
from tssp_pymoo.core.rows import clipped
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.operators.sampling import UniformSampling

_PYMOO_OPTIONS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}


def refuse_unknown(name: str, options: dict[str, Any], *also_known: str) -> None:
    """pymoo swallows misspelt keywords."""
    if unknown := sorted(set(options) - _PYMOO_OPTIONS - set(also_known)):
        raise TypeError(f"{name} has no option {', '.join(map(repr, unknown))}")


class ArrayAlgorithm(Algorithm):
    """Keeps its population in `X` and `F`, and builds pymoo's `pop` only when it is read.

    pymoo's individuals cost many times what a compiled evaluation does. So `next()` does
    without them, unless an evaluator or archive of the user's needs them. Ask and tell give
    the same run. A limit on evaluations is kept exactly, and a NaN counts as infinitely bad.
    The genome `x0` joins the first population, so the result is never worse than it.
    """

    opt: Population | None
    _pop: Population | None

    def __init__(
        self, pop_size: int = PAPER_POPULATION, *, x0: ArrayLike | None = None, **options: Any
    ) -> None:
        refuse_unknown(type(self).__name__, options)
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(**options)
        self.pop_size = whole("pop_size", pop_size, least=1)
        self.x0 = x0
        self.X, self.F = np.empty((0, 0)), np.empty(0)
        self.best_x, self.best_f = np.empty(0), math.inf
        self._trials = np.empty((0, 0))

    def _sample(self) -> np.ndarray:
        return UniformSampling()(self.problem, self.pop_size, self.random_state)

    def _start(self) -> None:
        """Set up, once `X` and `F` hold the first population."""

    def _propose(self) -> np.ndarray:
        raise NotImplementedError

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> bool | None:
        """Update `X` and `F`. Return False if the generation needs another batch."""
        self.X, self.F = trials, values
        return None

    def _default_termination(self) -> Any:
        return MaximumGenerationTermination(PAPER_GENERATIONS)

    def setup(self, problem: Problem, *args: Any, **kwargs: Any) -> "ArrayAlgorithm":
        _refuse_unsupported(type(self).__name__, problem)
        self.problem = problem
        if kwargs.get("termination") is None:
            kwargs["termination"] = self.termination or self._default_termination()
        if not args:
            kwargs.setdefault("verbose", self.verbose)
        return super().setup(problem, *args, **kwargs)

    @property
    def pop(self) -> Population | None:
        if self._pop is None and len(self.F):
            self._pop = _evaluated(self.X, self.F)
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    def next(self) -> None:
        watched = type(self.evaluator) is not Evaluator or self.evaluator.callback
        if watched or self.archive is not None or not self.is_initialized:
            super().next()
            return
        trials = self._batch(self._propose())
        values = self.problem.evaluate(trials, return_values_of=["F"], algorithm=self)
        self.evaluator.n_eval += len(trials)
        self.advance(values=values)

    def _initialize_infill(self) -> Population:
        genomes = self._sample()
        if self.x0 is not None:
            if np.shape(self.x0) != genomes.shape[1:]:
                raise InputError(f"x0 must have shape {genomes.shape[1:]}, not {np.shape(self.x0)}")
            genomes[0] = self.x0
        return Population.new(X=self._batch(genomes))

    def _infill(self) -> Population:
        return Population.new(X=self._batch(self._propose()))

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self._trials = np.array(infills.get("X"), float)
        self.X, self.F = self._trials, self._record(infills.get("F"))
        self._start()

    def _advance(self, infills: Population | None = None, values: Any = None, **kwargs: Any) -> Any:
        if infills is not None:
            # The caller of `tell` may have repaired the genomes.
            self._trials[: len(infills)], values = infills.get("X", "F")
        finished = self._accept(self._trials, self._record(values))
        return True if evaluations_left(self) <= 0 else finished

    def _batch(self, trials: np.ndarray) -> np.ndarray:
        """The trials that the budget still pays for, cut to the box."""
        self._trials = clipped(trials, self.problem.xl, self.problem.xu)
        left = evaluations_left(self)
        return self._trials[: math.ceil(left)] if 0 < left < len(trials) else self._trials

    def _record(self, values: np.ndarray) -> np.ndarray:
        """A value for every trial, infinite where there is none. Notes the best."""
        padded = np.full(len(self._trials), np.inf)
        padded[: len(values)] = np.ravel(values)
        padded[np.isnan(padded)] = np.inf
        best = padded.argmin()
        if padded[best] < self.best_f or self.opt is None:
            self.best_x, self.best_f = self._trials[best].copy(), float(padded[best])
            self.opt = _evaluated(self.best_x[None], padded[best, None])
        self._pop = None
        return padded

    def _set_optimum(self) -> None:
        """`_record` has done it. pymoo's default would look at the current population only."""


def _evaluated(genomes: np.ndarray, values: np.ndarray) -> Population:
    members = [
        Individual(X=x.copy(), F=np.array([f])) for x, f in zip(genomes, values, strict=True)
    ]
    for member in members:
        member.evaluated.update("FGH")
    return Population(members)


def _refuse_unsupported(name: str, problem: Problem) -> None:
    if problem.n_obj != 1:
        fault = f"{problem.n_obj} objectives"
    elif problem.has_constraints():
        fault = "constraints (pymoo's ConstraintsAsPenalty can fold them into the objective)"
    elif getattr(problem, "vars", None) or not np.issubdtype(problem.vtype or float, np.floating):
        fault = "variables that are not a vector of floats"
    elif not problem.has_bounds() or not np.isfinite([problem.xl, problem.xu]).all():
        fault = "variables without finite bounds"
    else:
        return
    raise InputError(
        f"{name} minimises one objective over a box of floats, and this problem has {fault}"
    )
