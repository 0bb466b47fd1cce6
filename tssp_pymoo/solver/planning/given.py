"""The plans that a solve or a replan is given: as a start, and as a result that it must beat."""

import contextlib
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tssp_pymoo.model.checking.check import check_between_aisles, check_trips
from tssp_pymoo.model.errors import InvalidSchedule
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.solver.core.decoder import plan_of, timed
from tssp_pymoo.solver.core.plans import appended, plan_from
from tssp_pymoo.solver.core.records import Plan
from tssp_pymoo.solver.exact.branch_and_bound import EQUAL
from tssp_pymoo.solver.planning.job import AisleJob, Job


def starts_from(job: Job, given: Sequence[Schedule]) -> list[Plan]:
    """The given schedules as plans of this job. Each aisle keeps its own, as its `start`."""
    parts = zip(given, job.aisles, strict=True)
    plans = [plan_from(own.cranes, aisle.instance, aisle.tables)[0] for own, aisle in parts]
    plans = plans if job.alone else job.tables.in_step(plans)
    for aisle, plan in zip(job.aisles, plans, strict=True):
        aisle.start = plan
    return plans


def no_worse(found: Wave, aisles: Sequence[AisleJob], given: Sequence[Schedule]) -> Wave:
    """What was found, or the given schedules with the changes applied.

    Those are not changed for nothing, and so they win a tie.
    """
    kept = Wave(list(map(_with_the_changes, aisles, given)))
    try:
        check_between_aisles(kept)
    except InvalidSchedule:
        kept = Wave([aisle.schedule(aisle.start) for aisle in aisles if aisle.start is not None])
    return kept if _total_of(kept) <= _total_of(found) + EQUAL else found


def _total_of(wave: Wave) -> float:
    (first, *others) = wave.schedules
    return (wave if others else first).objective.total


def _with_the_changes(job: AisleJob, given: Schedule) -> Schedule:
    """A given schedule as near as it can stay: with its very times, or else with its sequence."""
    instance = job.instance
    cranes = {s: tuple(_trips_among(own, instance.by_id)) for s, own in given.cranes.items()}
    with contextlib.suppress(InvalidSchedule):
        check_trips(replace(given, instance=instance, cranes=cranes, run=None))
        return Schedule.from_trips(instance, cranes, job.weights)
    # Trips that were put off, so that a pallet is open for less long, stay so.
    starts = {
        stop.order: trip.start for own in cranes.values() for trip in own for stop in trip.stops
    }
    earliest = np.array([starts.get(order.id, 0.0) for order in instance.waiting])
    as_late, _ = plan_of(job.tables, timed(appended(cranes, instance), earliest))
    plans = [plan for plan in (job.start, as_late) if plan is not None]
    return min(map(job.schedule, plans), key=lambda own: own.objective.total)


def _trips_among(trips: Sequence[Trip], orders: Container[str]) -> Iterator[Trip]:
    for trip in trips:
        if stops := tuple(stop for stop in trip.stops if stop.order in orders):
            yield replace(trip, stops=stops)
