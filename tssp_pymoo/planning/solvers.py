"""The search, a population algorithm, a rule and the exact model, behind one interface."""

from abc import ABC, abstractmethod
from copy import deepcopy
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent
from tssp_pymoo.algorithms.driver import Budget, Run, drive
from tssp_pymoo.algorithms.names import ALGORITHMS, get_algorithm
from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import assignment_of, total_as_timed
from tssp_pymoo.exact.solver import LeafSolver, refuse_unless_possible
from tssp_pymoo.exact.tree import Tree
from tssp_pymoo.model.errors import one_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.interrupts import in_background
from tssp_pymoo.planning.job import Job
from tssp_pymoo.planning.proving import prove_first
from tssp_pymoo.planning.searching import SearchRun
from tssp_pymoo.search.rules import RULES

_SEARCH_SHARE = 0.3  # of the exact method's time limit, or of the default effort
_LONGEST_SEARCH = 5.0  # seconds


class Solver(ABC):
    def refuse(self, instance: Instance) -> None:  # noqa: B027
        """Raise `InputError` if it cannot solve this."""

    def load(self) -> None:  # noqa: B027
        """Import what a short trial run would not reach."""

    def stand_in(self) -> "Solver":
        """The solver that makes the trial run which loads this one's code."""
        return self

    @abstractmethod
    def solve(self, job: Job, first: Plan) -> Schedule:
        """The job's schedule.

        `first` is the best plan known so far. There is at least one waiting order.
        """


def solver_for(algorithm: str | Algorithm) -> Solver:
    if not isinstance(algorithm, str):
        return Population(algorithm)
    one_of("algorithm", algorithm, [*ALGORITHMS, "exact"])
    own: dict[str, Solver] = {
        "ls": DefaultSearch(),
        "exact": Exact(),
        **{n: RuleSolver(n) for n in RULES},
    }
    return own.get(algorithm) or Population(algorithm)


@dataclass(frozen=True)
class DefaultSearch(Solver):
    def solve(self, job: Job, first: Plan) -> Schedule:
        return job.retimed(SearchRun(job, first).run())


@dataclass(frozen=True)
class Population(Solver):
    """A pymoo algorithm as the solver.

    It begins where it would in a study, unless the user gave a start.
    """

    algorithm: str | Algorithm

    def stand_in(self) -> Solver:
        # A user's own may suit only their list, and their callback should not hear of a trial.
        return self if isinstance(self.algorithm, str) else Population("idbo")

    def solve(self, job: Job, first: Plan) -> Schedule:
        own, problem = self.algorithm, job.problem
        prove_first(job, total_as_timed(job.tables, first))
        algorithm = get_algorithm(own) if isinstance(own, str) else deepcopy(own)
        if job.start is not None and isinstance(algorithm, ArrayAlgorithm):
            algorithm.x0 = problem.write(assignment_of(job.start))

        best: list[np.ndarray] = []

        def go_on(run: Run) -> bool:
            best[:], job.evaluations = [run.genome], run.evaluations
            return not job.stopped() and job.goes_on(budget_spent(algorithm) or 0, run.total)

        budget = Budget(seconds=job.seconds_left()) if job.request.time_limit else None
        # On thousands of orders a generation takes seconds, which Ctrl-C should not wait for.
        in_background(
            lambda: drive(problem, algorithm, budget, job.request.seed, go_on), job.stopped
        )
        return job.retimed(plan_of(job.tables, problem.read(best[-1]))[0] if best else first)


@dataclass(frozen=True)
class RuleSolver(Solver):
    """A warehouse rule as the solver. It is not retimed, and so stays as warehouses run it."""

    name: str

    def solve(self, job: Job, first: Plan) -> Schedule:
        (plan, total), job.evaluations = RULES[self.name](job.tables), 1
        job.goes_on(1.0, total)
        return job.schedule(plan)


@dataclass(frozen=True)
class Exact(Solver):
    """A short search, and then CP-SAT on each leaf of the tree."""

    def refuse(self, instance: Instance) -> None:
        refuse_unless_possible(instance)

    def load(self) -> None:
        import_module("tssp_pymoo.exact.model")

    def solve(self, job: Job, first: Plan) -> Schedule:
        best = job.retimed(SearchRun(job, first, _SEARCH_SHARE, _LONGEST_SEARCH).run())
        limit = job.request.time_limit

        def go_on() -> bool:
            share = 1 - job.seconds_left() / limit if limit else _SEARCH_SHARE
            return job.goes_on(share, best.objective.total)

        def offer(plan: Plan) -> float:
            nonlocal best
            best = min(best, job.schedule(plan), key=lambda schedule: schedule.objective.total)
            return best.objective.total

        if not job.stopped() and go_on():
            # A new tree, since the search has cut its own into many small leaves.
            tree = Tree(job.tables, best.objective.total)
            seed, cores = job.request.seed, job.request.cores
            job.proof = LeafSolver(
                job.tables,
                tree,
                offer=offer,
                seed=seed,
                cores=cores,
                seconds_left=job.seconds_left,
                go_on=go_on,
            ).run()
        return best
