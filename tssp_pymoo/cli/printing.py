"""Results on standard output, the rest on standard error. Users' text is never markup."""

import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tssp_pymoo.model.reporting.overview import (
    AISLE_COLUMNS,
    aisle_rows,
    changed_ids,
    outages_in_words,
    partial_in_words,
    replan_in_words,
    total_before_in_words,
)
from tssp_pymoo.model.reporting.summary import (
    LATE_COLUMNS,
    headline,
    late_rows,
    printable,
    title_of,
    trip_tables,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave

if TYPE_CHECKING:
    from tssp_pymoo.solver.planning.request import Solution

_MOST_TRIPS = 200
_MOST_IDS = 30


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


class _Sayer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def saying_what_is_read() -> Iterator[None]:
    log, handler = logging.getLogger("tssp_pymoo"), _Sayer()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: range) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_header=any(header), show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(
            Text(name), justify="right" if index in numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text("\n".join(map(printable, cell.split("\n")))) for cell in row))
    # In a file or a pipe there is no width to fold to.
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def print_solutions(solutions: Sequence["Solution"], aisles: int) -> None:
    """What a solve or a replan of so many aisles has found. One aisle's trips are listed."""
    schedules = [solution.schedule for solution in solutions]
    for schedule in schedules:
        if aisles == 1 or schedule.changes:
            print(title_of(schedule))
        if aisles == 1:
            _print_trips(schedule)
        if schedule.changes:
            _print_changes(schedule, is_alone=aisles == 1)
    if before := total_before_in_words(schedules[0] if aisles == 1 else Wave(schedules)):
        print(f"{before}\n")
    print_figures(schedules, aisles)
    if aisles == 1 and solutions[0].status == "optimal" and solutions[0].schedule.gap:
        print("Proved optimal, up to the rounding of times to milliseconds.")


def print_figures(schedules: list[Schedule], aisles: int) -> None:
    """What is late, and the total with its terms if all of so many aisles have a schedule."""
    if aisles == 1:
        _print_late(schedules[0])
    else:
        _print_aisles(schedules)
    if len(schedules) < aisles:
        return
    if partial := partial_in_words(schedules):
        print(f"{partial}\n")
    print_table(
        ["", "", ""], headline(Wave(schedules) if aisles > 1 else schedules[0]), range(1, 2)
    )


def _print_late(schedule: Schedule) -> None:
    if late := late_rows(schedule):
        print_table(LATE_COLUMNS, late[:_MOST_IDS], range(1, 4))
        more = f"... and {len(late) - _MOST_IDS} more. --output trips.csv lists them all.\n"
        print(more if len(late) > _MOST_IDS else "")


def _print_trips(schedule: Schedule) -> None:
    header, tables = trip_tables(schedule)
    for side, rows in tables.items():
        print(f"\n{side.capitalize()} crane{'' if rows else ': no trips'}")
        if rows:
            print_table(header, rows[:_MOST_TRIPS], range(4))
        if len(rows) > _MOST_TRIPS:
            print(f"... and {len(rows) - _MOST_TRIPS} more. --output trips.csv lists them all.")
    print()


def _print_ids(label: str, ids: Sequence[str]) -> None:
    if ids:
        more = f" and {len(ids) - _MOST_IDS} more" if len(ids) > _MOST_IDS else ""
        print(printable(f"{label}: {', '.join(ids[:_MOST_IDS])}{more}"))


def _print_changes(schedule: Schedule, is_alone: bool) -> None:
    print(replan_in_words(schedule))
    for sentence in outages_in_words(schedule):
        print(sentence)
    for label, ids in (changed := changed_ids(schedule)).items():
        _print_ids(label, ids)
    if not changed:
        print("No order has changed.")
    if not is_alone:
        print()


def _print_aisles(schedules: list[Schedule]) -> None:
    rows = aisle_rows(schedules)
    shown = [at for at in range(len(AISLE_COLUMNS)) if any(row[at] for row in rows)]
    header, *rows = ([row[at] for at in shown] for row in (AISLE_COLUMNS, *rows))
    print_table(header, rows, range(1, len(header)))
    for schedule in schedules:
        _print_ids(f"Late in aisle {schedule.instance.aisle}", list(schedule.late))
    print()
