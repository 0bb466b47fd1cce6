"""Links between orders: who must be done before whom."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, NamedTuple, TypeVar

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.values.text import plain_name

_Id = TypeVar("_Id")


class Handling(NamedTuple):
    """An order's pick-up or its set-down."""

    order: str
    picks_up: bool


class Link(NamedTuple):
    """One handling's wait for another: `second` begins only when `first` is finished."""

    first: Handling
    second: Handling
    reason: Literal["after", "queue", "lane"]


Firsts = Mapping[str, Sequence[str]]
"""By id: the orders that it waits for."""


def stated_links(orders: Collection[Order]) -> list[Link]:
    """The links that `after` gives among these orders."""
    ids = {order.id for order in orders}
    return [
        after_link(first, order.id) for order in orders for first in order.after if first in ids
    ]


def after_link(first: str, second: str) -> Link:
    return Link(Handling(first, False), Handling(second, True), "after")


def firsts_of(ids: Iterable[str], links: Iterable[Link]) -> dict[str, list[str]]:
    """By id: the orders that each of these waits for, which need not be among them."""
    firsts: dict[str, list[str]] = {name: [] for name in ids}
    for first, second, _ in links:
        if second.order in firsts:
            firsts[second.order].append(first.order)
    return firsts


def cycle_among(firsts: Firsts) -> list[str]:
    """Ids that each wait for the next, with the first again at the end. Empty if there are none."""
    try:
        TopologicalSorter({name: own for name, own in firsts.items() if own}).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def in_turn(firsts: Firsts) -> list[str]:
    """The ids in their own sequence, but each after those among them that it waits for."""
    names, followers = list(firsts), defaultdict[str, list[int]](list)
    missing = [sum(first in firsts for first in firsts[name]) for name in names]
    for position, name in enumerate(names):
        for first in firsts[name]:
            followers[first].append(position)
    ready, sequence = [position for position, count in enumerate(missing) if not count], []
    while ready:
        sequence.append(names[heapq.heappop(ready)])
        for position in followers[sequence[-1]]:
            missing[position] -= 1
            if not missing[position]:
                heapq.heappush(ready, position)
    return list(dict.fromkeys([*sequence, *names]))


def with_forerunners(ids: Iterable[str], firsts: Firsts) -> frozenset[str]:
    """Of the orders that `firsts` has: these ids, and those they wait for, directly or not."""
    known = (name for name in ids if name in firsts)
    return frozenset(reachable(known, lambda name: (f for f in firsts[name] if f in firsts)))


def with_followers(ids: Iterable[str], firsts: Firsts) -> frozenset[str]:
    """These ids, and those that wait for them, directly or not."""
    followers = defaultdict[str, list[str]](list)
    for name, own in firsts.items():
        for first in own:
            followers[first].append(name)
    return frozenset(reachable(ids, followers.__getitem__))


def reachable(ids: Iterable[_Id], linked: Callable[[_Id], Iterable[_Id]]) -> Iterator[_Id]:
    """These ids and all that `linked` leads to from them, each once, and only when asked for."""
    found = set()
    for start in ids:
        fresh = [start]
        while fresh:
            if (name := fresh.pop()) not in found:
                found.add(name)
                yield name
                fresh += linked(name)


def refuse_shared_ids(aisles: Mapping[str | None, Iterable[str]]) -> None:
    """Raise `InputError` if two of these aisles have one id. A link between them is by id alone."""
    homes = dict[str, str | None]()
    for aisle, ids in aisles.items():
        for name in ids:
            if homes.setdefault(name, aisle) != aisle:
                raise InputError(
                    "where orders are after those of other aisles, each needs an id of its own, "
                    f"but aisles {homes[name]} and {aisle} both have {name}"
                )


def linked_aisles_of(aisles: Mapping[Any, Sequence[Order]]) -> dict[Any, list[str]]:
    """By aisle: the others that links tie it to, in either direction and directly or not."""
    homes = {order.id: aisle for aisle, orders in aisles.items() for order in orders}
    ties: dict[Any, set[Any]] = {aisle: set() for aisle in aisles}
    for aisle, orders in aisles.items():
        outside = {first for order in orders for first in order.after} - {o.id for o in orders}
        for other in {homes[first] for first in outside if first in homes}:
            ties[aisle].add(other)
            ties[other].add(aisle)
    return {aisle: sorted({*reachable([aisle], ties.__getitem__)} - {aisle}) for aisle in aisles}


def ids_in(given: Any) -> tuple[str, ...]:
    """One id or several, each once."""
    ids = [*given] if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in ids:
        if not isinstance(name, str):
            raise InputError(f"an order's id must be text, not {name!r}")
    return tuple(dict.fromkeys(ids))


Slot = tuple[str | None, Hashable]
"""A row, and the rest of a slot's address. A row of None may be any."""


def slots_of(order: Order) -> list[Slot]:
    slots = [(order.row, (order.slot, order.depth))]
    slots += [(order.to_row, (order.to_slot, order.to_depth))] if order.to_slot else []
    return [((row and plain_name(row)) or None, address) for row, address in slots]


class _Latest:
    """The orders at each slot that no other order there is known to follow."""

    def __init__(self) -> None:
        self._at: dict[Hashable, list[tuple[str | None, str]]] = {}

    def add(self, order: Order, slots: Sequence[Slot]) -> None:
        for row, address in slots:
            known = self._at.get(address, ())
            kept = [(r, n) for r, n in known if n not in order.after or row not in (None, r)]
            self._at[address] = [*kept, (row, order.id)]

    def followed(self, order: Order, slots: Sequence[Slot]) -> Order:
        """The order, made to wait for the latest ones at its slots."""
        firsts = [
            name
            for row, address in slots
            for other, name in self._at.get(address, ())
            if row == other or None in (row, other)
        ]
        return replace(order, after=(*order.after, *firsts)) if firsts else order


def in_slot_order(orders: Iterable[Order], slots: Iterable[Sequence[Slot]]) -> list[Order]:
    """Each order after the one before it at its `slots`: no load can go into a full slot."""
    latest, linked = _Latest(), []
    for order, own in zip(orders, slots, strict=True):
        linked.append(latest.followed(order, own))
        latest.add(linked[-1], own)
    return linked


def after_those_at_their_slots(orders: Iterable[Order], earlier: Iterable[Order]) -> list[Order]:
    """The orders, each linked to the `earlier` ones at its slots.

    Those need not be in sequence among themselves.
    """
    latest = _Latest()
    for order in earlier:
        latest.add(order, slots_of(order))
    return [latest.followed(order, slots_of(order)) for order in orders]


def way_back(name: str) -> str:
    """The id of the storage that ends the stock count of this id."""
    return f"{name}-back"


def stock_counts(orders: Mapping[str, Order]) -> dict[str, str]:
    """The id of each count's retrieval, and that of its storage."""
    backs = ((name, orders.get(way_back(name))) for name in orders)
    return {name: back.id for name, back in backs if back and name in back.after}


def counts_at_an_end(orders: Mapping[str, Order]) -> dict[str, tuple[Order, Order]]:
    """By the id of either: the two orders of a stock count that names no station."""
    pairs = ((orders[out], orders[back]) for out, back in stock_counts(orders).items())
    return {
        order.id: (out, back)
        for out, back in pairs
        if (out.type, back.type, out.slot) == ("retrieval", "storage", back.slot)
        and not (out.station or back.station)
        for order in (out, back)
    }


def with_ways_back(cancelled: Sequence[str], orders: Mapping[str, Order]) -> tuple[str, ...]:
    """The cancelled ids, with the way back of each stock count among them.

    A counted load that never comes out cannot go back.
    """
    backs = stock_counts(orders)
    return tuple(dict.fromkeys([*cancelled, *(backs[name] for name in cancelled if name in backs)]))


def without(orders: Sequence[Order], dropped: Iterable[str]) -> list[Order]:
    """The other orders. One that waited for a dropped order waits for what that waited for."""
    if not (names := set(dropped)):
        return list(orders)
    gone = {order.id: order.after for order in orders if order.id in names}
    kept = []
    for order in orders:
        if order.id not in gone:
            via = sorted(with_forerunners(order.after, gone))
            firsts = [*order.after, *(first for name in via for first in gone[name])]
            kept.append(
                replace(order, after=[f for f in firsts if f not in gone]) if via else order
            )
    return kept
