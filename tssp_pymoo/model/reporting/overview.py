"""What a manager asks of a plan or a shift, for one aisle or a whole site."""

from collections.abc import Sequence
from statistics import fmean

from tssp_pymoo.model.changes import KINDS
from tssp_pymoo.model.reporting.performance import performance_of, waits_of
from tssp_pymoo.model.reporting.summary import (
    Figure,
    printable,
    saving_rows,
    schedules_of,
    time_in_words,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import clock_time, duration_in_words, first_few, plural
from tssp_pymoo.model.wave import Wave, left_out_of

_BUSY = "Left crane busy", "Right crane busy"
AISLE_COLUMNS = "Aisle", "Orders", "All done", "Mean wait", "Longest wait", "Late orders", *_BUSY


def overview(plan: Schedule | Wave) -> list[Figure]:
    schedules, end = schedules_of(plan), plan.objective.makespan
    first, waits = schedules[0].instance, [wait for own in schedules for wait in waits_of(own)]
    if first.start:
        all_done = time_in_words(first, end), f"after {duration_in_words(end)}"
    else:
        all_done = duration_in_words(end), "from the start"
    rate = 3600 * len(waits) / _working_time(schedules)
    rows = [
        ("All done", *all_done),
        ("Loads an hour", f"{rate:.0f}", "from the first release"),
        ("Mean wait", duration_in_words(fmean(waits or [0])), "of an order, until it is done"),
        ("Longest wait", duration_in_words(max(waits, default=0)), "of an order"),
        ("Late orders", str(sum(len(own.late) for own in schedules)), ""),
    ]
    if isinstance(plan, Schedule):
        for label, share in zip(_BUSY, performance_of([plan]).busy.values(), strict=False):
            rows.append((label, f"{100 * share:.0f} %", "from the first release"))
    return rows + saving_rows(plan)


def _working_time(schedules: Sequence[Schedule]) -> float:
    """From the first release until the last trip ends."""
    releases = (order.release for own in schedules for order in own.instance.orders)
    return max(own.objective.makespan for own in schedules) - min(releases, default=0.0) or 1.0


def aisle_rows(schedules: Sequence[Schedule]) -> list[list[str]]:
    """The `AISLE_COLUMNS` of each aisle. Shares are of the wave's time."""
    seconds, rows = _working_time(schedules), []
    for schedule in schedules:
        instance, own = schedule.instance, performance_of([schedule])
        part = _working_time([schedule]) / seconds
        busy = [f"{100 * share * part:.0f} %" for share in own.busy.values()]
        waits = map(duration_in_words, (own.mean_wait, own.longest_wait))
        size, end = str(len(instance.orders)), time_in_words(instance, own.mean_end)
        late = str(len(schedule.late))
        rows.append([printable(str(instance.aisle)), size, end, *waits, late, *[*busy, ""][:2]])
    return rows


def partial_in_words(schedules: Sequence[Schedule]) -> str | None:
    """What to say of figures that are of only some of a wave's aisles."""
    if not (missing := left_out_of(schedules)):
        return None
    names = printable(first_few(missing, 20))
    return (
        f"This is only a part of its wave. The figures leave out {plural('aisle', len(missing))} "
        f"{names}, so a pallet may be complete later than they say."
    )


def replan_in_words(schedule: Schedule) -> str:
    shift, start = schedule.instance.shift, schedule.instance.start
    begun = sum(map(len, shift.begun.values()))
    clock = f" ({clock_time(start, shift.at)})" if start else ""
    return f"Replanned at {shift.at:g} s. Trips begun by then{clock}, and kept: {begun}"


def changed_ids(schedule: Schedule) -> dict[str, Sequence[str]]:
    """By what a replan has done to them: the orders' ids."""
    kinds = {label: getattr(schedule.changes, kind, ()) for kind, label in KINDS.items()}
    return {label: ids for label, ids in kinds.items() if ids}


def total_before_in_words(plan: Schedule | Wave) -> str | None:
    """The total before the replan, if that is known of just these aisles."""
    first, *others = schedules = schedules_of(plan)
    if first.changes is None or left_out_of(schedules):
        return None
    total = first.changes.wave_total_before if others else first.changes.total_before
    return None if total is None else f"The total was {total:.1f}"


def outages_in_words(schedule: Schedule) -> list[str]:
    instance = schedule.instance
    return [
        f"The {side} crane is down from {time_in_words(instance, begins)}"
        + (" on." if ends is None else f" until {time_in_words(instance, ends)}.")
        for side, begins, ends in instance.shift.outages
    ]
