"""Any pymoo algorithm as the solver."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent
from tssp_pymoo.algorithms.driver import Budget, Run, drive
from tssp_pymoo.algorithms.names import get_algorithm
from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import assignment_of, total_as_timed
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.interrupts import in_background
from tssp_pymoo.planning.job import Job, Solver
from tssp_pymoo.planning.proving import prove_first
from tssp_pymoo.problems.tssp import TSSP


@dataclass(frozen=True)
class PopulationSolver(Solver):
    """A pymoo algorithm as the solver.

    It begins where it would in a study, unless the user gave a start.
    """

    algorithm: str | Algorithm

    def stand_in(self) -> Solver:
        # A user's own may suit only their list, and their callback should not hear of a trial.
        return self if isinstance(self.algorithm, str) else PopulationSolver("idbo")

    def solve(self, job: Job, first: Plan) -> Schedule:
        own, problem = self.algorithm, TSSP(job.instance, **vars(job.weights))
        prove_first(job, total_as_timed(job.tables, first))
        algorithm = get_algorithm(own) if isinstance(own, str) else deepcopy(own)
        if job.start is not None and isinstance(algorithm, ArrayAlgorithm):
            algorithm.x0 = problem.write(assignment_of(job.start))

        genome = best_genome(problem, algorithm, job, job.seconds_left(), job.goes_on)
        return job.retimed(
            first if genome is None else plan_of(job.tables, problem.read(genome))[0]
        )


def best_genome(
    problem: Problem,
    algorithm: Algorithm,
    job: Job,
    seconds: float,
    goes_on: Callable[[float, float], bool],
) -> np.ndarray | None:
    """Run an algorithm, and count its evaluations in `job`. None if it is stopped at once."""
    best: list[np.ndarray] = []

    def go_on(run: Run) -> bool:
        best[:], job.evaluations = [run.genome], run.evaluations
        return not job.stopped() and goes_on(budget_spent(algorithm) or 0, run.total)

    budget = Budget(seconds=seconds) if job.request.time_limit else None
    # On thousands of orders a generation takes seconds, which Ctrl-C should not wait for.
    in_background(lambda: drive(problem, algorithm, budget, job.request.seed, go_on), job.stopped)
    return best[-1] if best else None
