"""One number that ranks solutions feasible first, so that no algorithm needs a rule for that.

A feasible solution's score is its objective. Any other's is its violation times 1e200, which is
above every objective. A NaN scores infinity.
"""

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

INFEASIBLE = 1e150
"""The least score of a solution that breaks a constraint."""
_PER_VIOLATION = 1e200


def scored(objectives: ArrayLike, violations: ArrayLike | None = None) -> np.ndarray:
    scores = np.array(objectives, float).ravel()
    if violations is not None:
        amounts = np.ravel(violations)
        penalties = np.clip(amounts, INFEASIBLE / _PER_VIOLATION, 1e90) * _PER_VIOLATION
        scores = np.where(amounts <= 0, scores, np.maximum(penalties, INFEASIBLE))
    scores[np.isnan(scores)] = np.inf
    return scores


def violation_of(score: float) -> float:
    return score / _PER_VIOLATION if score >= INFEASIBLE else 0.0


def scores_of(problem: Problem, population: Population) -> np.ndarray:
    """The scores of evaluated individuals."""
    violations = population.get("CV") if problem.has_constraints() else None
    return scored(population.get("F"), violations)


def evaluate(problem: Problem, genomes: np.ndarray) -> np.ndarray:
    """The genomes' scores. The caller counts the evaluations."""
    return scores_of(problem, Evaluator().eval(problem, Population.new(X=genomes)))
