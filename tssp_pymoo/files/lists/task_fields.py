"""The fields that the paper does not have, read a column at a time.

A column that is known only by its header may hold something else. If it cannot be used, it is left
out with a warning. Named by `--field`, it is an error.
"""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, get_args

from tssp_pymoo.files.cells import Hours, Lettered, Number
from tssp_pymoo.files.lists.aisles import machine_sign
from tssp_pymoo.files.lists.tables import Table
from tssp_pymoo.files.lists.times import (
    NeedsStart,
    as_dates,
    date_order,
    means_never,
    refuse_clock_as_number,
    refuse_duration,
    seconds_after,
    start_of,
    with_date,
    written_time,
)
from tssp_pymoo.files.lists.vocabulary import PLAIN_FIELDS, crane_named, is_placeholder, plain
from tssp_pymoo.files.reading import DateOrder, Reading, warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import PRIORITY_ORDERS
from tssp_pymoo.model.orders import ORDER_FIELDS
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.values.text import Start, in_si, plain_name

_TIMES = ("release", "due")
_ENDS = {"from_station": "storage", "to_station": "retrieval"}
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
        for option, choices in (("priority", PRIORITY_ORDERS), ("dates", get_args(DateOrder))):
            if reading.get(option) is not None:
                one_of(f"--{option}", reading.get(option), choices)
        for field in ("station", *_ENDS):
            self._read(field, lambda cell: _station(rack, cell))
        for values in self.values.values():
            for field in values.keys() & _ENDS:
                values["station"] = values.pop(field)
        self._read("crane", _crane)
        self._read("priority", _number, meant=reading.get("priority") is not None)
        for field in PLAIN_FIELDS:
            self._read(field, partial(_by_its_type, ORDER_FIELDS[field].kind))
        self.start = self._read_times()

    def _read(self, field: str, read: Callable[[str], Any], meant: bool = False) -> None:
        """Read a field's column into `values`, or else note its faults or leave it out."""
        cells, found, faults = self._cells.get(field, {}), {}, []
        for number, cell in cells.items():
            try:
                found[number] = read(cell)
            except InputError as error:
                faults.append((number, f"the {field} {cell!r} {error}", error))
        if not faults:
            for number, value in found.items():
                self.values[number] |= {} if value is None else {field: value}
        elif meant or field in self._table.stated or self._has_typos(field, faults):
            self.faults += [
                (number, fault + self._table.remedy(field)) for number, fault, _ in faults
            ]
        else:
            sheet, (number, fault, _) = self._table.sheet, faults[0]
            self.left_out.append(field)
            name, has_aisle = self._table.name_of(field), "aisle" in self._table.positions
            aisles = machine_sign(name, cells.values()) * (field == "crane" and not has_aisle)
            remedies = " ".join([*aisles, f"--field {field}="])
            warn(
                f"{sheet.source}, {sheet.unit} {number}: {fault}. So the column "
                f"{name!r} is left out. {remedies} ends this warning."
            )

    def _has_typos(self, field: str, faults: Collection[tuple[int, str, InputError]]) -> bool:
        """Whether a column's faults are slips in times that are meant for us.

        A column with no time at all is something else.
        """
        if field not in _TIMES or any(isinstance(error, NeedsStart) for *_, error in faults):
            return False
        if self._reading.get("start") is not None and len(faults) < len(self._cells[field]):
            return True
        foreign = sum("is not a time" in fault for _, fault, _ in faults) == len(self.values) > 1
        foreign = foreign or all("is more than" in fault for _, fault, _ in faults)
        return plain(self._table.name_of(field)) == field and not foreign

    def _read_times(self) -> Start | None:
        cells = [cell for field in _TIMES for cell in self._cells.get(field, {}).values()]
        order = self._reading.get("dates") or date_order(cells)
        start, known = start_of(self._reading.get("start"), order), {}
        for field in _TIMES:
            for cell in set(self._cells.get(field, {}).values()):
                try:
                    known[cell] = written_time(cell, order)
                except InputError:
                    continue  # it is reported below, with its line
        known = dict(zip(known, as_dates(list(known.values()), start), strict=True))
        start = with_date(start, list(known.values()))

        latest = max((t for t in known.values() if isinstance(t, timedelta)), default=timedelta())

        def read(cell: str, is_due: bool) -> float | None:
            if is_due and means_never(cell):
                return None
            if start is not None:
                refuse_clock_as_number(cell)
            try:
                written = known[cell] if cell in known else written_time(cell, order)
            except InputError as error:
                # Without a start the order of a date's parts is not the first thing to mend.
                if start is None and "swapped" in str(error):
                    raise NeedsStart(f"{error}. It needs --start too") from None
                raise
            if isinstance(cell, Hours) and isinstance(written, timedelta):
                refuse_duration(start, written, latest)
            return seconds_after(start, written, is_due=is_due)

        self._read("release", lambda cell: max(read(cell, False) or 0.0, 0.0))
        self._read("due", lambda cell: read(cell, True))
        sheet = self._table.sheet
        for field in _TIMES:
            if field not in self.left_out and (
                doubted := _may_mark_thousands(self._cells.get(field, {}))
            ):
                warn(
                    f"{sheet.source}, {sheet.unit} {doubted}: the point in the {field} "
                    f"{self._cells[field][doubted]!r} is read as a decimal point. If it marks "
                    "thousands, take it out"
                )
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


def _may_mark_thousands(cells: Mapping[int, str]) -> int | None:
    """The first row with a time such as 3.600, if all the others are whole and below 1,000."""
    texts = {row: cell for row, cell in cells.items() if not isinstance(cell, Number)}
    grouped = [row for row, cell in texts.items() if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell)]
    small = [row for row, cell in texts.items() if re.fullmatch(r"\d{1,3}", cell)]
    return grouped[0] if grouped and small and len(grouped + small) == len(cells) else None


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


def _number(cell: str) -> float:
    if not re.fullmatch(r"'?[+-]?\d{1,15}([.,]\d*)?([eE][+-]?\d\d?)?", cell):
        raise InputError("is not a number")
    return float(cell.lstrip("'").replace(",", "."))
