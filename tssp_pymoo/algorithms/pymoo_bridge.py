"""Converts between arrays and pymoo's populations, so that pymoo's features work on both."""

import contextlib
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling as PymooSampling
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from tssp_pymoo.algorithms.budget import (
    PAPER_GENERATIONS,
    evaluations_left,
)
from tssp_pymoo.algorithms.metering import Metered, OwnEvaluator
from tssp_pymoo.algorithms.options import refuse_unknown, returned
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.operators.pymoo_conventions import label_of, operator
from tssp_pymoo.operators.sampling import UniformSampling
from tssp_pymoo.problems.layers import Flattened, flat_view, genomes_from, layers_of
from tssp_pymoo.problems.scores import scored, scores_of
from tssp_pymoo.solver.core.rows import clipped

# An array algorithm's genomes to and from the pymoo individuals that its users see.

_STAMPS = {"n_gen", "n_iter"}  # pymoo puts these on every individual


class Members:
    """The translator between one run's genomes and pymoo's individuals."""

    def __init__(self, problem: Problem, flat: Problem) -> None:
        self.problem, self.flat = problem, flat
        self.needed = problem.has_constraints() or self.flat is not problem
        """Whether an individual has more to it than a genome and a score."""
        self._evaluated: dict[bytes, Individual] = {}
        self._blank = Individual()
        self._blank.evaluated.update("FGH")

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
        return genomes_from(self.flat, solutions)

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
        if left is None or self.is_untouched(left, genomes, scores):
            return None
        own, members = self.population(genomes, scores), self.given("algorithm.pop", left)
        known, values = {x.tobytes() for x in self.genomes_of(own)}, own.get("F")
        for member, x in zip(members, self.genomes_of(members), strict=True):
            # A member whose X was changed, or a copy of one, still has the old F.
            if is_evaluated(member) and x.tobytes() not in known and member.F[0] in values:
                solution = member.X
                member.reset()
                member.X = solution
        return members

    def is_untouched(self, left: Any, genomes: np.ndarray, scores: np.ndarray) -> bool:
        """Whether a population that was handed out for these genomes is still the same."""
        members = left.tolist() if isinstance(left, Population) else []
        if len(members) != len(genomes):
            return False
        if not self._evaluated:  # then an individual has no more to it than these
            with contextlib.suppress(ValueError, TypeError):  # if its rows no longer stack
                return (
                    not any(member.data for member in members)
                    and np.array_equal([member.X for member in members], genomes)
                    and np.array_equal(np.concatenate([m.F for m in members]), scores.ravel())
                )
            return False
        return all(map(_is_same, members, self.population(genomes, scores)))

    def revalues(self, population: Population, genomes: np.ndarray, scores: np.ndarray) -> bool:
        """Whether the population has one of these genomes with another score."""
        old = dict(zip(map(np.ndarray.tobytes, genomes), scores, strict=True))
        new = zip(self.genomes_of(population), scores_of(self.problem, population), strict=True)
        return any(np.any(old.get(x.tobytes(), score) != score) for x, score in new)

    def note(self, population: Population, genomes: np.ndarray) -> np.ndarray:
        """Remember evaluated individuals, and give their scores."""
        scores = scores_of(self.problem, population)
        self.needed = self.needed or bool(set(population[0].data) - _STAMPS)
        if self.needed:
            self._evaluated |= zip(_keys(genomes[: len(scores)], scores), population, strict=True)
        return scores

    def keep_only(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        if self._evaluated:
            keys = _keys(genomes, scores)
            self._evaluated = {key: self._evaluated[key] for key in keys if key in self._evaluated}

    def population(self, genomes: np.ndarray, scores: np.ndarray) -> Population:
        """These genomes as evaluated individuals. They are copies, which a user may change."""
        solutions, values = self._solutions(genomes.copy()), scores.reshape(len(scores), -1).copy()
        keys = _keys(genomes, scores) if self._evaluated else [b""] * len(genomes)
        members = np.empty(len(genomes), object)
        for row, key in enumerate(keys):
            known = self._evaluated.get(key)
            member = members[row] = _copy_of(known or self._blank)
            member.X = solutions[row]
            member.F = known.F.copy() if known else values[row]
        return members.view(Population)


def _keys(genomes: np.ndarray, scores: np.ndarray) -> list[bytes]:
    """What an evaluated individual is known by."""
    return list(map(np.ndarray.tobytes, np.column_stack([genomes, scores])))


def _copy_of(member: Individual) -> Individual:
    """As `Individual.copy`, which takes fifty times as long. It shares the arrays."""
    twin = object.__new__(type(member))
    twin.__dict__ = vars(member).copy()
    twin.data, twin.evaluated = member.data.copy(), member.evaluated.copy()
    return twin


def is_evaluated(member: Individual) -> bool:
    return "F" in member.evaluated


def _is_same(a: Individual, b: Individual) -> bool:
    ours, theirs = ({"X": member.X, "F": member.F, **member.data} for member in (a, b))
    return ours.keys() == theirs.keys() and all(np.array_equal(ours[k], theirs[k]) for k in ours)


def box_of(name: str, problem: Problem, has_one_objective: bool = True) -> Problem:
    """The problem over flat genomes, if this algorithm can solve it."""
    flat = flat_view(problem)
    if (problem.n_obj == 1) != has_one_objective:
        fault = f"{problem.n_obj} objectives. MOIDBO takes those" if has_one_objective else "one"
    elif not np.issubdtype(flat.vtype or float, np.floating):
        fault = (
            f"variables of type {np.dtype(flat.vtype)}, which are not a vector of floats or bits. "
            "Wrap it in RandomKeys if they are a permutation, or else give it Integer vars"
        )
    elif not flat.has_bounds() or not np.isfinite([flat.xl, flat.xu]).all():
        fault = "variables without finite bounds"
    elif len(wrong := np.flatnonzero(flat.xl > flat.xu)):
        low, high = flat.xl[wrong[0]], flat.xu[wrong[0]]
        fault = f"reversed bounds: variable {wrong[0]} goes from {low:g} to {high:g}"
    else:
        return flat
    objectives = "one objective" if has_one_objective else "several objectives"
    raise InputError(f"{name} minimises {objectives} over a box, and this problem has {fault}")


# What lets an algorithm that works on arrays do all that pymoo's own do.


class BatchAlgorithm(Algorithm):
    """A pymoo algorithm that keeps its population in `X` and `F`, and evaluates batches of rows.

    pymoo's individuals cost many times what a compiled evaluation does. So `next()` does without
    them unless the problem or the user needs them, and either way gives the same run.
    """

    _has_one_objective = True
    """Otherwise `F` has a row for each member, and the optimum is their front."""
    opt: Population | None
    _pop: Population | None
    _arriving: tuple[Population, np.ndarray] | None
    """A changed population, and the rows of it that `ask` has handed out to be evaluated."""

    def __init__(
        self, pop_size: int, x0: ArrayLike | None, sampling: Any, repair: Any, **options: Any
    ) -> None:
        refuse_unknown(type(self).__name__, options)
        output = SingleObjectiveOutput if self._has_one_objective else MultiObjectiveOutput
        options = {"output": output(), "evaluator": OwnEvaluator()} | options
        super().__init__(**options)
        self.pop_size = whole("pop_size", pop_size, least=1)
        self.x0, self.repair = x0, operator("repair", repair)
        self.sampling = sampling if _is_given(sampling) else operator("sampling", sampling)
        self.X, self.F = np.empty((0, 0)), np.empty(0)
        self.best_x, self.best_f = np.empty(0), math.inf
        self._trials = np.empty((0, 0))
        self.trace: list[tuple[int, float]] = []
        """The evaluations so far and the best value, at each improvement."""

    def __repr__(self) -> str:
        """Its class, and those options that are not the defaults."""
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            value, default = getattr(self, name, parameter.default), parameter.default
            if default is parameter.empty or repr(value) == repr(default):
                continue
            if not isinstance(value, int | float | str | None):
                shown.append(f"{name}={label_of(value)}")
            elif value != default:
                shown.append(f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"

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
            Its variables must have finite bounds. Only `MOIDBO` takes several objectives.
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
        self._flat = box_of(type(self).__name__, problem, self._has_one_objective)
        self.problem, self._members, self._arriving = problem, Members(problem, self._flat), None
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
        trials = self._batch(self._metered(self._next_batch))
        values = self.problem.evaluate(trials, return_values_of=["F"], algorithm=self)
        self.evaluator.n_eval += len(trials)
        self.advance(values=values)

    def _needs_individuals(self) -> bool:
        if not self.is_initialized or self._members.needed or self.pop_size != len(self.X):
            return True
        if self._pop is not None and not self._members.is_untouched(self._pop, self.X, self.F):
            return True
        watched = type(self.evaluator) is not OwnEvaluator or self.evaluator.callback
        return bool(watched) or self.archive is not None or self.repair is not None

    def _metered(self, hook: Callable[..., Any], *arguments: Any) -> Any:
        """What a hook gives. Meanwhile any call of `problem.evaluate` is counted and capped."""
        problem, self.problem = self.problem, Metered(self.problem, self)
        try:
            return hook(*arguments)
        finally:
            self.problem = problem

    def _sample(self) -> np.ndarray:
        sampling, size, rng = self.sampling, self.pop_size, self.random_state
        if sampling is None or _is_given(sampling):
            sampling = UniformSampling()
        if isinstance(sampling, PymooSampling):
            genomes = self._members.genomes_of(sampling(self.problem, size, random_state=rng))
        else:
            genomes = sampling(Metered(self._flat, self), size, rng)
        rows = max(size, len(genomes)) if np.ndim(genomes) else size
        return returned("sampling", genomes, (rows, self.layers.n_var))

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
            samples = clipped(self._metered(self._sample)[len(given) :], self.lower, self.upper)
        members = Population([*given, *self._members.new(samples)])
        fresh = np.array([not is_evaluated(member) for member in members])
        self._repaired(members[fresh])
        if (left := evaluations_left(self)) > 0:
            members = members[~fresh | (fresh.cumsum() <= math.ceil(min(left, len(members))))]
        return members

    def _repaired(self, population: Population) -> Population:
        if self.repair is not None and len(population):
            self.repair(Metered(self.problem, self), population, random_state=self.random_state)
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
        trials = self._repaired(self._members.new(self._batch(self._metered(self._next_batch))))
        return self._paid(trials)  # the repair may have spent some

    def _admit(self, arrivals: Population) -> None:
        before, values = self.X, self.F
        if self._members.revalues(arrivals, before, values):
            self.opt = None  # the objective has changed, so the best's old value means nothing
        self._settle(arrivals)
        if self.X.shape != before.shape:
            self._metered(self._take_population, None)
            return
        differs = np.column_stack([before != self.X, values != self.F]).any(axis=1)
        if differs.any():
            self._metered(self._take_population, np.flatnonzero(differs))

    def _settle(self, population: Population) -> None:
        """Make the best `pop_size` of these the population."""
        self._trials = self._members.genomes_of(population)
        values = self._record(self._members.note(population, self._trials))
        kept = self._survivors(values)
        self.X, self.F = self._trials[kept], values[kept]

    def _survivors(self, values: np.ndarray) -> np.ndarray:
        """The rows of the `pop_size` best, in rising order. Of equals, the first are taken."""
        return np.sort(np.argsort(values, kind="stable")[: self.pop_size])

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self._settle(infills)
        self._metered(self._take_population, None)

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
            finished = self._metered(
                self._take_batch, self._trials, self._record(values), len(values)
            )
            if len(unasked):
                self._let_compete(unasked)
        self._members.keep_only(self.X, self.F)
        return True if evaluations_left(self) <= 0 else finished

    def _let_compete(self, newcomers: Population) -> None:
        self._trials = self._members.genomes_of(newcomers)
        values = self._record(self._members.note(newcomers, self._trials))
        if len(rows := self._compete(self._trials, values)[0]):
            self._metered(self._take_population, rows)

    def _compete(self, genomes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Let the best of these and the members survive. Gives the rows taken, and by which."""
        kept, size = self._survivors(np.concatenate([self.F, values])), len(self.X)
        entrants = kept[kept >= size] - size
        rows = np.setdiff1d(np.arange(size), kept)
        self.X, self.F, entrants = self.X.copy(), self.F.copy(), entrants[: len(rows)]
        self.X[rows], self.F[rows] = genomes[entrants], values[entrants]
        return rows, entrants

    def _batch(self, trials: np.ndarray) -> np.ndarray:
        """The trials that the budget still pays for. A repair comes before they are cut."""
        is_cut = self.repair is None
        self._trials = (
            clipped(trials, self.lower, self.upper) if is_cut else np.array(trials, float)
        )
        return self._paid(self._trials)

    def _paid(self, trials: Any) -> Any:
        left = evaluations_left(self)
        return trials[: math.ceil(left)] if 0 < left < len(trials) else trials

    def _record(self, values: np.ndarray) -> np.ndarray:
        """A value for every trial, infinite where there is none. Notes the best."""
        scores, self._pop = scored(values), None
        if len(scores) < len(self._trials):
            unpaid = np.full((len(self._trials) - len(scores), *scores.shape[1:]), np.inf)
            scores = np.concatenate([scores, unpaid])
        if self._has_one_objective:
            best = scores.argmin()
            if scores[best] < self.best_f or self.opt is None:
                self.best_x, self.best_f = self._trials[best].copy(), float(scores[best])
                self.opt = self._members.population(self.best_x[None], scores[best, None])
                self.trace.append((self.evaluator.n_eval, self.best_f))
        return scores

    def _set_optimum(self) -> None:
        """With one objective `_record` has set it. pymoo's is of the current population only."""
        if not self._has_one_objective:
            front = find_non_dominated(self.F)
            self.opt = self._members.population(self.X[front], self.F[front])


def _with_those_told(members: Population, asked: np.ndarray, told: Population) -> Population:
    """The members, with those that were told in the rows that were asked for. No other is left."""
    count = min(len(asked), len(told))
    members[asked[:count]] = told[:count]
    return Population([*np.delete(members, asked[count:]), *told[count:]])


def _is_given(sampling: Any) -> bool:
    return isinstance(sampling, np.ndarray | list)
