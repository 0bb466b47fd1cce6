"""`simulate`: a shift with orders that arrive and cranes that run late."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.settings import Policy, name_of
from tssp_pymoo.live.simulation.command_crane import command_cranes
from tssp_pymoo.live.simulation.crane import Clock
from tssp_pymoo.live.simulation.fixed_plan import FixedPlan
from tssp_pymoo.live.simulation.shift import dispatcher_for, refuse_begun, shift_as_run, turns_of
from tssp_pymoo.live.simulation.trip_crane import trip_cranes
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.defaults import REPORT_EVERY
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.limits import MOST_SHIFTS, refuse_too_many
from tssp_pymoo.model.links import with_ways_back, without
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.reporting.performance import Performance, performance_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import number, positive, whole, yes_or_no

# A list with more work or less, at the same times of day.


def at_volume(instance: Instance, volume: float, seed: int) -> Instance:
    """The list with `volume` times its orders.

    Each kind of order is thinned out or copied evenly along the day, so the peaks stay where they
    are. A copy arrives between its original and the next order of that kind.
    """
    if positive("volume", volume, most=100) == 1:
        return instance
    refuse_too_many(round(volume * len(instance.orders)))
    rng, copies, dropped = np.random.default_rng([seed, 1]), list[Order](), list[str]()
    for kind in ("storage", "retrieval", "move"):
        own = sorted((o for o in instance.orders if o.type == kind), key=lambda o: o.release)
        counts = np.diff(np.floor(rng.random() + volume * np.arange(len(own) + 1))).astype(int)
        for order, following, count in zip(own, own[1:] + own[-1:], counts.tolist(), strict=True):
            dropped += [] if count else [order.id]
            for nth in range(2, count + 1):
                later = round(rng.uniform(0, following.release - order.release), 1)
                copies.append(_copy(order, nth, later))
    kept = without(instance.orders, with_ways_back(dropped, instance.by_id))
    return replace(instance, orders=[*kept, *copies])


def _copy(order: Order, number: int, later: float) -> Order:
    """The same work for another load. It has rows of its own, and so is in no other's way."""
    name = f"{order.id} (copy {number})"
    return replace(
        order,
        id=name,
        after=(),
        row=name,
        to_row=f"{name} target" if order.to_slot else None,
        release=order.release + later,
        due=None if order.due is None else min(order.due + later, LATEST),
    )


# `simulate`: a shift with orders that arrive and cranes that run late.

_SHORTEST_INTERVAL = 0.01  # seconds between reports


@dataclass(frozen=True, kw_only=True)
class Simulation(Performance):
    """What `simulate` gives: how well a policy did, and each run's shift as it ran.

    Times are in seconds. An order's *wait* lasts from its release until it is done. The throughput
    and the shares are of the time from the first release to the last trip's end, in all runs.

    Attributes
    ----------
    throughput : float
        The orders that are done in an hour.
    mean_wait, p95_wait, longest_wait : float
        The mean, the 95th percentile and the greatest of the waits in all runs.
    lateness : float
        The sum of the times by which orders miss their due times, as the mean of the runs.
    late_orders : float
        How many orders are late, as the mean of the runs.
    busy : mapping of side to float
        The share of the time for which each crane is on a trip and not blocked.
    blocked : mapping of side to float
        The share for which it stands for the other crane, on a trip or before one.
    mean_end, latest_end : float
        When the last trip ends: the mean of the runs, and the latest.
    policy : str
        The policy's name, or "plan" if the cranes kept to a schedule.
    schedules : tuple of Schedule
        Each run's shift as it ran, checked.
    """

    policy: str
    schedules: tuple[Schedule, ...] = field(repr=False)

    @property
    def schedule(self) -> Schedule:
        """The first run's shift, as it ran."""
        return self.schedules[0]


def simulate(
    instance: Instance | Schedule,
    *,
    policy: Policy | None = None,
    jitter: float = 0.0,
    stalls: float = 0.0,
    volume: float = 1.0,
    runs: int = 1,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    max_wait: float | None = None,
    commands: bool = False,
    report_every: float | None = None,
    progress: Callable[[float], None] | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
    delta: float | None = None,
    epsilon: float | None = None,
    gathering: Gathering | None = None,
) -> Simulation:
    """Run a shift on simulated cranes, with orders that arrive and cranes that run late.

    A `Dispatcher` hears of each order at its release, and gives out the trips. With one seed,
    every policy meets the same delays.

    Parameters
    ----------
    instance : Instance or Schedule
        The orders and the rack. Given a schedule, the cranes keep to its trips and holds instead.
        Then `policy`, `time_limit`, `evaluations`, `max_wait`, `commands` and other weights are
        refused.
    policy : str, pymoo Algorithm or function, optional
        How the next trip is chosen, as in `Dispatcher`. By default "rolling".
    jitter : float, default 0
        Each stop begins later, by a time drawn evenly from 0 to so many seconds, up to 3,600.
    stalls : float, default 0
        The share of the stops, from 0 to 1, at or near which the crane stalls for 10 to 60 s.
    volume : float, default 1
        A factor on the number of orders. With 1.3, three of every ten get a copy that arrives at
        about their time. Below 1, orders are left out evenly.
    runs : int, default 1
        How often the shift is run.
    seed : int, default 1
        The first run's random seed. Each further run takes the next.
    time_limit : float, optional
        The seconds to search for each decision. By default a fixed, repeatable effort.
    evaluations : int, optional
        An algorithm's budget for each decision, in place of a time limit. By default 1,000.
    max_wait : float, optional
        The seconds after which an order goes before later ones, as in `Dispatcher`. By default
        1,800, but no limit for a rule.
    commands : bool, default False
        Whether the cranes take single commands, as they do from `tssp serve`, or else whole trips.
    report_every : float, optional
        Under `commands`, the seconds between the positions that a moving crane reports. By default
        1, and at least 0.01. With 0 it reports none.
    progress : function, optional
        Called after each trip as `progress(share)`, with the share of all runs that is done.
    alpha, beta, gamma, delta, epsilon, gathering : optional
        The objective's weights, as in `solve`. By default a schedule's own, or else as there.

    Returns
    -------
    Simulation
        The throughput, the waits and other figures, and each run as it ran.

    Raises
    ------
    InputError
        If an option is not valid, the instance is of a shift that has begun, or a rule of your own
        picks an order that it was not offered or leaves both cranes idle for good.
    InvalidSchedule
        If a given schedule fails the physical check.

    Examples
    --------
    >>> from tssp_pymoo import Instance, Order, simulate
    >>> orders = [Order("R1", "retrieval", 10, 1), Order("R2", "retrieval", 5, 1, release=60)]
    >>> result = simulate(Instance(orders), policy="zones")
    >>> print(result.mean_wait, result.latest_end)
    25.0 80.0
    """
    runs, seed = whole("runs", runs, least=1, most=MOST_SHIFTS), whole("seed", seed, least=0)
    interval = _report_interval(yes_or_no("commands", commands), report_every)
    given: dict[str, Any] = {
        "alpha": alpha,
        "beta": beta,
        "gamma": gamma,
        "delta": delta,
        "epsilon": epsilon,
    }
    given["gathering"] = gathering
    weights: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if isinstance(instance, Schedule):
        plan, orders, name, factors = instance, instance.instance, "plan", instance.weights
        check_schedule(plan)
        decides = (policy, time_limit, evaluations, max_wait) != (None,) * 4 or commands
        if volume != 1:
            raise InputError(f"a schedule has its own orders, so it takes no volume {volume}")
        if decides or replace(factors, **weights) != factors:
            raise InputError(
                "a schedule is run as it is planned, so it takes no policy, time limit or weights, "
                "nor evaluations, max_wait or commands"
            )
    else:
        plan, orders = None, require_instance(instance)
        policy = "rolling" if policy is None else policy
        name, factors = name_of(policy), Weights(**weights)
        refuse_begun(orders)
        orders = at_volume(orders, volume, seed)
    options: dict[str, Any] = {"policy": policy, "max_wait": max_wait, "commands": commands}
    options |= {"time_limit": time_limit, "evaluations": evaluations, **weights}
    schedules: list[Schedule] = []

    def tell(share: float) -> None:
        if progress:
            progress((len(schedules) + share) / runs)

    for own in range(seed, seed + runs):
        delays, clock = Delays(jitter, stalls, own), Clock()
        source = FixedPlan(plan) if plan else dispatcher_for(orders, seed=own, **options)
        if commands and isinstance(source, Dispatcher):
            cranes = command_cranes(orders, source, clock, delays, interval)
        else:
            cranes = trip_cranes(orders, source, clock, delays)
        for _ in turns_of(orders, source, cranes, clock, name, tell):
            continue
        schedules.append(shift_as_run(orders, cranes, name, factors, delays))
    return Simulation(policy=name, schedules=tuple(schedules), **vars(performance_of(schedules)))


def _report_interval(commands: bool, report_every: float | None) -> float:
    if report_every is None:
        return REPORT_EVERY
    if not commands:
        raise InputError(f"report_every is {report_every}, but only cranes on commands report")
    if number("report_every", report_every) == 0:
        return 0.0
    return number("report_every", report_every, least=_SHORTEST_INTERVAL)
