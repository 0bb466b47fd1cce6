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
        if name not in ("random_state", "evaluator", "termination"):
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
        return self._new(self._parts.search(self._swarm()))

    def with_neighbours(self, steps: Population) -> Population:
        """The algorithm's own trials, and then their members' neighbours and their own."""
        swarm = self._swarm()
        trials = self._parts.steps(steps.get("X"), swarm)
        added = self._parts.with_neighbours(trials, swarm, busy_idlers=False)[len(steps) :]
        return Population.merge(steps, self._new(added)) if len(added) else steps

    def take_find(self, found: Population) -> bool:
        """Whether it is better than the best member, which it then replaces."""
        (genomes, values), least = self._logged(found), self.F.min()
        self._parts.take_find(genomes[0], values[0])
        return bool(values[0] < least)

    def take_trials(self, trials: Population) -> np.ndarray:
        """The row of each member's best trial. The member moves there if that is better."""
        genomes, values = self._logged(trials)
        chosen = self._parts.chosen(genomes, values)
        better = chosen.values < self.F
        self.X = np.where(better[:, None], chosen.genomes, self.X)
        self.F = np.minimum(chosen.values, self.F)
        has_budget = evaluations_left(self._algorithm) > 0
        self._parts.is_searching = self.local_search is not None and has_budget
        return chosen.rows

    def _swarm(self) -> Any:
        return self._parts.swarm(self.X[self.F.argmin()])

    def _new(self, genomes: np.ndarray) -> Population:
        trials = Population.new(X=clipped(genomes, self.lower, self.upper))
        if (repair := self._algorithm.repair) is not None:
            repair(self._flat, trials, random_state=self.random_state)
        return trials

    def _logged(self, trials: Population) -> tuple[np.ndarray, np.ndarray]:
        genomes = trials.get("X")
        if self._log:
            self._log.close(genomes)
        return genomes, scores_of(self._flat, trials)
