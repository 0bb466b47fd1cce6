"""A problem to solve: the orders, the rack, and how far the shift has come."""

import math
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.limits import refuse_too_many
from tssp_pymoo.model.lines import Precedence, precedence_of, slot_in_words
from tssp_pymoo.model.links import Link, counts_at_an_end, firsts_of, with_forerunners
from tssp_pymoo.model.orders import Haul, Order, haul_of
from tssp_pymoo.model.rack import SIDES, Rack, Side, opposite
from tssp_pymoo.model.rail.separation import overlap
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import Cranes, halts_on, times_of
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.values.text import Start

PriorityOrder = Literal["high-first", "low-first"]
PRIORITY_ORDERS = ("high-first", "low-first")


@dataclass(frozen=True)
class Instance:
    """One aisle's problem: its orders and its rack.

    Orders at one slot may be served in any sequence, unless `after` links them. `load_instance`
    adds those links.

    Parameters
    ----------
    orders : list of Order
        At most 10,000, each with an id of its own. They are kept as a tuple.
    rack : Rack, optional
        By default the paper's.
    name : str, default ""
        What reports call it.
    aisle : str, optional
        The aisle's name, if it is one of several.
    start : datetime or time, optional
        The clock time of second 0. With it, reports show clock times and `replan` takes them.
    priority : "high-first" or "low-first", default "high-first"
        Which of the orders' priorities go first.
    shift : ShiftSoFar, optional
        What is settled already. `replan` sets it. By default the shift has not begun.
    codes : mapping of id to tuple of str, optional
        The location code of an order's slot, and of a move's target, for the dispatch list.
    loads : mapping of id to str, optional
        The label of an order's load, for the dispatch list.
    reading : mapping, optional
        The options with which its list was read, besides the rack's. A later export is read so too.
    linked_aisles : list of str, optional
        The other aisles that `after` ties this one to, directly or not. An order may then be after
        one of theirs, and they are planned together. `load_aisles` sets it.

    Attributes
    ----------
    hauls : mapping of id to Haul
        Each order's source and target on this rack, and the cranes that can serve it.
    links : list of Link
        All that the orders wait for: by `after`, in the rack's queues and in its lanes.

    Raises
    ------
    InputError
        If an id is used twice, no crane can serve an order, an order is `after` an unknown one, or
        links, queues and lanes contradict each other.

    Examples
    --------
    >>> from tssp_pymoo import Instance, Order, Rack
    >>> orders = [Order("S1", "storage", 10, 3), Order("R1", "retrieval", 40, 1, pallet="P1")]
    >>> instance = Instance(orders, Rack(safety_gap=2))
    >>> instance.pallets, instance.by_id["R1"].slot
    (('P1',), (40, 1))
    """

    orders: Sequence[Order]
    rack: Rack = field(default_factory=Rack)
    name: str = ""
    aisle: str | None = field(default=None, kw_only=True)
    start: Start | None = field(default=None, kw_only=True)
    priority: PriorityOrder = field(default="high-first", kw_only=True)
    shift: ShiftSoFar = field(default_factory=ShiftSoFar, kw_only=True, repr=False)
    codes: Mapping[str, Sequence[str]] = field(
        default_factory=dict, kw_only=True, repr=False, compare=False
    )
    loads: Mapping[str, str] = field(default_factory=dict, kw_only=True, repr=False, compare=False)
    reading: Mapping[str, Any] = field(
        default_factory=dict, kw_only=True, repr=False, compare=False
    )
    linked_aisles: Sequence[str] = field(default=(), kw_only=True, repr=False)
    hauls: Mapping[str, Haul] = field(init=False, repr=False, compare=False)
    links: Sequence[Link] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(orders=tuple(self.orders), linked_aisles=tuple(self.linked_aisles))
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
                if first not in uses and not self.linked_aisles:
                    faults.append(f"order {order.id} is after {first}, which is not on the list")
        vars(self)["links"], blocked, contradictions = self.precedence(self.shift.begun)
        faults += contradictions or [
            f"a load stands in front of order {name}, at {slot_in_words(front)}, and no order "
            "takes it out in time"
            for name, front in blocked.items()
        ]
        if faults:
            raise InputError(listing("The orders cannot be served:", faults))
        if self.shift.down:
            self._refuse_stranded(self.shift.down)

    def precedence(self, cranes: Cranes) -> Precedence:
        """What the orders wait for, once some trips are settled.

        Parameters
        ----------
        cranes : mapping of side to list of Trip
            The settled trips, whose times decide the sequence in queues and lanes.

        Returns
        -------
        Precedence
            The `links`, the orders that are `blocked` in a lane, and contradictions as `faults`.
        """
        return precedence_of(self.rack, self.orders, times_of(self.rack, self.hauls, cranes))

    @cached_property
    def by_id(self) -> dict[str, Order]:
        """The orders, by their ids."""
        return {order.id: order for order in self.orders}

    @cached_property
    def waiting(self) -> tuple[Order, ...]:
        """The orders still to be planned, in list order."""
        return tuple(order for order in self.orders if order.id not in self.shift.served)

    @cached_property
    def links_from_outside(self) -> list[tuple[str, str]]:
        """Pairs of ids: an order of another aisle, and one of this aisle that is after it."""
        pairs = ((first, order.id) for order in self.orders for first in order.after)
        return [pair for pair in pairs if pair[0] not in self.by_id] if self.linked_aisles else []

    @cached_property
    def pallets(self) -> tuple[str, ...]:
        """The names of the retrievals' pallets, in list order."""
        return tuple(dict.fromkeys(o.delivers_to for o in self.orders if o.delivers_to))

    @cached_property
    def ranks(self) -> dict[str, int]:
        """For each order, how many distinct priorities on the list come after its own."""
        return ranks_among(self.orders, self.orders, self.priority)

    @cached_property
    def urgent(self) -> frozenset[str]:
        """The waiting orders that go first: the shift's urgent ones, and those they wait for."""
        if not self.shift.urgent:
            return frozenset()
        waiting = (order.id for order in self.waiting)
        return with_forerunners(self.shift.urgent, firsts_of(waiting, self.links))

    def can_serve(self, side: Side, order: Order) -> bool:
        """Whether a crane can serve an order, given its reach and any crane that is down.

        Parameters
        ----------
        side : "left" or "right"
            The crane.
        order : Order
            One of this instance's.

        Returns
        -------
        bool
            False too if the order is tied to the other crane, or is part of its stock count.
        """
        return self._count_cranes.get(order.id, side) == side and self._reaches(side, order)

    @cached_property
    def _count_cranes(self) -> dict[str, Side]:
        """By id: the crane for each order of a stock count that names no station.

        The load goes back from the end at which it came out: the nearer one that works.
        """
        cranes, begun = {}, self.shift.begun
        began = {stop.order: side for side in SIDES for trip in begun[side] for stop in trip.stops}
        for name, (out, back) in counts_at_an_end(self.by_id).items():
            nearer = self.rack.nearer_side(out.column)
            both = self._reaches(nearer, out) and self._reaches(nearer, back)
            stated = self.by_id[name].crane or began.get(out.id) or out.crane or back.crane
            cranes[name] = stated or (nearer if both else opposite(nearer))
        return cranes

    def _reaches(self, side: Side, order: Order) -> bool:
        haul, down = self.hauls[order.id], self.shift.down
        if side not in haul.sides:
            return False
        if side == down:
            return self.shift.until is not None
        return not down or is_clear(self.rack, side, haul, self.stands[down].point[0])

    @cached_property
    def stands(self) -> dict[Side, Stand]:
        """Where each crane begins its new trips, and when."""
        shift, stands = (
            self.shift,
            {side: Stand(self.rack.start(side), self.shift.at) for side in SIDES},
        )
        for side in SIDES:
            for trip in shift.begun[side][-1:]:
                last = halts_on(self.rack, self.hauls, side, trip)[-1]
                stands[side] = Stand(last.point, max(shift.at, trip.end))
        stands |= shift.stands
        if shift.down and shift.until is not None:
            point, time = stands[shift.down]
            stands[shift.down] = Stand(point, max(time, shift.until))
        return stands

    def _refuse_stranded(self, down: Side) -> None:
        if down not in self.rack.sides:
            raise InputError(f"the {down} crane cannot be down: the rack has cranes = 1")
        stranded = [
            f"order {order.id} at column {order.column}"
            + (f", station {order.station}" if order.station else "")
            + (f", crane {order.crane}" if order.crane else "")
            for order in self.waiting
            if not any(self.can_serve(side, order) for side in SIDES)
        ]
        if stranded:
            # Every one is named, since the planner must take each out by its id.
            raise InputError(f"{self._stranded_because(down)}:\n  " + "\n  ".join(stranded))

    def _stranded_because(self, down: Side) -> str:
        rack, column = self.rack, self.stands[down].point[0]
        if rack.cranes == 1:
            return "With the only crane down, nothing can serve these. Give replan --until"
        in_the_aisle = rack.reach(down, column) > 0
        return (
            f"With the {down} crane down{f' at column {column:g}' * in_the_aisle}, and a safety "
            f"gap of {rack.safety_gap:g} columns, the other cannot serve these. "
            + "If it is moved out of the way, say where with --parked-at. " * in_the_aisle
            + "They could wait for a repair with replan --until. " * (self.shift.until is None)
            + "Otherwise cancel them, or take them off the list"
        )


def is_clear(rack: Rack, side: Side, haul: Haul, parked: float) -> bool:
    """Whether this crane can make an order's stops while the other stands at column `parked`."""
    other = rack.rail_length - rack.reach(side, parked)
    return not any(overlap(rack.span, rack.reach(side, c), other) for c, _ in haul.points)


def claim_of(order: Order, priority: PriorityOrder) -> float:
    """An order's priority as a number of which the greater goes first."""
    if priority == "high-first":
        return order.priority or 0.0
    return -math.inf if order.priority is None else -order.priority


def ranks_among(
    orders: Sequence[Order], others: Sequence[Order], priority: PriorityOrder
) -> dict[str, int]:
    """By id: how many distinct priorities of the `others`, which include it, follow an order's."""
    claims = sorted({claim_of(order, priority) for order in others})
    rank_of = {claim: rank for rank, claim in enumerate(claims)}
    return {order.id: rank_of[claim_of(order, priority)] for order in orders}


def require_instance(instance: object, others: Container[str] = ()) -> Instance:
    """The instance, if it waits for no order but its own and the `others`."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, as load_instance gives, not {instance!r:.60}")
    for first, second in instance.links_from_outside:
        if first not in others:
            raise InputError(
                f"{second} is after {first}, which is not in aisle {instance.aisle}. Plan it "
                f"together with aisle {', '.join(instance.linked_aisles)}, or take that link out"
            )
    return instance
