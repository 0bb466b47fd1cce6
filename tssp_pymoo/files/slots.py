"""From a row's cells to its type and its slots."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tssp_pymoo.files.cells import Dated, Number
from tssp_pymoo.files.headers import Table
from tssp_pymoo.files.locations import Location, LocationFormat, counted
from tssp_pymoo.files.reading import Reading, warn
from tssp_pymoo.files.vocabulary import is_placeholder, plain, type_named
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.names import plain_name
from tssp_pymoo.model.orders import ORDER_TYPES, OrderType
from tssp_pymoo.model.rack import Rack

_CODES = ("location", "source", "destination")
_DATE = re.compile(r"(19|20)\d\d-(0?[1-9]|1[0-2])-[0-3]?\d( 00:00:00)?")


class Errand(NamedTuple):
    type: OrderType
    location: Location
    target: Location | None = None
    """Of a move."""
    other_side: str = ""
    """The source of a storage or the destination of a retrieval, where the list has those."""


class SlotReader:
    def __init__(self, table: Table, rack: Rack, reading: Reading) -> None:
        self._rack, self._types = rack, _types(reading.get("types"))
        self.unknown_types: dict[str, None] = {}
        """In a list with a source and a destination, which tell the type instead."""
        pattern, rows = (
            reading.get("location_format"),
            [r.by_field(table.positions) for r in table.rows],
        )
        self._codes = None if pattern is None else LocationFormat(pattern)
        header = table.name_of("column") if "column" in table.positions else ""
        says_from = re.match("from|source|起始|源", plain(header)) is not None
        self._from_and_to = says_from and "column" not in table.stated
        codes = [row[field] for row in rows for field in _CODES if field in row]
        # In a text file, only the other codes show that 2003-01-12 is not of aisle 2003.
        self._some_dated = any(re.match(r"\w{1,3}-", code) for code in codes)
        if "column" in table.positions:
            self._lettered = [f for f in ("column", "layer") if _in_letters(rows, f)]
        elif self._codes:
            self._codes = self._codes.fitted(codes)
            self._lettered = list(self._codes.lettered)
        elif rows:
            shown = [repr(rows[0][field]) for field in _CODES if field in rows[0]]
            raise InputError(
                f"{table.sheet.source} names slots by codes ({', '.join(shown)}), and the order of "
                'their parts is never guessed. State it, as in --location-format "{aisle}-{column}-'
                '{layer}", with {skip} for a part to ignore.'
            )
        for part in self._lettered if rows else ():
            warn(
                f"{table.sheet.source} letters its {part}s. They are counted as a spreadsheet's "
                "columns are: A is 1, Z is 26 and AA is 27."
            )
        if "" in self._types and rows and all(row.get("type") for row in rows):
            warn(f"--type {self._types['']} is for rows with no type, and every row has one")

    def read(self, cells: Mapping[str, str]) -> Errand:
        word = cells.get("type", "")
        kind = self._types.get(_code(word)) or type_named(word)
        if "source" in cells:
            errand = self._between(cells, kind)
            self.unknown_types.update({word: None} if word and not kind else {})
        elif kind is None:
            raise InputError(
                f"{_neither(word)}. Say what it is with --type {word and word + '='}..."
            )
        elif kind == "storage" and self._from_and_to:
            if "to_column" not in cells or "to_layer" not in cells:
                raise InputError(
                    "a storage's slot is where its load goes, and the headers say from"
                )
            errand = Errand(kind, self._to_slot(cells))
        else:
            errand = Errand(kind, self._location(cells), self._target(cells, kind))
        if "aisle" in cells or errand.location.aisle:
            aisle = _aisle(cells.get("aisle", ""), errand.location.aisle)
            errand = errand._replace(location=errand.location._replace(aisle=aisle))
        if errand.target:
            if errand.target.aisle and plain_name(errand.target.aisle) != errand.location.aisle:
                raise InputError(
                    f"no crane can move a load from aisle {errand.location.aisle} to aisle "
                    f"{errand.target.aisle}. List it as a retrieval and a storage"
                )
            errand = errand._replace(target=errand.target._replace(aisle=errand.location.aisle))
        return errand

    def _location(self, cells: Mapping[str, str]) -> Location:
        if "column" in cells:
            column, layer = self._whole("column", cells), self._whole("layer", cells)
            return Location(None, column, layer, plain_row(cells.get("row")))
        assert self._codes
        if location := self._coded("location", cells):
            return location._replace(row=plain_row(location.row or cells.get("row")))
        raise InputError(f"the location {cells['location']!r} does not fit {self._codes.pattern!r}")

    def _coded(self, field: str, cells: Mapping[str, str]) -> Location | None:
        """Refuses a code that a spreadsheet has made a date of, or has cut a 0 from."""
        assert self._codes
        cell, remedy = cells[field], "Format the column as text, and enter the codes again"
        if isinstance(cell, Dated) or (self._some_dated and _DATE.fullmatch(cell)):
            raise InputError(
                f"the {field} {cell!r} is a date, which a spreadsheet made of a code. {remedy}"
            )
        if not isinstance(cell, Number):
            return self._codes.read(cell)
        if cell.padded and (location := self._codes.read(cell.padded)):
            return location
        longer = self._codes.read(f"{cell}0") if "." in cell else None
        if longer and longer.column <= self._rack.columns and longer.layer <= self._rack.layers:
            raise InputError(
                f"the {field} {cell} is stored as a number, so it may be {cell}0. {remedy}"
            )
        return self._codes.read(cell)

    def _target(self, cells: Mapping[str, str], kind: OrderType) -> Location | None:
        if kind != "move":
            return None
        if "to_column" not in cells or "to_layer" not in cells:
            word = cells.get("type") or kind
            raise InputError(f"{_neither(word)}, and a move needs a to_column and a to_layer")
        return self._to_slot(cells)

    def _to_slot(self, cells: Mapping[str, str]) -> Location:
        column, layer = self._whole("to_column", cells), self._whole("to_layer", cells)
        return Location(None, column, layer, plain_row(cells.get("to_row")))

    def leaves_target_unused(self, cells: Mapping[str, str], errand: Errand) -> bool:
        given = cells.get("to_column", "") not in ("", "0", cells.get("column"))
        return given and not (errand.target or self._from_and_to or "source" in cells)

    def _between(self, cells: Mapping[str, str], kind: OrderType | None) -> Errand:
        assert self._codes
        source, destination = cells["source"], cells["destination"]
        a, b = (
            location and location._replace(row=plain_row(location.row))
            for location in (self._coded(field, cells) for field in ("source", "destination"))
        )
        if a and b:
            row, to_row = plain_row(cells.get("row")), plain_row(cells.get("to_row"))
            to_row = to_row or (row if a == b else None)
            a, b = a._replace(row=a.row or row), b._replace(row=b.row or to_row)
            errand = Errand("move", a, b)
        elif a or b:
            slot = a or b
            assert slot
            slot = slot._replace(row=slot.row or plain_row(cells.get("row")))
            errand = (
                Errand("retrieval", slot, None, destination)
                if a
                else Errand("storage", slot, None, source)
            )
        else:
            raise InputError(f"neither {source!r} nor {destination!r} fits {self._codes.pattern!r}")
        # A stock count goes out and back in, whichever of the two its type names.
        if kind not in (None, errand.type) and a != b:
            raise InputError(f"a {kind} cannot go from {source} to {destination}")
        return errand

    def _whole(self, field: str, cells: Mapping[str, str]) -> int:
        if not (text := unicodedata.normalize("NFKC", cells[field])):
            raise InputError(f"the {field} is empty")
        part = field.removeprefix("to_")
        if part in self._lettered and _LETTERS.fullmatch(text):
            return counted(text)
        match = re.fullmatch(r"'?([+-]?\d{1,15}(?:[.,]\d*)?(?:[eE][+-]?\d\d?)?)", text)
        if not match or not (value := float(match[1].replace(",", "."))).is_integer():
            raise InputError(f"the {field} {cells[field]!r} is not a whole number")
        if re.search(r"[.,]000$", text) and 0 < 1000 * value <= getattr(self._rack, f"{part}s"):
            raise InputError(f"the {field} {text!r} could be {value:g} or {value:g}000")
        return int(value)


_LETTERS = re.compile("[A-Za-z]{1,3}")


def _in_letters(rows: Sequence[Mapping[str, str]], field: str) -> bool:
    """One lettered cell is more likely a slip than a system."""
    cells = [row[field] for row in rows if row[field]]
    return 2 * sum(bool(_LETTERS.fullmatch(cell)) for cell in cells) > max(len(cells), 2)


def _neither(word: str) -> str:
    return (
        f"the type {word!r} is neither storage (also in, putaway, 入库) "
        "nor retrieval (also out, pick, 出库)"
    )


def _code(word: str) -> str:
    """`01`, `1` and `1.0` are one code, but `-1` is another."""
    return plain_name(word) if re.fullmatch(r"[+-]?[\d.,]+", word) else plain(word) or word


def _types(given: Mapping[str, str] | str | None) -> dict[str, OrderType]:
    types = {}
    for code, word in ({"": given} if isinstance(given, str) else given or {}).items():
        if (kind := type_named(str(word))) is None:
            raise InputError(f"--type must name one of {', '.join(ORDER_TYPES)}, not {word!r}")
        types[_code(str(code))] = kind
    return types


def plain_row(name: str | None) -> str | None:
    """Like an aisle: two spellings of one slot would lose the sequence of its orders."""
    return plain_name(name) if name and not is_placeholder(name) else None


def _aisle(cell: str, in_code: str | None) -> str:
    if not (name := plain_name(cell or in_code or "")):
        raise InputError("the aisle is empty")
    if in_code and plain_name(in_code) != name:
        raise InputError(
            f"the aisle is {name}, but the location code says {in_code}. "
            "If that part is no aisle, make it {skip}"
        )
    return name
