"""A list's links: those that it states, and those of one slot or of one load."""

import re
from collections import ChainMap, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

from tssp_pymoo.files.cells import Lettered
from tssp_pymoo.files.lists.locations import Location
from tssp_pymoo.files.lists.tables import Entry, Errand, Table
from tssp_pymoo.files.lists.vocabulary import is_placeholder, names_no_slot
from tssp_pymoo.files.reading import give_up, warn
from tssp_pymoo.files.sheets import Row, Sheet
from tssp_pymoo.model.errors import MOST_LISTED, InputError, listing, within
from tssp_pymoo.model.links import (
    cycle_among,
    in_slot_order,
    refuse_shared_ids,
    stock_counts,
    with_followers,
)
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.values.text import first_few

# The tasks of one load, such as a container, keep the list's sequence.


def load_links(table: Table, entries: Sequence[Entry]) -> dict[int, int] | None:
    """By line: that of the task before it for its load. None if the column holds no loads."""
    if "load" not in table.positions:
        return {}
    loads = rows_by_value(table.rows, table.positions["load"])
    if "load" not in table.stated:
        errands = {entry.row.number: entry.errand for entry in entries}
        broken = {name: own for name, own in loads.items() if not is_a_load(name, own, errands)}
        if not (loads := {name: rows for name, rows in loads.items() if name not in broken}):
            why = "its tasks do not pass one load on"
            give_up(table.sheet.source, table.name_of("load"), "load", why)
            return None
        _warn_of_unlinked(table, [rows for rows in broken.values() if rows[1:]])
    return {b.number: a.number for rows in loads.values() for a, b in pairwise(rows)}


def _warn_of_unlinked(table: Table, groups: Sequence[Sequence[Row]]) -> None:
    if groups:
        header, at = table.name_of("load"), table.positions["load"]
        names = first_few([rows[0].cell(at)[:40] for rows in groups], 10)
        warn(
            f"{table.sheet.source}: the tasks whose {header} is {names} do not seem to pass one "
            f'load on, so they are not linked. If they do, give --field "load={header}". If that '
            "column holds no loads, --field load= ends this warning."
        )


def rows_by_value(rows: Sequence[Row], position: int) -> dict[str, list[Row]]:
    """The rows, grouped by their value in this column."""
    alike = defaultdict[str, list[Row]](list)
    for row in rows:
        if not names_no_slot(cell := row.by_field({"load": position})["load"]):
            alike[cell.casefold()].append(row)
    return alike


def is_a_load(name: str, rows: Sequence[Row], errands: Mapping[int, Errand]) -> bool:
    """Whether these rows' shared value names one load.

    A load has a number, and is taken from where it was left. A wave or a kind of box is not.
    """
    known = [errands[row.number] for row in rows if row.number in errands]
    return any(map(str.isdigit, name)) and all(_follows(a, b) for a, b in pairwise(known))


def _follows(first: Errand, second: Errand) -> bool:
    """Whether the second errand takes its load from where the first has left it."""
    if first.type == "retrieval":
        return second.type == "storage"
    return second.type != "storage" and second.location == first.slots[-1]


# A list's links: those that it states, and those of one slot or of one load.


class Listed(NamedTuple):
    """An order as its line gives it, before its links are resolved."""

    number: int
    """The number of its line."""
    order: Order
    after: str
    """The cell with its links, as it is written."""
    slots: list[Location]
    ends_with: str
    """The id of its line's last order, which is what a link to it waits for."""


def linked(
    aisles: Mapping[str | None, Sequence[Listed]],
    unplaced: Sequence[Listed],
    loads: Mapping[int, int] | None,
    table: Table,
    taken: Mapping[str, Order],
    by_slot: bool,
) -> dict[str | None, list[Order]]:
    """Each aisle's orders with their links, less the `unplaced` tasks and all that wait for them.

    `loads` links lines to lines.
    """
    sheet, lost, stuck = table.sheet, [], dict[str, None]()
    found: dict[str | None, list[Order]] = {}
    on_line = {item.number: item for items in (*aisles.values(), unplaced) for item in items}
    earlier = {number: on_line[first] for number, first in (loads or {}).items()}
    over, groups = _over(table), [{aisle: own} for aisle, own in aisles.items()]
    if len(aisles) > 1 and _cross_aisles(aisles, earlier, over):
        with within(sheet.source):
            refuse_shared_ids({aisle: [i.order.id for i in own] for aisle, own in aisles.items()})
        groups = [dict(aisles)]
    for group in groups:
        homes = {item.order.id: aisle for aisle, own in group.items() for item in own}
        stand_ins = [item for item in unplaced if item.order.id not in homes]
        items = sorted(chain(*group.values(), stand_ins), key=lambda item: item.number)
        known = {name: name for name in taken} | stock_counts(taken) | _plain_numbers(table, items)
        known |= {item.order.id: item.ends_with for item in items}
        orders = []
        for number, order, cell, *_ in items:
            names = _awaited(cell, known, over)
            if number in earlier and not order.after:
                names.append(earlier[number].order.id)
            for name in (name for name in names if name not in known and order.id in homes):
                where = f"{sheet.unit} {number}"
                lost.append(f"{where}: {order.id} is after {name}, which is not on the list")
            firsts = [known[name] for name in names if name in known]
            orders.append(replace(order, after=[*order.after, *firsts]) if firsts else order)
        _refuse_cycle(orders, items, sheet, " If that column holds no links, give --field after=")
        if by_slot:
            orders = in_slot_order(
                orders, [[(s.row, s._replace(row=None)) for s in item.slots] for item in items]
            )
            hint = " Orders at one slot keep the list's order, unless --any-slot-order is given."
            _refuse_cycle(orders, items, sheet, hint)
        firsts_of = {order.id: order.after for order in orders}
        waiting = with_followers((item.order.id for item in stand_ins), firsts_of)
        found |= {aisle: [] for aisle in group}
        for order in (order for order in orders if order.id not in waiting):
            found[homes[order.id]].append(order)
        stuck |= dict.fromkeys(name for name in homes if name in waiting)
    if lost:
        warn(listing(f"{sheet.source} has links to orders that are taken as done:", lost))
    if unplaced:
        lines = [f"{sheet.unit} {i.number}: {i.order.id} has no slot yet" for i in unplaced]
        lines += [f"{name} waits for such a task" for name in stuck]
        warn(listing(f"{sheet.source}: {len(lines)} of its tasks are left out:", lines))
    return found


def _cross_aisles(
    aisles: Mapping[str | None, Sequence[Listed]],
    earlier: Mapping[int, Listed],
    over: dict[str, str],
) -> bool:
    """Whether some order is after one of another aisle, or has the load of one."""
    everyone = {item.order.id: item.ends_with for own in aisles.values() for item in own}
    lines = {item.number: aisle for aisle, own in aisles.items() for item in own}
    for aisle, own in aisles.items():
        awaited = {name for item in own for name in _awaited(item.after, everyone, over)}
        loads = (earlier[item.number].number for item in own if item.number in earlier)
        if (awaited & everyone.keys()) - {item.order.id for item in own}:
            return True
        if any(lines.get(first, aisle) != aisle for first in loads):
            return True
    return False


def _over(table: Table) -> dict[str, str]:
    """By id: what each task that is done or cancelled was after."""
    positions = {f: at for f, at in table.positions.items() if f in ("id", "after")}
    rows = table.dropped.over if len(positions) == 2 else []
    return {cells["id"]: cells["after"] for cells in (row.by_field(positions) for row in rows)}


def _plain_numbers(table: Table, items: Sequence[Listed]) -> dict[str, str]:
    """By an id's bare number: the order that a link to it means.

    A link may give as 1 an id that its number format shows as T001.
    """
    at, ends = table.positions.get("id"), {item.number: item.ends_with for item in items}
    rows = table.rows if at is not None and table.sheet.tab and "after" in table.positions else []
    cells = ((row.cell(at or 0), row.number) for row in rows if row.number in ends)
    return {str(cell): ends[number] for cell, number in cells if isinstance(cell, Lettered)}


def _awaited(cell: str, known: dict[str, str], over: dict[str, str]) -> list[str]:
    """The ids that a cell waits for.

    A task that is over stands for whatever it was after and is still to do.
    """
    names, fresh, seen = [], [(cell, True)], set[str]()
    while fresh:
        text, is_own = fresh.pop()
        for name in _ids_in(text, ChainMap(known, over)) if text else ():
            if name in over and name not in known and name not in seen:
                seen.add(name)
                fresh.append((over[name], False))
            elif name in known or (is_own and name not in over):
                names.append(name)
    return names


def _ids_in(cell: str, known: Collection[str]) -> list[str]:
    """The ids in a cell.

    An id may hold a separator, so the text is cut only as far as it has to be.
    """
    pieces = [cell]
    for separator in (r"\n", r"[,;|，；、]", r"\s+"):
        cut = ([p] if p in known else re.split(separator, p) for p in pieces)
        pieces = [part.strip() for parts in cut for part in parts if part.strip()]
    pieces = [p if p in known else re.sub(r"^(\d+)\.0*$", r"\1", p) for p in pieces]
    return [p for p in pieces if p in known or not (p == "0" or is_placeholder(p))]


def _refuse_cycle(orders: list[Order], items: Sequence[Listed], sheet: Sheet, hint: str) -> None:
    if cycle := cycle_among({order.id: order.after for order in orders}):
        numbers = {item.order.id: item.number for item in items}
        steps = [f"{name} ({sheet.unit} {numbers[name]})" for name in cycle[:-1]]
        if len(steps) > MOST_LISTED:
            steps[MOST_LISTED:] = ["..."]
        shown = " after ".join([*steps, cycle[0]])
        raise InputError(f"{sheet.source}: the links form a cycle: {shown}.{hint}")
