"""From a table's rows to orders, with all bad rows reported together."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import count
from typing import NamedTuple

from tssp_pymoo.files.headers import Table
from tssp_pymoo.files.locations import Location, LocationFormat
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.files.vocabulary import type_named
from tssp_pymoo.model.errors import InputError, InputWarning, listing
from tssp_pymoo.model.instance import refuse_too_many
from tssp_pymoo.model.orders import Order, OrderType, slot_fault
from tssp_pymoo.model.rack import Rack

_PLACEHOLDERS = {"-", "--", "0", "null", "none", "nan", "n/a", "#n/a", "na", "\\n", "无"}


class _Entry(NamedTuple):
    number: int
    id: str
    type: OrderType
    location: Location
    pallet: str


def orders_by_aisle(
    table: Table, rack: Rack, codes: LocationFormat | None, taken: Collection[str]
) -> dict[str | None, list[Order]]:
    """Orders without an id get S1, R1 and so on, avoiding the list's ids and `taken`."""
    source, unit = table.sheet.source, table.sheet.unit
    _refuse_early(table, codes)
    entries, faults = [], []
    first_use: dict[tuple[str | None, str], int] = {}
    for row in table.rows:
        try:
            entries.append(entry := _entry(table, row, rack, codes))
        except InputError as error:
            faults.append(f"{unit} {row.number}: {error}")
            continue
        first = first_use.setdefault((entry.location.aisle, entry.id), row.number)
        if entry.id and first != row.number:
            faults.append(f"{unit} {row.number}: id {entry.id} is already on {unit} {first}")
    if faults:
        plural = "s" * (len(faults) > 1)
        raise InputError(listing(f"{source} has {len(faults)} bad {unit}{plural}:", faults))
    used = {*taken, *(entry.id for entry in entries)}
    fresh = {"storage": _fresh_ids("S", used), "retrieval": _fresh_ids("R", used)}
    entries = [e if e.id else e._replace(id=next(fresh[e.type])) for e in entries]
    _warn(entries, source, unit)
    aisles = defaultdict(list)
    for _, name, kind, (aisle, column, layer, _), pallet in entries:
        aisles[aisle].append(Order(name, kind, column, layer, pallet))
    return aisles or {None: []}


def _refuse_early(table: Table, codes: LocationFormat | None) -> None:
    if "column" not in table.positions and codes is None and table.rows:
        cells = table.rows[0].by_field(table.positions)
        shown = [repr(cells[f]) for f in ("location", "source", "destination") if f in cells]
        raise InputError(
            f"{table.sheet.source} names slots by codes ({', '.join(shown)}), and the order of "
            'their parts is never guessed. State it, as in --location-format "{aisle}-{column}-'
            '{layer}", with {skip} for a part to ignore.'
        )
    if "aisle" not in table.positions and "column" in table.positions:
        refuse_too_many(len(table.rows))


def _entry(table: Table, row: Row, rack: Rack, codes: LocationFormat | None) -> _Entry:
    if extra := [cell for cell in row.cells[len(table.header.cells) :] if cell]:
        raise InputError(f"{extra[0]!r} is beyond the last header. Does a cell hold the separator?")
    if table.sheet.spaced:
        _refuse_shifted(table, row)
    cells = row.by_field(table.positions)
    kind = _type(cells["type"]) if "type" in cells else None
    if codes is None or "column" in cells:
        column, layer = _whole("column", cells, rack.columns), _whole("layer", cells, rack.layers)
        location = Location(None, column, layer)
    elif "location" in cells:
        location = _coded("location", cells, codes)
    else:
        kind = kind or _type_of_move(cells, codes)
        if kind != _type_of_move(cells, codes):
            raise InputError(f"a {kind} cannot go from {cells['source']} to {cells['destination']}")
        location = _coded("destination" if kind == "storage" else "source", cells, codes)
    if "aisle" in cells or location.aisle:
        location = location._replace(aisle=_aisle(cells.get("aisle", ""), location.aisle))
    if fault := slot_fault(rack, location.column, location.layer):
        raise InputError(fault)
    assert kind  # the header has a type, or a source and a destination
    return _Entry(row.number, cells.get("id", ""), kind, location, cells.get("pallet", ""))


def _refuse_shifted(table: Table, row: Row) -> None:
    """Only a pallet in the last place may be left out."""
    wanted, given = (sum(map(bool, r.cells)) for r in (table.header, row))
    if given < wanted - (table.positions.get("pallet") == wanted - 1):
        raise InputError(
            f"{given} cells for {wanted} headers, and spaces do not show which is empty. "
            "Save the list with commas or tabs"
        )


def _type(word: str) -> OrderType:
    if kind := type_named(word):
        return kind
    raise InputError(
        f"the type {word!r} is neither storage (also in, putaway, 入库) "
        "nor retrieval (also out, pick, 出库)"
    )


def _whole(field: str, cells: dict[str, str], most: int) -> int:
    if not (text := unicodedata.normalize("NFKC", cells[field])):
        raise InputError(f"the {field} is empty")
    match = re.fullmatch(r"'?([+-]?\d{1,15}(?:[.,]\d*)?(?:[eE][+-]?\d\d?)?)", text)
    if not match or not (value := float(match[1].replace(",", "."))).is_integer():
        raise InputError(f"the {field} {cells[field]!r} is not a whole number")
    if re.search(r"[.,]000$", text) and 0 < 1000 * value <= most:
        raise InputError(f"the {field} {text!r} could be {value:g} or {value:g}000")
    return int(value)


def _coded(field: str, cells: dict[str, str], codes: LocationFormat) -> Location:
    if location := codes.read(cells[field]):
        return location
    raise InputError(f"the {field} {cells[field]!r} does not fit {codes.pattern!r}")


def _type_of_move(cells: dict[str, str], codes: LocationFormat) -> OrderType:
    source, destination = cells["source"], cells["destination"]
    from_rack, to_rack = bool(codes.read(source)), bool(codes.read(destination))
    if from_rack and to_rack:
        raise InputError(f"{source!r} and {destination!r} are both slots: that is a relocation")
    if not from_rack and not to_rack:
        raise InputError(f"neither {source!r} nor {destination!r} fits {codes.pattern!r}")
    return "storage" if to_rack else "retrieval"


def plain_aisle(name: str) -> str:
    """`a` is `A` and `A01` is `A1`: two schedules for one rail would collide."""
    name = unicodedata.normalize("NFKC", name).upper()
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"^(\d+)[.,]0*$", r"\1", name))


def _aisle(cell: str, in_code: str | None) -> str:
    if not (name := plain_aisle(cell or in_code or "")):
        raise InputError("the aisle is empty")
    if in_code and plain_aisle(in_code) != name:
        raise InputError(
            f"the aisle is {name}, but the location code says {in_code}. "
            "If that part is no aisle, make it {skip}"
        )
    return name


def _fresh_ids(letter: str, used: Collection[str]) -> Iterator[str]:
    return (f"{letter}{n}" for n in count(1) if f"{letter}{n}" not in used)


def _warn(entries: list[_Entry], source: str, unit: str) -> None:
    at_slot = defaultdict(list)
    for entry in entries:
        at_slot[entry.location].append(f"{entry.id} ({unit} {entry.number})")
    shared = [
        f"{' and '.join(names[:10])} at column {slot.column}, layer {slot.layer}"
        for slot, names in at_slot.items()
        if len(names) > 1
    ]
    if shared:
        heading = f"{source} has orders that share a slot. Their sequence is not enforced:"
        warnings.warn(listing(heading, shared), InputWarning, stacklevel=2)
    for pallet, size in Counter(e.pallet for e in entries if e.type == "retrieval").items():
        if size > 1 and pallet.casefold() in _PLACEHOLDERS:
            warnings.warn(
                f"{source}: {size} retrievals have the pallet {pallet!r}, and are kept together. "
                "If it means no pallet, leave the cells empty.",
                InputWarning,
                stacklevel=2,
            )
