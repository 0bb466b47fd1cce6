"""A schedule in words and figures, the same on the terminal and in the report."""

import math
from collections.abc import Iterator

from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip

RULE_NAMES = {"fcfs": "first come, first served", "zones": "fixed zones"}


def printable(text: str) -> str:
    """A user's text without the control characters that would drive a terminal or break an SVG."""
    return "".join(c if c.isprintable() else " " for c in text)


def title_of(schedule: Schedule) -> str:
    instance = schedule.instance
    parts = [instance.name, instance.aisle and f"aisle {instance.aisle}"]
    count = len(instance.orders)
    parts += [f"{count} order{'s' * (count != 1)}"]
    parts += [instance.shift.down and f"{instance.shift.down} crane down"]
    return printable(", ".join(part for part in parts if part))


def headline(schedule: Schedule) -> list[tuple[str, str, str]]:
    """Label, figure and remark."""
    terms, weights = schedule.objective, schedule.weights
    rows = [
        ("Total", f"{terms.total:.1f}", ""),
        ("Makespan", f"{terms.makespan:.1f} s", ""),
        ("Pallet open time", f"{terms.pallet_open_time:.1f} s", f"weight {weights.alpha:g}"),
        ("Gathering time", f"{terms.gathering_time:.1f} s", f"weight {weights.beta:g}"),
    ]
    if schedule.lower_bound is not None:
        rows.append(("Lower bound", f"{schedule.lower_bound:.1f}", gap_in_words(schedule)))
    if schedule.search and schedule.saving is not None:
        rule = RULE_NAMES.get(schedule.search.rule, printable(schedule.search.rule))
        remark = f"over {rule} ({schedule.search.rule_total:.1f})"
        rows.append(("Saving", f"{100 * schedule.saving:.1f} %", remark))
    return rows


def gap_in_words(schedule: Schedule) -> str:
    if not schedule.gap:
        return "" if schedule.gap is None else "this schedule is optimal"
    # Rounded up, since it is a promise.
    return f"at most {math.ceil(1000 * schedule.gap) / 10:.1f} % above the optimum"


def trips_with_waits(schedule: Schedule, side: Side) -> Iterator[tuple[Trip, float]]:
    """Each trip, and how long the crane stood idle before it."""
    free = 0.0
    for trip in schedule.cranes[side]:
        yield trip, max(trip.start - free, 0.0)
        free = trip.end


TRIP_COLUMNS = ("Trip", "Wait", "Start", "End", "Storage", "Retrieval", "Pallet")


def trip_rows(schedule: Schedule, side: Side) -> Iterator[tuple[str, ...]]:
    urgent = schedule.instance.shift.urgent
    for number, (trip, wait) in enumerate(trips_with_waits(schedule, side), 1):
        orders = schedule.orders_on(trip)
        named = {
            o.type: f"{o.id} ({o.column}, {o.layer}){' urgent' * (o.id in urgent)}" for o in orders
        }
        times = f"{wait:.1f}" if wait >= 0.05 else "", f"{trip.start:.1f}", f"{trip.end:.1f}"
        texts = named.get("storage"), named.get("retrieval"), orders[-1].delivers_to
        yield str(number), *times, *(printable(text or "") for text in texts)
