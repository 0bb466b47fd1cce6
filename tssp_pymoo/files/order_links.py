"""A list's links: those that it states, and those between the orders at one slot."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from tssp_pymoo.files.locations import Location
from tssp_pymoo.files.reading import warn
from tssp_pymoo.files.sheets import Sheet
from tssp_pymoo.files.vocabulary import is_placeholder
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.links import cycle_among, in_slot_order, stock_counts
from tssp_pymoo.model.orders import Order


class Listed(NamedTuple):
    number: int
    """Of its line."""
    order: Order
    after: str
    """The cell, as it is written."""
    slots: list[Location]
    ends_with: str
    """The id of its line's last order, which is what a link to it waits for."""


def linked(
    aisles: Mapping[str | None, Sequence[Listed]],
    sheet: Sheet,
    taken: Mapping[str, Order],
    by_slot: bool,
) -> dict[str | None, list[Order]]:
    found, lost = {}, []
    anywhere = {item.order.id: aisle for aisle, items in aisles.items() for item in items}
    for aisle, items in aisles.items():
        known = {name: name for name in taken} | stock_counts(taken)
        known |= {item.order.id: item.ends_with for item in items}
        orders = []
        for number, order, cell, *_ in items:
            names = _ids_in(cell, known) if cell else []
            for name in (name for name in names if name not in known):
                where = f"in aisle {anywhere[name]}" if name in anywhere else "not on the list"
                lost.append(f"{sheet.unit} {number}: {order.id} is after {name}, which is {where}")
            firsts = [known[name] for name in names if name in known]
            orders.append(replace(order, after=[*order.after, *firsts]) if firsts else order)
        _refuse_cycle(orders, items, sheet, " If that column holds no links, give --field after=")
        if by_slot:
            orders = in_slot_order(
                orders, [[(s.row, s._replace(row=None)) for s in item.slots] for item in items]
            )
            hint = " Orders at one slot keep the list's order, unless --any-slot-order is given."
            _refuse_cycle(orders, items, sheet, hint)
        found[aisle] = orders
    if lost:
        warn(listing(f"{sheet.source} has links to orders that are taken as done:", lost))
    return found


def _ids_in(cell: str, known: Collection[str]) -> list[str]:
    """An id may hold a separator, so the text is cut only as far as it has to be."""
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
        shown = " after ".join([*steps[:20], *["..."] * (len(steps) > 20), cycle[0]])
        raise InputError(f"{sheet.source}: the links form a cycle: {shown}.{hint}")
