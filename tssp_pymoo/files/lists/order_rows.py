"""From a table's rows to orders, with all bad rows reported together, and any warnings."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from tssp_pymoo.files.cells import Broken, is_error
from tssp_pymoo.files.lists.order_links import Listed, linked, load_links
from tssp_pymoo.files.lists.slots import SlotReader
from tssp_pymoo.files.lists.tables import Entry, NoSlotYet, Table
from tssp_pymoo.files.lists.task_fields import TaskFields, station_named
from tssp_pymoo.files.lists.unread_columns import doubt_loads, doubt_unread_columns
from tssp_pymoo.files.lists.vocabulary import is_placeholder, labels_a_total, names_no_slot
from tssp_pymoo.files.reading import Reading, give_up, warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.limits import LONGEST_NAME, MOST_AISLES, refuse_over, refuse_too_many
from tssp_pymoo.model.links import way_back
from tssp_pymoo.model.orders import Order, haul_of
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.text import Start, plural

_NAMES = "id", "pallet", "aisle", "row", "to_row"

# Warnings about a list that was read, but may not mean what was made of it.


def doubt_rows(
    table: Table, entries: Sequence[Entry], fields: TaskFields, slots: SlotReader, rack: Rack
) -> None:
    source, unit = table.sheet.source, table.sheet.unit
    for field in slots.unusable:
        give_up(source, table.name_of(field), field, "most of its cells are no place in a lane")
    pallets = Counter(e.cells.get("pallet", "") for e in entries if e.errand.type == "retrieval")
    for pallet, size in pallets.items():
        if is_error(pallet) or (
            size > 1 and (re.fullmatch("0+", pallet) or is_placeholder(pallet))
        ):
            warn(
                f"{source}: {size} retrievals have the pallet {pallet!r}, and are kept together. "
                "If it means no pallet, leave the cells empty."
            )
    if unknown := list(slots.unknown_types):
        warn(
            f"{source}: the types {', '.join(unknown[:10])} are not known, so each source and "
            "destination tell the type. --type CODE=TYPE or --field type= ends this warning."
        )
    if rows := [
        str(e.row.number) for e in entries if slots.leaves_target_unused(e.cells, e.errand)
    ]:
        warn(f"{source}, {unit} {', '.join(rows[:10])}: only a move uses to_column and to_layer")
    moves = [e for e in entries if e.errand.target not in (None, e.errand.location)]
    if rows := [str(e.row.number) for e in moves if "station" in fields.values[e.row.number]]:
        warn(f"{source}, {unit} {', '.join(rows[:10])}: a move needs no station, so it is not used")
    ends = {
        (e.errand.type, e.errand.other_side)
        for e in entries
        if e.errand.other_side not in ("", "0")
        and "station" not in fields.values[e.row.number]
        and not station_named(rack, e.errand.other_side)
    }
    # One name for all that comes in, and one for all that goes out, just means "outside".
    mistyped = any(re.fullmatch(r"\w?\d*([\W_]\d+)+", name) for _, name in ends)
    if len(ends) > len(dict(ends)) or (ends and rack.stations) or mistyped:
        names = ", ".join(sorted({name for _, name in ends})[:10])
        warn(
            f"{source}: the rack has no station {names}, so either crane may take those loads, at "
            "its own I/O point. Add them to the rack file, under [stations]."
        )


# From a table's rows to orders, with all bad rows reported together.


class OrderList(NamedTuple):
    aisles: dict[str | None, list[Order]]
    start: Start | None
    left_out: list[str]
    """The fields whose columns could not be used."""
    codes: dict[str | None, dict[str, tuple[str, ...]]]
    """By aisle and id: the codes of an order's slots, where the list has codes."""
    lines: dict[tuple[str | None, str], int]
    """By aisle and id: the number of an order's row."""
    loads: dict[str | None, dict[str, str]]
    """By aisle and id: the label of an order's load, where the list has one."""
    started: set[tuple[str | None, str]]
    """The aisles and ids of the orders that a crane is on, by their status."""
    ended: dict[str, str]
    """By the id of a row that is left out: whether it is "done" or "cancelled", if it says."""
    ids: set[str]
    """Those of all rows, with the ones that are left out as over or for want of a slot."""
    has_ids: bool


def read_rows(table: Table, rack: Rack, taken: Mapping[str, Order], reading: Reading) -> OrderList:
    """A table's orders, by aisle.

    Orders without an id get S1, R1 and so on. `taken` are those of a plan that they join.
    """
    sheet, slots = table.sheet, SlotReader(table, rack, reading)
    entries, unplaced, faults = _entries(table, slots)
    typed = [
        (e.row, "retrieval" if e.errand.target == e.errand.location else e.errand.type)
        for e in entries
    ]
    fields = TaskFields(table, typed, rack, reading)
    faults += fields.faults
    doubt_unread_columns(table, entries, rack)
    used = {*taken, *(entry.cells.get("id", "") for entry in entries)}
    fresh = {letter: _fresh_ids(letter, used) for letter in "SRM"}
    aisles: dict[str | None, list[Listed]] = defaultdict(list)
    codes = defaultdict[str | None, dict[str, tuple[str, ...]]](dict)
    for entry in entries:
        name = entry.cells.get("id") or next(fresh[entry.errand.type[0].upper()])
        try:
            made = _listed(name, entry, fields.values[entry.row.number], rack, used)
        except InputError as error:
            fault = str(error).removeprefix(f"order {name}: ")
            named = (
                field for field in ("crane", "station") if field in fields.values[entry.row.number]
            )
            field = next((field for field in named if field in fault), None)
            faults.append((entry.row.number, fault + (table.remedy(field) if field else "")))
        else:
            aisles[aisle := entry.errand.location.aisle] += made
            if own := slots.codes_of(entry.cells, entry.errand):
                codes[aisle] |= {item.order.id: tuple(own[: len(item.slots)]) for item in made}
    if shown := [f"{sheet.unit} {n}: {fault}" for n, fault in sorted(dict(faults).items())]:
        heading = f"{sheet.source} has {len(shown)} bad {plural(sheet.unit, len(shown))}:"
        raise InputError(listing(heading, shown))
    loads = load_links(table, entries)
    orders = linked(aisles, unplaced, loads, table, taken, not reading.get("any_slot_order"))
    doubt_rows(table, entries, fields, slots, rack)
    doubt_loads(table, entries, aisles, orders)
    left_out = [*fields.left_out, *slots.unusable]
    if loads is None:
        left_out.append("load")
    lines = {(aisle, item.order.id): item.number for aisle, own in aisles.items() for item in own}
    labels = defaultdict[str | None, dict[str, str]](dict)
    cells, statuses = {entry.row.number: entry.cells for entry in entries}, table.dropped.statuses
    for (aisle, name), line in lines.items() if loads is not None else ():
        if not names_no_slot(label := cells[line].get("load", "")):
            labels[aisle][name] = label
    over = [(row.by_field(table.positions).get("id"), row.number) for row in table.dropped.over]
    names = (row.by_field(table.positions).get("id") for row in table.rows)
    return OrderList(
        aisles=orders or {None: []},
        start=fields.start,
        left_out=left_out,
        codes=codes,
        lines=lines,
        loads=labels,
        started={key for key, line in lines.items() if statuses.get(line) == "started"},
        ended={name: statuses[line] for name, line in over if name and line in statuses},
        ids={name for name in (*names, *(name for name, _ in over)) if name},
        has_ids=all(own.get("id") for own in cells.values()),
    )


def _entries(
    table: Table, slots: SlotReader
) -> tuple[list[Entry], list[Listed], list[tuple[int, str]]]:
    """The rows that can be read, those that have no slot yet, and the others' faults."""
    entries, unplaced, faults, unit = [], [], [], table.sheet.unit
    first_use: dict[tuple[str | None, str], int] = {}
    for row in table.rows:
        cells = row.by_field(table.positions)
        try:
            _refuse_misshapen(table, row)
            entries.append(entry := Entry(row, cells, slots.read(cells)))
        except InputError as error:
            if labels_a_total(row.first):
                warn(f"{table.sheet.source}, {unit} {row.number} is a total, and is skipped")
            elif isinstance(error, NoSlotYet):
                unplaced.append(_stand_in(row, cells, error, slots, unit))
            else:
                faults.append((row.number, str(error)))
            continue
        name = cells.get("id", "")
        first = first_use.setdefault((entry.errand.location.aisle, name), row.number)
        if name and first != row.number:
            faults.append((row.number, f"id {name} is already on {unit} {first}"))
    sizes = Counter(entry.errand.location.aisle for entry in entries)
    refuse_over(len(sizes), MOST_AISLES, "aisles", ". If the list is for one, give --field aisle=")
    refuse_too_many(max(sizes.values(), default=0))
    return entries, unplaced, faults


def _stand_in(
    row: Row, cells: Mapping[str, str], task: NoSlotYet, slots: SlotReader, unit: str
) -> Listed:
    """An order that others can wait for, in place of a task with no slot."""
    name, known = cells.get("id") or f"the task on {unit} {row.number}", []
    with contextlib.suppress(InputError):
        known = [slots.in_its_aisle(task.source, cells)] if task.source else []
    return Listed(row.number, Order(name, "storage", 1, 1), cells.get("after", ""), known, name)


def _refuse_misshapen(table: Table, row: Row) -> None:
    for field, position in table.positions.items():
        is_end = field in ("source", "destination") and table.positions.keys() & {
            "column",
            "location",
        }
        is_aside = (is_end or field == "load") and field not in table.stated
        if isinstance(cell := row.cell(position), Broken) and not is_aside:
            raise InputError(f"the {field} {cell.cause}")
        if field in _NAMES and len(cell) > LONGEST_NAME:
            raise InputError(f"the {field} has more than the limit of {LONGEST_NAME} characters")
    if table.sheet.tab is None and (
        extra := list(filter(None, row.cells[len(table.header.cells) :]))
    ):
        raise InputError(f"{extra[0]!r} is beyond the last header. Does a cell hold the separator?")
    if table.sheet.spaced:
        # Only a pallet in the last place may be left out.
        wanted, given = (sum(map(bool, r.cells)) for r in (table.header, row))
        if given < wanted - (table.positions.get("pallet") == wanted - 1):
            raise InputError(
                f"{given} cells for {wanted} headers, and spaces do not show which is empty. "
                "Save the list with commas or tabs"
            )


def _listed(
    name: str, entry: Entry, values: dict[str, Any], rack: Rack, used: set[str]
) -> list[Listed]:
    """The order of a row, or the two of a stock count."""
    (kind, slot, target, other_side), number = entry.errand, entry.row.number
    values = {**values, "row": slot.row, "depth": slot.depth, "pallet": entry.cells.get("pallet")}
    station = other_side and station_named(rack, other_side)
    if station and values.setdefault("station", station) != station:
        raise InputError(f"the station is {values['station']}, but the load is for {station}")
    after = entry.cells.get("after", "")
    if target == slot:
        return _counted(
            Order(name, "retrieval", slot.column, slot.layer, **values), entry, rack, used
        )
    if target:
        values |= {"to_column": target.column, "to_layer": target.layer, "to_row": target.row}
        values["to_depth"] = target.depth
        values.pop("station", None)
    haul_of(rack, order := Order(name, kind, slot.column, slot.layer, **values))
    return [Listed(number, order, after, entry.errand.slots, name)]


def _counted(out: Order, entry: Entry, rack: Rack, used: set[str]) -> list[Listed]:
    """The two orders of a stock count: the load comes out, and goes back from where it was put."""
    haul_of(rack, out)
    if (name := way_back(out.id)) in used:
        raise InputError(f"its load goes back under the id {name}, which another order has")
    back = replace(out, id=name, type="storage", pallet=None, after=[out.id])
    number, slots = entry.row.number, [entry.errand.location]
    return [
        Listed(number, out, entry.cells.get("after", ""), slots, name),
        Listed(number, back, "", slots, name),
    ]


def _fresh_ids(letter: str, used: Collection[str]) -> Iterator[str]:
    return (f"{letter}{n}" for n in count(1) if f"{letter}{n}" not in used)
