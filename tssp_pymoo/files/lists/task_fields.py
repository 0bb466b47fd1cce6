"""The fields that the paper does not have, read a column at a time.

A column of times, stations or priorities that cannot be used is an error, since the plan would
differ without it. Any other that is known only by its header is left out, with a warning.
"""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, get_args

from tssp_pymoo.files.cells import Hours, Lettered
from tssp_pymoo.files.lists.aisles import machine_sign
from tssp_pymoo.files.lists.tables import Table
from tssp_pymoo.files.lists.time_columns import Clock, means_never, read_columns
from tssp_pymoo.files.lists.times import refuse_duration, seconds_after, with_date
from tssp_pymoo.files.lists.vocabulary import PLAIN_FIELDS, crane_named, is_placeholder, plain
from tssp_pymoo.files.reading import Reading, warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import ORDER_FIELDS
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.text import Start, in_si, plain_name

_TIMES = ("release", "due")
_ENDS = {"from_station": "storage", "to_station": "retrieval"}
_DECISIVE = (*_TIMES, "station", *_ENDS, "priority", "extra_time")
_TRUTH_VALUES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class TaskFields:
    """A table's task fields, read.

    `values` has each row's fields by its number, and `faults` what is wrong with a row.
    """

    def __init__(
        self, table: Table, typed: Sequence[tuple[Row, str]], rack: Rack, reading: Reading
    ) -> None:
        """`typed` has each row with its order's type."""
        rows = [row for row, _ in typed]
        self._table, self._reading, self.left_out = table, reading, list[str]()
        self.values: dict[int, dict[str, Any]] = {row.number: {} for row in rows}
        self.faults: list[tuple[int, str]] = []
        self._cells = {
            field: {
                row.number: _as_meant(cell, field, rack)
                for row, kind in typed
                if (cell := row.cell(table.positions[field])) and not is_placeholder(cell)
                if _ENDS.get(field, kind) == kind
            }
            for field in ("station", *_ENDS, "crane", "priority", *_TIMES, *PLAIN_FIELDS)
            if field in table.positions
        }
        for field in ("station", *_ENDS):
            self._read(field, lambda cell: _station(rack, cell))
        for values in self.values.values():
            for field in values.keys() & _ENDS:
                values["station"] = values.pop(field)
        self._read("crane", _crane)
        self._read("priority", _number)
        for field in PLAIN_FIELDS:
            by_type = partial(_by_its_type, ORDER_FIELDS[field].kind)
            self._read(field, _seconds if field == "extra_time" else by_type)
        self.start = self._read_times()

    def _read(self, field: str, read: Callable[[str], Any]) -> None:
        """Read a field's column into `values`, or else note its faults or leave it out."""
        cells, found, faults = self._cells.get(field, {}), {}, []
        for number, cell in cells.items():
            try:
                found[number] = read(cell)
            except InputError as error:
                faults.append((number, f"the {field} {cell!r} {error}"))
        if not faults:
            for number, value in found.items():
                self.values[number] |= {} if value is None else {field: value}
        elif field in _DECISIVE or field in self._table.stated:
            self.faults += [(number, fault + self._table.remedy(field)) for number, fault in faults]
        else:
            sheet, (number, fault) = self._table.sheet, faults[0]
            self.left_out.append(field)
            name, has_aisle = self._table.name_of(field), "aisle" in self._table.positions
            aisles = machine_sign(name, cells.values()) * (field == "crane" and not has_aisle)
            remedies = " ".join([*aisles, f"--field {field}="])
            warn(
                f"{sheet.source}, {sheet.unit} {number}: {fault}. So the column "
                f"{name!r} is left out. {remedies} ends this warning."
            )

    def _read_times(self) -> Start | None:
        clock = Clock.of(self._reading)
        if self._table.sheet.own:
            clock = clock._replace(time_format="seconds")
        dues = self._cells.get("due", {})
        self._cells["due"] = {row: cell for row, cell in dues.items() if not means_never(cell)}
        columns = read_columns({f: self._cells.get(f, {}).values() for f in _TIMES}, clock)
        known = [written for column in columns.values() for written in column.values()]
        start = with_date(clock.start, known)
        latest = max((t for t in known if isinstance(t, timedelta)), default=timedelta())

        def read(field: str, cell: str) -> float | None:
            if isinstance(written := columns[field][cell], InputError):
                raise written.with_traceback(None)
            if written is None:
                return None
            if isinstance(cell, Hours) and isinstance(written, timedelta):
                refuse_duration(start, written, latest)
            return seconds_after(start, written, is_due=field == "due")

        self._read("release", lambda cell: max(read("release", cell) or 0.0, 0.0))
        self._read("due", partial(read, "due"))
        sheet = self._table.sheet
        if overdue := [n for n, values in self.values.items() if values.get("due", 0) < 0]:
            warn(
                f"{sheet.source}, {sheet.unit} {overdue[0]}: the due time lies before --start. "
                f"The lateness of such orders ({len(overdue)}) is counted from the start."
            )
            for number in overdue:
                self.values[number]["due"] = 0.0
        hopeless = (
            n for n, v in self.values.items() if v.get("due", math.inf) < v.get("release", 0)
        )
        if first := next(hopeless, None):
            warn(f"{sheet.source}, {sheet.unit} {first}: it is due before its release")
        return start


def _as_meant(cell: str, field: str, rack: Rack) -> str:
    """A cell, as its number format shows it where that gives a unit or a station's name."""
    if isinstance(cell, Lettered):
        with contextlib.suppress(InputError):
            if field in _TIMES and in_si("", cell.shown, "time") >= 0:
                return cell.shown
        return cell.shown if station_named(rack, cell.shown) else cell
    return cell


def station_named(rack: Rack, cell: str) -> str | None:
    names = rack.station_names
    loose = (name for name in names if plain_name(name) == plain_name(cell))
    return cell if cell in names else next(loose, None)


def _station(rack: Rack, cell: str) -> str | None:
    whole = re.sub(r"^(\d+)[.,]0*$", r"\1", cell)
    if (name := station_named(rack, whole) or crane_named(cell)) or whole == "0":
        return name
    raise InputError(
        f"is not one of the rack's ({', '.join(rack.station_names)}). Add it to the rack file, "
        "under [stations]"
    )


def _crane(cell: str) -> str | None:
    if (side := crane_named(cell)) is None and plain(cell) not in ("0", "any", "both", "either"):
        raise InputError("is neither left nor right")
    return side


def _by_its_type(kind: type, cell: str) -> Any:
    if kind is bool:
        if plain(cell) not in _TRUTH_VALUES:
            raise InputError("is neither true nor false")
        return _TRUTH_VALUES[plain(cell)]
    if kind in (int, float):
        return int(value) if (value := _number(cell)).is_integer() else value
    return next((choice for choice in get_args(kind) if plain(choice) == plain(cell)), str(cell))


def _seconds(cell: str) -> float:
    with contextlib.suppress(InputError):
        return in_si("", cell.shown if isinstance(cell, Lettered) else cell, "time")
    return _number(cell)


def _number(cell: str) -> float:
    if not re.fullmatch(r"'?[+-]?\d{1,15}([.,]\d*)?([eE][+-]?\d\d?)?", cell):
        raise InputError("is not a number")
    return float(cell.lstrip("'").replace(",", "."))
