"""A dispatcher's orders, open and ended, and what it has been told of the slots."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

from tssp_pymoo.live.command import Result
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.live.state.backlog import Backlog
from tssp_pymoo.live.state.ledger import Ledger, Revisions
from tssp_pymoo.live.state.link_graph import LinkGraph
from tssp_pymoo.model.events import Ending, Situation
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.lines import Precedence, RowSlot, SlotContent, stated_precedence
from tssp_pymoo.model.links import Link
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Order, haul_of
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.model.trips import Cranes, Trip, times_of
from tssp_pymoo.model.visits import visits_among

# What a dispatcher has been told of the slots.


class SlotLedger(Ledger[RowSlot, SlotContent]):
    """Each slot's content, under the row by which it was named."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = defaultdict[tuple[Point, int], set[str]](set)

    def __setitem__(self, slot: RowSlot, content: SlotContent) -> None:
        super().__setitem__(slot, content)
        self._rows[slot[1:]].add(slot[0])

    def other_names(self, slot: RowSlot) -> list[RowSlot]:
        """The known slots that may be this very one, since either names no row."""
        row, point, depth = slot
        rows = self._rows.get((point, depth), ())
        return [(other, point, depth) for other in rows if bool(other) != bool(row)]


class SlotContents(Mapping[RowSlot, SlotContent]):
    """What each slot must be taken to hold. It is full if one that may be the same is."""

    def __init__(self, told: SlotLedger) -> None:
        self._told = told

    def __getitem__(self, slot: RowSlot) -> SlotContent:
        own = self._told.get(slot)
        for other in map(self._told.__getitem__, self._told.other_names(slot)):
            if other.is_full and (own is None or other.at >= own.at):
                return SlotContent(True, own.passed if own else (), other.at)
        return self._told[slot]

    def __iter__(self) -> Iterator[RowSlot]:
        return iter(self._told)

    def __len__(self) -> int:
        return len(self._told)


# A dispatcher's orders, open and ended, and what it has been told of the slots.


class Ended(NamedTuple):
    """What is remembered of an order that is no longer open. Older files kept only the id."""

    state: Ending
    at: float
    order: Order | None = None
    as_added: Order | None = None
    warnings: tuple[str, ...] = ()
    """What its end meant for other orders, which a repeat of that request is told again."""


class History(NamedTuple):
    """What has happened to an order. It is kept for as long as the order is."""

    number: int
    """An order that came later has a higher one."""
    added_at: float
    warnings: tuple[str, ...] = ()
    """What was doubtful about it as it came, which a repeat of that request is told again."""
    began_at: float | None = None
    crane: Side | None = None
    """The crane that began it."""
    held_at: float | None = None
    """When it last failed, was paused or lost its load."""
    clipped: tuple[float, float] = (0.0, 0.0)
    """The seconds by which its release and its due time lie outside the times that can be held."""


class OrderBook:
    """The orders and the slots. It keeps the backlog and its links in step."""

    def __init__(self, rack: Rack, settings: Settings) -> None:
        self.rack = rack
        self.backlog = Backlog(rack, settings.priority)
        self.open, self.hauls = self.backlog.orders, self.backlog.hauls
        self.as_added = Ledger[str, Order]()
        """The open orders before we linked or changed them, by which a repeat is known."""
        self.paused = Ledger[str, None]()
        self.failed = Ledger[str, Result]()
        self.loadless = Ledger[str, str]()
        """By id: the order that was to bring this one's load, and now will not."""
        self.irrevocable = set[str]()
        """The orders on a whole trip that a finished one waited for."""
        self.ended = Ledger[str, Ended]()
        """The earliest first, as are the pallets."""
        self.pallets = Ledger[str, Deliveries]()
        self.histories = Ledger[str, History]()
        self.orders_added = 0
        self.has_forgotten = False
        self.slots = SlotLedger()
        self.contents = SlotContents(self.slots)
        self.revisions = Revisions()
        # To serve the orders at a slot in any sequence is to say that it has room for all.
        self.graph = LinkGraph(rack, self.backlog, self.contents, not settings.any_slot_order)

    def put(self, order: Order, number: int | None = None) -> None:
        """Replace an open order. A new one needs its `number`."""
        if order.id in self.open:
            number = self.backlog.numbers[order.id]
            self.graph.touch(self.open[order.id])
        assert number is not None
        self.backlog.put(order, number)
        self.graph.touch(order)

    def _remove(self, name: str) -> None:
        self.graph.touch(self.open[name])
        self.backlog.remove(name)

    @contextmanager
    def trying(self, orders: Sequence[Order]) -> Iterator[Callable[[], None]]:
        """Put in new or changed orders. That is taken back, unless the block calls what it gets."""
        undo = [(order.id, self.open.get(order.id)) for order in orders]
        for number, order in enumerate(orders, self.orders_added):
            self.put(order, number)
        try:
            yield undo.clear
        finally:
            for name, old in undo:
                if old:
                    self.put(old)
                else:
                    self._remove(name)

    def note(self, name: str, **history: Any) -> None:
        """Add to an order's history."""
        self.histories[name] = self.histories[name]._replace(**history)
        self.revisions.touch("order", name)

    def note_slot(self, slot: RowSlot, **content: Any) -> None:
        """Change what is known of a slot. One that was unknown needs `is_full`."""
        known = self.slots.get(slot)
        self.slots[slot] = known._replace(**content) if known else SlotContent(**content)
        self.graph.touch_slot(slot)
        self.revisions.touch("lane", slot[1])

    def is_full(self, slot: RowSlot) -> bool:
        """Whether it is known to be."""
        return slot in self.contents and self.contents[slot].is_full

    def end(self, name: str, ending: Ending, at: float) -> None:
        self.ended[name] = Ended(ending, at, self.open[name], self.as_added.pop(name, None))
        self._remove(name)
        self.revisions.touch("order", name)
        for marks in (self.paused, self.failed, self.loadless):
            marks.pop(name, None)
        self.irrevocable.discard(name)

    def forget(self, expired: float) -> None:
        """Forget the orders that ended by then, and the pallets that have had no load since."""
        if names := [*takewhile(lambda name: self.ended[name].at <= expired, self.ended)]:
            self.has_forgotten = True
            # The links to them go too, or they would name the next order with such an id.
            for order in self.backlog.after(names):
                self.put(not_after(order, set(names)))
            for name in names:
                del self.ended[name], self.histories[name]
                self.revisions.forget("order", name)
        for pallet in [*takewhile(lambda name: self.pallets[name].last <= expired, self.pallets)]:
            if not self.backlog.has_pallet(pallet):
                del self.pallets[pallet]

    def situation(self, names: Iterable[str], begun: Collection[str] = ()) -> Situation:
        """How far these orders have come. It knows of no others."""
        names = list(names)
        still_open = self.backlog.as_they_came(name for name in names if name in self.open)
        endings = {name: self.ended[name].state for name in names if name in self.ended}
        return Situation({order.id: order for order in still_open}, begun, endings)

    def instance(self, orders: Sequence[Order], **options: Any) -> Instance:
        """An instance of some open orders, each perhaps tied to a crane. It checks nothing."""
        instance, ids = object.__new__(_Excerpt), {order.id for order in orders}
        vars(instance).update(
            {"shift": ShiftSoFar(), **options},
            rack=self.rack,
            orders=tuple(not_after(o, set(o.after) - ids) if o.after else o for o in orders),
            hauls={
                o.id: self.hauls[o.id] if o is self.open[o.id] else haul_of(self.rack, o)
                for o in orders
            },
        )
        return instance

    def dispatch(self, side: Side, number: int, trip: Trip, holds: tuple[Hold, ...]) -> Dispatch:
        stops = tuple(visits_among(self.rack, self.hauls, self.open, trip))
        return Dispatch(
            crane=side, number=number, start=trip.start, end=trip.end, stops=stops, holds=holds
        )


def not_after(order: Order, names: Collection[str]) -> Order:
    """The order without its links to these."""
    kept = [first for first in order.after if first not in names]
    if len(kept) == len(order.after):
        return order
    twin = copy(order)  # `replace` would check every field again
    vars(twin)["after"] = tuple(kept)
    return twin


class _Excerpt(Instance):
    """Some of a dispatcher's orders. Queues and lanes can be judged only among all of them."""

    @cached_property
    def links(self) -> Sequence[Link]:
        return self.precedence(self.shift.begun).links

    def precedence(self, cranes: Cranes) -> Precedence:
        return stated_precedence(self.orders, times_of(self.rack, self.hauls, cranes))


def excerpt(orders: Sequence[Order], rack: Rack, **options: Any) -> Instance:
    """An instance of these orders, with no links but those of `after` among themselves."""
    ids = {order.id for order in orders}
    return _Excerpt([not_after(o, set(o.after) - ids) for o in orders], rack, **options)
