"""How well a shift ran: its orders' waits, and what the cranes did with their time."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean, quantiles

from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip, halts_on

NO_WAIT = 0.05  # seconds, below which a pause is only rounding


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
    orders, waits = schedules[0].instance.orders, [w for s in schedules for w in waits_of(s)]
    first = min((order.release for order in orders), default=0.0)
    ends = [schedule.objective.makespan for schedule in schedules]
    seconds = sum(end - first for end in ends) or 1.0
    sides = schedules[0].instance.rack.sides
    times = {side: [_busy_and_blocked(own, side) for own in schedules] for side in sides}
    return Performance(
        throughput=3600 * len(waits) / seconds,
        mean_wait=fmean(waits or [0]),
        p95_wait=quantiles(waits, n=20, method="inclusive")[-1] if waits[1:] else sum(waits),
        longest_wait=max(waits, default=0.0),
        lateness=fmean(schedule.objective.lateness for schedule in schedules),
        late_orders=fmean(len(schedule.late) for schedule in schedules),
        busy={side: sum(busy for busy, _ in times[side]) / seconds for side in sides},
        blocked={side: sum(blocked for _, blocked in times[side]) / seconds for side in sides},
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


def trips_with_waits(schedule: Schedule, side: Side) -> Iterator[tuple[Trip, float, float]]:
    """Each trip, when its crane set off for it, and how long that stood idle before."""
    instance, rack = schedule.instance, schedule.instance.rack
    free, here = 0.0, rack.start(side)
    for count, trip in enumerate(schedule.cranes[side]):
        if count == len(instance.shift.begun[side]):
            here = instance.stands[side].point
        halts = halts_on(rack, instance.hauls, side, trip)
        sets_off = min(trip.start, halts[0].start - rack.travel_time(here, halts[0].point))
        sets_off = max(sets_off, free)
        yield trip, sets_off, sets_off - free
        free, here = trip.end, halts[-1].point


def pauses_of(schedule: Schedule, side: Side) -> Iterator[tuple[float, float]]:
    """When a crane loses time between two halts of one trip, and how much."""
    instance, rack = schedule.instance, schedule.instance.rack
    for trip in schedule.cranes[side]:
        for a, b in pairwise(halts_on(rack, instance.hauls, side, trip)):
            if (lost := b.start - a.end - rack.travel_time(a.point, b.point)) > NO_WAIT:
                yield b.start - lost, lost


def _busy_and_blocked(schedule: Schedule, side: Side) -> tuple[float, float]:
    """A crane's seconds at work, and those that it stands for the other. A plan notes no such."""
    if schedule.run:
        return schedule.run.busy[side], schedule.run.blocked[side]
    on_trips = sum(trip.end - sets_off for trip, sets_off, _ in trips_with_waits(schedule, side))
    return on_trips - sum(lost for _, lost in pauses_of(schedule, side)), 0.0


def waits_of(schedule: Schedule) -> list[float]:
    """Each order's seconds from its release until it is done."""
    return [schedule.services[order.id].done - order.release for order in schedule.instance.orders]
