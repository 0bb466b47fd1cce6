"""A problem to solve: the orders, the rack, and how far the shift has come."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from tssp_pymoo.model.errors import InputError, listing, number, one_of
from tssp_pymoo.model.orders import Order, slot_fault
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.trips import Trip, tidy

MOST_ORDERS = 10_000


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
    ) -> Self:
        """A schedule's shift at time `at`. The trips that start before it have begun."""
        at = tidy(at)
        begun = {side: tuple(t for t in cranes[side] if t.start < at) for side in SIDES}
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
    orders: Sequence[Order]
    rack: Rack = field(default_factory=Rack)
    name: str = ""
    aisle: str | None = field(default=None, kw_only=True)
    shift: Shift = field(default_factory=Shift, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        vars(self)["orders"] = tuple(self.orders)
        refuse_too_many(len(self.orders))
        if not isinstance(self.rack, Rack):
            raise InputError(f"rack must be a Rack, not {self.rack!r}")
        for position, order in enumerate(self.orders, 1):
            if not isinstance(order, Order):
                raise InputError(f"order {position} must be an Order, not {order!r}")
        uses = Counter(order.id for order in self.orders)
        faults = [f"id {name} is used {count} times" for name, count in uses.items() if count > 1]
        for order in self.orders:
            if fault := slot_fault(self.rack, order.column, order.layer):
                faults.append(f"order {order.id}: {fault}")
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

    def can_serve(self, side: Side, order: Order) -> bool:
        return side != self.shift.down and self.rack.reaches(side, order.column)

    def _refuse_stranded(self) -> None:
        stranded = [
            f"order {order.id} at column {order.column}"
            for order in self.waiting
            if not any(self.can_serve(side, order) for side in SIDES)
        ]
        if stranded:
            # Every one is named, since the planner must take each out by its id.
            raise InputError(
                f"With the {self.shift.down} crane down, the safety gap of "
                f"{self.rack.safety_gap:g} columns puts these out of reach. "
                "Cancel them or take them off the list:\n  " + "\n  ".join(stranded)
            )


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
