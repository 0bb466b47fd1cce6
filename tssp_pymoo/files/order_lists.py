"""Order lists and dispatch lists, written for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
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

_TIMES = "sets_off", "trip_start", "at_slot", "trip_end"
_MOMENTS = *_TIMES, "done", "release", "due"
_CODES = "location", "to_location"
# Who does it, what it is, where and when. The order's other fields come after these.
_COLUMNS = (
    *(
        "aisle",
        "crane",
        "trip",
        "stop",
        "handling",
        *BASIC_FIELDS,
        "load",
        "row",
        "depth",
        "location",
    ),
    *("to_column", "to_layer", "to_row", "to_depth", "to_location", "station"),
    *("at_column", "at_layer", *_TIMES, "done", *(f"{name}_clock" for name in (*_TIMES, "done"))),
    *("yields", "holds", "release", "release_clock", "due", "due_clock", "late_by"),
)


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
    """The aisles' dispatch lists one after another, with every column that any has a use for."""
    used = {name for schedule in schedules for name in _columns_in_use(schedule.instance)}
    names = [name for name in dict.fromkeys([*_COLUMNS, *ORDER_FIELDS]) if name in used]
    stops = (stop for schedule in schedules for stop in _stops(schedule))
    return [names, *([stop.get(name) for name in names] for stop in stops)]


def _columns_in_use(instance: Instance) -> list[str]:
    further = _further_fields(instance)
    names = ["crane", "trip", "stop", *BASIC_FIELDS, *further, *_TIMES, "yields", "holds"]
    if set(further) - {"crane", "depth", "to_depth"} or instance.rack.shuttles > 1:
        names += ["handling", "at_column", "at_layer", "done"]
    names += ["late_by"] if "due" in further else []
    names += [f"{name}_clock" for name in _MOMENTS if name in names and instance.start]
    names += ["load"] if instance.loads else []
    names += ["aisle"] if instance.aisle else []
    return [*names, *_CODES[: max(map(len, instance.codes.values()), default=0)]]


def _stops(schedule: Schedule) -> Iterator[dict[str, Any]]:
    """For each stop: its cells, by their columns' names."""
    instance, start, late = schedule.instance, schedule.instance.start, schedule.late
    for side in SIDES:
        for number, (trip, sets_off, _) in enumerate(trips_with_waits(schedule, side), 1):
            holds = schedule.holds.get((side, number), ())
            if number == len(schedule.cranes[side]):
                holds += schedule.make_way[side]
            for stop, (order, point, arrival, picks_up) in enumerate(visits_of(instance, trip), 1):
                cells = dict(zip(ORDER_FIELDS, _cells(order, [*ORDER_FIELDS]), strict=True))
                cells |= zip(_CODES, instance.codes.get(order.id, ()), strict=False)
                cells |= {"aisle": instance.aisle, "crane": side, "trip": number, "stop": stop}
                cells["handling"] = "pick" if picks_up else "drop"
                cells["at_column"], cells["at_layer"] = point
                cells["load"] = instance.loads.get(order.id)
                moments = sets_off, trip.start, arrival, trip.end, schedule.services[order.id].done
                for name, moment in zip(_MOMENTS, moments, strict=False):
                    cells[name] = round(moment, 3) + 0.0  # which is never -0.0
                for name in (name for name in _MOMENTS if cells[name] is not None):
                    cells[f"{name}_clock"] = start and clock_time(start, cells[name], dated=True)
                cells["late_by"] = round(late[order.id], 3) if order.id in late else None
                cells["yields"], cells["holds"] = _hold_cells(holds, stop, len(trip.stops))
                yield cells


def _hold_cells(holds: Sequence[Hold], stop: int, last: int) -> list[str | None]:
    """Whom the crane yields to on its way to this stop, and where.

    Loading is in a trip's first row, and making way afterwards in its last.
    """
    own = [h for h in holds if stop == (last if h.before_stop is None else max(h.before_stop, 1))]
    return ["; ".join(words) or None for words in zip(*map(hold_in_words, own), strict=True)] or [
        None,
        None,
    ]
