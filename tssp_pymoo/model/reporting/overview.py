"""What a manager asks of a plan or a shift, for one aisle or a whole site."""

from statistics import fmean

from tssp_pymoo.model.objective import LATER_TERMS, terms_in_any
from tssp_pymoo.model.reporting.performance import performance_of, waits_of
from tssp_pymoo.model.reporting.summary import (
    Figure,
    gap_in_words,
    printable,
    saving_rows,
    schedules_of,
    time_in_words,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import duration_in_words
from tssp_pymoo.model.wave import Wave


def overview(plan: Schedule | Wave) -> list[Figure]:
    schedules, end = schedules_of(plan), plan.objective.makespan
    first, waits = schedules[0].instance, [wait for own in schedules for wait in waits_of(own)]
    began = min((o.release for own in schedules for o in own.instance.orders), default=0.0)
    ends_at = time_in_words(first, end) if first.start else duration_in_words(end)
    rows = [
        (
            "All done",
            ends_at,
            f"after {duration_in_words(end)}" if first.start else "from the start",
        ),
        (
            "Loads an hour",
            f"{3600 * len(waits) / (end - began or 1):.0f}",
            "from the first release",
        ),
        ("Mean wait", duration_in_words(fmean(waits or [0])), "of an order, until it is done"),
        ("Longest wait", duration_in_words(max(waits, default=0)), "of an order"),
        ("Late orders", str(sum(len(own.late) for own in schedules)), ""),
    ]
    if isinstance(plan, Schedule):
        for side, share in performance_of([plan]).busy.items():
            rows.append(
                (
                    f"{side.capitalize()} crane busy",
                    f"{100 * share:.0f} %",
                    "from the first release",
                )
            )
    return rows + saving_rows(plan)


def aisle_overview(wave: Wave) -> tuple[list[str], list[list[str]]]:
    """A header, and a row of the same figures for each aisle. Shares are of the wave's time."""
    began = min((order.release for aisle in wave.aisles for order in aisle.orders), default=0.0)
    seconds, rows = wave.objective.makespan - began or 1, []
    for schedule in wave.schedules:
        instance, own = schedule.instance, performance_of([schedule])
        span = own.mean_end - min((order.release for order in instance.orders), default=0.0)
        busy = [f"{100 * share * span / seconds:.0f} %" for share in own.busy.values()]
        waits = map(duration_in_words, (own.mean_wait, own.longest_wait))
        size, end = str(len(instance.orders)), time_in_words(instance, own.mean_end)
        late = str(len(schedule.late))
        rows.append([printable(str(instance.aisle)), size, end, *waits, late, *[*busy, ""][:2]])
    header = ["Aisle", "Orders", "All done", "Mean wait", "Longest wait", "Late orders"]
    return [*header, "Left crane busy", "Right crane busy"], rows


def aisle_totals(schedules: list[Schedule]) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each aisle with its own total and terms."""
    used = terms_in_any([own.instance for own in schedules], schedules[0].weights)
    # Later terms come last, so that the others keep their columns.
    later = {name: term.label for name, term in LATER_TERMS.items() if name in used}
    rows = [
        [
            printable(str(schedule.instance.aisle)),
            str(len(schedule.instance.orders)),
            *(f"{term:.1f}" for term in list(vars(schedule.objective).values())[:4]),
            f"{100 * (schedule.saving or 0):.1f} %",
            gap_in_words(schedule),
            *(f"{getattr(schedule.objective, term):.1f}" for term in later),
        ]
        for schedule in schedules
    ]
    header = "Aisle", "Orders", "Total", "Makespan", "Open time", "Gathering", "Saving", "Quality"
    return [*header, *later.values()], rows
