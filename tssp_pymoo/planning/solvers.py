"""The search, a rule and the exact model as solvers, and which solver a name stands for."""

import math
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.algorithms.names import ALGORITHMS
from tssp_pymoo.core.records import Plan
from tssp_pymoo.exact.solver import LeafSolver, refuse_unless_possible
from tssp_pymoo.exact.tree import EQUAL, Tree
from tssp_pymoo.model.errors import one_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.job import Job, Solver
from tssp_pymoo.planning.searching import SearchRun
from tssp_pymoo.search.annealer import default_effort
from tssp_pymoo.search.habits import habits_of
from tssp_pymoo.search.starts.rules import RULES
from tssp_pymoo.search.waits import less_waiting
from tssp_pymoo.search.windows import WHOLE_UP_TO

_SEARCH_SHARE = 0.3  # of the exact method's time limit, or of the default effort
_LONGEST_SEARCH = 5.0  # seconds
_TIE_SHARE = 0.1  # of the budget, for less waiting at the same total, where there are releases
_TIE_EFFORT = 10  # evaluations for that on other lists, times the squared number of orders


def solver_for(algorithm: str | Algorithm) -> Solver:
    if isinstance(algorithm, str):
        one_of("algorithm", algorithm, [*ALGORITHMS, "exact"])
        own = {"ls": DefaultSearch(), "exact": Exact(), **{n: RuleSolver(n) for n in RULES}}
        if algorithm in own:
            return own[algorithm]
    from tssp_pymoo.planning.population import PopulationSolver  # only it needs the swarms

    return PopulationSolver(algorithm)


@dataclass(frozen=True)
class DefaultSearch(Solver):
    def solve(self, job: Job, first: Plan) -> Schedule:
        # Where the last release fixes the makespan, many plans have the same total.
        most = (1 - _TIE_SHARE) * job.seconds_left() if _has_releases(job) else math.inf
        return _with_less_waiting(job, SearchRun(job, first, most=most).run())


def _has_releases(job: Job) -> bool:
    return bool(job.tables.orders["release"].any())


def _with_less_waiting(job: Job, plan: Plan) -> Schedule:
    """The plan's schedule, or one of the same total whose loads wait less."""
    tables, size, best = job.tables, len(job.tables.orders), job.retimed(plan)
    has_releases = _has_releases(job)

    def is_over() -> bool:
        return job.stopped() or job.is_out_of_time()

    if is_over() or tables.orders["wait_price"].all() or (size > WHOLE_UP_TO and not has_releases):
        return best
    effort = _TIE_EFFORT * size**2
    if has_releases:
        effort = int(_TIE_SHARE * default_effort(size) / habits_of(tables).move_cost)
    rng = np.random.default_rng([job.request.seed, 2])
    other = job.retimed(less_waiting(tables, plan, rng, effort, is_over))
    is_tied = other.objective.total <= best.objective.total + EQUAL
    return other if is_tied and other.objective.mean_wait < best.objective.mean_wait else best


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
        plan = SearchRun(job, first, _SEARCH_SHARE, _LONGEST_SEARCH).run()
        best = _with_less_waiting(job, plan)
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
