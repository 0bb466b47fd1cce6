"""How well a shift ran: its orders' waits, and what the cranes did with their time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import fmean, quantiles

from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Performance:
    """How well the runs of one list went. `Simulation` explains each figure."""

    throughput: float
    mean_wait: float
    p95_wait: float
    longest_wait: float
    lateness: float
    late_orders: float
    busy: Mapping[Side, float]
    blocked: Mapping[Side, float]
    mean_end: float
    latest_end: float


def performance_of(schedules: Sequence[Schedule]) -> Performance:
    """The figures of these schedules, which are runs of one list."""
    orders, runs = schedules[0].instance.orders, [s.run for s in schedules if s.run]
    waits = [s.services[order.id].done - order.release for s in schedules for order in orders]
    first = min((order.release for order in orders), default=0.0)
    ends = [schedule.objective.makespan for schedule in schedules]
    seconds = sum(end - first for end in ends) or 1.0
    sides = schedules[0].instance.rack.sides
    return Performance(
        throughput=3600 * len(waits) / seconds,
        mean_wait=fmean(waits or [0]),
        p95_wait=quantiles(waits, n=20, method="inclusive")[-1] if waits[1:] else sum(waits),
        longest_wait=max(waits, default=0.0),
        lateness=fmean(schedule.objective.lateness for schedule in schedules),
        late_orders=fmean(len(schedule.late) for schedule in schedules),
        busy={side: sum(run.busy[side] for run in runs) / seconds for side in sides},
        blocked={side: sum(run.blocked[side] for run in runs) / seconds for side in sides},
        mean_end=fmean(ends),
        latest_end=max(ends),
    )


def queue_of(schedule: Schedule) -> list[tuple[float, int]]:
    """From each time on, how many orders are released and not done."""
    changes = Counter({0.0: 0})
    changes.update(order.release for order in schedule.instance.orders)
    changes.subtract(service.done for service in schedule.services.values())
    times = sorted(changes)
    return list(zip(times, accumulate(changes[time] for time in times), strict=True))
