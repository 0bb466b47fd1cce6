"""Adding orders, each in its place among those at its slots."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.state.backlog import points_of
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.order_book import History, OrderBook, excerpt, not_after
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.state.timekeeping import expiry
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.limits import refuse_too_many
from tssp_pymoo.model.lines import RowSlot, slot_handlings, slot_in_words
from tssp_pymoo.model.links import (
    after_those_at_their_slots,
    cycle_among,
    in_slot_order,
    slots_of,
    with_followers,
)
from tssp_pymoo.model.orders import Order

Warnings = defaultdict[str, list[str]]
"""By a new order's id: what is doubtful about it."""


class _Rescue(NamedTuple):
    """A new order that does at a slot what an older one waits for, and so goes before that."""

    rescuer: str
    slot: RowSlot
    stalled: str
    behind: frozenset[str]
    """The stalled order, and those that follow it at that slot."""


def add_orders(state: State, given: Sequence[Order], at: float) -> list[str]:
    """Take all of these orders, or none. Gives what is doubtful about them."""
    book, warnings = state.book, Warnings(list)
    orders = _checked(state, given, at, warnings)
    rescues = list(_rescues(state, orders))
    if rescues and not _can_enter(state, _linked(state, orders, rescues)):
        rescues = []  # a queue or a link keeps the new order behind the old one after all
    faults = _enter(state, _linked(state, orders, rescues))
    for rescuer, slot, stalled, _ in rescues:
        book.loadless.pop(stalled, None)
        warnings[rescuer].append(
            f"order {rescuer} goes before {stalled}, which could not be served at "
            f"{slot_in_words(slot)} without it"
        )
    for order in given:
        if bringer := stock.rerouted_bringer(state, order):
            book.loadless[order.id] = bringer
    for name, warning in stock.stalled_among(state, (order.id for order in given)).items():
        warnings[name].append(warning)
    for order in given:
        name, number = order.id, book.backlog.numbers[order.id]
        book.ended.pop(name, None)
        book.as_added[name] = order
        book.histories[name] = History(number, at, tuple(warnings.get(name, ())))
        book.revisions.touch("order", name)
        stock.note_claim(state, order)
        state.tell(Event("order-added", f"order {name} is added", order=name))
    book.orders_added += len(given)
    return [*faults, *(warning for own in warnings.values() for warning in own)]


def _checked(state: State, given: Sequence[Order], at: float, warnings: Warnings) -> list[Order]:
    """The orders with their releases, and with their links among themselves."""
    book, ids = state.book, {order.id for order in given}
    refuse_too_many(len(book.open) + len(given))
    orders = [order if order.release else replace(order, release=at) for order in given]
    orders = [_with_known_links(book, order, ids, warnings) for order in orders]
    if not state.settings.any_slot_order:
        orders = _linked_at_their_slots(orders)
    in_use = (order.id for order in given if not _is_free(book, order, expiry(state, at)))
    book.situation(in_use).added(orders, by_slot=False)
    excerpt(orders, book.rack)  # which names all that do not fit the rack
    return orders


def _is_free(book: OrderBook, order: Order, expired: float) -> bool:
    """A cancelled id may come again with other content. With the same, it is a late repeat."""
    if (ended := book.ended.get(order.id)) is None:
        return order.id not in book.open
    return ended.at <= expired or (ended.state == "cancelled" and ended.as_added != order)


def _with_known_links(
    book: OrderBook, order: Order, new: Collection[str], warnings: Warnings
) -> Order:
    """The order without its links to forgotten ones.

    An unknown id may as well be of an order that is yet to come. So it counts as done only if one
    of this order's own slots still tells of it.
    """
    slots = (book.slots.get(slot) for slot, _ in slot_handlings(order))
    last_there, forgotten = [content.last_order for content in slots if content], []
    for first in (name for name in order.after if name not in new and name not in book.open):
        link = f"order {order.id} is after {first}"
        if first in book.ended:
            if book.ended[first].state == "cancelled":
                raise InputError(f"{link}, which is cancelled")
        elif first in last_there:
            forgotten.append(first)
            warnings[order.id].append(
                f"{link}, which is taken for the one that was done so long ago that it is forgotten"
            )
        else:
            remedy = ". Send that first or, if it was done and is forgotten, leave the link out"
            raise InputError(f"{link}, which is not known{remedy if book.has_forgotten else ''}")
    return not_after(order, forgotten)


def _linked_at_their_slots(orders: list[Order]) -> list[Order]:
    """Each after the one before it at its slots, in the list's sequence if `after` allows that."""
    linked = in_slot_order(orders, map(slots_of, orders))
    if cycle_among({order.id: order.after for order in linked}):
        in_turn = _firsts_first(orders)
        by_id = {order.id: order for order in in_slot_order(in_turn, map(slots_of, in_turn))}
        return [by_id[order.id] for order in orders]
    return linked


def _firsts_first(orders: list[Order]) -> list[Order]:
    """The list, with each order brought forward to before those that are `after` it."""
    unseen, in_turn = {order.id: order for order in orders}, []
    for start in orders:
        path = [unseen.pop(start.id)] if start.id in unseen else []
        while path:
            if first := next((name for name in path[-1].after if name in unseen), None):
                path.append(unseen.pop(first))
            else:
                in_turn.append(path.pop())
    return in_turn


def _rescues(state: State, orders: Sequence[Order]) -> Iterator[_Rescue]:
    """A new pick frees a drop that waits for a full slot, and a new drop a pick with no load."""
    book, links, seen = state.book, state.links(), set[RowSlot]()
    if state.settings.any_slot_order or not (links.blocked or book.loadless):
        return
    for order in orders:
        for slot, new in slot_handlings(order):
            if slot in seen:
                continue
            seen.add(slot)
            for name, picks_up in links.handlings_at(slot):
                is_stalled = name in book.loadless if picks_up else links.blocked.get(name) == slot
                if is_stalled and picks_up != new.picks_up and name not in book.failed:
                    firsts = {other.id: other.after for other in book.backlog.at([slot[1]])}
                    behind = with_followers([name], firsts)
                    if behind.isdisjoint(order.after):
                        yield _Rescue(order.id, slot, name, behind)
                    break


def _linked(state: State, orders: list[Order], rescues: Sequence[_Rescue]) -> list[Order]:
    """The new orders with their links to the open ones, and then the open ones that change."""
    book, ids = state.book, {order.id for order in orders}
    # A link to an ended order must not come to mean the new one that has its id.
    changed = {order.id: not_after(order, ids) for order in book.backlog.after(ids)}
    for rescuer, _, stalled, _ in rescues:
        # `after` is for a pick. A load that is on its way simply waits until its slot is empty.
        if stalled not in state.protocol.begun:
            order = changed.get(stalled, book.open[stalled])
            changed[stalled] = replace(order, after=(*order.after, rescuer))
    if not state.settings.any_slot_order:
        orders = _behind_the_open_ones(book, orders, rescues)
    return [*orders, *changed.values()]


def _can_enter(state: State, orders: list[Order]) -> bool:
    """Whether these would bring no new contradiction. It changes nothing."""
    faults, cycles = set(state.links().faults), set(state.links().cycles)
    with state.book.trying(orders):
        return faults.issuperset(state.links().faults) and cycles.issuperset(state.links().cycles)


def _enter(state: State, orders: list[Order]) -> list[str]:
    """Put the orders in the backlog, unless they contradict a link, a queue or a lane.

    An exception may have left a contradiction already. That must not stop all new orders, so then
    the contradictions are given back as warnings.
    """
    had_faults = bool(state.links().faults)
    with state.book.trying(orders) as keep:
        if (faults := state.links().faults) and not had_faults:
            raise InputError(listing("The orders cannot be added:", faults))
        keep()
    return faults


def _behind_the_open_ones(
    book: OrderBook, orders: list[Order], rescues: Sequence[_Rescue]
) -> list[Order]:
    overtaken = defaultdict[str, set[str]](set)
    for rescue in rescues:
        overtaken[rescue.rescuer] |= rescue.behind
    linked = []
    for order in orders:
        earlier = (o for o in book.backlog.at(points_of(order)) if o.id not in overtaken[order.id])
        linked += after_those_at_their_slots([order], earlier)
    return linked
