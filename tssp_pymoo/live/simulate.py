"""`simulate`: a shift with orders that arrive and cranes that run late."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from tssp_pymoo.live.delays import Delays
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.settings import Policy, name_of
from tssp_pymoo.live.simulated_shift import FixedPlan, run_shift
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.performance import Performance, performance_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar


@dataclass(frozen=True, kw_only=True)
class Simulation(Performance):
    policy: str
    schedules: tuple[Schedule, ...] = field(repr=False)
    """Each run's shift, as it ran."""

    @property
    def schedule(self) -> Schedule:
        return self.schedules[0]


def simulate(
    instance: Instance | Schedule,
    *,
    policy: Policy | None = None,
    jitter: float = 0.0,
    stalls: float = 0.0,
    runs: int = 1,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    max_wait: float | None = None,
    progress: Callable[[float], None] | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
    delta: float | None = None,
    gathering: Gathering | None = None,
) -> Simulation:
    """Drive a `Dispatcher` through the shift, by default with the `rolling` policy.

    Given a schedule, the cranes keep to its trips and its holds instead. Each further run takes
    the next seed. `time_limit` is for each decision.
    """
    runs, seed = whole("runs", runs, least=1), whole("seed", seed, least=0)
    given = {"alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta, "gathering": gathering}
    weights: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if isinstance(instance, Schedule):
        plan, orders, name, factors = instance, instance.instance, "plan", instance.weights
        check_schedule(plan)
        decides = (policy, time_limit, evaluations, max_wait) != (None,) * 4
        if decides or replace(factors, **weights) != factors:
            raise InputError(
                "a schedule is run as it is planned, so it takes no policy, time limit or weights, "
                "nor evaluations or max_wait"
            )
    else:
        plan, orders = None, require_instance(instance)
        policy = "rolling" if policy is None else policy
        name, factors = name_of(policy), Weights(**weights)
        if orders.shift != ShiftSoFar():
            raise InputError("this instance is of a shift that has begun: simulate its schedule")
    # The list's links hold any order at its slots already.
    options: dict[str, Any] = {"policy": policy, "any_slot_order": True, **weights}
    options |= {"time_limit": time_limit, "evaluations": evaluations, "priority": orders.priority}
    options |= {"max_wait": max_wait, "remember": None}
    schedules: list[Schedule] = []

    def tell(share: float) -> None:
        if progress:
            progress((len(schedules) + share) / runs)

    for own in range(seed, seed + runs):
        delays = Delays(jitter, stalls, own)
        source = FixedPlan(plan) if plan else Dispatcher(orders.rack, seed=own, **options)
        schedules.append(run_shift(orders, source, name, factors, delays, tell))
    return Simulation(policy=name, schedules=tuple(schedules), **vars(performance_of(schedules)))
