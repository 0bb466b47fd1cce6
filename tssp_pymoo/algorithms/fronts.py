"""The front of all that a run of several objectives has evaluated."""

from collections.abc import Sequence

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.indicators.hv import Hypervolume
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting


class ParetoFront:
    """The front of all feasible solutions seen, so that it does not grow with the population."""

    def __init__(self, reference_point: Sequence[float]) -> None:
        self._hypervolume = Hypervolume(ref_point=np.array(reference_point, float))
        self.points = np.empty((0, len(reference_point)))
        self.best_x, self.best_f = np.empty(0), np.inf
        """A genome for each point, and minus their hypervolume."""

    def note(self, problem: Problem, evaluated: Population) -> None:
        values, genomes = evaluated.get("F", "X")
        kept = np.isfinite(values).all(axis=1) & (evaluated.get("CV")[:, 0] <= 0)
        if kept.any():
            points = np.vstack([self.points, values[kept]])
            genomes = np.array([*self.best_x, *genomes[kept]])
            points, firsts = np.unique(points, axis=0, return_index=True)
            best = np.sort(NonDominatedSorting().do(points, only_non_dominated_front=True))
            self.points, self.best_x = points[best], genomes[firsts[best]]
            self.best_f = 0.0 - float(self._hypervolume(self.points))
