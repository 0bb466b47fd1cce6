"""The search, a population algorithm, a rule and the exact model, behind one interface."""

import math
import time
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
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.exact.solver import refuse_unless_possible, solve_exactly
from tssp_pymoo.model.errors import one_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.interrupts import in_background
from tssp_pymoo.planning.job import EQUAL, Job
from tssp_pymoo.search.annealer import Annealer, default_effort
from tssp_pymoo.search.retiming import retime
from tssp_pymoo.search.rules import RULES

_HINT_SHARE = 0.2  # of the exact model's time limit, or of the default effort
_LONGEST_HINT = 5.0  # seconds


class Solver(ABC):
    def refuse(self, instance: Instance) -> None:  # noqa: B027
        """Raise `InputError` if it cannot solve this."""

    def load(self) -> None:  # noqa: B027
        """Import what a short trial run would not reach."""

    def stand_in(self) -> "Solver":
        """What makes that trial run."""
        return self

    @abstractmethod
    def solve(self, job: Job, first: Plan) -> Schedule:
        """`first` is the best plan known so far. There is at least one waiting order."""


def solver_for(algorithm: str | Algorithm) -> Solver:
    if not isinstance(algorithm, str):
        return Population(algorithm)
    one_of("algorithm", algorithm, [*ALGORITHMS, "exact"])
    own: dict[str, Solver] = {"ls": Search(), "exact": Exact(), **{n: Rule(n) for n in RULES}}
    return own.get(algorithm) or Population(algorithm)


@dataclass(frozen=True)
class Search(Solver):
    def solve(self, job: Job, first: Plan) -> Schedule:
        return job.retimed(self.anneal(job, first).best)

    def anneal(self, job: Job, first: Plan, share: float = 1.0, most: float = math.inf) -> Annealer:
        """For this share of the job's time or effort, and for at `most` so many seconds."""
        rng = np.random.default_rng([job.request.seed, 1])
        annealer = Annealer(job.tables, first, rng, free=True, jobs=job.request.cores)
        began, seconds = time.perf_counter(), min(share * job.seconds_left(), most)
        effort = math.ceil(share * default_effort(len(job.tables.orders)))
        spent, before, job.evaluations = 0.0, 0.0, 1
        # A step that could not end in time is not begun.
        while job.goes_on(share * spent, annealer.best_cost) and spent + (spent - before) / 2 < 1:
            if job.request.time_limit:
                job.evaluations += annealer.step(spent, math.inf)
                before, spent = spent, (time.perf_counter() - began) / seconds
            else:
                job.evaluations += annealer.step(None, effort - annealer.evaluations)
                before = spent = annealer.evaluations / effort
        return annealer


@dataclass(frozen=True)
class Population(Solver):
    """It begins where it would in a study, unless the user gave a start."""

    algorithm: str | Algorithm

    def stand_in(self) -> Solver:
        # A user's own may suit only their list, and their callback should not hear of a trial.
        return self if isinstance(self.algorithm, str) else Population("idbo")

    def solve(self, job: Job, first: Plan) -> Schedule:
        own, problem = self.algorithm, job.problem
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
class Rule(Solver):
    """It is not retimed, and so stays as warehouses run it."""

    name: str

    def solve(self, job: Job, first: Plan) -> Schedule:
        (plan, total), job.evaluations = RULES[self.name](job.tables), 1
        job.goes_on(1.0, total)
        return job.schedule(plan)


@dataclass(frozen=True)
class Exact(Solver):
    def refuse(self, instance: Instance) -> None:
        refuse_unless_possible(instance)

    def load(self) -> None:
        import_module("tssp_pymoo.exact.model")

    def solve(self, job: Job, first: Plan) -> Schedule:
        hint = Search().anneal(job, first, _HINT_SHARE, _LONGEST_HINT).best
        found, limit = job.retimed(hint), job.request.time_limit
        total = found.objective.total

        def go_on() -> bool:
            return job.goes_on(1 - job.seconds_left() / limit if limit else _HINT_SHARE, total)

        if job.stopped() or total <= job.bound + EQUAL:
            return found
        proof = job.proof = solve_exactly(
            job.tables,
            total,
            hint=retime(job.tables, hint) or hint,
            seconds=job.seconds_left() if limit else None,
            seed=job.request.seed,
            go_on=go_on,
        )
        exact = job.schedule(proof.plan) if proof.plan else found
        return exact if exact.objective.total < total - EQUAL else found
