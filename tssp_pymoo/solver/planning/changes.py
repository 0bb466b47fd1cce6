"""What has happened since a plan was made, and the problem that is left after that."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from tssp_pymoo.files.lists.time_columns import Clock, one_time
from tssp_pymoo.files.lists.times import seconds_after
from tssp_pymoo.files.reading import Reading, warn
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.events import Situation, with_breakdown, with_repair
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.lines import slot_handlings, slot_in_words
from tssp_pymoo.model.links import ids_in, with_forerunners, without
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.values.checks import number
from tssp_pymoo.model.wave import Wave, firsts_in
from tssp_pymoo.solver.planning.added_orders import AddedOrders
from tssp_pymoo.solver.planning.stands import stands_at

_NOTHING_URGENT = "--urgent marks the orders of --add, and none are added"
Time = float | str | time | datetime


class Events(NamedTuple):
    """The options of `replan` that say what has happened, but for the new orders."""

    at: Time
    urgent: bool = False
    cancel: Iterable[str] = ()
    down: Side | None = None
    until: Time | None = None
    repaired: Side | None = None
    parked_at: float | None = None

    def by_aisle(
        self, plans: Sequence[Instance], chosen: Instance | None, added: Sequence[AddedOrders]
    ) -> list["Events"]:
        """The events in each aisle of a wave."""
        names = ", ".join(str(plan.aisle) for plan in plans)
        if not chosen and (self.down, self.until, self.repaired, self.parked_at) != (None,) * 4:
            raise InputError(f"say with --aisle whose crane it is: one of {names}")
        if self.urgent and not any(new.orders for new in added):
            raise InputError(_NOTHING_URGENT)
        homes = {}
        for name in ids_in(self.cancel):
            found = [plan for plan in plans if name in plan.by_id]
            found = [plan for plan in found if plan is chosen] or found
            if len(found) != 1:
                why = "several aisles have it: give --aisle" if found else "there is no such order"
                raise InputError(f"cannot cancel {name}: {why}")
            homes[name] = found[0]
        return [
            (self if plan is chosen else Events(self.at))._replace(
                urgent=self.urgent and bool(new.orders),
                cancel=[name for name, home in homes.items() if home is plan],
            )
            for plan, new in zip(plans, added, strict=True)
        ]


def shift_at(
    schedule: Schedule, events: Events, awaited: Collection[str], reading: Reading
) -> ShiftSoFar:
    """How far the plan has come, and which crane is down from now on.

    Trips that have begun in other aisles wait for the `awaited`.
    """
    old = schedule.instance
    at = _now(old, events.at, reading)
    down, until = _outage(old, at, events, reading)
    links, awaited = old.precedence(schedule.cranes).links, _still_awaited(schedule, at, awaited)
    shift = ShiftSoFar.of(schedule.cranes, at, down, (), links, awaited)
    reported = old.shift.reported & shift.awaited
    return replace(shift, until=until, reported=reported, earlier_outages=old.shift.outages)


def _now(old: Instance, given: Time, reading: Reading) -> float:
    at, since = _in_seconds("--at", given, old, reading), old.shift.at
    if tidy(number("the time", at, most=LATEST)) < since:
        begins = f"was last replanned at {since:g} s" if since else "begins at 0 s"
        raise InputError(f"{at:g} s is outside the shift, which {begins}")
    return at


def _still_awaited(schedule: Schedule, at: float, awaited: Collection[str]) -> set[str]:
    """What has once counted as begun goes on doing so."""
    earlier = schedule.instance.shift.awaited
    return {*awaited, *(name for name in earlier if schedule.services[name].done > at)}


def with_clock(schedule: Schedule, new: AddedOrders) -> Schedule:
    """The schedule with what the new orders' list tells besides them."""
    old = schedule.instance
    codes, loads = {**old.codes, **new.codes}, {**old.loads, **new.loads}
    instance = replace(old, start=new.start, priority=new.priority, codes=codes, loads=loads)
    return replace(schedule, instance=instance)


def after_events(
    schedule: Schedule, shift: ShiftSoFar, new: Sequence[Order], events: Events, reading: Reading
) -> Instance:
    """The problem that is left."""
    old, at, down, until = schedule.instance, shift.at, shift.down, shift.until
    if events.urgent and not new:
        raise InputError(_NOTHING_URGENT)
    done = {name for name in shift.served if schedule.services[name].done <= at}
    still_open = {name: order for name, order in old.by_id.items() if name not in done}
    situation = Situation(still_open, shift.served, dict.fromkeys(done, "done"))
    cancelled, _ = situation.cancelled(events.cancel)
    released = [replace(order, release=order.release or at) for order in new]
    added = situation.added(released, not reading.get("any_slot_order"), cancelled)
    urgent = old.shift.urgent.difference(cancelled) | {o.id for o in added if events.urgent}
    stands = stands_at(schedule, shift, events.parked_at)
    shift = replace(shift, urgent=urgent, stands=stands)
    faults = [*_overtaking(added, [old.by_id[name] for name in sorted(shift.served)], old.rack)]
    last = [trip for trip in shift.begun[down] if not shift.has_left(trip)] if down else []
    if last and last[0].start < (tidy(until) if until else math.inf):
        faults.append(
            f"cannot take the {down} crane down: the other has begun a trip that waits for its "
            f"trip at {last[-1].start:g} s. Replan after that"
        )
    if faults:
        raise InputError(listing("The plan cannot be changed so:", faults))
    warn_of_loads_left(schedule, cancelled, added)
    return replace(old, orders=without([*old.orders, *added], cancelled), shift=shift)


def awaited_between(wave: Wave, at: Time, reading: Reading) -> list[set[str]]:
    """By aisle: the orders for which a trip that has begun in another aisle waits."""
    now, awaited = _now(wave.aisles[0], at, reading), [set[str]() for _ in wave.aisles]
    links = [own.instance.precedence(own.cranes).links for own in wave.schedules]
    while True:
        begun = {
            name
            for own, its_links, names in zip(wave.schedules, links, awaited, strict=True)
            for held in [_still_awaited(own, now, names)]
            for name in ShiftSoFar.of(own.cranes, now, None, (), its_links, held).served
        }
        pairs = (pair for aisle in wave.aisles for pair in aisle.links_from_outside)
        if not (missing := {first for first, second in pairs if second in begun} - begun):
            return awaited
        for names, aisle in zip(awaited, wave.aisles, strict=True):
            names |= missing & aisle.by_id.keys()


def across_aisles(aisles: Sequence[Instance], before: Sequence[Order]) -> list[Instance]:
    """Linked aisles, in which cancellations and urgency have passed along the links between them.

    `before` has the orders from before the cancellations.
    """
    left = {name for aisle in aisles for name in aisle.by_id}
    gone = [order for order in before if order.id not in left]
    aisles = [
        replace(own, orders=without([*own.orders, *gone], (order.id for order in gone)))
        for own in aisles
    ]
    urgent = with_forerunners((name for own in aisles for name in own.urgent), firsts_in(aisles))
    awaited = {first for own in aisles for first, _ in own.links_from_outside} & urgent
    return [
        replace(own, shift=replace(own.shift, urgent=own.shift.urgent | awaited & {*own.by_id}))
        for own in aisles
    ]


def _outage(
    old: Instance, at: float, events: Events, reading: Reading
) -> tuple[Side | None, float | None]:
    """The crane that is out of service from now on, and when it is back if that is known."""
    down, repaired, until = events.down, events.repaired, old.shift.until
    if down is not None and repaired == down:
        raise InputError(f"the {down} crane cannot be both down and repaired")
    parked = {old.shift.down} if old.shift.down else set()
    if repaired is not None:
        parked, until = with_repair(old.rack, parked, repaired), None
    elif until is not None and until <= at:
        parked, until = set(), None
    # To name the crane that is down already is no event, and goes with a new `parked_at`.
    if down is not None and down not in parked:
        parked = with_breakdown(old.rack, parked, down)
    if len(parked) > 1:
        raise InputError(f"cannot take the {down} crane down: the {old.shift.down} one already is")
    if events.until is not None:
        until = number("--until", _in_seconds("--until", events.until, old, reading), most=LATEST)
        if not parked or until <= at:
            fault = f"lies no later than --at {events.at}" if parked else "needs --down"
            raise InputError(f"--until {events.until} {fault}")
    return next(iter(parked), None), until


def warn_of_loads_left(
    schedule: Schedule, cancelled: Sequence[str], added: Sequence[Order]
) -> None:
    """Warn where a cancelled order's load stays in a slot that another order needs empty."""
    old = schedule.instance
    lanes = [link for link in old.precedence(schedule.cranes).links if link.reason == "lane"]
    fetched = {slot for order in added for slot, own in slot_handlings(order) if own.picks_up}
    for name in cancelled:
        (slot, handling), *_ = slot_handlings(old.by_id[name])
        # The load is not there if the order that would have brought it is cancelled too.
        brought = (slot, False) in {
            (at, own.picks_up)
            for link in lanes
            if link.second == handling and link.first.order in cancelled
            for at, own in slot_handlings(old.by_id[link.first.order])
        }
        behind = [link.second.order for link in lanes if link.first == handling]
        behind = [other for other in dict.fromkeys(behind) if other not in cancelled]
        if handling.picks_up and behind and not brought and slot not in fetched:
            warn(
                f"the load of {name} stays at {slot_in_words(slot)}, which must be empty for "
                f"{', '.join(behind)}. The plan takes it to be gone. If it is not, cancel those "
                "too, or cancel with --add of a move that takes the load away."
            )


def _in_seconds(flag: str, at: Any, instance: Instance, reading: Reading) -> float:
    clock = Clock.of(reading)._replace(start=instance.start)
    try:
        written: Any = one_time(at, clock) if isinstance(at, str) else at
        if isinstance(written, time | datetime | timedelta):
            return seconds_after(instance.start, written)
    except InputError as error:
        raise InputError(f"{flag} {at} {error}") from None
    return written


def _overtaking(added: Sequence[Order], begun: Sequence[Order], rack: Rack) -> Iterator[str]:
    """The faults where a new load would go before one in its queue whose trip has begun."""
    for station in rack.queues:
        new, gone = (
            [o for o in own if o.type == "storage" and o.station == station]
            for own in (added, begun)
        )
        if last := max(gone, key=lambda order: order.release, default=None):
            yield from (
                f"cannot add {order.id}: its release at {order.release:g} s puts it before "
                f"{last.id} in the queue at {station}, and that one's trip has begun"
                for order in new
                if order.release < last.release
            )
