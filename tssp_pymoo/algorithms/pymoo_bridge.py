"""Converts between arrays and pymoo's populations, so that pymoo's features work on both."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling as PymooSampling
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from tssp_pymoo.algorithms.budget import (
    PAPER_GENERATIONS,
    evaluations_left,
)
from tssp_pymoo.algorithms.options import operator, refuse_unknown, returned
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.operators.sampling import UniformSampling
from tssp_pymoo.problems.layers import Flattened, flat_view, flattened, layers_of
from tssp_pymoo.problems.scores import scored, scores_of
from tssp_pymoo.solver.core.rows import clipped

# An array algorithm's genomes to and from the pymoo individuals that its users see.

_STAMPS = {"n_gen", "n_iter"}  # pymoo puts these on every individual


class Members:
    """The translator between one run's genomes and pymoo's individuals."""

    def __init__(self, name: str, problem: Problem) -> None:
        self.problem, self.flat = problem, box_of(name, problem)
        self.needed = problem.has_constraints() or self.flat is not problem
        """Whether an individual has more to it than a genome and a score."""
        self._evaluated: dict[tuple[bytes, float], Individual] = {}

    def new(self, genomes: np.ndarray) -> Population:
        return Population.new(X=self._solutions(genomes))

    def _solutions(self, genomes: np.ndarray) -> np.ndarray:
        return self.flat.restored(genomes) if isinstance(self.flat, Flattened) else genomes

    def genomes_of(self, population: Population, made_from: np.ndarray | None = None) -> np.ndarray:
        """The members' genomes. A bit keeps its fraction from those `made_from`, if that fits."""
        genomes = self._flat([member.X for member in population])
        if made_from is None or self.flat is self.problem:
            return genomes
        return np.where(genomes == self._flat(self._solutions(made_from)), made_from, genomes)

    def cut_to_the_box(self, population: Population) -> None:
        genomes = self.genomes_of(population)
        if (genomes != (cut := genomes.clip(self.flat.xl, self.flat.xu))).any():
            population.set("X", self._solutions(cut))

    def _flat(self, solutions: Any) -> np.ndarray:
        named = len(solutions) and isinstance(solutions[0], Mapping)
        names = getattr(self.flat, "names", None) or getattr(self.flat, "vars", ()) if named else ()
        return flattened(solutions, list(names))

    def given(self, name: str, solutions: Any) -> Population:
        """A user's solutions or individuals, as a population of our own."""
        one = isinstance(solutions, Mapping | Individual)
        one = one or (len(solutions) > 0 and np.isscalar(solutions[0]))
        items = [solutions] if one else list(solutions)
        members = Population(
            [x.copy() if isinstance(x, Individual) else Individual(X=x) for x in items]
        )
        genomes = self.genomes_of(members)
        if genomes.shape[1:] != (self.flat.n_var,):
            raise InputError(
                f"{name} must have {self.flat.n_var} values a row, not {genomes.shape}"
            )
        for row, gene in np.argwhere(~((self.flat.xl <= genomes) & (genomes <= self.flat.xu))):
            low, high, value = self.flat.xl[gene], self.flat.xu[gene], genomes[row, gene]
            raise InputError(
                f"{name}: gene {gene} of row {row} is {value}, not {low:g} to {high:g}"
            )
        return members.set("X", self._solutions(genomes))

    def changed(
        self, left: Population | None, genomes: np.ndarray, scores: np.ndarray
    ) -> Population | None:
        """The population as a callback `left` it, if that is not as it was handed out."""
        if left is None:
            return None
        own = self.population(genomes, scores)
        if len(left) == len(own) and all(map(_is_same, left, own)):
            return None
        members = self.given("algorithm.pop", left)
        known, values = {x.tobytes() for x in self.genomes_of(own)}, own.get("F")
        for member, x in zip(members, self.genomes_of(members), strict=True):
            # A member whose X was changed, or a copy of one, still has the old F.
            if is_evaluated(member) and x.tobytes() not in known and member.F[0] in values:
                solution = member.X
                member.reset()
                member.X = solution
        return members

    def revalues(self, population: Population, genomes: np.ndarray, scores: np.ndarray) -> bool:
        """Whether the population has one of these genomes with another score."""
        old = dict(zip(map(np.ndarray.tobytes, genomes), scores, strict=True))
        new = zip(self.genomes_of(population), scores_of(self.problem, population), strict=True)
        return any(old.get(x.tobytes(), score) != score for x, score in new)

    def note(self, population: Population, genomes: np.ndarray) -> np.ndarray:
        """Remember evaluated individuals, and give their scores."""
        scores = scores_of(self.problem, population)
        self.needed = self.needed or bool(set(population[0].data) - _STAMPS)
        if self.needed:
            for member, x, score in zip(population, genomes, scores.tolist(), strict=False):
                self._evaluated[x.tobytes(), score] = member
        return scores

    def keep_only(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        if self._evaluated:
            keys = zip(map(np.ndarray.tobytes, genomes), scores.tolist(), strict=True)
            self._evaluated = {key: self._evaluated[key] for key in keys if key in self._evaluated}

    def population(self, genomes: np.ndarray, scores: np.ndarray) -> Population:
        """These genomes as evaluated individuals. They are copies, which a user may change."""
        members = []
        for x, solution, score in zip(genomes, self._solutions(genomes), scores, strict=True):
            known = self._evaluated.get((x.tobytes(), score))
            members.append(
                known.copy() if known else Individual(X=solution.copy(), F=np.array([score]))
            )
            members[-1].evaluated.update("FGH")
        return Population(members)


def is_evaluated(member: Individual) -> bool:
    return "F" in member.evaluated


def _is_same(a: Individual, b: Individual) -> bool:
    ours, theirs = ({"X": member.X, "F": member.F, **member.data} for member in (a, b))
    return ours.keys() == theirs.keys() and all(np.array_equal(ours[k], theirs[k]) for k in ours)


def box_of(name: str, problem: Problem) -> Problem:
    """The problem over flat genomes, if this algorithm can solve it."""
    flat = flat_view(problem)
    if problem.n_obj != 1:
        fault = f"{problem.n_obj} objectives"
    elif not np.issubdtype(flat.vtype or float, np.floating):
        fault = (
            f"variables of type {np.dtype(flat.vtype)}, which are not a vector of floats or bits"
        )
    elif not flat.has_bounds() or not np.isfinite([flat.xl, flat.xu]).all():
        fault = "variables without finite bounds"
    elif len(wrong := np.flatnonzero(flat.xl > flat.xu)):
        low, high = flat.xl[wrong[0]], flat.xu[wrong[0]]
        fault = f"reversed bounds: variable {wrong[0]} goes from {low:g} to {high:g}"
    else:
        return flat
    raise InputError(f"{name} minimises one objective over a box, and this problem has {fault}")


# What lets an algorithm that works on arrays do all that pymoo's own do.


class BatchAlgorithm(Algorithm):
    """A pymoo algorithm that keeps its population in `X` and `F`, and evaluates batches of rows.

    pymoo's individuals cost many times what a compiled evaluation does. So `next()` does without
    them unless the problem or the user needs them, and either way gives the same run.
    """

    opt: Population | None
    _pop: Population | None
    _arriving: tuple[Population, np.ndarray] | None
    """A changed population, and the rows of it that `ask` has handed out to be evaluated."""

    def __init__(
        self, pop_size: int, x0: ArrayLike | None, sampling: Any, repair: Any, **options: Any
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

    def _next_batch(self) -> np.ndarray:
        raise NotImplementedError

    def _take_batch(self, trials: np.ndarray, values: np.ndarray, paid: int) -> bool | None:
        """Take in a batch, of which only the first `paid` trials were evaluated.

        Gives False if the generation needs another batch.
        """
        raise NotImplementedError

    def _take_population(self, rows: np.ndarray | None) -> None:
        """Take in the new members in these rows of `X` and `F`. With None, all are new."""
        raise NotImplementedError

    def _default_termination(self) -> Any:
        return MaximumGenerationTermination(PAPER_GENERATIONS)

    def setup(self, problem: Problem, *args: Any, **kwargs: Any) -> Self:
        """Prepare a run, as pymoo's `Algorithm.setup` does. `minimize` calls it.

        Parameters
        ----------
        problem : pymoo Problem
            It must have one objective, and real or binary variables with finite bounds.
        *args, **kwargs
            pymoo's, such as `termination`, `seed` and `verbose`. pymoo makes any other keyword an
            attribute.

        Returns
        -------
        Algorithm
            This one.

        Raises
        ------
        InputError
            If it cannot solve such a problem.
        """
        self.problem, self._members = problem, Members(type(self).__name__, problem)
        self._flat, self._arriving = self._members.flat, None
        self.lower, self.upper, self.layers = self._flat.xl, self._flat.xu, layers_of(self._flat)
        if kwargs.get("termination") is None:
            kwargs["termination"] = self.termination or self._default_termination()
        if not args:
            kwargs.setdefault("verbose", self.verbose)
        return super().setup(problem, *args, **kwargs)

    @property
    def pop(self) -> Population | None:
        """The population as pymoo's individuals, or None at first. A callback may change it."""
        if self._pop is None and len(self.F):
            self._pop = self._members.population(self.X, self.F)
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    def next(self) -> None:
        """Propose, evaluate and accept one batch. A generation may take more than one."""
        if self._needs_individuals():
            super().next()
            return
        trials = self._batch(self._next_batch())
        values = self.problem.evaluate(trials, return_values_of=["F"], algorithm=self)
        self.evaluator.n_eval += len(trials)
        self.advance(values=values)

    def _needs_individuals(self) -> bool:
        if not self.is_initialized or self._members.needed or self._pop is not None:
            return True
        if self.pop_size != len(self.X):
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
            self._members.cut_to_the_box(population)
        return population

    def _infill(self) -> Population:
        self.pop_size = whole("pop_size", self.pop_size, least=1)
        changed = self._members.changed(self._pop, self.X, self.F)
        if changed is None and self.pop_size != len(self.X):
            changed = self.pop
        self._pop = None
        if changed is not None:
            arrivals = self._filled(changed)
            if not (known := np.array(list(map(is_evaluated, arrivals)))).all():
                self._arriving = arrivals, np.flatnonzero(~known)
                return arrivals[~known]
            self._admit(arrivals)
        return self._repaired(self._members.new(self._batch(self._next_batch())))

    def _admit(self, arrivals: Population) -> None:
        before, values = self.X, self.F
        if self._members.revalues(arrivals, before, values):
            self.opt = None  # the objective has changed, so the best's old value means nothing
        self._settle(arrivals)
        if self.X.shape != before.shape:
            self._take_population(None)
        elif len(rows := np.flatnonzero((before != self.X).any(axis=1) | (values != self.F))):
            self._take_population(rows)

    def _settle(self, population: Population) -> None:
        """Make the best `pop_size` of these the population."""
        self._trials = self._members.genomes_of(population)
        values = self._record(self._members.note(population, self._trials))
        kept = np.sort(np.argsort(values, kind="stable")[: self.pop_size])
        self.X, self.F = self._trials[kept], values[kept]

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self._settle(infills)
        self._take_population(None)

    def _advance(self, infills: Population | None = None, values: Any = None, **kwargs: Any) -> Any:
        finished: bool | None = False
        if self._arriving:
            self._admit(_with_those_told(*self._arriving, infills))
            self._arriving = None
        else:
            unasked: Any = ()
            if infills is not None:
                # A repair, or the caller of `tell`, may have changed the genomes or added some.
                paid, unasked = self._trials[: len(infills)], infills[len(self._trials) :]
                paid[:] = self._members.genomes_of(infills[: len(paid)], paid)
                values = self._members.note(infills[: len(paid)], paid)
            finished = self._take_batch(self._trials, self._record(values), len(values))
            if len(unasked):
                self._let_compete(unasked)
        self._members.keep_only(self.X, self.F)
        return True if evaluations_left(self) <= 0 else finished

    def _let_compete(self, newcomers: Population) -> None:
        """Let each newcomer take the place of the worst member, if it is better."""
        self._trials = self._members.genomes_of(newcomers)
        values, rows = self._record(self._members.note(newcomers, self._trials)), set()
        self.X, self.F = self.X.copy(), self.F.copy()
        for genome, value in zip(self._trials, values, strict=True):
            if value < self.F[worst := self.F.argmax()]:
                self.X[worst], self.F[worst] = genome, value
                rows.add(worst)
        if rows:
            self._take_population(np.array(sorted(rows)))

    def _batch(self, trials: np.ndarray) -> np.ndarray:
        """The trials that the budget still pays for. A repair comes before they are cut."""
        is_cut = self.repair is None
        self._trials = (
            clipped(trials, self.lower, self.upper) if is_cut else np.array(trials, float)
        )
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
        """Keep the optimum that `_record` set. pymoo's would be of the current population only."""


def _with_those_told(members: Population, asked: np.ndarray, told: Population) -> Population:
    """The members, with those that were told in the rows that were asked for. No other is left."""
    count = min(len(asked), len(told))
    members[asked[:count]] = told[:count]
    return Population([*np.delete(members, asked[count:]), *told[count:]])


def _is_given(sampling: Any) -> bool:
    return isinstance(sampling, np.ndarray | list)
