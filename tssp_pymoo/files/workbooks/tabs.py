"""What every kind of workbook gives: sheets, whose rows are read only when they are wanted."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from tssp_pymoo.model.errors import InputError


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
    name: str
    visible: bool
    read: Callable[[], Iterator[Line | Merge]]


def locked() -> InputError:
    """The error for a workbook that has a password."""
    return InputError("the workbook has a password. Open it, and save a copy without one")
