"""Which aisle a row of a list is for. Two aisles that are planned as one would share one rail."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from tssp_pymoo.files.cells import is_error
from tssp_pymoo.files.lists.locations import Location
from tssp_pymoo.files.lists.vocabulary import is_placeholder
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.model.values.text import plain_name


def aisle_of(location: Location, cell: str | None, rows_per_aisle: int | None) -> str | None:
    """The name of a slot's aisle, if it has one. `cell` is from the list's aisle column."""
    if rows_per_aisle is not None:
        if cell is not None or location.aisle:
            raise InputError("it names its aisle, so --rows-per-aisle is not needed")
        if not (row := number_of_row(location.row or "")):
            raise InputError(
                f"--rows-per-aisle needs a row that counts from 1, not {location.row!r}"
            )
        return str(math.ceil(row / whole("--rows-per-aisle", rows_per_aisle, least=1)))
    if cell is None and not location.aisle:
        return None
    if cell and (is_placeholder(cell) or is_error(cell)):
        cell = ""
    if not (name := plain_name(cell or location.aisle or "")):
        raise InputError("the aisle is empty. If all are for one aisle, give --field aisle=")
    if location.aisle and plain_name(location.aisle) != name:
        raise InputError(
            f"the aisle is {name}, but the location code says {location.aisle}. "
            "If that part is no aisle, make it {skip}"
        )
    return name


def number_of_row(row: str) -> int | None:
    """A row's number, as in `3`, `R3` or `3排`."""
    return int(found[1]) if (found := re.fullmatch(r"\D*(\d{1,9})\D*", row)) else None


def rack_of_aisle(rack: Rack, aisle: str | None, rows_per_aisle: int | None) -> Rack:
    """The rack, with the deep lanes of the first aisle's rows moved to this one's."""
    rows = [*rack.behind, *rack.behind.values()]
    if not (
        aisle and rows_per_aisle and all(r.isdecimal() and int(r) <= rows_per_aisle for r in rows)
    ):
        return rack
    before = rows_per_aisle * (int(aisle) - 1)
    return replace(
        rack, behind={str(int(a) + before): str(int(b) + before) for a, b in rack.behind.items()}
    )


def machine_sign(header: str, cells: Collection[str]) -> list[str]:
    """What to say of a column that names several machines."""
    names = sorted({cell for cell in cells if cell not in ("", "0") and not is_placeholder(cell)})
    remedy = f'If each of {", ".join(names[:6])} has its own aisle, give --field "aisle={header}".'
    return [remedy] if len(names) > 1 else []
