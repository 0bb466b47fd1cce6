"""Order lists and dispatch lists, written for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule

_ORDER = ("id", "type", "column", "layer", "pallet")
_DISPATCH = ("crane", "trip", *_ORDER, "trip_start", "at_slot", "trip_end")


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def order_list_csv(instance: Instance) -> str:
    return csv_text([_ORDER, *([getattr(o, name) for name in _ORDER] for o in instance.orders)])


def dispatch_csv(schedule: Schedule) -> bytes:
    # Without the byte-order mark, Excel would read it in the local code page.
    return csv_text(_dispatch_rows(schedule)).encode("utf-8-sig")


def dispatch_xlsx(schedule: Schedule) -> bytes:
    import xlsxwriter

    buffer, rows = io.BytesIO(), _dispatch_rows(schedule)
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
        sheet.autofilter(0, 0, len(rows) - 1, len(_DISPATCH) - 1)
        sheet.autofit()
    return buffer.getvalue()


def _dispatch_rows(schedule: Schedule) -> list[Sequence[Any]]:
    rows: list[Sequence[Any]] = [_DISPATCH]
    for side in SIDES:
        for number, trip in enumerate(schedule.cranes[side], 1):
            for stop, order in zip(trip.stops, schedule.orders_on(trip), strict=True):
                times = (round(time, 3) for time in (trip.start, stop.start, trip.end))
                rows.append((side, number, *(getattr(order, name) for name in _ORDER), *times))
    return rows
