"""One solve of a wave, and what is noted of it however its aisles were planned."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.waves import WaveTables
from tssp_pymoo.exact.tree import EQUAL
from tssp_pymoo.exact.wave_bound import wave_bound
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import WaveRecord
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.planning.job import Job
from tssp_pymoo.planning.request import Request, Solution
from tssp_pymoo.planning.time_limit import TimeLimit

BOUND_SHARE = 0.02  # of a time limit, for the wave's bound
_FINISHING = 250e-6  # seconds for each order, which retiming, building and checking take


class WaveJob(TimeLimit):
    """Each aisle's own job, and the tables at the wave's prices. It takes any `jobs` there are."""

    def __init__(
        self,
        instances: Sequence[Instance],
        weights: Weights,
        request: Request,
        stopped: Callable[[], bool],
        jobs: Iterable[Job] = (),
    ) -> None:
        orders = sum(len(instance.waiting) for instance in instances)
        super().__init__(request.time_limit, stopped, _FINISHING * orders)
        self.instances, self.weights, self.request = instances, weights, request
        self.jobs = list(jobs) or [Job(own, weights, request, stopped) for own in instances]
        self.tables = WaveTables(instances, weights)
        rules = {name: [job.rules[name][0] for job in self.jobs] for name in WAREHOUSE_RULES}
        self.rule = min(rules, key=lambda name: self.tables.total_of(rules[name]))
        self.rule_plans = rules[self.rule]

    def record(self) -> WaveRecord:
        """The wave's bound, and how the best rule does."""
        bound = wave_bound(self.tables, self.rule_plans, self.time_for(BOUND_SHARE))
        by_the_rule = self.wave_of(self.rule_plans).objective
        return WaveRecord(
            aisles=tuple(instance.aisle for instance in self.instances),
            lower_bound=min(tidy(float(bound)), by_the_rule.total),
            rule=self.rule,
            rule_total=by_the_rule.total,
            rule_wait=by_the_rule.mean_wait,
        )

    def wave_of(self, plans: Sequence[Plan]) -> Wave:
        return Wave([job.schedule(plan) for job, plan in zip(self.jobs, plans, strict=True)])

    def goes_on(self, share: float, total: float) -> bool:
        """Tell of the share of the work done and the best total. False if the search must stop."""
        if self.request.progress:
            self.request.progress(min(share, 1.0), total)
        return not self.stopped()


def noted(solutions: Sequence[Solution], record: WaveRecord) -> list[Solution]:
    """The solutions, with the wave's record in each schedule."""
    total = Wave([solution.schedule for solution in solutions]).objective.total
    if abs(total - record.lower_bound) <= EQUAL:
        record = replace(record, lower_bound=total)
    return [replace(own, schedule=replace(own.schedule, wave=record)) for own in solutions]
