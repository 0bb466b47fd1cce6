"""Any pymoo algorithm as the solver."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent
from tssp_pymoo.algorithms.driver import Budget, Run, drive
from tssp_pymoo.algorithms.registry import get_algorithm
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.problems.tssp import TSSP, genome_of, plans_of
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.core.records import Plan
from tssp_pymoo.solver.planning.interrupts import in_background
from tssp_pymoo.solver.planning.job import Job, Solver
from tssp_pymoo.solver.planning.proving import prove_first


@dataclass(frozen=True)
class PopulationSolver(Solver):
    """A pymoo algorithm as the solver.

    It begins where it would in a study, unless the user gave a start.
    """

    algorithm: str | Algorithm
    plans_waves = True

    def stand_in(self) -> Solver:
        # A user's own may suit only their list, and their callback should not hear of a trial.
        return self if isinstance(self.algorithm, str) else PopulationSolver("idbo")

    def solve(self, job: Job, first: Sequence[Plan]) -> Wave:
        own, instances = self.algorithm, job.instances
        problem = TSSP(instances[0] if job.alone else instances, **vars(job.weights))
        if job.alone:
            prove_first(job.alone, job.total_of(first))
        algorithm = get_algorithm(own) if isinstance(own, str) else deepcopy(own)
        starts = [aisle.start for aisle in job.aisles if aisle.start is not None]
        if starts and isinstance(algorithm, ArrayAlgorithm):
            algorithm.x0 = genome_of(problem, map(assignment_of, starts))
        genome = _best_genome(problem, algorithm, job)
        return job.retimed(first if genome is None else plans_of(problem, genome))


def _best_genome(problem: TSSP, algorithm: Algorithm, job: Job) -> np.ndarray | None:
    """None if the algorithm is stopped at once."""
    best: list[np.ndarray] = []

    def go_on(run: Run) -> bool:
        best[:] = [run.genome]
        spent = budget_spent(algorithm) or 0
        return not job.stopped() and job.goes_on(spent, run.total, run.evaluations)

    budget = Budget(seconds=job.seconds_left()) if job.request.time_limit else None
    # On thousands of orders a generation takes seconds, which Ctrl-C should not wait for.
    in_background(lambda: drive(problem, algorithm, budget, job.request.seed, go_on), job.stopped)
    return best[-1] if best else None
