"""Which row is the header, and which of its cells is which field."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

from tssp_pymoo.files.sheets import HEADER_WITHIN, Row, Sheet
from tssp_pymoo.files.vocabulary import FIELDS, TELLING_WORDS, field_named, plain, type_named
from tssp_pymoo.model.errors import InputError, InputWarning, one_of


class Table(NamedTuple):
    sheet: Sheet
    header: Row
    positions: dict[str, int]
    """Of the fields that are read."""
    rows: list[Row]


class Headers:
    """`fields` maps a field to its header, or to "" if the list's column is to be ignored."""

    def __init__(self, fields: Mapping[str, str], has_location_format: bool) -> None:
        for field in fields:
            one_of("--field", field, FIELDS)
        self._stated, self._has_format = fields, has_location_format

    def score(self, cells: list[str]) -> int:
        return len(self._candidates(cells))

    def table(self, sheets: list[Sheet], source: str) -> Table:
        """The order list among the sheets."""
        found = [(sheet, self._header(sheet)) for sheet in sheets if sheet.rows]
        if not found:
            raise InputError(f"{source} is empty. A list needs a header: type, column, layer")
        lists = [(s, h) for s, h in found if not self._missing(self._candidates(h.cells))]
        if len(lists) > 1:
            raise InputError(
                f"{source}: the sheets {', '.join(repr(sheet.tab) for sheet, _ in lists)} could "
                "each be the order list. Choose one with --sheet NAME."
            )
        sheet, header = max(lists or found, key=lambda item: self.score(item[1].cells))
        positions = self._positions(sheet, header)
        for row in sheet.rows[: sheet.rows.index(header)]:
            if _looks_like_an_order(row, positions):
                raise InputError(
                    f"{sheet.source}, {sheet.unit} {row.number} looks like an order, but is above "
                    f"the header on {sheet.unit} {header.number}. Move the header to the top."
                )
        # Printed reports repeat the header on each page.
        rows = [r for r in sheet.rows if r.number > header.number and r.cells != header.cells]
        return Table(sheet, header, positions, rows)

    def _header(self, sheet: Sheet) -> Row:
        """The first row that names every needed field, or else the one that comes nearest."""
        top = sheet.rows[:HEADER_WITHIN]
        complete = (row for row in top if not self._missing(self._candidates(row.cells)))
        return next(complete, None) or max(top, key=lambda row: self.score(row.cells))

    def _candidates(self, cells: list[str]) -> dict[str, list[int]]:
        candidates: dict[str, list[int]] = {}
        for field, header in self._stated.items():
            exact = [i for i, cell in enumerate(cells) if header and cell == header]
            loose = [i for i, cell in enumerate(cells) if plain(cell) == plain(header) != ""]
            if exact or loose:
                candidates[field] = exact or loose
        taken = {position for positions in candidates.values() for position in positions}
        for position, cell in enumerate(cells):
            name = field_named(cell)
            if name and name not in self._stated and position not in taken:
                candidates.setdefault(name, []).append(position)
        return candidates

    def _slot_fields(self, found: Mapping[str, object]) -> list[str]:
        """The fields that give the slot."""
        ways = [["location"], ["source", "destination"]]
        ways.insert(len(ways) if self._has_format else 0, ["column", "layer"])
        ways.sort(key=lambda way: not any(self._stated.get(field) for field in way))
        return next((way for way in ways if all(f in found for f in way)), ["column", "layer"])

    def _missing(self, found: Mapping[str, object]) -> list[str]:
        slot = self._slot_fields(found)
        needed = slot if "source" in slot else ["type", *slot]
        return [field for field in needed if field not in found]

    def _positions(self, sheet: Sheet, header: Row) -> dict[str, int]:
        candidates = self._candidates(header.cells)
        place = sheet.source + (f", {sheet.unit} {header.number}" if header.number else "")
        seen = f"The headers found are {', '.join(repr(c[:40]) for c in header.cells[:40] if c)}."
        for field, name in self._stated.items():
            if name and field not in candidates:
                raise InputError(f"{place}: no header is {name!r}, as --field {field} says. {seen}")
        if missing := self._missing(candidates):
            raise InputError(
                f"{place}: no header for {' or '.join(missing)}. {seen} "
                f"Name the right one with --field {missing[0]}=HEADER."
            )
        read = ["id", "type", "pallet", "aisle", *self._slot_fields(candidates)]
        for field in read:
            if len(positions := candidates.get(field, [])) > 1:
                names = [header.cells[position] for position in positions]
                alike = len(set(names)) < len(names)
                raise InputError(
                    f"{place}: the headers {' and '.join(map(repr, names))} could each be the "
                    f"{field}. {'Rename one, or choose' if alike else 'Choose'} one with "
                    f"--field {field}=HEADER."
                )
        found = {field: candidates[field][0] for field in read if field in candidates}
        self._doubt_unread(place, header, found)
        return found

    def _doubt_unread(self, place: str, header: Row, found: dict[str, int]) -> None:
        unread = [cell for index, cell in enumerate(header.cells) if index not in found.values()]
        guessed_y = "layer" in found and plain(header.cells[found["layer"]]) == "y"
        if guessed_y and "layer" not in self._stated and "z" in map(plain, unread):
            raise InputError(
                f"{place}: of x, y and z, it is not certain which are the column and the layer. "
                "Choose them, as in --field column=y --field layer=z."
            )
        for field, words in TELLING_WORDS.items():
            near = [cell for cell in unread if any(word in plain(cell) for word in words)]
            if near and field not in found and field not in self._stated:
                warnings.warn(
                    f"{place}: the header {near[0]!r} is not read. If it is the {field}, give "
                    f"--field {field}=HEADER, and if not, --field {field}= ends this warning.",
                    InputWarning,
                    stacklevel=2,
                )


def _looks_like_an_order(row: Row, positions: dict[str, int]) -> bool:
    cells = row.by_field(positions)
    slot = [
        cells[f] for f in ("column", "layer", "location", "source", "destination") if f in cells
    ]
    has_type = "type" not in cells or type_named(cells["type"]) is not None
    return has_type and all(slot) and any(letter.isdigit() for letter in "".join(slot))
