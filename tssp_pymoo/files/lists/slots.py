"""From a row's cells to its type and its slots."""

import contextlib
import re
import unicodedata
from collections.abc import Mapping, Sequence

from tssp_pymoo.files.cells import Dated, Number
from tssp_pymoo.files.lists.aisles import aisle_of
from tssp_pymoo.files.lists.locations import Location, LocationFormat, counted
from tssp_pymoo.files.lists.tables import Errand, NoSlotYet, Table
from tssp_pymoo.files.lists.task_fields import station_named
from tssp_pymoo.files.lists.vocabulary import (
    code_of,
    depth_named,
    is_placeholder,
    names_a_count,
    names_no_slot,
    says_from,
    type_named,
)
from tssp_pymoo.files.reading import Reading, warn
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import DEEPEST, ORDER_TYPES, OrderType
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.text import plain_name

_CODES = ("location", "source", "destination")
_DEPTHS = ("depth", "to_depth")
_DATE = re.compile(r"(19|20)\d\d-(0?[1-9]|1[0-2])-[0-3]?\d( 00:00:00)?")


class SlotReader:
    def __init__(self, table: Table, rack: Rack, reading: Reading) -> None:
        self._rack, self._types = rack, _types(reading.get("types"))
        self._rows_per_aisle = reading.get("rows_per_aisle")
        self.unknown_types: dict[str, None] = {}
        """The type words that are not known, where a source and a destination tell the type."""
        pattern, rows = (
            reading.get("location_format"),
            [r.by_field(table.positions) for r in table.rows],
        )
        self._codes = None if pattern is None else LocationFormat(pattern)
        header = table.name_of("column") if "column" in table.positions else ""
        has_target = "column" not in table.stated or "to_column" in table.positions
        self._from_and_to = says_from(header) and has_target
        self._at_the_start = [
            f for f in ("row", "depth") if f in table.positions and says_from(table.name_of(f))
        ]
        self._target_is_stated = "to_column" in table.stated and not table.sheet.own
        fields = ["location"] if "location" in table.positions else _CODES
        codes = [row[field] for row in rows for field in fields if field in row]
        self.unusable = [f for f in _DEPTHS if f not in table.stated and not _are_depths(rows, f)]
        """The fields whose columns hold something else."""
        # In a text file, only the other codes show that 2003-01-12 is not of aisle 2003.
        self._some_dated = any(re.match(r"\w{1,3}-", code) for code in codes)
        if "column" in table.positions:
            self._lettered = [f for f in ("column", "layer") if _in_letters(rows, f)]
        elif self._codes:
            self._codes = self._codes.fitted(codes)
            self._lettered = list(self._codes.lettered)
        elif rows:
            shown = [repr(rows[0][field]) for field in fields if field in rows[0]]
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
        kind = self._types.get(code_of(word)) or type_named(word)
        is_count = kind is None and names_a_count(word)
        if "source" in cells and not cells.keys() & {"location", "column"}:
            errand = self._between(cells, kind)
            self.unknown_types.update({word: None} if word and not (kind or is_count) else {})
        elif is_count:
            out = (self._by_numbers if "column" in cells else self._by_location)(cells, "retrieval")
            errand = out._replace(type="move", target=out.location)
        elif kind is None:
            raise InputError(
                f"{_neither(word)}. Say what it is with --type {word and word + '='}..."
            )
        else:
            errand = (self._by_numbers if "column" in cells else self._by_location)(cells, kind)
        location = self.in_its_aisle(errand.location, cells)
        if target := errand.target:
            own = aisle_of(target, None, self._rows_per_aisle if target.row else None)
            if own not in (None, location.aisle):
                raise InputError(
                    f"no crane can move a load from aisle {location.aisle} to aisle "
                    f"{own}. List it as a retrieval and a storage"
                )
            target = target._replace(aisle=location.aisle)
        return errand._replace(location=location, target=target)

    def in_its_aisle(self, slot: Location, cells: Mapping[str, str]) -> Location:
        return slot._replace(aisle=aisle_of(slot, cells.get("aisle"), self._rows_per_aisle))

    def _by_numbers(self, cells: Mapping[str, str], kind: OrderType) -> Errand:
        """The errand of a row that has a column and a layer."""
        has_target = "to_column" in cells and "to_layer" in cells
        is_stated = self._target_is_stated and has_target and not _is_blank(cells, "to_")
        if kind == "storage" and (self._from_and_to or is_stated):
            if not has_target:
                raise InputError(
                    "a storage's slot is where its load goes, and the headers say from"
                )
            slot = self._arrived(self._numbered(cells, "to_"), cells)
            return Errand(kind, slot, None, self._station_at(cells, ""))
        slot = self._numbered(cells, "")
        if kind != "move":
            end = cells.get("source" if kind == "storage" else "destination", "")
            at = self._station_at(cells, "to_") if kind == "retrieval" and has_target else ""
            return Errand(kind, slot, None, station_named(self._rack, end) or at)
        if not has_target:
            word = cells.get("type") or kind
            raise InputError(f"{_neither(word)}, and a move needs a to_column and a to_layer")
        if _is_blank(cells, "to_"):
            raise NoSlotYet(slot)
        return Errand(kind, slot, self._numbered(cells, "to_"))

    def _numbered(self, cells: Mapping[str, str], prefix: str) -> Location:
        if _is_blank(cells, prefix):
            raise NoSlotYet
        column, layer = (self._whole(prefix + part, cells) for part in ("column", "layer"))
        return self._completed(Location(None, column, layer), cells, prefix)

    def _station_at(self, cells: Mapping[str, str], prefix: str) -> str:
        """The name of the rack's station at this column and layer, or ""."""
        with contextlib.suppress(InputError):
            point = tuple(self._whole(prefix + part, cells) for part in ("column", "layer"))
            return next((name for name, at in self._rack.stations.items() if at == point), "")
        return ""

    def _completed(self, slot: Location, cells: Mapping[str, str], prefix: str) -> Location:
        """The slot, with the row and the depth from their own columns where its code has none."""
        field, depth = f"{prefix}depth", slot.depth
        if field not in self.unusable and (cell := cells.get(field)) and not is_placeholder(cell):
            if (stated := _depth(cell)) is None:
                raise InputError(f"the {field} {cell!r} is no whole number from 0 to {DEEPEST}")
            depth = stated if depth == 1 else depth
        return slot._replace(row=plain_row(slot.row or cells.get(f"{prefix}row")), depth=depth)

    def _arrived(self, slot: Location, cells: Mapping[str, str]) -> Location:
        """A storage's slot. Where the list has one row or depth for both ends, that is its own."""
        shared = {
            f: cells[f] for f in ("row", "depth") if f in cells and f not in self._at_the_start
        }
        own = {f: cell for f, cell in shared.items() if not cells.get(f"to_{f}")}
        return self._completed(self._completed(slot, cells, "to_"), own, "")

    def _by_location(self, cells: Mapping[str, str], kind: OrderType) -> Errand:
        """The errand of a row that has a location code.

        Any source or destination beside it counts only where it is a slot or a station.
        """
        assert self._codes
        own = self._slot("location", cells)
        source, target = (
            self._slot(field, cells) if not isinstance(cells.get(field, Dated()), Dated) else None
            for field in ("source", "destination")
        )
        if kind == "move" and "source" not in cells and "destination" not in cells:
            word = cells.get("type") or kind
            raise InputError(f"{_neither(word)}, and a move needs a destination")
        if (
            kind == "move"
            and (source or own)
            and (target or (source and "destination" not in cells))
        ):
            source, target = source or own, target or own
            if source and target:
                return self._moved(source, target, cells)
        if kind == "storage" and target and own and not 0 < target.column <= self._rack.columns:
            target = None  # a place outside the rack, with a code like a slot's
        slot = (target or own) if kind == "storage" else own or (source if kind != "move" else None)
        cell = cells["location"]
        is_arriving = (
            kind == "storage" and "destination" in cells and station_named(self._rack, cell)
        )
        if slot is None and not (self._is_open(cell) or is_arriving):
            raise InputError(f"the location {cell!r} does not fit {self._codes.pattern!r}")
        if slot is None or kind == "move":
            if kind != "retrieval" and not self._is_open(cell := cells.get("destination", "")):
                raise InputError(f"the destination {cell!r} does not fit {self._codes.pattern!r}")
            raise NoSlotYet(slot and self._completed(slot, cells, ""))
        ends = ("source", "location") if kind == "storage" else ("destination",)
        stations = (station_named(self._rack, cells.get(field, "")) for field in ends)
        return Errand(
            kind, self._completed(slot, cells, ""), None, next(filter(None, stations), "")
        )

    def _slot(self, field: str, cells: Mapping[str, str]) -> Location | None:
        """The slot that a field's code names, if any.

        A station's code may look like a slot's, and so may a code of zeros.
        """
        if names_no_slot(cells[field]) or station_named(self._rack, cells[field]):
            return None
        slot = self._coded(field, cells)
        return slot if slot and (slot.column or slot.layer) else None

    def _moved(self, source: Location, target: Location, cells: Mapping[str, str]) -> Errand:
        a, b = self._completed(source, cells, ""), self._completed(target, cells, "to_")
        is_count = source == target and not (cells.get("to_row") or cells.get("to_depth"))
        return Errand("move", a, a if is_count else b)

    def _coded(self, field: str, cells: Mapping[str, str]) -> Location | None:
        """A field's code, read.

        One that a spreadsheet has made a date of, or has cut a 0 from, is refused.
        """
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

    def codes_of(self, cells: Mapping[str, str], errand: Errand) -> list[str]:
        """The code of each of the errand's slots, as the list has it. Empty if it has no codes."""
        if "column" in cells or not self._codes:
            return []
        fields = _CODES[::-1] if errand.type == "storage" else _CODES
        written = (getattr(cell, "padded", None) or cell for f in fields if (cell := cells.get(f)))
        read = [(str(code), at[1:3]) for code in written if (at := self._codes.read(code))]
        # A move's two slots may differ only in their rows, so its target is sought from the end.
        found = zip(errand.slots, (read, read[::-1]), strict=False)
        return [next((code for code, at in own if at == slot[1:3]), "") for slot, own in found]

    def leaves_target_unused(self, cells: Mapping[str, str], errand: Errand) -> bool:
        given = cells.get("to_column", "") not in ("", "0", cells.get("column"))
        is_used = errand.target or errand.other_side or self._from_and_to or self._target_is_stated
        return given and not (is_used or "source" in cells)

    def _between(self, cells: Mapping[str, str], kind: OrderType | None) -> Errand:
        """The errand of a row that has only a source and a destination."""
        assert self._codes
        source, destination = cells["source"], cells["destination"]
        a, b = (self._slot(field, cells) for field in ("source", "destination"))
        # The end that the type needs a slot at, or else either.
        ends = {"storage": [destination], "retrieval": [source]}.get(
            kind or "", [source, destination]
        )
        for cell in ends:
            if self._codes.has_a_part_too_many(cell) and not station_named(self._rack, cell):
                raise InputError(
                    f"the code {cell!r} does not fit {self._codes.pattern!r}: it has a part too "
                    "many. If it is a station, add it to the rack file, under [stations]"
                )
        if (not (a or b) or (kind == "move" and not (a and b))) and any(map(self._is_open, ends)):
            raise NoSlotYet(a and self._completed(a, cells, ""))
        if a and b:
            errand = self._moved(a, b, cells)
        elif a:
            errand = Errand("retrieval", self._completed(a, cells, ""), None, destination)
        elif b:
            errand = Errand("storage", self._arrived(b, cells), None, source)
        else:
            raise InputError(f"neither {source!r} nor {destination!r} fits {self._codes.pattern!r}")
        # A stock count goes out and back in, whichever of the two its type names.
        if kind not in (None, errand.type) and errand.location != errand.target:
            raise InputError(f"a {kind} cannot go from {source} to {destination}")
        return errand

    def _is_open(self, code: str) -> bool:
        """Whether a code stands for a slot that is still to be chosen."""
        slot = self._codes and not isinstance(code, Dated) and self._codes.read(code)
        return names_no_slot(code) or bool(slot and not (slot.column or slot.layer))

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
    """Whether a field is written in letters.

    One lettered cell is more likely a slip than a system.
    """
    cells = [row[field] for row in rows if row[field]]
    return 2 * sum(bool(_LETTERS.fullmatch(cell)) for cell in cells) > max(len(cells), 2)


def _neither(word: str) -> str:
    """The message for a type that is not known."""
    return (
        f"the type {word!r} is neither storage (also in, putaway, 入库) "
        "nor retrieval (also out, pick, 出库)"
    )


def _is_blank(cells: Mapping[str, str], prefix: str) -> bool:
    return all(names_no_slot(cells[prefix + part]) for part in ("column", "layer"))


def _depth(cell: str) -> int | None:
    code = code_of(cell)
    return (
        int(code)
        if code.isdecimal() and len(code) < 4 and int(code) <= DEEPEST
        else depth_named(cell)
    )


def _are_depths(rows: Sequence[Mapping[str, str]], field: str) -> bool:
    """Whether a column holds depths.

    Most cells must, so that one slip is an error and a column of millimetres is not read.
    """
    cells = [cell for row in rows if (cell := row.get(field)) and not is_placeholder(cell)]
    return 2 * sum(_depth(cell) is not None for cell in cells) >= len(cells)


def _types(given: Mapping[str, str] | str | None) -> dict[str, OrderType]:
    types = {}
    for code, word in ({"": given} if isinstance(given, str) else given or {}).items():
        if (kind := type_named(str(word))) is None:
            raise InputError(f"--type must name one of {', '.join(ORDER_TYPES)}, not {word!r}")
        types[code_of(str(code))] = kind
    return types


def plain_row(name: str | None) -> str | None:
    """A row's name as it is compared.

    Two spellings of one slot would lose the sequence of its orders.
    """
    return plain_name(name) if name and not is_placeholder(name) else None
