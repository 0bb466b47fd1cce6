"""Any pymoo algorithm as the policy. Each decision is a small TSSP with the costs of `rolling`."""

from copy import deepcopy
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.driver import Budget, drive
from tssp_pymoo.algorithms.names import get_algorithm
from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.problems.batch import Batch
from tssp_pymoo.problems.flat import named
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.search.waits import CRANE_PRICE

_MOST_MATINGS = 3  # A short queue has few plans, and pymoo would try 100 times for new ones


def _crane_time(batch: Batch) -> np.ndarray:
    """It takes the place of the makespan."""
    return CRANE_PRICE * batch.stops.end[..., -1].sum(axis=1) - batch.objective["makespan"]


def searched_by(
    policy: str | Algorithm,
    instance: Instance,
    costs: Tables,
    last: Plan,
    budget: Budget,
    seed: int,
) -> Plan:
    """The best plan that a copy of the algorithm finds, with the `last` one among its first."""
    problem = TSSP(instance, terms={"crane_time": _crane_time})
    problem.tables, start = costs, problem.write(assignment_of(last))
    algorithm = get_algorithm(policy) if isinstance(policy, str) else deepcopy(policy)
    if isinstance(algorithm, ArrayAlgorithm):
        algorithm.x0 = start
    elif first := getattr(algorithm, "initialization", None):
        first.sampling = _StartingWith(start, first.sampling)
    if mating := getattr(algorithm, "mating", None):
        mating.n_max_iterations = _MOST_MATINGS
    genome = drive(problem, algorithm, budget, seed).genome
    if not len(genome):
        raise InputError("the policy evaluated no plan through its evaluator")
    return plan_of(costs, problem.read(genome))[0]


class _StartingWith:
    """One of pymoo's samplings, with a genome in place of its first."""

    def __init__(self, genome: np.ndarray, sampling: Any) -> None:
        if not callable(sampling):
            raise InputError("a policy's sampling cannot be fixed, since each decision differs")
        self._genome, self._sampling = genome, sampling

    def __call__(self, problem: Problem, size: int, **pymoos: Any) -> Population:
        population = self._sampling(problem, size, **pymoos)
        has_names = isinstance(population[0].X, dict)
        population[0].X = named(problem.vars, self._genome) if has_names else self._genome
        return population
