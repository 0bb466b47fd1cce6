"""The dispatcher's orders. A change that is refused leaves them as they were."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from tssp_pymoo.live.command import Result
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.events import Ending, Situation
from tssp_pymoo.model.instance import Instance, refuse_too_many
from tssp_pymoo.model.lines import (
    FrontSlot,
    Precedence,
    RowSlot,
    Times,
    precedence_of,
    slot_handlings,
    slot_in_words,
)
from tssp_pymoo.model.links import counts_at_an_end, in_slot_order, slots_of, way_back
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Haul, Order, haul_of
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.model.right_of_way import Hold
from tssp_pymoo.model.trips import Trip


class Ended(NamedTuple):
    """What is remembered of an order that is no longer open. Older files kept only the id."""

    state: Ending
    at: float
    order: Order | None = None
    as_added: Order | None = None


@dataclass
class Book:
    rack: Rack
    open: dict[str, Order] = field(default_factory=dict)
    """Those that wait or are under way, as they came. Their links may name finished ones."""
    hauls: dict[str, Haul] = field(default_factory=dict)
    as_added: dict[str, Order] = field(default_factory=dict)
    """The open orders before we linked or changed them, by which a repeat is known."""
    paused: set[str] = field(default_factory=set)
    failed: dict[str, Result] = field(default_factory=dict)
    irrevocable: set[str] = field(default_factory=set)
    """The orders under way that a finished one waited for."""
    ended: dict[str, Ended] = field(default_factory=dict)
    """The earliest first, as are the pallets."""
    pallets: dict[str, Deliveries] = field(default_factory=dict)
    has_forgotten: bool = False
    fronts: dict[RowSlot, FrontSlot] = field(default_factory=dict)

    @cached_property
    def bare_rack(self) -> Rack:
        """The rack without its queues and lanes, which need all orders to be judged."""
        return replace(self.rack, queues=(), behind={})

    def precedence(self, times: Times, changed: Sequence[Order] = ()) -> Precedence:
        """What the open orders wait for. `times` are those of the trips under way."""
        orders = self.open | {order.id: order for order in changed}
        return precedence_of(self.rack, list(orders.values()), times, self.fronts)

    def situation(self, begun: Collection[str], named: Iterable[str]) -> Situation:
        endings = {name: self.ended[name].state for name in named if name in self.ended}
        return Situation(self.open, begun, endings)

    def add(
        self, given: Sequence[Order], at: float, by_slot: bool, times: Times, expired: float
    ) -> list[str]:
        """Gives what is doubtful about the orders. The ids that ended by `expired` are free."""
        refuse_too_many(len(self.open) + len(given))
        ids, doubts = {order.id for order in given}, list[str]()
        orders = [o if o.release else replace(o, release=at) for o in given]
        orders = [self._with_known_links(order, ids, doubts) for order in orders]
        orders = in_slot_order(orders, map(slots_of, orders)) if by_slot else orders
        in_use = (order.id for order in given if not self._is_free(order, expired))
        orders = self.situation((), in_use).added(orders, by_slot)
        hauls = Instance(among_themselves(orders), self.bare_rack).hauls
        if self.rack != self.bare_rack or self._has_depths(orders):
            doubts += self.fit_in_line("The orders cannot be added:", orders, times)
        self._drop_ended(ids)
        self.hauls |= hauls
        self.open |= {order.id: order for order in orders}
        self.as_added |= {order.id: order for order in given}
        return doubts

    def _is_free(self, order: Order, expired: float) -> bool:
        """A cancelled id may come again with other content. With the same, it is a late repeat."""
        ended = self.ended.get(order.id)
        is_new = ended is None or (ended.state == "cancelled" and ended.as_added != order)
        return is_new or self.ended[order.id].at <= expired

    def _with_known_links(self, order: Order, new: Collection[str], doubts: list[str]) -> Order:
        unknown = []
        for first in (name for name in order.after if name not in new and name not in self.open):
            if first not in self.ended:
                if not self.has_forgotten:
                    raise InputError(f"order {order.id} is after {first}, which is not known")
                doubts.append(
                    f"order {order.id} is after {first}, which is not known. It is taken for one "
                    "that was done so long ago that it is forgotten"
                )
                unknown.append(first)
            elif self.ended[first].state == "cancelled":
                raise InputError(f"order {order.id} is after {first}, which is cancelled")
        return _not_after(order, unknown)

    def _has_depths(self, added: Sequence[Order] = ()) -> bool:
        """Whether any order has stated one, so that every slot may have another behind it."""
        declared = self.rack.behind.values()
        if any(row not in declared for row, *_ in self.fronts):
            return True
        return any(order.states_depth for order in (*added, *self.open.values()))

    def fit_in_line(self, refusal: str, orders: Sequence[Order], times: Times) -> list[str]:
        """Refuse new or changed orders that contradict a link, queue or lane. Gives any doubts."""
        _, blocked, faults = self.precedence(times, orders)
        if faults and not self.precedence(times).faults:  # an old one must not stop all new orders
            raise InputError(listing(refusal, faults))
        names = (order.id for order in orders if order.id in blocked)
        return faults + [
            f"order {n} waits until an order empties {slot_in_words(blocked[n])}" for n in names
        ]

    def instance(self, names: Iterable[str]) -> Instance:
        """An instance of just these orders."""
        orders = [self.open[name] for name in dict.fromkeys(names)]
        return Instance(among_themselves(orders), self.bare_rack)

    def dispatch(self, side: Side, number: int, trip: Trip, holds: tuple[Hold, ...]) -> Dispatch:
        instance = self.instance(stop.order for stop in trip.stops)
        given = Dispatch.of(instance, side, number, trip, holds)
        whole = tuple(stop._replace(order=self.open[stop.order.id]) for stop in given.stops)
        return replace(given, stops=whole)

    def cancel(self, ids: Sequence[str], begun: Collection[str], at: float) -> tuple[str, ...]:
        names, kept = self.situation(begun, ids).cancelled(ids)
        self._end(names, "cancelled", at)
        self.open = {order.id: order for order in kept}
        return names

    def finish(
        self,
        side: Side,
        names: Collection[str],
        deliveries: Mapping[str, Deliveries],
        times: Times,
        at: float,
    ) -> None:
        self._tie_ways_back(names, side)
        self._note_fronts(names, times)
        self.irrevocable.update(f for n in names for f in self.open[n].after if f in self.open)
        self._end(names, "done", at)
        for pallet, new in deliveries.items():
            self.pallets[pallet] = new.joined(self.pallets.pop(pallet, None))

    def _end(self, names: Collection[str], state: Ending, at: float) -> None:
        for name in names:
            order = self.open.pop(name)
            self.ended[name] = Ended(state, at, order, self.as_added.pop(name, None))
            del self.hauls[name]
            self.failed.pop(name, None)
            for slot in (slot for slot, _ in slot_handlings(order) if slot in self.fronts):
                passed = tuple(other for other in self.fronts[slot].passed if other != name)
                self.fronts[slot] = self.fronts[slot]._replace(passed=passed)
        self.paused.difference_update(names)
        self.irrevocable.difference_update(names)

    def note_empty(self, name: str) -> None:
        """This order's load is not there, and so stands in front of no other."""
        for slot, moment in slot_handlings(self.open[name]):
            if moment.picks_up and slot in self.fronts:
                self.fronts[slot] = self.fronts[slot]._replace(is_full=False)

    def forget(self, expired: float) -> None:
        """The orders that ended by then, and the pallets that have had no load since."""
        if names := [*takewhile(lambda name: self.ended[name].at <= expired, self.ended)]:
            self.has_forgotten = True
            self._drop_ended(names)
        if old := {*takewhile(lambda name: self.pallets[name].last <= expired, self.pallets)}:
            for pallet in old.difference(order.pallet for order in self.open.values()):
                del self.pallets[pallet]

    def _drop_ended(self, names: Iterable[str]) -> None:
        """The links to them go too, or they would name the next order with such an id."""
        if gone := {name for name in names if self.ended.pop(name, None)}:
            self.open = {name: _not_after(order, gone) for name, order in self.open.items()}

    def _tie_ways_back(self, names: Collection[str], side: Side) -> None:
        """A counted load waits at the end where it came out."""
        for name in (name for name in names if way_back(name) in self.open):
            pair = {own: self.open[own] for own in (name, way_back(name))}
            if counts_at_an_end(pair) and not pair[way_back(name)].crane:
                self.open[way_back(name)] = back = replace(pair[way_back(name)], crane=side)
                self.hauls[back.id] = haul_of(self.rack, back)

    def _note_fronts(self, names: Collection[str], times: Times) -> None:
        """Trips may end in another sequence than they came to a slot."""
        has_depths = self._has_depths()
        handlings = [
            (slot, moment)
            for moment in sorted(times, key=times.__getitem__)
            for slot, own in slot_handlings(self.open[moment.order])
            if own == moment and (has_depths or slot[0] in self.rack.behind.values())
        ]
        for count, (slot, (name, picks_up)) in enumerate(handlings):
            if name in names and name not in self.fronts.get(slot, FrontSlot(False, ())).passed:
                earlier = (m.order for at, m in handlings[:count] if at == slot)
                passed = tuple(other for other in earlier if other not in names)
                self.fronts[slot] = FrontSlot(not picks_up, passed)
                self.irrevocable.update(passed)


def _not_after(order: Order, names: Collection[str]) -> Order:
    kept = [first for first in order.after if first not in names]
    return order if len(kept) == len(order.after) else replace(order, after=kept)


def among_themselves(orders: Sequence[Order]) -> list[Order]:
    """Without their links to any other orders, nor their depths, which need all to be judged."""
    ids = {order.id for order in orders}
    return [
        o
        if ids.issuperset(o.after) and not o.states_depth
        else replace(o, after=[n for n in o.after if n in ids], depth=1, to_depth=1)
        for o in orders
    ]
