"""Which row is the header, and which of its cells is which field."""

import logging
import re
from collections.abc import Collection, Mapping
from itertools import pairwise

from tssp_pymoo.files.lists.selection import selected
from tssp_pymoo.files.lists.tables import Table, header_place
from tssp_pymoo.files.lists.vocabulary import (
    BEYOND_THE_PAPER,
    FIELDS,
    field_guessed,
    field_named,
    plain,
    type_named,
)
from tssp_pymoo.files.reading import LOG_TIMES, FromRack, Reading, give_up, warn
from tssp_pymoo.files.sheets import HEADER_WITHIN, Row, Sheet
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.limits import MOST_COLUMNS, refuse_over
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.values.text import first_few, plural

_SLOT_FIELDS = ("column", "layer", "location", "source", "destination")
_log = logging.getLogger(__name__)


def for_these_sheets(reading: Reading, sheets: list[Sheet] | None) -> Reading:
    """The options, less the rack's `fields` that no sheet has. None stands for any sheets."""
    tops = (row for sheet in sheets or () for row in sheet.rows[:HEADER_WITHIN])
    names = {name for row in tops for cell in row.cells for name in (cell, plain(cell))} - {""}
    fields = dict(reading.get("fields") or {})
    for field, header in list(fields.items()):
        if not isinstance(header, FromRack):
            continue
        if field in LOG_TIMES:
            del fields[field]
        elif sheets is not None and header and not {header, plain(header)} & names:
            _log.info("The rack file names the header %r, which this list lacks.", str(header))
            del fields[field]
    return {**reading, "fields": fields}


class Headers:
    """The finder of a list's header, and of the field that each of its cells names."""

    def __init__(self, reading: Reading) -> None:
        self._stated, types = reading.get("fields") or {}, reading.get("types") or {}
        for field in self._stated:
            one_of("--field", field, FIELDS)
        self._only, self._has_aisle_rows = reading.get("only"), reading.get("rows_per_aisle")
        self._hidden_rows = reading.get("hidden_rows")
        self._has_format = reading.get("location_format") is not None
        self._has_type = isinstance(types, str) or "" in types

    def score(self, cells: list[str]) -> int:
        """How many fields these cells could name, if they were the header."""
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
        refuse_over(len(header.cells), MOST_COLUMNS, "columns", f" in {sheet.source}")
        if sheet.whole:
            header = self._header(sheet := sheet.whole())
        # Printed reports repeat the header on each page.
        rows = [r for r in sheet.rows if r.number > header.number and r.cells != header.cells]
        candidates = self._candidates(header.cells)
        self._require(sheet, header, candidates)
        ignored: dict[str, list[int]] = {field: [] for field in self._stated}
        kept, dropped = selected(
            sheet, header, rows, ignored | candidates, self._only, self._hidden_rows
        )
        positions = self._positions(sheet, header, candidates, rows, kept)
        rows = kept if sheet.tab is None else _without_strays(sheet, header, kept)
        if not self._hidden_rows and (hidden := [row.number for row in rows if row.hidden]):
            raise InputError(
                f"{sheet.source}, {_rows(hidden)}: hidden or filtered out. Say whether such rows "
                "are to do, with --hidden-rows plan or --hidden-rows skip."
            )
        for row in sheet.rows[: sheet.rows.index(header)]:
            if _looks_like_an_order(row, positions):
                raise InputError(
                    f"{sheet.source}, {sheet.unit} {row.number} looks like an order, but is above "
                    f"the header on {sheet.unit} {header.number}. Move the header to the top."
                )
        stated = FIELDS if sheet.own else self._stated
        return Table(sheet, header, positions, rows, stated, dropped, candidates)

    def _header(self, sheet: Sheet) -> Row:
        """The first row that names every needed field, or else the one that comes nearest."""
        top = sheet.rows[:HEADER_WITHIN]
        complete = (row for row in top if not self._missing(self._candidates(row.cells)))
        return next(complete, None) or max(top, key=lambda row: self.score(row.cells))

    def _candidates(self, cells: list[str]) -> dict[str, list[int]]:
        """By field: the positions of the cells that could name it."""
        candidates: dict[str, list[int]] = {}
        for field, header in self._stated.items():
            exact = [i for i, cell in enumerate(cells) if header and cell == header]
            loose = [i for i, cell in enumerate(cells) if plain(cell) == plain(header) != ""]
            if exact or loose:
                candidates[field] = exact or loose
        taken = {position for positions in candidates.values() for position in positions}
        # A stock's level before and after is no link.
        taken.update(
            at
            for at, c in enumerate(cells)
            if plain(c) == "after" and "before" in map(plain, cells)
        )
        for position, cell in enumerate(cells):
            name = field_named(cell)
            if name and name not in self._stated and position not in taken:
                candidates.setdefault(name, []).append(position)
                taken.add(position)
        # A guess never competes with a known name, nor with a way to the slot that has those.
        closed = {*candidates, *self._stated, "aisle"}
        if all(field in candidates for field in self._slot_fields(candidates)):
            closed.update(_SLOT_FIELDS[:3] if self._is_by_location(candidates) else _SLOT_FIELDS)
        for position, cell in enumerate(cells):
            if position not in taken and (name := field_guessed(cell[:80])) and name not in closed:
                candidates.setdefault(name, []).append(position)
        return candidates

    def _slot_fields(self, found: Mapping[str, object]) -> list[str]:
        """The fields that give the slot."""
        ways = [["location"], ["source", "destination"]]
        ways.insert(len(ways) if self._has_format else 0, ["column", "layer"])
        ways.sort(key=lambda way: not any(self._stated.get(field) for field in way))
        return next((way for way in ways if all(f in found for f in way)), ["column", "layer"])

    def _is_by_location(self, found: Mapping[str, object]) -> bool:
        """Whether one code gives the slot.

        Then a source or a destination may say more, such as where a move goes.
        """
        return self._slot_fields(found) == ["location"]

    def _missing(self, found: Mapping[str, object]) -> list[str]:
        slot = self._slot_fields(found)
        needed = slot if "source" in slot or self._has_type else ["type", *slot]
        return [field for field in needed if field not in found]

    def _require(self, sheet: Sheet, header: Row, candidates: Mapping[str, list[int]]) -> None:
        place = header_place(sheet, header)
        seen = f"The headers found are {', '.join(repr(c[:40]) for c in header.cells[:40] if c)}."
        for field, name in self._stated.items():
            if name and field not in candidates:
                raise InputError(f"{place}: no header is {name!r}, as --field {field} says. {seen}")
        if missing := self._missing(candidates):
            remedy = f"Name the right one with {' '.join(f'--field {f}=HEADER' for f in missing)}."
            if "type" in missing:
                remedy += " For a list of picks, give --type retrieval."
            if "column" in missing and "layer" in missing:
                remedy += (
                    " If slots are codes, name their header with --field location=HEADER, or with "
                    "--field source=HEADER --field destination=HEADER, which need no type."
                )
            raise InputError(f"{place}: no header for {' or '.join(missing)}. {seen} {remedy}")

    def _positions(
        self,
        sheet: Sheet,
        header: Row,
        candidates: Mapping[str, list[int]],
        rows: list[Row],
        kept: list[Row],
    ) -> dict[str, int]:
        """By field: the one position that it is read from."""
        slot, place = self._slot_fields(candidates), header_place(sheet, header)
        ends = () if "source" in slot else ("source", "destination")
        found = {f: candidates[f][0] for f in ends if len(candidates.get(f, [])) == 1}
        for field in ("id", "type", "pallet", "aisle", *slot, *BEYOND_THE_PAPER):
            positions = candidates.get(field, [])
            names = [header.cells[position] for position in positions]
            certain = field in (*self._stated, *slot) or (
                field not in BEYOND_THE_PAPER and any(map(field_named, names))
            )
            is_guessed = positions and field not in self._stated and not sheet.own
            if is_guessed and self._is_something_else(field, header):
                give_up(place, names[0], field, "the other headers give it another meaning")
                continue
            if len(positions) > 1 and (field != "load" or certain):
                alike = len(set(names)) < len(names)
                doubt = (
                    f"{place}: the headers {' and '.join(map(repr, names))} could each be the "
                    f"{field}. {'Rename one, or choose' if alike else 'Choose'} one with "
                    f"--field {field}=HEADER."
                )
                if certain or (field == "type" and "source" not in slot and not self._has_type):
                    raise InputError(doubt)
                warn(f"{doubt} Until then they are left out.")
            elif positions and (certain or field != "id" or _all_differ(kept, positions[0])):
                found[field] = positions[0]
            elif positions:
                give_up(place, names[0], field, "it repeats its values")
        if (
            "row" in found
            and not ("row" in self._stated or sheet.own or self._has_aisle_rows)
            and _counts_lines(rows, found["row"])
        ):
            name = header.cells[found.pop("row")]
            warn(
                f"{place}: {name!r} seems to count the lines, and is left out. If it is the "
                f"rack's row, give --field row={name}"
            )
        self._refuse_three_axes(place, header, found)
        return found | {f: at for f in ("status", "deleted") for at in candidates.get(f, [])[:1]}

    def _is_something_else(self, field: str, header: Row) -> bool:
        """Whether a header only seems to name this field.

        A depth beside a width is a load's size. A stated station column is for both ends.
        """
        if field.endswith("depth"):
            return any(
                re.fullmatch("(width|length|height)(.?m)?|[宽长高]度?", plain(cell))
                for cell in header.cells
            )
        return field.endswith("_station") and "station" in self._stated

    def _refuse_three_axes(self, place: str, header: Row, found: dict[str, int]) -> None:
        unread = [cell for index, cell in enumerate(header.cells) if index not in found.values()]
        guessed_y = "layer" in found and plain(header.cells[found["layer"]]) == "y"
        if guessed_y and "layer" not in self._stated and "z" in map(plain, unread):
            raise InputError(
                f"{place}: of x, y and z, it is not certain which are the column and the layer. "
                "Choose them, as in --field column=y --field layer=z."
            )


def _without_strays(sheet: Sheet, header: Row, rows: list[Row]) -> list[Row]:
    """The rows, less those with nothing under any header."""
    headed = [position for position, name in enumerate(header.cells) if name]
    strays = {row.number: row for row in rows if not any(map(row.cell, headed))}
    if strays:
        first = next(iter(strays.values())).first[:40]
        warn(f"{sheet.source}, {_rows(strays)}: {first!r} is under no header, and is skipped")
    return [row for row in rows if row.number not in strays]


def _rows(numbers: Collection[int]) -> str:
    return f"{plural('row', len(numbers))} {first_few([*map(str, numbers)], 10)}"


def _counts_lines(rows: list[Row], position: int) -> bool:
    cells = [row.cell(position) for row in rows if row.cell(position).isdecimal()]
    return len(cells) > 4 and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def _all_differ(rows: list[Row], position: int) -> bool:
    cells = [cell for row in rows if (cell := row.cell(position))]
    return len(set(cells)) == len(cells)


def _looks_like_an_order(row: Row, positions: dict[str, int]) -> bool:
    cells = row.by_field(positions)
    fields = _SLOT_FIELDS[:3] if cells.keys() & _SLOT_FIELDS[:3] else _SLOT_FIELDS
    slot = [cells[field] for field in fields if field in cells]
    has_type = "type" not in cells or type_named(cells["type"]) is not None
    return has_type and all(slot) and any(letter.isdigit() for letter in "".join(slot))
