"""Plan the rest of a shift again, after new orders, cancellations or a breakdown."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Unpack

from tssp_pymoo.files.instances import Reading, only_aisle, read_aisles
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, InputWarning, listing, number
from tssp_pymoo.model.instance import Instance, Shift
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.interrupts import stop_on_interrupt
from tssp_pymoo.planning.pipeline import Pipeline, get_ready
from tssp_pymoo.planning.request import Changes, Progress, Request, Solution
from tssp_pymoo.problems.plans import appended


def replan(
    schedule: Schedule,
    at: float,
    *,
    add: Any = None,
    urgent: bool = False,
    cancel: Iterable[str] = (),
    down: Side | None = None,
    time_limit: float | None = None,
    seed: int = 1,
    algorithm: str = "ls",
    jobs: int | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Solution:
    """The whole shift, with the trips begun before `at` as they are and the rest optimised.

    `add` is an `Instance`, or a path, records or a data frame as `load_instance` reads them.
    With no event, the result is never worse than `schedule`.
    """
    if unknown := sorted(set(reading) - set(Reading.__annotations__)):
        raise TypeError(f"replan has no option {unknown[0]!r}")
    if not isinstance(schedule, Schedule):
        raise InputError(f"replan needs a Schedule, as load_schedule gives, not {schedule!r:.60}")
    request = Request(
        algorithm=algorithm,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        weights=schedule.weights,
        progress=progress,
    )
    check_schedule(schedule)
    added = _added(schedule.instance, add, reading)
    cancelled = tuple(dict.fromkeys([cancel] if isinstance(cancel, str) else cancel))
    instance = after_events(schedule, at, added, urgent, cancelled, down)
    _warn_of_shared_slots(instance, added)
    get_ready(request, [instance])
    with stop_on_interrupt() as stop:
        solution = Pipeline(instance, request, stop.is_set).run(
            appended(schedule, instance), schedule
        )
    return replace(solution, changes=_changes(schedule, solution.schedule))


def after_events(
    schedule: Schedule,
    at: float,
    added: Sequence[Order],
    urgent: bool,
    cancelled: Sequence[str],
    down: Side | None,
) -> Instance:
    """The problem that is left at time `at`."""
    old, since = schedule.instance, schedule.instance.shift.at
    end = max(schedule.objective.makespan, since)
    if not since <= number("the time", at) <= end:
        begins = f"was last replanned at {since:g} s" if since else "begins at 0 s"
        raise InputError(f"{at:g} s is outside the shift, which {begins} and ends at {end:g} s")
    if urgent and not added:
        raise InputError("--urgent marks the orders of --add, and none are added")
    if down and old.shift.down not in (None, down):
        raise InputError(f"cannot take the {down} crane down: the {old.shift.down} one already is")
    urgent_ids = old.shift.urgent.difference(cancelled) | {order.id for order in added if urgent}
    shift = Shift.of(schedule.cranes, at, down or old.shift.down, urgent_ids)
    faults = [f"cannot add {order.id}: that id exists" for order in added if order.id in old.by_id]
    for name in cancelled:
        if name not in old.by_id:
            faults.append(f"cannot cancel {name}: there is no such order")
        elif name in shift.served:
            faults.append(f"cannot cancel {name}: its trip has begun before {at:g} s")
    if faults:
        raise InputError(listing("The plan cannot be changed so:", faults))
    kept = [order for order in old.orders if order.id not in cancelled]
    return replace(old, orders=[*kept, *added], shift=shift)


def _added(old: Instance, source: Any, reading: Reading) -> Sequence[Order]:
    if source is None:
        return ()
    if not isinstance(source, Instance):
        aisles = read_aisles(source, old.rack, old.by_id, **reading)
        source = only_aisle(aisles, "Add only those of the schedule's aisle.")
    if None not in (old.aisle, source.aisle) and source.aisle != old.aisle:
        raise InputError(f"the new orders are for aisle {source.aisle}, the plan for {old.aisle}")
    return source.orders


def _warn_of_shared_slots(instance: Instance, added: Sequence[Order]) -> None:
    new = {order.slot: order.id for order in added}
    earlier = instance.waiting[: len(instance.waiting) - len(added)]
    if shared := [f"{o.id} and {new[o.slot]} at {o.slot}" for o in earlier if o.slot in new]:
        heading = "New orders share a slot with waiting ones. Their sequence is not enforced:"
        warnings.warn(listing(heading, shared), InputWarning, stacklevel=3)


def _changes(before: Schedule, after: Schedule) -> Changes:
    old, new = (
        {
            stop.order: (side, stop.start)
            for side in SIDES
            for trip in schedule.cranes[side]
            for stop in trip.stops
        }
        for schedule in (before, after)
    )
    changed = [name for name in after.instance.by_id if old.get(name, new[name]) != new[name]]
    return Changes(
        added=tuple(name for name in after.instance.by_id if name not in old),
        cancelled=tuple(name for name in before.instance.by_id if name not in new),
        reassigned=tuple(name for name in changed if old[name][0] != new[name][0]),
        retimed=tuple(name for name in changed if old[name][0] == new[name][0]),
        total_before=before.objective.total,
    )
