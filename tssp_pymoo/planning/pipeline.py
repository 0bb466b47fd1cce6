"""One solve from end to end: rules, bound, search, retiming and the physical check."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import budget_spent
from tssp_pymoo.algorithms.driver import Budget, Run, drive
from tssp_pymoo.algorithms.local_search import SimulatedAnnealing, default_effort
from tssp_pymoo.algorithms.names import get_algorithm
from tssp_pymoo.algorithms.rules import RULES
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.exact.solver import refuse_unless_possible, solve_exactly
from tssp_pymoo.model.check import check_schedule, check_trips
from tssp_pymoo.model.errors import InvalidSchedule
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.schedule import Schedule, Search
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.planning.request import Request, Solution, Status
from tssp_pymoo.problems.encodings import Assignment
from tssp_pymoo.problems.plans import plan_of, schedule_of
from tssp_pymoo.problems.tables import Plan
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.search.construction import construct
from tssp_pymoo.search.retiming import retime

_EQUAL = 1e-6
_BOUND_SHARE = 0.1  # of a time limit
_HINT_SHARE = 0.2  # of the exact model's time limit, or of the default effort
_FINISHING = 25e-6  # seconds for each order, which building and checking a schedule take
_GRACE = 0.15  # seconds past a time limit that retiming may take


def get_ready(request: Request, instances: Sequence[Instance]) -> None:
    """Refuse what cannot be done, and load the compiled code before any clock starts."""
    if request.algorithm == "exact":
        refuse_unless_possible(max(len(instance.waiting) for instance in instances))
    _warm_up(request.algorithm)


@functools.cache
def _warm_up(algorithm: str) -> None:
    orders = [Order("S", "storage", 30, 1)]
    orders += [Order(f"R{n}", "retrieval", 20 * n, n, "P") for n in (1, 2)]
    problem = TSSP(Instance(orders))
    if algorithm == "exact":
        solve_exactly(problem.tables, 1000.0)
    name = "ls" if algorithm == "exact" else algorithm
    drive(problem, get_algorithm(name), Budget(evaluations=500), 0)
    request = Request(
        algorithm="fcfs", seed=0, time_limit=None, jobs=1, weights=Weights(), progress=None
    )
    Pipeline(problem.instance, request, lambda: False).run()


class Pipeline:
    def __init__(self, instance: Instance, request: Request, stopped: Callable[[], bool]) -> None:
        self._began = time.perf_counter()
        self._request, self._stopped = request, stopped
        self._problem = TSSP(instance, **vars(request.weights))
        self._tables, self._bound = self._problem.tables, 0.0
        self._trace: list[tuple[int, float]] = []

    def run(self, start: Assignment | None = None, given: Schedule | None = None) -> Solution:
        """The search begins at `start`. The result is no worse than it, or than `given`."""
        request, tables = self._request, self._tables
        rules = {name: rule(tables) for name, rule in RULES.items()}
        rule_totals = {name: self._total(assignment) for name, assignment in rules.items()}
        rule = min(rule_totals, key=rule_totals.__getitem__)
        starts = [] if start is None else [start]
        plans, run, proven = [plan_of(tables, s)[0] for s in starts], Run(), False
        if len(tables.orders):
            rng = np.random.default_rng(request.seed)
            first = min([*starts, rules[rule], construct(tables, rng)], key=self._total)
            seconds = _BOUND_SHARE * (request.time_limit or math.inf)
            self._bound = lower_bound(tables, self._total(first), seconds)
            # A rival begins where it would in a study, unless the user gave a start.
            run, found = self._search(first if request.algorithm in ("ls", "exact") else start)
            plans.append(found)
        else:
            plans.append(plan_of(tables, rules[rule])[0])
        schedules = [*self._valid(given), *map(self._finished, reversed(plans))]
        if request.algorithm == "exact" and len(tables.orders):
            proven = self._prove(schedules, plans[-1], run.total)
        best = schedules[0]
        for schedule in schedules:
            if schedule.objective.total < best.objective.total - _EQUAL:
                best = schedule
        search = Search(
            algorithm=request.algorithm,
            seed=request.seed,
            evaluations=run.evaluations,
            rule=rule,
            rule_total=tidy(rule_totals[rule]),
            trace=(*self._trace, (run.evaluations, best.objective.total)),
        )
        return self._solution(best, search, proven)

    def _total(self, assignment: Assignment) -> float:
        if not len(self._tables.orders):
            instance = self._problem.instance
            begun = Schedule.from_trips(instance, instance.shift.begun, self._request.weights)
            return begun.objective.total
        return plan_of(self._tables, assignment)[1]

    def _seconds_left(self, reserve: float = 0.0) -> float:
        deadline = self._began + (self._request.time_limit or math.inf)
        return max(deadline - time.perf_counter() - reserve * len(self._tables.orders), 1e-3)

    def _search(self, start: Assignment | None) -> tuple[Run, Plan]:
        request, problem = self._request, self._problem
        share = _HINT_SHARE if request.algorithm == "exact" else 1.0
        if request.algorithm in ("ls", "exact"):
            algorithm = SimulatedAnnealing(jobs=request.cores, retimed=True)
            budget = Budget(evaluations=int(share * default_effort(len(self._tables.orders))))
        else:
            algorithm, budget = get_algorithm(request.algorithm), None
        if request.time_limit:
            seconds = share * self._seconds_left(2 * _FINISHING)
            # The exact model's hint need not grow with a long limit.
            budget = Budget(seconds=seconds if share == 1 else min(seconds, 5.0))
        if start is not None and isinstance(algorithm, ArrayAlgorithm):
            algorithm.x0 = None if request.algorithm in RULES else problem.layers.write(start)

        def go_on(run: Run) -> bool:
            annealer = getattr(algorithm, "annealer", None)
            total = min(run.total, annealer.best_cost if annealer else math.inf)
            if not self._trace or total < self._trace[-1][1] - _EQUAL:
                self._trace.append((run.evaluations, tidy(total)))
            self._report(share * (budget_spent(algorithm) or 0), total)
            return total > self._bound + _EQUAL and not self._stopped()

        run = drive(problem, algorithm, budget, request.seed, go_on)
        if annealer := getattr(algorithm, "annealer", None):
            return run, annealer.best
        return run, plan_of(self._tables, problem.read(run.genome))[0]

    def _finished(self, plan: Plan) -> Schedule:
        """Retimed, where that helps and there is time. The rules stay as warehouses run them."""
        instance, weights = self._problem.instance, self._request.weights
        schedule = schedule_of(instance, weights, plan)
        could_gain = weights.alpha * schedule.objective.pallet_open_time > 0
        seconds = self._seconds_left() + _GRACE - _FINISHING * len(self._tables.orders)
        if could_gain and seconds > 0 and self._request.algorithm not in RULES:
            retimed = retime(self._tables, plan, seconds)
            if retimed is not None:
                better = schedule_of(instance, weights, retimed)
                if better.objective.total < schedule.objective.total - _EQUAL:
                    return better
        return schedule

    def _valid(self, given: Schedule | None) -> list[Schedule]:
        """A given schedule competes with its own times, if they hold for this instance."""
        instance = self._problem.instance
        if given is not None:
            with contextlib.suppress(InvalidSchedule):
                check_trips(replace(given, instance=instance))
                return [Schedule.from_trips(instance, given.cranes, self._request.weights)]
        return []

    def _prove(self, schedules: list[Schedule], hint: Plan, known_total: float) -> bool:
        total, limit = min(s.objective.total for s in schedules), self._request.time_limit
        if total <= self._bound + _EQUAL or self._stopped():
            return False

        def go_on() -> bool:
            self._report(1 - self._seconds_left() / limit if limit else _HINT_SHARE, total)
            return not self._stopped()

        proof = solve_exactly(
            self._tables,
            known_total,
            hint=retime(self._tables, hint) or hint,
            seconds=self._seconds_left() if limit else None,
            seed=self._request.seed,
            go_on=go_on,
        )
        if proof.plan is not None:
            schedules.append(schedule_of(self._problem.instance, self._request.weights, proof.plan))
        # A given schedule that is timed more tightly than Eq. 1–2 can beat the model's optimum.
        if proof.lower_bound > schedules[0].objective.total + _EQUAL:
            return False
        self._bound = max(self._bound, proof.lower_bound)
        return proof.optimal

    def _report(self, share: float, total: float) -> None:
        if self._request.progress:
            self._request.progress(min(share, 1.0), total)

    def _solution(self, best: Schedule, search: Search, proven: bool) -> Solution:
        total = best.objective.total
        met = abs(total - self._bound) <= _EQUAL or not len(self._tables.orders)
        bound = total if met else tidy(self._bound)
        schedule = replace(best, lower_bound=bound, search=search)
        check_schedule(schedule)
        status: Status = "interrupted" if self._stopped() else "feasible"
        return Solution(
            schedule=schedule,
            lower_bound=bound,
            status="optimal" if met or proven else status,
            evaluations=search.evaluations,
            seconds=time.perf_counter() - self._began,
        )
