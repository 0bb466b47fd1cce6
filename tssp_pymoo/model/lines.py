"""Loads that stand in line: at a station's queue, or in a deep lane. Both come down to links."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.links import (
    Firsts,
    Handling,
    Link,
    cycle_among,
    firsts_of,
    in_turn,
    stated_links,
    with_forerunners,
)
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.text import plain_name

RowSlot = tuple[str, Point, int]
"""A row, which is empty if none is stated, a column and a layer, and a depth."""
Times = Mapping[Handling, float]
"""When the handlings begin that are settled already."""
_Spell = tuple[Handling | None, Handling | None]
"""The two handlings between which a slot is empty. None is from the start, or for good."""
_AT_ONCE = 1e-3  # seconds


class SlotContent(NamedTuple):
    """What a dispatcher has been told of a slot."""

    is_full: bool
    passed: tuple[str, ...] = ()
    """The orders under way that were here before the finished ones."""
    at: float = 0.0
    last_order: str | None = None
    """The last one that was done here."""
    is_claimed: bool = False
    """Whether an order has since come to fetch a load from it, though it was left empty."""


class Hindsight(NamedTuple):
    """What a dispatcher knows beyond its open orders. A list is planned with none of it."""

    slots: Mapping[RowSlot, SlotContent] = {}
    made: Collection[Handling] = ()
    """The open orders' handlings that are finished."""
    one_load_each: bool = False
    """Whether a load must wait while its own slot is full. A list may fill a slot twice."""


NO_HINDSIGHT = Hindsight()


class Precedence(NamedTuple):
    """What orders wait for, and what keeps any from being served."""

    links: list[Link]
    blocked: dict[str, RowSlot]
    """By id: the full slot that no order empties for it. That is its own, or one in front."""
    faults: list[str]
    """Where the links, queues and lanes contradict each other."""


def precedence_of(
    rack: Rack,
    orders: Sequence[Order],
    times: Times,
    known: Hindsight = NO_HINDSIGHT,
    only_at: Point | None = None,
) -> Precedence:
    """All that these orders wait for among themselves.

    With `only_at`, only the slots at that column and layer are judged.
    """
    given = _given_links(rack, orders, times, known)
    links, blocked, faults = given, dict[str, RowSlot](), list[str]()
    unsettled = [order.id for order in orders if Handling(order.id, True) not in times]
    if known.one_load_each or has_lanes(rack, orders) or _knows_a_front_slot(rack, orders, known):
        # Asking at each slot what waits for what takes long, and seldom changes the answer.
        for careful in (False, True):
            lanes = _Lanes(rack, orders, times, known, given, careful)
            lanes.fit_all(only_at)
            links, blocked, faults = given + lanes.links, lanes.blocked, lanes.faults
            if not cycle_among(firsts_of(unsettled, links)):
                return Precedence(links, blocked, faults)
    if links and (cycle := cycle_among(firsts_of(unsettled, links))):
        faults = [_cycle_in_words(cycle, links)]
    return Precedence(links, blocked, faults)


def _knows_a_front_slot(rack: Rack, orders: Sequence[Order], known: Hindsight) -> bool:
    slots = (slot for order in orders if known.slots for slot, _ in slot_handlings(order))
    return any(front in known.slots for slot in slots for front in slots_in_front(rack, slot))


def stated_precedence(orders: Sequence[Order], times: Times) -> Precedence:
    """What these orders wait for by `after` alone."""
    links = stated_links(orders)
    unsettled = [order.id for order in orders if Handling(order.id, True) not in times]
    cycle = cycle_among(firsts_of(unsettled, links))
    return Precedence(links, {}, [_cycle_in_words(cycle, links)] if cycle else [])


def handlings_by_slot(
    rack: Rack, orders: Sequence[Order], times: Times, known: Hindsight
) -> Mapping[RowSlot, list[Handling]]:
    """The handlings that these orders have yet to make at each slot, in their sequence."""
    given = _given_links(rack, orders, times, known)
    return _Lanes(rack, orders, times, known, given, careful=False).handlings


def _given_links(rack: Rack, orders: Sequence[Order], times: Times, known: Hindsight) -> list[Link]:
    """The links of `after` and of the queues. Those of the lanes have to fit in with them."""
    links = [link for link in stated_links(orders) if link.second not in known.made]
    for station in rack.queues:
        queue = [order for order in orders if queued_at(rack, order, known.made) == station]
        queue.sort(key=lambda order: place_in_queue(order, times))
        links += (queue_link(first.id, second.id) for first, second in pairwise(queue))
    return links


def queued_at(rack: Rack, order: Order, made: Collection[Handling]) -> str | None:
    """The station at which this order's load stands in line, if it does."""
    is_in_line = order.type == "storage" and order.station in rack.queues
    return order.station if is_in_line and Handling(order.id, True) not in made else None


def place_in_queue(order: Order, times: Times) -> tuple[bool, float]:
    """A key that sorts a queue. Among equals, the list's sequence decides."""
    return Handling(order.id, True) not in times, order.release


def queue_link(first: str, second: str) -> Link:
    return Link(Handling(first, True), Handling(second, True), "queue")


def _cycle_in_words(cycle: list[str], links: list[Link]) -> str:
    reasons = {(second.order, first.order): why for first, second, why in reversed(links)}
    words = {"after": "after", "queue": "in a queue behind", "lane": "in a deep lane after"}
    steps = (f" {words[reasons[pair]]} {pair[1]}" for pair in pairwise(cycle))
    return f"the links form a cycle: {cycle[0]}{''.join(steps)}"


def has_lanes(rack: Rack, orders: Iterable[Order]) -> bool:
    return bool(rack.behind) or any(order.states_depth for order in orders)


def is_in_release_order(orders: Sequence[Order]) -> bool:
    return all(first.release <= second.release for first, second in pairwise(orders))


def row_slot(row: str | None, point: Point, depth: int) -> RowSlot:
    return plain_name(row or ""), point, depth


def slot_handlings(order: Order) -> Iterator[tuple[RowSlot, Handling]]:
    """Each slot of an order, with the pick-up or set-down that it makes there."""
    yield row_slot(order.row, order.slot, order.depth), Handling(order.id, order.type != "storage")
    if order.to_slot:
        yield row_slot(order.to_row, order.to_slot, order.to_depth), Handling(order.id, False)


def slots_in_front(rack: Rack, slot: RowSlot) -> list[RowSlot]:
    row, point, depth = slot
    nearer = [(row, point, less) for less in range(depth)]
    return nearer + [(front, point, 1) for front in rack.rows_in_front(row)]


def slot_in_words(slot: RowSlot) -> str:
    row, (column, layer), depth = slot
    parts = [str(column), str(layer)]
    if row:
        parts.append(f"row {row}")
    if depth != 1:
        parts.append(f"depth {depth}")
    return f"({', '.join(parts)})"


class _Lanes:
    """Puts each handling at the back of a lane into a spell in which the slot in front is empty.

    That is the spell into which it falls by its release and then by the list. Failing that it is
    the next, or else the one before.

    Say that the front slot is full. Its orders take a load out (A), put one in (B) and take that
    out again (C). It is then empty in two spells: from A to B, and from C on. An order for the
    back slot that is listed between B and C is linked after C. If there were no C, it would be
    linked between A and B. Being `careful`, a spell is passed over if other links rule it out.
    """

    def __init__(
        self,
        rack: Rack,
        orders: Sequence[Order],
        times: Times,
        known: Hindsight,
        given: list[Link],
        careful: bool,
    ) -> None:
        self.links, self.blocked, self.faults = list[Link](), dict[str, RowSlot](), list[str]()
        self._rack, self._times, self._known, self._careful = rack, times, known, careful
        self._firsts = firsts_of((order.id for order in orders), given)
        self._turns = _turns(self._firsts)
        self.handlings = defaultdict[RowSlot, list[Handling]](list)
        for order in orders:
            for slot, handling in slot_handlings(order):
                has_passed = slot in known.slots and order.id in known.slots[slot].passed
                if not has_passed and handling not in known.made:
                    self.handlings[slot].append(handling)
        for handlings in self.handlings.values():
            handlings.sort(key=self._when)
        if not is_in_release_order(orders):
            self._turns = self._turns_by_release(orders)

    def _turns_by_release(self, orders: Sequence[Order]) -> dict[str, int]:
        """Each order's turn by its release, as far as each slot still keeps its own sequence."""
        by_release = sorted(orders, key=lambda order: (order.release, self._turns[order.id]))
        firsts = {order.id: [*self._firsts[order.id]] for order in by_release}
        for handlings in self.handlings.values():
            for first, second in pairwise(handlings):
                firsts[second.order] += {first.order} - {second.order}
        return _turns(firsts)

    def fit_all(self, only_at: Point | None) -> None:
        """Fill in `links`, `blocked` and `faults`."""
        rack = self._rack
        by_slot = {
            slot: self._possible(slot, handlings)
            for slot, handlings in self.handlings.items()
            if only_at in (None, slot[1])
        }
        front_rows = set(rack.behind.values())
        in_front = {front for slot in by_slot for front in slots_in_front(rack, slot)}
        for slot, handlings in by_slot.items():
            is_front = slot[0] in front_rows or slot in in_front
            for first, second in pairwise(handlings):
                if is_front or self._must_wait_for_room(first, second):
                    self._link(first, second)
        for slot, handlings in by_slot.items():
            for front in slots_in_front(rack, slot):
                own, known = by_slot.get(front, []), self._known.slots.get(front)
                spells = _empty_spells(own, bool(known and known.is_full))
                # An order to take a load out says that one has come, unless that cannot be.
                last_resort = [(None, first) for first in own[:1] if known and not known.is_full]
                for handling in handlings:
                    self._fit(handling, front, spells, last_resort)

    def _possible(self, slot: RowSlot, handlings: list[Handling]) -> list[Handling]:
        """A slot's handlings, less the set-downs that would find it full. Those are blocked."""
        if not self._known.one_load_each:
            return handlings
        is_full, possible = slot in self._known.slots and self._known.slots[slot].is_full, []
        for handling in handlings:
            if is_full and not handling.picks_up:
                self.blocked[handling.order] = slot
            else:
                possible.append(handling)
                is_full = not handling.picks_up
        return possible

    def _must_wait_for_room(self, first: Handling, second: Handling) -> bool:
        """Whether `second` needs the slot that `first` empties, and no other link says so yet."""
        needs_room = self._known.one_load_each and not second.picks_up
        return needs_room and first.order not in self._firsts[second.order]

    def _when(self, handling: Handling) -> tuple[float, int, bool]:
        """A key that sorts handlings into the sequence in which they are to be made."""
        return self._times.get(handling, inf), self._turns[handling.order], not handling.picks_up

    def _fit(
        self,
        handling: Handling,
        front: RowSlot,
        spells: list[_Spell],
        last_resort: Sequence[_Spell],
    ) -> None:
        """Link a handling into a spell in which `front` is empty, or note it as blocked."""
        over = sum(bool(end and self._when(end) < self._when(handling)) for _, end in spells)
        for start, end in [*spells[over:], *reversed(spells[:over]), *last_resort]:
            if self._may_precede(start, handling) and self._may_precede(handling, end):
                self._link(start, handling)
                self._link(handling, end)
                return
        if any(end is None or end not in self._times for _, end in spells) and (
            handling not in self._times
        ):
            names = dict.fromkeys(m.order for spell in spells for m in spell if m)
            self.faults.append(
                f"order {handling.order} needs the slot {slot_in_words(front)} in front of it "
                f"empty, and its links with {', '.join(names)} leave no time at which it is"
            )
        self.blocked[handling.order] = front

    def _may_precede(self, first: Handling | None, second: Handling | None) -> bool:
        if first is None or second is None:
            return True
        if first.order == second.order:
            return first.picks_up
        if first in self._times or second in self._times:
            return self._times.get(first, inf) <= self._times.get(second, inf) + _AT_ONCE
        return not (self._careful and second.order in with_forerunners([first.order], self._firsts))

    def _link(self, first: Handling | None, second: Handling | None) -> None:
        if first and second and first.order != second.order:
            self.links.append(Link(first, second, "lane"))
            self._firsts[second.order].append(first.order)


def _empty_spells(handlings: list[Handling], is_full: bool) -> list[_Spell]:
    """The spells in which a slot is empty. It starts full if its first handling is a pick-up."""
    starts_empty = not is_full and not (handlings and handlings[0].picks_up)
    return [
        (start, end)
        for start, end in pairwise([None, *handlings, None])
        if (start.picks_up if start else starts_empty)
    ]


def _turns(firsts: Firsts) -> dict[str, int]:
    return {name: turn for turn, name in enumerate(in_turn(firsts))}
