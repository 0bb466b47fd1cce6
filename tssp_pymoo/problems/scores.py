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
    """A score for each solution. With several objectives, a row of them, which dominance ranks."""
    scores = np.array(objectives, float, ndmin=1)
    rows = scores.reshape(len(scores), scores[0].size if len(scores) else 1)
    if violations is not None:
        amounts = np.reshape(violations, (-1, 1))
        penalties = np.clip(amounts, INFEASIBLE / _PER_VIOLATION, 1e90) * _PER_VIOLATION
        rows = np.where(amounts <= 0, rows, np.maximum(penalties, INFEASIBLE))
    if rows.shape[1] == 1:
        rows[np.isnan(rows)] = np.inf
        return rows[:, 0]
    rows[~np.isfinite(rows).all(axis=1)] = np.inf
    return rows


def violation_of(score: float) -> float:
    return score / _PER_VIOLATION if score >= INFEASIBLE else 0.0


def scores_of(problem: Problem, population: Population) -> np.ndarray:
    """The scores of evaluated individuals."""
    violations = population.get("CV") if problem.has_constraints() else None
    return scored(population.get("F"), violations)


def evaluate(problem: Problem, genomes: np.ndarray) -> np.ndarray:
    """The genomes' scores. The caller counts the evaluations."""
    return scores_of(problem, Evaluator().eval(problem, Population.new(X=genomes)))
