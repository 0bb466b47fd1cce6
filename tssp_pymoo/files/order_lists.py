"""Order lists and dispatch lists, written for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import BASIC_FIELDS, ORDER_FIELDS, Order
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.reporting.performance import trips_with_waits
from tssp_pymoo.model.reporting.summary import hold_in_words
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import clock_time
from tssp_pymoo.model.visits import visits_of

_BEFORE_THE_HOLDS = {"row", "to_column", "to_layer", "to_row", "station"}
_BEFORE_THE_HOLDS |= {"release", "due", "priority", "after"}
_AFTER_THE_HOLDS = {"depth", "to_depth"}
# Any other field goes at the end of a dispatch list, so that a new one moves no column.


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def order_list_csv(*aisles: Instance) -> str:
    names, rows = [*BASIC_FIELDS, *_further_fields(*aisles)], []
    for instance in aisles:
        aisle = [instance.aisle] if len(aisles) > 1 else []
        rows += [[*_cells(order, names), *aisle] for order in instance.orders]
    return csv_text([[*names, "aisle"] if len(aisles) > 1 else names, *rows])


def _further_fields(*aisles: Instance) -> list[str]:
    """The fields beyond the paper's that some order has."""
    used = {name for aisle in aisles for order in aisle.orders for name in order.stated()}
    return [name for name in ORDER_FIELDS if name in used and name not in BASIC_FIELDS]


def _cells(order: Order, names: Sequence[str]) -> list[Any]:
    cells = [" ".join(order.after) if name == "after" else getattr(order, name) for name in names]
    return [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in cells]


def dispatch_csv(*schedules: Schedule) -> bytes:
    # Without the byte-order mark, Excel would read it in the local code page.
    return csv_text(_joined_rows(schedules)).encode("utf-8-sig")


def dispatch_xlsx(*schedules: Schedule) -> bytes:
    import xlsxwriter

    buffer, rows = io.BytesIO(), _joined_rows(schedules)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Dispatch")
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    sheet.write_string(row, column, cell, text if row else bold)
                elif cell is not None:
                    sheet.write_number(row, column, cell)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
        sheet.autofit()
    return buffer.getvalue()


def _joined_rows(schedules: Sequence[Schedule]) -> list[Sequence[Any]]:
    """The aisles' dispatch lists one after another, with every column that any has."""
    lists = list(map(_dispatch_rows, schedules))
    widest_first = sorted((header for header, *_ in lists), key=len, reverse=True)
    names = list(dict.fromkeys(name for header in widest_first for name in header))
    records = (dict(zip(header, row, strict=True)) for header, *rows in lists for row in rows)
    return [names, *([record.get(name) for name in names] for record in records)]


def _dispatch_rows(schedule: Schedule) -> list[Sequence[Any]]:
    """The dispatch list: a header, and a row for each stop.

    Columns that a list has no use for are left out.
    """
    instance, start, late = schedule.instance, schedule.instance.start, schedule.late
    further = [name for name in _further_fields(instance) if name != "crane"]
    depths = [name for name in further if name in _AFTER_THE_HOLDS]
    last = [name for name in further if name not in _BEFORE_THE_HOLDS | _AFTER_THE_HOLDS]
    further = [name for name in further if name in _BEFORE_THE_HOLDS]
    detailed, times = (
        bool(further) or instance.rack.shuttles > 1,
        ["trip_start", "at_slot", "trip_end"],
    )
    header = ["crane", "trip", *BASIC_FIELDS, *times, *further]
    if detailed:
        header += ["handling", "at_column", "at_layer", "done"]
    if "due" in further:
        header.append("late_by")
    if start:
        header += (f"{name}_clock" for name in times)
    header += ["stop", "yields", "holds", *depths, "sets_off"]
    header += ["sets_off_clock"] if start else []
    header += ["aisle"] if instance.aisle else []
    codes = ["location", "to_location"][: max(map(len, instance.codes.values()), default=0)]
    rows: list[Sequence[Any]] = [[*header, *codes, *last]]
    for side in SIDES:
        for number, (trip, sets_off, _) in enumerate(trips_with_waits(schedule, side), 1):
            holds = schedule.holds.get((side, number), ())
            if number == len(schedule.cranes[side]):
                holds += schedule.make_way[side]
            for stop, (order, point, arrival, picks_up) in enumerate(visits_of(instance, trip), 1):
                moments = [round(time, 3) for time in (trip.start, arrival, trip.end)]
                row = [
                    side,
                    number,
                    *_cells(order, BASIC_FIELDS),
                    *moments,
                    *_cells(order, further),
                ]
                if detailed:
                    done = round(schedule.services[order.id].done, 3)
                    row += ["pick" if picks_up else "drop", *point, done]
                if "due" in further:
                    row.append(round(late[order.id], 3) if order.id in late else None)
                row += [clock_time(start, t, dated=True) for t in moments if start]
                row += [stop, *_hold_cells(holds, stop, len(trip.stops))]
                row += [*_cells(order, depths), round(sets_off, 3) + 0.0]
                row += [clock_time(start, sets_off, dated=True)] if start else []
                row += [instance.aisle] if instance.aisle else []
                row += [*instance.codes.get(order.id, ()), None, None][: len(codes)]
                rows.append([*row, *_cells(order, last)])
    return rows


def _hold_cells(holds: Sequence[Hold], stop: int, last: int) -> list[str | None]:
    """Whom the crane yields to on its way to this stop, and where.

    Loading is in a trip's first row, and making way afterwards in its last.
    """
    own = [h for h in holds if stop == (last if h.before_stop is None else max(h.before_stop, 1))]
    return ["; ".join(words) or None for words in zip(*map(hold_in_words, own), strict=True)] or [
        None,
        None,
    ]
