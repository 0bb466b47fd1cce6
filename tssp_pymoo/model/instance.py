"""A problem to solve: the orders, the rack, and how far the shift has come."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self

from tssp_pymoo.model.clock import Start
from tssp_pymoo.model.errors import InputError, listing, number, one_of
from tssp_pymoo.model.links import cycle_among, with_forerunners
from tssp_pymoo.model.orders import Haul, Order, haul_of
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.trips import Trip, tidy

MOST_ORDERS = 10_000
PriorityOrder = Literal["high-first", "low-first"]
PRIORITY_ORDERS = ("high-first", "low-first")


@dataclass(frozen=True, kw_only=True)
class Shift:
    """What is settled at time `at`. The default is a shift that has not begun."""

    at: float = 0.0
    begun: Mapping[Side, tuple[Trip, ...]] = field(default_factory=lambda: dict.fromkeys(SIDES, ()))
    down: Side | None = None
    urgent: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        number("at", self.at, least=0)
        if self.down is not None:
            one_of("down", self.down, SIDES)

    @classmethod
    def of(
        cls,
        cranes: Mapping[Side, Sequence[Trip]],
        at: float,
        down: Side | None,
        urgent: Iterable[str],
        orders: Iterable[Order],
    ) -> Self:
        """A schedule's shift at time `at`. The trips that start before it have begun.

        A trip can leave before one that it waits for. Then that one counts as begun too.
        """
        at, links = tidy(at), {order.id: order.after for order in orders}
        counts = {side: sum(trip.start < at for trip in cranes[side]) for side in SIDES}
        trip_of = {
            stop.order: (side, count)
            for side in SIDES
            for count, trip in enumerate(cranes[side], 1)
            for stop in trip.stops
        }
        fresh = [trip for side in SIDES for trip in cranes[side][: counts[side]]]
        while fresh:
            for first in (name for stop in fresh.pop().stops for name in links.get(stop.order, ())):
                side, count = trip_of.get(first, ("left", 0))
                fresh += cranes[side][counts[side] : count]
                counts[side] = max(counts[side], count)
        begun = {side: tuple(cranes[side][: counts[side]]) for side in SIDES}
        return cls(at=at, begun=begun, down=down, urgent=frozenset(urgent))

    @cached_property
    def served(self) -> frozenset[str]:
        """The ids of the orders on trips that have begun."""
        return frozenset(
            stop.order for side in SIDES for trip in self.begun[side] for stop in trip.stops
        )

    def free(self, side: Side) -> float:
        """When this crane can start a new trip."""
        return max([self.at, *(trip.end for trip in self.begun[side][-1:])])


@dataclass(frozen=True)
class Instance:
    """`start` is the clock time of second 0. `priority` says which numbers go first."""

    orders: Sequence[Order]
    rack: Rack = field(default_factory=Rack)
    name: str = ""
    aisle: str | None = field(default=None, kw_only=True)
    start: Start | None = field(default=None, kw_only=True)
    priority: PriorityOrder = field(default="high-first", kw_only=True)
    shift: Shift = field(default_factory=Shift, kw_only=True, repr=False)
    hauls: Mapping[str, Haul] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["orders"] = tuple(self.orders)
        refuse_too_many(len(self.orders))
        if not isinstance(self.rack, Rack):
            raise InputError(f"rack must be a Rack, not {self.rack!r}")
        for position, order in enumerate(self.orders, 1):
            if not isinstance(order, Order):
                raise InputError(f"order {position} must be an Order, not {order!r}")
        one_of("priority", self.priority, PRIORITY_ORDERS)
        if not isinstance(self.start, Start | None):
            raise InputError(f"start must be a datetime or a time, not {self.start!r}")
        uses = Counter(order.id for order in self.orders)
        faults = [f"id {name} is used {count} times" for name, count in uses.items() if count > 1]
        hauls = vars(self)["hauls"] = {}
        for order in self.orders:
            try:
                hauls[order.id] = haul_of(self.rack, order)
            except InputError as error:
                faults.append(f"order {order.id}: {error}")
            for first in order.after:
                if first not in uses:
                    faults.append(f"order {order.id} is after {first}, which is not on the list")
        if cycle := cycle_among(self.orders):
            faults.append(f"the links form a cycle: {' after '.join(cycle)}")
        if faults:
            raise InputError(listing("The orders cannot be served:", faults))
        if self.shift.down:
            self._refuse_stranded()

    @cached_property
    def by_id(self) -> dict[str, Order]:
        return {order.id: order for order in self.orders}

    @cached_property
    def waiting(self) -> tuple[Order, ...]:
        """The orders still to be planned, in list order."""
        return tuple(order for order in self.orders if order.id not in self.shift.served)

    @cached_property
    def pallets(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(o.delivers_to for o in self.orders if o.delivers_to))

    @cached_property
    def ranks(self) -> dict[str, int]:
        """For each order, how many distinct priorities on the list come after its own."""
        claims = [claim_of(order, self.priority) for order in self.orders]
        rank_of = {claim: rank for rank, claim in enumerate(sorted(set(claims)))}
        return {order.id: rank_of[claim] for order, claim in zip(self.orders, claims, strict=True)}

    @cached_property
    def urgent(self) -> frozenset[str]:
        """The waiting orders that go first: the shift's urgent ones, and those they wait for."""
        return with_forerunners(self.shift.urgent, {order.id: order for order in self.waiting})

    def can_serve(self, side: Side, order: Order) -> bool:
        return side != self.shift.down and side in self.hauls[order.id].sides

    def _refuse_stranded(self) -> None:
        stranded = [
            f"order {order.id} at column {order.column}"
            + (f", station {order.station}" if order.station else "")
            + (f", crane {order.crane}" if order.crane else "")
            for order in self.waiting
            if not any(self.can_serve(side, order) for side in SIDES)
        ]
        if stranded:
            # Every one is named, since the planner must take each out by its id.
            raise InputError(
                f"With the {self.shift.down} crane down, and a safety gap of "
                f"{self.rack.safety_gap:g} columns, the other cannot serve these. "
                "Cancel them or take them off the list:\n  " + "\n  ".join(stranded)
            )


def claim_of(order: Order, priority: PriorityOrder) -> float:
    """The greater goes first."""
    if priority == "high-first":
        return order.priority or 0.0
    return -math.inf if order.priority is None else -order.priority


def refuse_too_many(count: int) -> None:
    if count > MOST_ORDERS:
        raise InputError(
            f"{count:,} orders are more than the limit of {MOST_ORDERS:,} for one aisle. "
            "Split the list."
        )


def require_instance(instance: object) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, as load_instance gives, not {instance!r:.60}")
    return instance
