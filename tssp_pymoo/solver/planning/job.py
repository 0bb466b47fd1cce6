"""What a solver is, and one solve as it sees it: the aisles, the clock, and whom to tell."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule, WaveRecord
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.wave import Wave, are_linked
from tssp_pymoo.solver.core.plans import schedule_of, total_as_timed
from tssp_pymoo.solver.core.records import Plan
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.core.timing.drives import waits_whole_for_links
from tssp_pymoo.solver.core.timing.retiming import retime
from tssp_pymoo.solver.core.waves import WaveTables
from tssp_pymoo.solver.exact.branch_and_bound import EQUAL
from tssp_pymoo.solver.exact.solver import Proof
from tssp_pymoo.solver.exact.wave_bound import wave_bound
from tssp_pymoo.solver.planning.interrupts import in_background
from tssp_pymoo.solver.planning.request import Request
from tssp_pymoo.solver.search.starts.rules import RULES

_FINISHING = 35e-6  # seconds for each order, which building and checking a schedule take
_BOUND_SHARE = 0.1  # of a time limit
_GRACE = 0.15  # seconds past a time limit that retiming may take
_WAVE_FINISHING = 250e-6  # seconds for each order, which retiming, building and checking take
WAVE_BOUND_SHARE = 0.02  # of a time limit
_NO_TIME = 1e-3  # seconds


class TimeLimit:
    """A time limit that runs from now, of which so many seconds are `reserved` for finishing."""

    def __init__(self, limit: float | None, stopped: Callable[[], bool], reserved: float) -> None:
        self.began, self.stopped = time.perf_counter(), stopped
        self._limit, self._reserved = limit or math.inf, reserved

    def until_limit(self) -> float:
        return self.began + self._limit - time.perf_counter()

    def seconds_left(self) -> float:
        """The time left for searching. It is infinite without a time limit, and never quite 0."""
        return max(self.until_limit() - self._reserved, _NO_TIME)

    def time_for(self, share: float) -> Callable[[], bool]:
        """Start a step that may take this share of the time limit. Gives a test of its end."""
        deadline = time.perf_counter() + min(share * self._limit, self.seconds_left() - _NO_TIME)
        return lambda: self.stopped() or time.perf_counter() >= deadline


class AisleJob(TimeLimit):
    """One aisle's part of a solve, at its own prices."""

    def __init__(
        self, instance: Instance, weights: Weights, request: Request, stopped: Callable[[], bool]
    ) -> None:
        super().__init__(request.time_limit, stopped, 2 * _FINISHING * len(instance.waiting))
        self.instance, self.weights, self.request = instance, weights, request
        self.tables = build_tables(instance, weights)
        self.start: Plan | None = None
        """The plan that the user gave to start from, if any."""
        self.proof: Proof | None = None
        self.least_total = math.inf
        """That of the solver's own schedule, which is what any `proof` is of."""
        self.bound, self.evaluations = 0.0, 0
        self.effort = 1.0
        """Its share of the default effort, which is less among many aisles."""
        self.trace: list[tuple[int, float]] = []
        self._best = math.inf

    @cached_property
    def rules(self) -> dict[str, tuple[Plan, float]]:
        """By name: each warehouse rule's plan and total."""
        return {name: rule(self.tables) for name, rule in RULES.items()}

    @property
    def best_rule(self) -> str:
        return min(self.rules, key=lambda name: self.rules[name][1])

    @property
    def rule_total(self) -> float:
        """The best rule's total."""
        plan, total = self.rules[self.best_rule]
        # A plan counts the time of a replan as a finish, even if all trips have ended before.
        return total if len(self.tables.orders) else self.schedule(plan).objective.total

    def time_for_a_bound(self) -> Callable[[], bool]:
        return self.time_for(_BOUND_SHARE)

    def goes_on(self, share: float, total: float) -> bool:
        """Note the share of the work done and the best total. False if the solver should stop."""
        if not self.trace or total < self.trace[-1][1] - EQUAL:
            self.trace.append((self.evaluations, tidy(total)))
        total = self._best = min(total, self._best)  # an earlier stage may have done better
        if self.request.progress:
            self.request.progress(min(share, 1.0), total)
        return total > self.bound + EQUAL and not self.stopped()

    def schedule(self, plan: Plan) -> Schedule:
        return schedule_of(self.instance, self.weights, self.tables, plan)

    def retimed(self, plan: Plan) -> Schedule:
        """The plan's schedule, with better times where there are any and there is time."""
        schedule = self.schedule(plan)
        open_time = self.tables.prices.open_time * schedule.objective.pallet_open_time
        seconds = max(self.until_limit(), 0) + _GRACE - _FINISHING * len(self.tables.orders)
        if seconds <= 0 or not (open_time > 0 or waits_whole_for_links(self.tables)):
            return schedule
        retimed = in_background(lambda: retime(self.tables, plan, seconds), self.stopped)
        better = schedule if retimed is None else self.schedule(retimed)
        return better if better.objective.total < schedule.objective.total - EQUAL else schedule


class Job(TimeLimit):
    """The aisles that are planned as one. Mostly that is a single aisle."""

    def __init__(self, aisles: Sequence[AisleJob], request: Request) -> None:
        self.aisles, self.request, self.weights = list(aisles), request, aisles[0].weights
        self.instances = [aisle.instance for aisle in aisles]
        self.size = sum(len(instance.waiting) for instance in self.instances)
        super().__init__(request.time_limit, aisles[0].stopped, _WAVE_FINISHING * self.size)
        self.began = aisles[0].began
        self.alone = aisles[0] if len(aisles) == 1 else None
        """Its only aisle, unless it is a wave of several."""
        self._by_rule = dict[str, list[Plan]]()

    @cached_property
    def tables(self) -> WaveTables:
        return WaveTables(self.instances, self.weights)

    def total_of(self, plans: Sequence[Plan]) -> float:
        if self.alone:
            return total_as_timed(self.alone.tables, plans[0])
        return self.tables.total_of(plans)

    @cached_property
    def best_rule(self) -> str:
        """The warehouse rule that does best, if every aisle follows it."""
        if self.alone:
            return self.alone.best_rule
        return min(RULES, key=lambda name: self.total_of(self.plans_by(name)))

    def plans_by(self, rule: str) -> list[Plan]:
        if not are_linked(self.instances):
            return [aisle.rules[rule][0] for aisle in self.aisles]
        if rule not in self._by_rule:
            self._by_rule[rule] = self.tables.planned_by(lambda _, tables: RULES[rule](tables)[0])
        return self._by_rule[rule]

    @cached_property
    def record(self) -> WaveRecord:
        """The wave's bound, and how the best rule does."""
        plans = self.plans_by(self.best_rule)
        bound = wave_bound(self.tables, plans, self.time_for(WAVE_BOUND_SHARE))
        by_the_rule = self.wave_of(plans).objective
        return WaveRecord(
            aisles=tuple(instance.aisle for instance in self.instances),
            lower_bound=min(tidy(float(bound)), by_the_rule.total),
            rule=self.best_rule,
            rule_total=by_the_rule.total,
            rule_wait=by_the_rule.mean_wait,
        )

    def seconds_left(self) -> float:
        return self.alone.seconds_left() if self.alone else super().seconds_left()

    def goes_on(self, share: float, total: float, evaluations: int) -> bool:
        """Note the share of the work done and the best total. False if the solver should stop."""
        for aisle in self.aisles:
            aisle.evaluations = evaluations
        if self.alone:
            return self.alone.goes_on(share, total)
        if self.request.progress:
            self.request.progress(min(share, 1.0), total)
        return total > self.record.lower_bound + EQUAL and not self.stopped()

    def wave_of(self, plans: Sequence[Plan]) -> Wave:
        return Wave([own.schedule(plan) for own, plan in zip(self.aisles, plans, strict=True)])

    def retimed(self, plans: Sequence[Plan]) -> Wave:
        """The plans' schedules, with better times where there are any."""
        if self.alone:
            return Wave([self.alone.retimed(plans[0])])
        if self.stopped():
            return self.wave_of(plans)
        return self.wave_of(
            in_background(lambda: self.tables.retimed(plans), self.stopped) or plans
        )


class Solver(ABC):
    plans_waves = False
    """Whether it can plan several aisles as one."""
    keeps_links_between_aisles = True
    can_begin_again = False
    """Whether a run may be dropped halfway and made anew, with no harm and the same result."""

    def refuse(self, instance: Instance) -> None:  # noqa: B027
        """Raise `InputError` if it cannot solve this."""

    def load(self) -> None:  # noqa: B027
        """Import what a short trial run would not reach."""

    def stand_in(self) -> "Solver":
        """The solver that makes the trial run which loads this one's code."""
        return self

    @abstractmethod
    def solve(self, job: Job, first: Sequence[Plan]) -> Wave:
        """The job's schedules.

        `first` has the best plans known so far. There is at least one waiting order.
        """
