"""What a solver is, and one solve as it sees it: the tables, the clock, and whom to tell."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

from tssp_pymoo.core.plans import schedule_of
from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.core.timing.retiming import retime
from tssp_pymoo.core.timing.ways import waits_whole_for_links
from tssp_pymoo.exact.solver import Proof
from tssp_pymoo.exact.tree import EQUAL
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.planning.interrupts import in_background
from tssp_pymoo.planning.request import Request
from tssp_pymoo.planning.time_limit import TimeLimit
from tssp_pymoo.search.starts.rules import RULES

_FINISHING = 35e-6  # seconds for each order, which building and checking a schedule take
_BOUND_SHARE = 0.1  # of a time limit
_GRACE = 0.15  # seconds past a time limit that retiming may take


class Job(TimeLimit):
    def __init__(
        self, instance: Instance, weights: Weights, request: Request, stopped: Callable[[], bool]
    ) -> None:
        super().__init__(request.time_limit, stopped, 2 * _FINISHING * len(instance.waiting))
        self.instance, self.weights, self.request = instance, weights, request
        self.tables = build_tables(instance, weights)
        self.start: Plan | None = None
        """The plan that the user gave to start from, if any."""
        self.proof: Proof | None = None
        self.bound, self.evaluations = 0.0, 0
        self.trace: list[tuple[int, float]] = []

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


class Solver(ABC):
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
    def solve(self, job: Job, first: Plan) -> Schedule:
        """The job's schedule.

        `first` is the best plan known so far. There is at least one waiting order.
        """
