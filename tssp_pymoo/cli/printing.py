"""Results on standard output, the rest on standard error. Users' text is never markup."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.summary import (
    TRIP_COLUMNS,
    gap_in_words,
    headline,
    printable,
    title_of,
    trip_rows,
)

if TYPE_CHECKING:
    from tssp_pymoo.planning.request import Changes, Solution

_MOST_TRIPS = 200
_MOST_IDS = 30


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: range) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_header=any(header), show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(
            Text(name), justify="right" if index in numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # In a file or a pipe there is no width to fold to.
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def print_figures(schedule: Schedule) -> None:
    print_table(["", "", ""], headline(schedule), range(1, 2))


def print_solution(solution: "Solution") -> None:
    schedule = solution.schedule
    print(title_of(schedule))
    for side in SIDES:
        rows = list(trip_rows(schedule, side))
        print(f"\n{side.capitalize()} crane{'' if rows else ': no trips'}")
        if rows:
            print_table(TRIP_COLUMNS, rows[:_MOST_TRIPS], range(4))
        if len(rows) > _MOST_TRIPS:
            print(f"... and {len(rows) - _MOST_TRIPS} more. --output trips.csv lists them all.")
    print()
    if solution.changes:
        _print_changes(solution.changes, schedule)
    print_figures(schedule)
    if solution.status == "optimal" and schedule.gap:
        print("Proved optimal, up to the rounding of times to milliseconds.")


def _print_changes(changes: "Changes", schedule: Schedule) -> None:
    shift = schedule.instance.shift
    begun = sum(map(len, shift.begun.values()))
    print(f"Replanned at {shift.at:g} s. Trips begun by then, and kept: {begun}")
    kinds = {
        "Added": changes.added,
        "Cancelled": changes.cancelled,
        "Moved to the other crane": changes.reassigned,
        "At another time": changes.retimed,
    }
    for label, ids in kinds.items():
        if ids:
            more = f" and {len(ids) - _MOST_IDS} more" if len(ids) > _MOST_IDS else ""
            print(printable(f"{label}: {', '.join(ids[:_MOST_IDS])}{more}"))
    if not any(kinds.values()):
        print("No order has changed.")
    print(f"The total was {changes.total_before:.1f}\n")


def print_aisles(schedules: Sequence[Schedule]) -> None:
    rows = [
        (
            str(schedule.instance.aisle),
            str(len(schedule.instance.orders)),
            *(f"{term:.1f}" for term in vars(schedule.objective).values()),
            f"{100 * (schedule.saving or 0):.1f} %",
            gap_in_words(schedule),
        )
        for schedule in schedules
    ]
    header = "Aisle", "Orders", "Total", "Makespan", "Open time", "Gathering", "Saving", "Quality"
    print_table(header, rows, range(1, 7))
    print(f"\nThe last aisle ends at {max(s.objective.makespan for s in schedules):.1f} s.")
