"""A cell as text, which remembers where it was something else in a spreadsheet.

Every kind of workbook gives its cells in a `Tab` for each sheet.
"""

import re
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple, Self

# A spreadsheet's errors, by their codes in Excel's binary formats.
ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_FIXED_SPACE = re.compile("[\u00a0\u2007\u202f]")  # which looks like a plain one


class Dated(str):
    """A date or a time. A spreadsheet makes one of a code such as 1-12-3."""


class Number(str):
    """A cell that is stored as a number.

    `padded` is how its number format shows it, if that fixes the number of decimals.
    """

    padded: str | None

    def __new__(cls, text: str, padded: str | None = None) -> Self:
        cell = super().__new__(cls, text)
        cell.padded = padded
        return cell


class Lettered(Number):
    """A number that its format shows with letters, such as `A-01` or `5 min`."""

    shown: str

    def __new__(cls, text: str, shown: str) -> Self:
        cell = super().__new__(cls, text, shown)
        cell.shown = shown
        return cell

    def names(self, field: str) -> bool:
        """Whether the letters are part of this field's value. A row `3排` is row 3."""
        if field in ("id", "pallet", "load", "after"):
            return True
        return field in ("aisle", "row", "to_row") and not self.shown[0].isdigit()


class Hours(Dated):
    """A time in a format such as `[h]:mm`, which serves for durations and for late times of day."""


class Broken(str):
    """A cell with no value, such as an error. In a message, `cause` follows the field's name."""

    cause: str

    def __new__(cls, text: str, cause: str) -> Self:
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


class Line(NamedTuple):
    number: int
    cells: dict[int, str]
    """Its cells by column, from 0."""
    hidden: bool


class Merge(NamedTuple):
    """The rows over which a cell is merged downwards."""

    column: int
    top: int
    bottom: int


class Tab(NamedTuple):
    """A workbook's sheet, whose rows are read only when they are wanted."""

    name: str
    visible: bool
    read: Callable[[], Iterator[Line | Merge]]


def error_cell(text: str) -> Broken:
    return Broken(text or "#N/A", f"is the spreadsheet's error {text}")


def is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet's error becomes in a CSV file."""
    return cell.upper() in ERRORS.values()


def uncalculated() -> Broken:
    remedy = "Open the file in a spreadsheet program and save it"
    return Broken("=", f"is a formula that has not been calculated. {remedy}")


def number_text(value: float) -> str:
    return str(int(value)) if value.is_integer() else str(value)


def cell_text(cell: Any) -> str:
    if isinstance(cell, Dated | Number | Broken):
        return cell
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, list | tuple) or getattr(cell, "ndim", 0) == 1:
        return "\n".join(map(cell_text, cell))
    if isinstance(cell, float):
        return "" if cell != cell else Number(number_text(cell))
    if isinstance(cell, date):
        return Dated(cell)
    text = "" if cell is None else str(cell).strip().strip(_INVISIBLE).strip()
    text = text if text.isascii() else _FIXED_SPACE.sub(" ", text)
    # ="007" is how exports keep Excel from dropping the zeros.
    return text[2:-1] if text.startswith('="') and re.fullmatch(r'="[^"]*"', text) else text
