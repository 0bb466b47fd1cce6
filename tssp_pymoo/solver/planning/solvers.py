"""The search, a rule and the exact model as solvers, and which solver a name stands for."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

from pymoo.core.algorithm import Algorithm

from tssp_pymoo.algorithms.registry import ALGORITHMS
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.solver.core.records import Plan
from tssp_pymoo.solver.exact.branch_and_bound import Tree
from tssp_pymoo.solver.exact.solver import LeafSolver, refuse_unless_possible
from tssp_pymoo.solver.planning.default_search import SearchRun, annealed, polished, searched
from tssp_pymoo.solver.planning.job import AisleJob, Job, Solver
from tssp_pymoo.solver.search.starts.rules import RULES

_SEARCH_SHARE = 0.3  # of the exact method's time limit, or of the default effort
_LONGEST_SEARCH = 5.0  # seconds


def solver_for(algorithm: str | Algorithm) -> Solver:
    if isinstance(algorithm, str):
        one_of("algorithm", algorithm, [*ALGORITHMS, "exact"])
        own = {"ls": DefaultSearch(), "exact": Exact(), **{n: RuleSolver(n) for n in RULES}}
        if algorithm in own:
            return own[algorithm]
    from tssp_pymoo.solver.planning.population import PopulationSolver  # only it needs the swarms

    return PopulationSolver(algorithm)


@dataclass(frozen=True)
class DefaultSearch(Solver):
    can_begin_again = plans_waves = True

    def solve(self, job: Job, first: Sequence[Plan]) -> Wave:
        if (aisle := job.alone) is None:
            return job.retimed(annealed(job, first))
        return Wave([searched(aisle, first[0])])


@dataclass(frozen=True)
class RuleSolver(Solver):
    """A warehouse rule as the solver. It is not retimed, and so stays as warehouses run it."""

    name: str
    can_begin_again = True

    def solve(self, job: Job, first: Sequence[Plan]) -> Wave:
        plans = job.plans_by(self.name)
        job.goes_on(1.0, job.total_of(plans), evaluations=1)
        return job.wave_of(plans)


@dataclass(frozen=True)
class Exact(Solver):
    """A short search, and then CP-SAT on each leaf of the tree."""

    keeps_links_between_aisles = False

    def refuse(self, instance: Instance) -> None:
        refuse_unless_possible(instance)

    def load(self) -> None:
        import_module("tssp_pymoo.solver.exact.cp_sat_model")

    def solve(self, job: Job, first: Sequence[Plan]) -> Wave:
        return Wave([*map(self._proved, job.aisles, first)])

    def _proved(self, job: AisleJob, first: Plan) -> Schedule:
        plan = SearchRun(job, first, _SEARCH_SHARE, _LONGEST_SEARCH).run()
        best = polished(job, plan)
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
