"""What has happened since a plan was made, and the problem that is left after that."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from tssp_pymoo.files.instances import only_aisle, read_orders, reading_for
from tssp_pymoo.files.lists.time_columns import Clock, one_time
from tssp_pymoo.files.lists.times import seconds_after
from tssp_pymoo.files.racks import rack_for_all
from tssp_pymoo.files.reading import Reading, overruled, warn
from tssp_pymoo.model.errors import InputError, listing, within
from tssp_pymoo.model.events import Situation, with_breakdown, with_repair
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.lines import slot_handlings, slot_in_words
from tssp_pymoo.model.links import ids_in, with_forerunners, without
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import Rack, Side, opposite
from tssp_pymoo.model.rail.motion import stand_at
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.values.checks import number
from tssp_pymoo.model.values.text import Start, moment_of
from tssp_pymoo.model.visits import halts_of
from tssp_pymoo.model.wave import Wave, firsts_in

# Where cranes that stay are, when a plan is changed.


def stands_at(schedule: Schedule, shift: ShiftSoFar, parked_at: float | None) -> dict[Side, Stand]:
    """Where and when each crane that stays comes to rest.

    Each crane ends its begun trips, and any drive that the schedule has it on by then.
    """
    rack = schedule.instance.rack
    if parked_at is not None and not (rack.stays and shift.down):
        raise InputError(
            f'--parked-at {parked_at} is for a crane that is down, on a rack with dwell = "stay"'
        )
    stands = {}
    for side in rack.sides if rack.stays else ():
        free = max([shift.at, *(trip.end for trip in shift.begun[side][-1:])])
        stands[side] = stand_at(schedule, side, free, goes_on=side != shift.down)
    if shift.down in stands:
        stands[shift.down] = _parked(schedule, shift, shift.down, stands, parked_at)
    return stands


def _parked(
    schedule: Schedule,
    shift: ShiftSoFar,
    side: Side,
    stands: dict[Side, Stand],
    column: float | None,
) -> Stand:
    """Where a crane that is down stands.

    It still makes way for the trips that the other crane has begun.
    """
    rack, other, ((here, layer), time) = schedule.instance.rack, opposite(side), stands[side]
    halts = halts_of(schedule.instance, other, shift.begun[other]) if other in stands else []
    needed = [halt.point[0] for halt in halts if halt.end >= time]
    needed += [stands[other].point[0]] if halts else []
    clear = rack.nearest_home(side, [here, *(rack.beside(side, at) for at in needed)])
    if column is not None:
        low, high = sorted([rack.io(side)[0], clear])
        with within(f"the {side} crane can only be pushed towards its I/O point"):
            clear = number("--parked-at", column, least=low, most=high)
    return Stand((clear, layer), tidy(time + rack.geometry.drive_time(clear - here)))


# The orders that a replan adds, read with the plan's clock and order of priorities.


class AddedOrders(NamedTuple):
    """One aisle's new orders, and the clock and order of priorities that its plan has with them."""

    orders: Sequence[Order]
    codes: Mapping[str, Sequence[str]]
    start: Start | None
    priority: PriorityOrder


def reading_for_more(given: Reading, source: Any, old: Instance) -> Reading:
    """The options for reading new orders: those given, and else the rack's."""
    if isinstance(source, Instance):
        return given
    site = dict(reading_for(source, old.rack, {}))
    # The plan has its own clock and order of priorities, which a flag may have set.
    site.pop("start", None)
    if _ranked(old):
        site.pop("priority", None)
    return overruled(site, given)


def new_orders(
    plans: Sequence[Instance], source: Any, reading: Any
) -> dict[str | None, AddedOrders]:
    """The new orders for these aisles, by the aisle that they name. There is at least one entry."""
    old, given = plans[0], source if isinstance(source, Instance) else None
    is_ranked = any(map(_ranked, plans))
    start = given.start if given else Clock.of(reading).start
    priority = given.priority if given and _ranked(given) else reading.get("priority")
    if start and old.start and start not in (old.start, moment_of(old.start).timetz()):
        raise InputError(f"the new orders count from {start}, but the plan from {old.start}")
    if priority and is_ranked and priority != old.priority:
        raise InputError(f"the new priorities are {priority}, but the plan's are {old.priority}")
    start, priority = old.start or start, old.priority if is_ranked else priority
    settled = priority or old.priority
    if given:
        return {given.aisle: AddedOrders(given.orders, given.codes, start, settled)}
    if source is None:
        return {None: AddedOrders([], {}, start, settled)}
    taken = {name: order for plan in plans for name, order in plan.by_id.items()}
    reading = {**reading, "start": start, "priority": priority}
    found = read_orders(source, rack_for_all([plan.rack for plan in plans]), taken, reading)
    return {
        aisle: AddedOrders(orders, found.codes[aisle], found.start, settled)
        for aisle, orders in found.aisles.items()
    }


def only_for(old: Instance, found: Mapping[str | None, AddedOrders]) -> AddedOrders:
    only_aisle(found, "Add only those of the schedule's aisle.")
    ((aisle, new),) = found.items()
    if None not in (old.aisle, aisle) and aisle != old.aisle:
        raise InputError(f"the new orders are for aisle {aisle}, the plan for {old.aisle}")
    return new


def by_aisle(
    plans: Sequence[Instance], chosen: Instance | None, found: Mapping[str | None, AddedOrders]
) -> list[AddedOrders]:
    """Each aisle's new orders. Those that name no aisle are for the `chosen` one."""
    nothing = next(iter(found.values()))._replace(orders=[], codes={})
    if chosen and chosen.aisle not in found:
        found = {aisle or chosen.aisle: new for aisle, new in found.items()}
    names = [plan.aisle for plan in plans]
    for aisle in (aisle for aisle, new in found.items() if new.orders and aisle not in names):
        fault = "name no aisle: give --aisle" if aisle is None else f"include aisle {aisle}"
        raise InputError(
            f"the plans are of {', '.join(map(str, names))}, but the new orders {fault}"
        )
    return [found.get(name, nothing) for name in names]


def _ranked(instance: Instance) -> bool:
    """Whether the instance has settled which priorities go first."""
    return instance.priority == "low-first" or any(o.priority is not None for o in instance.orders)


# What has happened since a plan was made, and the problem that is left after it.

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


def after_events(
    schedule: Schedule,
    new: AddedOrders,
    events: Events,
    reading: Reading,
    awaited: Collection[str] = (),
) -> Instance:
    """The problem that is left. Trips that have begun in other aisles wait for the `awaited`."""
    codes = {**schedule.instance.codes, **new.codes}
    old = replace(schedule.instance, start=new.start, priority=new.priority, codes=codes)
    schedule, at, since = (
        replace(schedule, instance=old),
        _in_seconds("--at", events.at, old, reading),
        old.shift.at,
    )
    if tidy(number("the time", at, most=LATEST)) < since:
        begins = f"was last replanned at {since:g} s" if since else "begins at 0 s"
        raise InputError(f"{at:g} s is outside the shift, which {begins}")
    if events.urgent and not new.orders:
        raise InputError(_NOTHING_URGENT)
    down, until = _outage(old, at, events, reading)
    links = old.precedence(schedule.cranes).links
    shift = ShiftSoFar.of(schedule.cranes, at, down, (), links, awaited)
    done = {name for name in shift.served if schedule.services[name].done <= at}
    still_open = {name: order for name, order in old.by_id.items() if name not in done}
    situation = Situation(still_open, shift.served, dict.fromkeys(done, "done"))
    cancelled, _ = situation.cancelled(events.cancel)
    queued = [_behind_the_queue(order, old, at) for order in new.orders]
    added = situation.added(queued, not reading.get("any_slot_order"), cancelled)
    urgent = old.shift.urgent.difference(cancelled) | {o.id for o in added if events.urgent}
    stands = stands_at(schedule, shift, events.parked_at)
    shift = replace(shift, until=until, urgent=urgent, stands=stands)
    faults = [*_overtaking(added, [old.by_id[name] for name in sorted(shift.served)], old.rack)]
    last = [trip for trip in shift.begun[down] if trip.start >= shift.at] if down else []
    if last and last[0].start < (tidy(until) if until else math.inf):
        faults.append(
            f"cannot take the {down} crane down: the other has begun a trip that waits for its "
            f"trip at {last[-1].start:g} s. Replan after that"
        )
    if faults:
        raise InputError(listing("The plan cannot be changed so:", faults))
    _warn_of_loads_left(schedule, cancelled, added)
    return replace(old, orders=without([*old.orders, *added], cancelled), shift=shift)


def awaited_between(wave: Wave, at: Time, reading: Reading) -> list[set[str]]:
    """By aisle: the orders for which a trip that has begun in another aisle waits."""
    now, awaited = (
        _in_seconds("--at", at, wave.aisles[0], reading),
        [set[str]() for _ in wave.aisles],
    )
    links = [own.instance.precedence(own.cranes).links for own in wave.schedules]
    while True:
        begun = {
            name
            for own, its_links, names in zip(wave.schedules, links, awaited, strict=True)
            for name in ShiftSoFar.of(own.cranes, now, None, (), its_links, names).served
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


def _warn_of_loads_left(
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


def _behind_the_queue(order: Order, old: Instance, at: float) -> Order:
    """A new order, released at `at` if it joins a queue and states no release."""
    is_queued = order.type == "storage" and order.station in old.rack.queues
    return replace(order, release=at) if is_queued and not order.release else order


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
