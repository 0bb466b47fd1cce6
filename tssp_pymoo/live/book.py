"""The dispatcher's orders. A change that is refused leaves them as they were."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.errors import InputError, InputWarning, listing
from tssp_pymoo.model.instance import Instance, refuse_too_many
from tssp_pymoo.model.lines import (
    Front,
    Precedence,
    RowSlot,
    Times,
    precedence_of,
    slot_handlings,
    slot_in_words,
)
from tssp_pymoo.model.links import (
    after_those_at_their_slots,
    counts_at_an_end,
    in_slot_order,
    slots_of,
    way_back,
    without,
)
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Haul, Order, haul_of
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.model.right_of_way import Hold
from tssp_pymoo.model.trips import Trip


@dataclass
class Book:
    rack: Rack
    open: dict[str, Order] = field(default_factory=dict)
    """Those that wait or are under way, as they came. Their links may name finished ones."""
    hauls: dict[str, Haul] = field(default_factory=dict)
    finished: set[str] = field(default_factory=set)
    """Also those under way that a finished one waited for."""
    pallets: dict[str, Deliveries] = field(default_factory=dict)
    fronts: dict[RowSlot, Front] = field(default_factory=dict)

    @cached_property
    def bare_rack(self) -> Rack:
        """The rack without its queues and lanes, which need all orders to be judged."""
        return replace(self.rack, queues=(), behind={})

    def precedence(self, times: Times, added: Sequence[Order] = ()) -> Precedence:
        """What the open orders wait for. `times` are those of the trips under way."""
        return precedence_of(self.rack, [*self.open.values(), *added], times, self.fronts)

    def add(self, orders: Sequence[Order], by_slot: bool, times: Times | None = None) -> None:
        """Given the `times` under way, the orders must fit into the queues and lanes."""
        refuse_too_many(len(self.open) + len(orders))
        ids = {order.id for order in orders}
        faults = [f"the id {order.id} exists" for order in orders if self.knows(order.id)]
        faults += [
            f"order {order.id} is after {first}, which is not known"
            for order in orders
            for first in order.after
            if first not in ids and not self.knows(first)
        ]
        if faults:
            raise InputError(listing("The orders cannot be added:", faults))
        if by_slot:
            orders = in_slot_order(orders, map(slots_of, orders))
            orders = after_those_at_their_slots(orders, self.open.values())
        hauls = Instance(among_themselves(orders), self.bare_rack).hauls
        if times is not None and (self.rack != self.bare_rack or self._has_depths(orders)):
            self._fit_in_line(orders, times)
        self.hauls |= hauls
        self.open |= {order.id: order for order in orders}

    def _has_depths(self, added: Sequence[Order] = ()) -> bool:
        """Whether any order has stated one, so that every slot may have another behind it."""
        declared = self.rack.behind.values()
        if any(row not in declared for row, *_ in self.fronts):
            return True
        return any(order.states_depth for order in (*added, *self.open.values()))

    def _fit_in_line(self, orders: Sequence[Order], times: Times) -> None:
        _, blocked, faults = self.precedence(times, orders)
        if faults:
            raise InputError(listing("The orders cannot be added:", faults))
        for name in (order.id for order in orders if order.id in blocked):
            message = f"order {name} waits until an order empties {slot_in_words(blocked[name])}"
            warnings.warn(message, InputWarning, stacklevel=4)

    def knows(self, name: str) -> bool:
        return name in self.open or name in self.finished

    def instance(self, names: Iterable[str]) -> Instance:
        """An instance of just these orders."""
        orders = [self.open[name] for name in dict.fromkeys(names)]
        return Instance(among_themselves(orders), self.bare_rack)

    def dispatch(self, side: Side, number: int, trip: Trip, holds: tuple[Hold, ...]) -> Dispatch:
        instance = self.instance(stop.order for stop in trip.stops)
        given = Dispatch.of(instance, side, number, trip, holds)
        whole = tuple(stop._replace(order=self.open[stop.order.id]) for stop in given.stops)
        return replace(given, stops=whole)

    def cancel(self, names: Collection[str]) -> None:
        self.open = {order.id: order for order in without(list(self.open.values()), names)}
        self.hauls = {name: self.hauls[name] for name in self.open}

    def finish(
        self, names: Collection[str], deliveries: Mapping[str, Deliveries], times: Times
    ) -> None:
        self._note_fronts(names, times)
        for name in names:
            self.finished.update([name, *self.open.pop(name).after])
            del self.hauls[name]
        for pallet, new in deliveries.items():
            self.pallets[pallet] = new.joined(self.pallets.get(pallet))

    def tie_ways_back(self, names: Collection[str], side: Side) -> None:
        """Before these are finished: a counted load waits at the end where it came out."""
        for name in (name for name in names if way_back(name) in self.open):
            pair = {own: self.open[own] for own in (name, way_back(name))}
            if counts_at_an_end(pair):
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
            if name in names and name not in self.fronts.get(slot, Front(False, ())).passed:
                earlier = (m.order for at, m in handlings[:count] if at == slot)
                passed = tuple(other for other in earlier if other not in names)
                self.fronts[slot] = Front(not picks_up, passed)
                self.finished.update(passed)


def among_themselves(orders: Sequence[Order]) -> list[Order]:
    """Without their links to any other orders, nor their depths, which need all to be judged."""
    ids = {order.id for order in orders}
    return [
        o
        if ids.issuperset(o.after) and not o.states_depth
        else replace(o, after=[n for n in o.after if n in ids], depth=1, to_depth=1)
        for o in orders
    ]
