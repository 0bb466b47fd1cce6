"""A list whose header is found, and what each of its rows asks for before that is an order."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from tssp_pymoo.files.lists.locations import Location
from tssp_pymoo.files.lists.selection import Dropped
from tssp_pymoo.files.sheets import Row, Sheet
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import OrderType
from tssp_pymoo.model.values.text import first_few


class Table(NamedTuple):
    sheet: Sheet
    header: Row
    positions: dict[str, int]
    """The position of each field that is read."""
    rows: list[Row]
    stated: Collection[str]
    """The fields that are known by more than their header."""
    dropped: Dropped
    candidates: Mapping[str, list[int]]
    """By field: the positions of the headers that could name it, whether they are read or not."""

    def name_of(self, field: str) -> str:
        return self.header.cells[self.positions[field]]

    def remedy(self, field: str) -> str:
        """What to add to an error in a column that is known only by its header."""
        if field in self.stated:
            return ""
        return f". If {self.name_of(field)!r} is something else, give --field {field}="

    def summary(self, left_out: Collection[str]) -> str:
        """One line on which headers were read as what, and which were not."""
        fields = {at: field for field, at in self.positions.items() if field not in left_out}
        names = {at: name[:40] for at, name in enumerate(self.header.cells) if name}
        read = [
            name if name == fields[at] else f"{name} as {fields[at]}"
            for at, name in names.items()
            if at in fields
        ]
        unread = [name for at, name in names.items() if at not in fields]
        rest = f" Not read: {first_few(unread, 20)}." if unread else ""
        return " ".join(f"Read from {self.sheet.source}: {', '.join(read)}.{rest}".split())

    def unread(self) -> dict[int, str]:
        """By position: the headers of no field."""
        read = self.positions.values()
        return {at: name for at, name in enumerate(self.header.cells) if name and at not in read}


def header_place(sheet: Sheet, header: Row) -> str:
    return sheet.source + (f", {sheet.unit} {header.number}" if header.number else "")


class Errand(NamedTuple):
    type: OrderType
    location: Location
    target: Location | None = None
    """The slot that a move goes to."""
    other_side: str = ""
    """The source of a storage or the destination of a retrieval, where the list has those."""

    @property
    def slots(self) -> list[Location]:
        return [self.location, self.target] if self.target else [self.location]


class Entry(NamedTuple):
    """A row that has been read."""

    row: Row
    cells: dict[str, str]
    errand: Errand


class NoSlotYet(InputError):
    """The error for a task whose slot the warehouse system has still to choose."""

    def __init__(self, source: Location | None = None) -> None:
        super().__init__("it has no slot")
        self.source = source
        """The slot that it will take a load out of, if that is known."""
