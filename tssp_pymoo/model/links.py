"""Links between orders: who must be done before whom."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from tssp_pymoo.model.orders import Order


def cycle_among(orders: Iterable[Order]) -> list[str]:
    """Ids that each wait for the next, with the first again at the end. Empty if there are none."""
    try:
        TopologicalSorter({order.id: order.after for order in orders if order.after}).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def with_forerunners(ids: Iterable[str], orders: Mapping[str, Order]) -> frozenset[str]:
    """These ids, and those of `orders` that they wait for, directly or not."""
    found, fresh = set(), [name for name in ids if name in orders]
    while fresh:
        if (name := fresh.pop()) not in found:
            found.add(name)
            fresh += (first for first in orders[name].after if first in orders)
    return frozenset(found)


def slots_of(order: Order) -> list[Hashable]:
    slots: list[Hashable] = [(order.row, order.slot)]
    return [*slots, (order.to_row, order.to_slot)] if order.to_slot else slots


def in_slot_order(orders: Iterable[Order], slots: Iterable[Sequence[Hashable]]) -> list[Order]:
    """Each order after the one before it at its `slots`: no load can go into a full slot."""
    latest: dict[Hashable, str] = {}
    linked = []
    for order, own in zip(orders, slots, strict=True):
        linked.append(_after(order, [latest[slot] for slot in own if slot in latest]))
        latest.update(dict.fromkeys(own, order.id))
    return linked


def after_those_at_their_slots(orders: Iterable[Order], earlier: Iterable[Order]) -> list[Order]:
    """The `earlier` orders at one slot need not be in sequence among themselves."""
    latest: dict[Hashable, list[str]] = {}
    for order in earlier:
        for slot in slots_of(order):
            others = (name for name in latest.get(slot, ()) if name not in order.after)
            latest[slot] = [*others, order.id]
    return [_after(o, [n for slot in slots_of(o) for n in latest.get(slot, ())]) for o in orders]


def _after(order: Order, firsts: Sequence[str]) -> Order:
    return replace(order, after=(*order.after, *firsts)) if firsts else order


def without(orders: Sequence[Order], dropped: Iterable[str]) -> list[Order]:
    """The other orders. One that waited for a dropped order waits for what that waited for."""
    names = set(dropped)
    gone = {order.id: order for order in orders if order.id in names}
    kept = []
    for order in orders:
        if order.id not in gone:
            via = sorted(with_forerunners(order.after, gone))
            firsts = [*order.after, *(first for name in via for first in gone[name].after)]
            kept.append(
                replace(order, after=[f for f in firsts if f not in gone]) if via else order
            )
    return kept
