"""An array algorithm's genomes to and from the pymoo individuals that its users see."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.problems.flat import Flattened, flat_view, flattened
from tssp_pymoo.problems.scores import scores_of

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
