"""One run of a shift: orders arrive, and simulated cranes work them off."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.driving import TINY
from tssp_pymoo.live.simulation.crane import Clock, Crane
from tssp_pymoo.live.simulation.fixed_plan import FixedPlan
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import firsts_of
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.recording import Recording
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.model.trips import tidy


def refuse_begun(instance: Instance) -> None:
    if instance.shift != ShiftSoFar():
        raise InputError("this instance is of a shift that has begun: simulate its schedule")


def dispatcher_for(instance: Instance, **options: Any) -> Dispatcher:
    return Dispatcher(
        instance.rack,
        priority=instance.priority,
        any_slot_order=True,  # the list's links hold any order at its slots already
        remember=None,
        tolerance=0,  # simulated cranes measure exactly
        **options,
    )


def turns_of(
    instance: Instance,
    source: Dispatcher | FixedPlan | None,
    cranes: Sequence[Crane],
    clock: Clock,
    policy: str,
    progress: Callable[[float], object] = bool,
    *,
    adds_orders: bool = True,
) -> Generator[None, bool | None, None]:
    """Let the cranes work until all is done. `progress` is told the share that is.

    It pauses after each crane's turn. If it is then sent True, that crane has another at once.
    Unless it `adds_orders` at their releases, the caller must do so in those pauses.
    """
    arrivals, done = _arrivals(instance) if adds_orders else deque(), 0
    processes = [crane.work() for crane in cranes[: instance.rack.cranes]]
    while done < len(instance.orders):
        if clock.now == math.inf:
            if isinstance(source, Dispatcher) and not source.under_way:
                ids = ", ".join(order.id for order in source.waiting[:10])
                raise InputError(
                    f"the policy {policy} leaves both cranes idle, and these wait: {ids}"
                )
            raise RuntimeError("the cranes wait for each other for ever")
        while source and arrivals and arrivals[0][0] <= clock.now:
            source.add(arrivals.popleft()[1], clock.now)
        changes, wakes = clock.changes, []
        for process in processes:
            wakes.append(next(process))
            while (yield):
                wakes[-1] = next(process)
        if changes == clock.changes:
            clock.now = min(*wakes, arrivals[0][0] if arrivals else math.inf)
        before, done = done, sum(crane.orders_done for crane in cranes)
        if done > before:
            progress(done / len(instance.orders))


def shift_as_run(
    instance: Instance, cranes: Sequence[Crane], policy: str, weights: Weights, delays: Delays
) -> Schedule:
    """What the cranes have recorded, checked."""
    run = Recording(
        policy=policy,
        **vars(delays),
        busy={crane.side: tidy(crane.busy) for crane in cranes},
        blocked={crane.side: tidy(crane.blocked) for crane in cranes},
        tracks={crane.side: crane.track() for crane in cranes},
    )
    trips = {crane.side: crane.trips for crane in cranes}
    schedule = replace(
        Schedule.from_trips(replace(instance, shift=ShiftSoFar()), trips, weights), run=run
    )
    check_schedule(schedule)
    return schedule


def _arrivals(instance: Instance) -> deque[tuple[float, list[Order]]]:
    """The orders in batches, by when they become known.

    That is at an order's release, but not before those that it waits for.
    """
    known, batches = dict[str, float](), defaultdict[float, list[Order]](list)
    firsts = firsts_of(instance.by_id, instance.links)
    for name in TopologicalSorter(firsts).static_order():
        known[name] = max([instance.by_id[name].release, *(known[f] for f in firsts[name])])
    for order in instance.orders:
        # With no release it would be released when it is known, and lose its place in its queue.
        keeps_place = order.station in instance.rack.queues and not order.release
        batches[known[order.id]].append(
            replace(order, release=TINY) if keeps_place and known[order.id] else order
        )
    return deque(sorted(batches.items()))
