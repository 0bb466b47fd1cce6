"""IDBO's neighbourhood and local search, around the steps of one of pymoo's own algorithms."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from tssp_pymoo.algorithms.budget import evaluations_left, progress
from tssp_pymoo.algorithms.parts import Parts, TrialLog
from tssp_pymoo.problems.layers import layers_of
from tssp_pymoo.problems.scores import scores_of
from tssp_pymoo.solver.core.rows import clipped


class Hybrid:
    """The algorithm as `Parts` needs to see it. `X` and `F` hold each member's best so far."""

    velocity_revision = None

    def __init__(self, algorithm: Any, members: Population) -> None:
        self._algorithm, self._flat = algorithm, algorithm.problem
        self.neighbourhood, self.local_search = algorithm.neighbourhood, algorithm.local_search
        self.lower, self.upper, self.layers = self._flat.xl, self._flat.xu, layers_of(self._flat)
        self._log: TrialLog | None = None
        self.follow(members)
        self._parts = Parts(self)

    def __getattr__(self, name: str) -> Any:
        if name not in ("random_state", "evaluator", "termination", "n_gen"):
            raise AttributeError(name)
        return getattr(self._algorithm, name)

    @property
    def progress(self) -> float:
        return progress(self._algorithm)

    @property
    def is_searching(self) -> bool:
        """Whether the next batch is the one genome that the local search finds."""
        return self._parts.is_searching

    def follow(self, members: Population) -> None:
        self.X, self.F = members.get("X"), scores_of(self._flat, members)

    def found(self) -> Population:
        self._look()
        return self._new(self._parts.search())

    def with_neighbours(self, steps: Population) -> Population:
        """The algorithm's own trials, and then their members' neighbours and their own."""
        self._look()
        added = self._parts.around(steps.get("X"))[len(steps) :]
        return Population.merge(steps, self._new(added)) if len(added) else steps

    def take_find(self, found: Population) -> bool:
        """Whether it is better than the best member, which it then replaces."""
        genomes, values, before = found.get("X"), scores_of(self._flat, found), (self.X, self.F)
        self._parts.take_find(genomes[0], values[0])
        self._parts.report(genomes, values, before)
        self._parts.is_searching = False
        return bool(values[0] < before[1].min())

    def take_trials(self, trials: Population) -> np.ndarray:
        """The row of each member's best trial. The member moves there if that is better."""
        genomes, values, before = trials.get("X"), scores_of(self._flat, trials), (self.X, self.F)
        rows = self._parts.chosen(genomes, values)
        self.X = np.where((values[rows] < self.F)[:, None], genomes[rows], self.X)
        self.F = np.minimum(values[rows], self.F)
        self._parts.report(genomes, values, before)
        has_budget = evaluations_left(self._algorithm) > 0
        self._parts.is_searching = self.local_search is not None and has_budget
        return rows

    def _look(self) -> None:
        self._parts.begin(**self._parts.leaders(self.X[self.F.argmin()]))

    def _new(self, genomes: np.ndarray) -> Population:
        trials = Population.new(X=clipped(genomes, self.lower, self.upper))
        if (repair := self._algorithm.repair) is not None:
            repair(self._flat, trials, random_state=self.random_state)
        return trials
