"""A pymoo `Algorithm` whose generation is two array steps: propose trials, accept their values."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling as PymooSampling
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from tssp_pymoo.algorithms.budget import (
    PAPER_GENERATIONS,
    PAPER_POPULATION,
    evaluations_left,
    progress,
)
from tssp_pymoo.algorithms.members import Members, is_evaluated
from tssp_pymoo.algorithms.options import operator, refuse_unknown
from tssp_pymoo.core.rows import clipped
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.operators.sampling import UniformSampling
from tssp_pymoo.problems.layers import layers_of
from tssp_pymoo.problems.scores import scored


class ArrayAlgorithm(Algorithm):
    """The base of a population algorithm. Write `_propose`, and `_accept` and `_start` if need be.

    The population is in `X` and `F`, and the best found in `best_x` and `best_f`. `lower`, `upper`
    and `layers` describe a genome, and `progress` is t/T. A value is the objective, or 1e200
    times the violation where a constraint is broken, so comparing values puts the feasible first.

    pymoo's individuals cost many times what a compiled evaluation does. So `next()` does without
    them unless the problem or the user needs them, and either way gives the same run.
    """

    opt: Population | None
    _pop: Population | None

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        x0: ArrayLike | None = None,
        sampling: Any = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        refuse_unknown(type(self).__name__, options)
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(**options)
        self.pop_size = whole("pop_size", pop_size, least=1)
        self.x0, self.repair = x0, operator("repair", repair)
        self.sampling = sampling if _is_given(sampling) else operator("sampling", sampling)
        self.X, self.F = np.empty((0, 0)), np.empty(0)
        self.best_x, self.best_f = np.empty(0), math.inf
        self._trials = np.empty((0, 0))

    def _propose(self) -> np.ndarray:
        """Any number of genomes to evaluate. They are cut to the box and to the budget."""
        raise NotImplementedError(f"{type(self).__name__} must define _propose")

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> bool | None:
        """Update `X` and `F`. Return False if the generation needs another batch."""
        self.X, self.F = trials, values
        return None

    def _start(self) -> None:
        """Set up, once `X` and `F` hold the first population."""

    def _replaced(self, rows: np.ndarray) -> None:
        """A callback has put other members in these rows of `X` and `F`."""
        self._start()

    def _keep_best(self, trials: np.ndarray, values: np.ndarray) -> None:
        """Let the trials compete with all of the population, which ends up sorted."""
        genomes, values = np.vstack([self.X, trials]), np.append(self.F, values)
        best = np.argsort(values, kind="stable")[: self.pop_size]
        self.X, self.F = genomes[best], values[best]

    @property
    def progress(self) -> float:
        return progress(self)

    def _default_termination(self) -> Any:
        return MaximumGenerationTermination(PAPER_GENERATIONS)

    def setup(self, problem: Problem, *args: Any, **kwargs: Any) -> "ArrayAlgorithm":
        self.problem, self._members = problem, Members(type(self).__name__, problem)
        self._flat, self._arriving = self._members.flat, False
        self.lower, self.upper, self.layers = self._flat.xl, self._flat.xu, layers_of(self._flat)
        if kwargs.get("termination") is None:
            kwargs["termination"] = self.termination or self._default_termination()
        if not args:
            kwargs.setdefault("verbose", self.verbose)
        return super().setup(problem, *args, **kwargs)

    @property
    def pop(self) -> Population | None:
        if self._pop is None and len(self.F):
            self._pop = self._members.population(self.X, self.F)
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    def next(self) -> None:
        if self.problem is not None and not hasattr(self, "_members"):
            raise InputError(
                "a run that was pickled before release 0.3 goes on only in its own release"
            )
        if self.is_initialized and self.pop_size != len(self.X):
            raise InputError(
                f"pop_size cannot change from {len(self.X)} to {self.pop_size} in a run"
            )
        if self._needs_individuals():
            super().next()
            return
        trials = self._batch(self._propose())
        values = self.problem.evaluate(trials, return_values_of=["F"], algorithm=self)
        self.evaluator.n_eval += len(trials)
        self.advance(values=values)

    def _needs_individuals(self) -> bool:
        if not self.is_initialized or self._members.needed or self._pop is not None:
            return True
        watched = type(self.evaluator) is not Evaluator or self.evaluator.callback
        return bool(watched) or self.archive is not None or self.repair is not None

    def _sample(self) -> np.ndarray:
        sampling, size, rng = self.sampling, self.pop_size, self.random_state
        if sampling is None or _is_given(sampling):
            sampling = UniformSampling()
        if isinstance(sampling, PymooSampling):
            genomes = self._members.genomes_of(sampling(self.problem, size, random_state=rng))
        else:
            genomes = sampling(self._flat, size, rng)
        return returned("sampling", genomes, (size, self.layers.n_var))

    def _initialize_infill(self) -> Population:
        members = self._members
        given = members.given("sampling", self.sampling) if _is_given(self.sampling) else []
        if self.x0 is None:
            return self._filled(given)
        if not isinstance(self.x0, dict) and np.shape(self.x0) != self.lower.shape:
            raise InputError(f"x0 must have shape {self.lower.shape}, not {np.shape(self.x0)}")
        start = self.x0 if isinstance(self.x0, dict) else np.clip(self.x0, self.lower, self.upper)
        return self._filled([*members.given("x0", start), *given])

    def _filled(self, given: Any) -> Population:
        """These members, and samples for the places left, as far as the budget pays for them."""
        samples = np.empty((0, self.layers.n_var))
        if len(given) < self.pop_size:
            samples = clipped(self._sample()[len(given) :], self.lower, self.upper)
        members = Population([*given, *self._members.new(samples)])
        fresh = np.array([not is_evaluated(member) for member in members])
        self._repaired(members[fresh])
        if (left := evaluations_left(self)) > 0:
            members = members[~fresh | (fresh.cumsum() <= math.ceil(min(left, len(members))))]
        return members

    def _repaired(self, population: Population) -> Population:
        if self.repair is not None and len(population):
            self.repair(self.problem, population, random_state=self.random_state)
        return population

    def _infill(self) -> Population:
        left, self._pop = self._pop, None
        if (changed := self._members.changed(left, self.X, self.F)) is not None:
            arrivals = self._filled(changed)
            self._arriving = not all(map(is_evaluated, arrivals))
            if self._arriving:
                return arrivals
            self._admit(arrivals)
        return self._repaired(self._members.new(self._batch(self._propose())))

    def _admit(self, arrivals: Population) -> None:
        before, values = self.X, self.F
        if self._members.revalues(arrivals, before, values):
            self.opt = None  # the objective has changed, so the best's old value means nothing
        self._settle(arrivals)
        if self.X.shape == before.shape:  # or else the budget is spent
            rows = np.flatnonzero((before != self.X).any(axis=1) | (values != self.F))
            if len(rows):
                self._replaced(rows)

    def _settle(self, population: Population) -> None:
        """Make the best `pop_size` of these the population."""
        self._trials = self._members.genomes_of(population)
        values = self._record(self._members.note(population, self._trials))
        kept = np.sort(np.argsort(values, kind="stable")[: self.pop_size])
        self.X, self.F = self._trials[kept], values[kept]

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self._settle(infills)
        self._start()

    def _advance(self, infills: Population | None = None, values: Any = None, **kwargs: Any) -> Any:
        finished: bool | None = False
        if self._arriving:
            self._arriving = False
            self._admit(infills)
        else:
            if infills is not None:
                # A repair, or the caller of `tell`, may have changed the genomes.
                paid = self._trials[: len(infills)]
                paid[:] = self._members.genomes_of(infills, paid)
                values = self._members.note(infills, paid)
            before, paid_for = (self.X, self.F), len(values)
            finished = self._accept(self._trials, self._record(values))
            if self.X is self._trials and self.X.shape == before[0].shape:
                # A member whose trial the budget did not pay for stays as it was.
                self.X[paid_for:], self.F[paid_for:] = (array[paid_for:] for array in before)
        self._members.keep_only(self.X, self.F)
        return True if evaluations_left(self) <= 0 else finished

    def _batch(self, trials: np.ndarray) -> np.ndarray:
        """The trials that the budget still pays for, cut to the box."""
        if np.ndim(trials) != 2 or not len(trials) or np.shape(trials)[1] != len(self.lower):
            raise InputError(
                f"_propose must return rows of {len(self.lower)}, not {np.shape(trials)}"
            )
        self._trials = clipped(trials, self.lower, self.upper)
        left = evaluations_left(self)
        return self._trials[: math.ceil(left)] if 0 < left < len(trials) else self._trials

    def _record(self, values: np.ndarray) -> np.ndarray:
        """A value for every trial, infinite where there is none. Notes the best."""
        padded = np.full(len(self._trials), np.inf)
        padded[: len(values)] = scored(values)
        best = padded.argmin()
        if padded[best] < self.best_f or self.opt is None:
            self.best_x, self.best_f = self._trials[best].copy(), float(padded[best])
            self.opt = self._members.population(self.best_x[None], padded[best, None])
        self._pop = None
        return padded

    def _set_optimum(self) -> None:
        """`_record` has done it. pymoo's default would look at the current population only."""


def _is_given(sampling: Any) -> bool:
    return isinstance(sampling, np.ndarray | list)


def returned(name: str, result: Any, shape: tuple[int, ...]) -> np.ndarray:
    """What an operator gave, if it can be used."""
    array = np.asarray(result, float)
    if array.shape != shape:
        raise InputError(f"{name} must return shape {shape}, not {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} returned NaN")
    return array
