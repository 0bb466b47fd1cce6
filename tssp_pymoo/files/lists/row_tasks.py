"""What a row of a list asks for, before it is an order."""

from typing import NamedTuple

from tssp_pymoo.files.lists.locations import Location
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import OrderType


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
