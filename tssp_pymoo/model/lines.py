"""Loads that stand in line: at a station's queue, or in a deep lane. Both come down to links."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tssp_pymoo.model.links import (
    Firsts,
    Link,
    Moment,
    cycle_among,
    firsts_of,
    stated_links,
    with_forerunners,
)
from tssp_pymoo.model.names import plain_name
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Point, Rack

RowSlot = tuple[str, Point, int]
"""A row, which is empty if none is stated, a column and a layer, and a depth."""
Times = Mapping[Moment, float]
"""When the handlings begin that are settled already."""
_Spell = tuple[Moment | None, Moment | None]
"""The two handlings between which a slot is empty. None is from the start, or for good."""
_AT_ONCE = 1e-3  # seconds


class FrontSlot(NamedTuple):
    """A slot that others lie behind, as the finished orders have left it."""

    is_full: bool
    passed: tuple[str, ...]
    """The orders under way that were here before the finished ones."""


class Precedence(NamedTuple):
    """What orders wait for, and what keeps any from being served."""

    links: list[Link]
    blocked: dict[str, RowSlot]
    """By id: the slot in front of an order's own that no order empties for it."""
    faults: list[str]
    """Where the links, queues and lanes contradict each other."""


def precedence_of(
    rack: Rack,
    orders: Sequence[Order],
    times: Times,
    fronts: Mapping[RowSlot, FrontSlot] | None = None,
) -> Precedence:
    """All that these orders wait for among themselves."""
    given = stated_links(orders) + list(_queue_links(rack, orders, times))
    links, blocked, faults = given, dict[str, RowSlot](), list[str]()
    unsettled = [order.id for order in orders if Moment(order.id, True) not in times]
    if has_lanes(rack, orders):
        # Asking at each slot what waits for what takes long, and seldom changes the answer.
        for careful in (False, True):
            lanes = _Lanes(rack, orders, times, fronts or {}, given, careful)
            links, blocked, faults = given + lanes.links, lanes.blocked, lanes.faults
            if not cycle_among(firsts_of(unsettled, links)):
                break
    if cycle := cycle_among(firsts_of(unsettled, links)):
        faults = [_cycle_in_words(cycle, links)]
    return Precedence(links, blocked, faults)


def _cycle_in_words(cycle: list[str], links: list[Link]) -> str:
    reasons = {(second.order, first.order): why for first, second, why in reversed(links)}
    words = {"after": "after", "queue": "in a queue behind", "lane": "in a deep lane after"}
    steps = (f" {words[reasons[pair]]} {pair[1]}" for pair in pairwise(cycle))
    return f"the links form a cycle: {cycle[0]}{''.join(steps)}"


def _queue_links(rack: Rack, orders: Sequence[Order], times: Times) -> Iterator[Link]:
    for station in rack.queues:
        queue = [o for o in orders if o.type == "storage" and o.station == station]
        queue.sort(key=lambda order: (Moment(order.id, True) not in times, order.release))
        for first, second in pairwise(queue):
            yield Link(Moment(first.id, True), Moment(second.id, True), "queue")


def has_lanes(rack: Rack, orders: Iterable[Order]) -> bool:
    return bool(rack.behind) or any(order.states_depth for order in orders)


def slot_handlings(order: Order) -> Iterator[tuple[RowSlot, Moment]]:
    """Each slot of an order, with the pick-up or set-down that it makes there."""
    first = plain_name(order.row or ""), order.slot, order.depth
    yield first, Moment(order.id, order.type != "storage")
    if order.to_slot:
        yield (
            (plain_name(order.to_row or ""), order.to_slot, order.to_depth),
            Moment(order.id, False),
        )


def slots_in_front(rack: Rack, slot: RowSlot) -> list[RowSlot]:
    row, point, depth = slot
    nearer = [(row, point, less) for less in range(depth)]
    return nearer + [(front, point, 1) for front in rack.rows_in_front(row)]


def slot_in_words(slot: RowSlot) -> str:
    row, (column, layer), depth = slot
    return f"({column}, {layer}{f', row {row}' * bool(row)}{f', depth {depth}' * (depth != 1)})"


class _Lanes:
    """Puts each handling at the back of a lane into a spell in which the slot in front is empty.

    That is the spell in which the list has it, or else the next, or else the one before.
    """

    def __init__(
        self,
        rack: Rack,
        orders: Sequence[Order],
        times: Times,
        fronts: Mapping[RowSlot, FrontSlot],
        given: list[Link],
        careful: bool,
    ) -> None:
        self.links, self.blocked, self.faults = list[Link](), dict[str, RowSlot](), list[str]()
        self._times, self._careful = times, careful
        self._firsts = firsts_of((order.id for order in orders), given)
        self._turns, handlings = _turns(self._firsts), defaultdict[RowSlot, list[Moment]](list)
        for order in orders:
            for slot, moment in slot_handlings(order):
                if slot not in fronts or order.id not in fronts[slot].passed:
                    handlings[slot].append(moment)
        front_rows = set(rack.behind.values())
        in_front = {front for slot in handlings for front in slots_in_front(rack, slot)}
        for slot, moments in handlings.items():
            moments.sort(key=self._when)
            is_front = slot[0] in front_rows or slot in in_front
            for first, second in pairwise(moments if is_front else ()):
                self._link(first, second)
        for slot, moments in handlings.items():
            for front in slots_in_front(rack, slot):
                own, known = handlings.get(front, []), fronts.get(front)
                spells = _empty_spells(own, bool(known and known.is_full))
                # An order to take a load out says that one has come, unless that cannot be.
                last_resort = [(None, first) for first in own[:1] if known and not known.is_full]
                for moment in moments:
                    self._fit(moment, front, spells, last_resort)

    def _when(self, moment: Moment) -> tuple[float, int, bool]:
        """A key that sorts handlings into the sequence in which they are to be made."""
        return self._times.get(moment, inf), self._turns[moment.order], not moment.picks_up

    def _fit(
        self, moment: Moment, front: RowSlot, spells: list[_Spell], last_resort: Sequence[_Spell]
    ) -> None:
        """Link a handling into a spell in which `front` is empty, or note it as blocked."""
        over = sum(bool(end and self._when(end) < self._when(moment)) for _, end in spells)
        for start, end in [*spells[over:], *reversed(spells[:over]), *last_resort]:
            if self._may_precede(start, moment) and self._may_precede(moment, end):
                self._link(start, moment)
                self._link(moment, end)
                return
        if any(end is None or end not in self._times for _, end in spells) and (
            moment not in self._times
        ):
            names = dict.fromkeys(m.order for spell in spells for m in spell if m)
            self.faults.append(
                f"order {moment.order} needs the slot {slot_in_words(front)} in front of it "
                f"empty, and its links with {', '.join(names)} leave no time at which it is"
            )
        self.blocked[moment.order] = front

    def _may_precede(self, first: Moment | None, second: Moment | None) -> bool:
        if first is None or second is None:
            return True
        if first.order == second.order:
            return first.picks_up
        if first in self._times or second in self._times:
            return self._times.get(first, inf) <= self._times.get(second, inf) + _AT_ONCE
        return not (self._careful and second.order in with_forerunners([first.order], self._firsts))

    def _link(self, first: Moment | None, second: Moment | None) -> None:
        if first and second and first.order != second.order:
            self.links.append(Link(first, second, "lane"))
            self._firsts[second.order].append(first.order)


def _empty_spells(moments: list[Moment], is_full: bool) -> list[_Spell]:
    """The spells in which a slot is empty. It starts full if its first handling is a pick-up."""
    starts_empty = not is_full and not (moments and moments[0].picks_up)
    return [
        (start, end)
        for start, end in pairwise([None, *moments, None])
        if (start.picks_up if start else starts_empty)
    ]


def _turns(firsts: Firsts) -> dict[str, int]:
    """Each order's place in the list, but after all that it waits for."""
    names, followers = list(firsts), defaultdict[str, list[int]](list)
    missing = [len(firsts[name]) for name in names]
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
    return {name: turn for turn, name in enumerate(dict.fromkeys([*sequence, *names]))}
