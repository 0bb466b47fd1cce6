"""A plan brought up to an export: what lies behind its cranes, and which trips they are on.

An export says what is done, but not when. So a past trip keeps its planned times, or else leaves
the plan. Where the cranes are not as planned, the trips that they are on are timed from the start.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from tssp_pymoo.files.lists.order_rows import OrderList
from tssp_pymoo.files.reading import warn
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance, is_clear
from tssp_pymoo.model.lines import has_lanes, precedence_of, queued_at, slot_handlings
from tssp_pymoo.model.links import firsts_of, stock_counts
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side, opposite
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import Cranes, Trip, halts_on, tidy, times_of
from tssp_pymoo.model.values.text import first_few
from tssp_pymoo.solver.core.plans import plan_from, trips_of
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.planning.changes import warn_of_loads_left
from tssp_pymoo.solver.planning.exports import Export, export_for, names_in
from tssp_pymoo.solver.planning.stands import stands_at


class CaughtUp(NamedTuple):
    plan: Schedule
    """It has all open orders. Of its trips, only those that have begun count."""
    shift: ShiftSoFar
    findings: Mapping[str, tuple[str, ...]]
    """The fields of `Changes` that the export tells."""


def caught_up(
    plans: Sequence[Schedule], listed: OrderList, shifts: Sequence[ShiftSoFar], by_slot: bool
) -> list[CaughtUp]:
    """Each aisle's plan. `shifts` are as the plans have them now, with any crane that is down."""
    names = names_in(listed, [plan.instance for plan in plans])
    exports = [
        export_for(p, listed, n, shifts[0].at, by_slot) for p, n in zip(plans, names, strict=True)
    ]
    agree = list(map(_runs_as_planned, plans, exports, shifts))
    # A begun trip may count on the time at which one in another aisle ends.
    in_step = all(
        own for own, plan in zip(agree, plans, strict=True) if plan.instance.linked_aisles
    )
    found = []
    for plan, export, shift, agrees in zip(plans, exports, shifts, agree, strict=True):
        keeps_times = in_step if plan.instance.linked_aisles else agrees
        own = (_as_planned if keeps_times else _restarted)(plan, export, shift)
        ahead = own.instance.shift
        now = replace(shift, begun=own.cranes, awaited=ahead.awaited, reported=ahead.reported)
        warn_of_loads_left(plan, sorted(export.cancelled), list(export.open.values()))
        found.append(CaughtUp(own, now, export.findings(plan, shift.at)))
    return found


def _runs_as_planned(plan: Schedule, export: Export, shift: ShiftSoFar) -> bool:
    """Whether the export has done just what the plan has, and lets its begun trips stand."""
    old, served = plan.instance, shift.served
    for name, order in old.by_id.items():
        if name not in served:
            agrees = name not in export.done
        elif plan.services[name].done <= shift.at:
            agrees = name in export.done
        else:
            agrees = export.has_the_work_of(order) and all(
                first in order.after or _is_done_before(plan, first, name)
                for first in export.open[name].after
            )
        if not agrees:
            return False
    if not served.issuperset(export.started) or _overtakers(old, served, export):
        return False
    orders = _orders(old, export, served)
    _, blocked, faults = precedence_of(old.rack, orders, times_of(old.rack, old.hauls, shift.begun))
    return not (blocked or faults)


def _is_done_before(plan: Schedule, first: str, second: str) -> bool:
    return first in plan.services and plan.services[first].done <= plan.services[second].picked


def _as_planned(plan: Schedule, export: Export, shift: ShiftSoFar) -> Schedule:
    instance = _instance(plan, export, replace(shift, stands=stands_at(plan, shift, None)))
    return Schedule.from_trips(instance, shift.begun, plan.weights)


def _restarted(plan: Schedule, export: Export, now: ShiftSoFar) -> Schedule:
    """The past trips that the export bears out, and those that the cranes are on."""
    past = _past(plan, export, now.at)
    parked = now.down if now.down == plan.instance.shift.down else None  # it has not just failed
    shift = ShiftSoFar(at=now.at, begun=past, stands=_stands(plan, export, past, now.at, parked))
    instance = _instance(plan, export, shift)
    sides = _that_can_go_first(instance, _under_way(plan, export, instance, parked))
    if held := sorted(name for name in export.started if name not in sides):
        warn(
            f"the export has {first_few(held, 10)} in progress, but each waits for an open order, "
            "its release or a crane that is down. So they are planned like any other."
        )
    orders = [
        replace(order, crane=sides.get(order.id, order.crane))
        for order in instance.orders
        if order.id in sides or order.id in shift.served
    ]
    new: Cranes = dict.fromkeys(SIDES, ())
    if sides:
        alone = replace(instance, orders=orders)
        tables = build_tables(alone, plan.weights, instance.links)
        new = trips_of(alone, tables, plan_from(plan.cranes, alone, tables)[0])
    cranes = {side: (*past[side], *new[side]) for side in SIDES}
    shift = replace(instance.shift, awaited=frozenset(sides), reported=frozenset(sides))
    instance = replace(instance, shift=shift)
    return Schedule.from_trips(instance, cranes, plan.weights)


def _instance(plan: Schedule, export: Export, shift: ShiftSoFar) -> Instance:
    """A crane that is down is left out, since the orders that need it may yet be cancelled."""
    old, kept = plan.instance, shift.served
    # A counted load goes back from the end at which it came out, even if that trip is not kept.
    counts = stock_counts(old.by_id).items()
    out = {back: plan.services[name].side for name, back in counts if name in export.done - kept}
    orders = [
        replace(order, crane=order.crane or out[order.id]) if order.id in out else order
        for order in _orders(old, export, kept)
    ]
    urgent = old.shift.urgent.intersection(order.id for order in orders)
    return replace(
        old,
        orders=orders,
        shift=replace(shift, urgent=urgent, down=None, until=None),
        codes={**{name: old.codes[name] for name in kept if name in old.codes}, **export.codes},
        loads={**old.loads, **export.loads},
        linked_aisles=old.linked_aisles or export.linked_aisles,
    )


def _orders(old: Instance, export: Export, kept: Collection[str]) -> list[Order]:
    """The `kept` orders of the plan, and the open ones. Links to kept ones stay."""
    orders = []
    for name in {name: None for name in old.by_id if name in kept} | dict.fromkeys(export.open):
        before = old.by_id[name].after if name in old.by_id else ()
        order = export.open.get(name) or replace(old.by_id[name], after=())
        orders.append(replace(order, after=[*order.after, *(f for f in before if f in kept)]))
    return orders


def _overtakers(old: Instance, served: Collection[str], export: Export) -> set[str]:
    """Those of the orders served that stood behind a load which is still in their queue."""
    heads = dict[str | None, float]()
    for order in export.open.values():
        if order.id not in served and (station := queued_at(old.rack, order, ())):
            heads[station] = min(order.release, heads.get(station, order.release))
    return {
        order.id
        for order in map(old.by_id.__getitem__, served)
        if order.release > heads.get(queued_at(old.rack, order, ()), order.release)
    }


def _past(plan: Schedule, export: Export, at: float) -> dict[Side, tuple[Trip, ...]]:
    old = plan.instance
    done = {name for name in export.done if plan.services[name].done <= at}
    done -= _overtakers(old, done, export)
    while True:
        past = {
            side: tuple(t for t in own if t.end <= at and done.issuperset(_ids(t)))
            for side, own in plan.cranes.items()
        }
        done = {name for own in past.values() for trip in own for name in _ids(trip)}
        # What a deep lane holds follows from all its orders, so none stays without the rest.
        rest = [*(order for order in old.orders if order.id not in done), *export.open.values()]
        lanes = set(_lanes(rest)) if has_lanes(old.rack, [*old.orders, *rest]) else set()
        if not (unsure := {name for name in done if lanes.intersection(_lanes([old.by_id[name]]))}):
            return past
        done -= unsure


def _ids(trip: Trip) -> list[str]:
    return [stop.order for stop in trip.stops]


def _lanes(orders: Iterable[Order]) -> Iterator[Point]:
    return (slot[1] for order in orders for slot, _ in slot_handlings(order))


def _behind(plan: Schedule, export: Export, side: Side) -> list[Trip]:
    """A crane's trips up to its first with an open order, less those that were called off."""
    trips = []
    for trip in plan.cranes[side]:
        if any(name in export.open for name in _ids(trip)):
            break
        trips += [trip] * any(name not in export.cancelled for name in _ids(trip))
    return trips


def _next_trip(plan: Schedule, export: Export, side: Side, at: float) -> list[str]:
    """The orders of the trip that a crane is most likely on."""
    is_ahead = any(trip.end > at for trip in _behind(plan, export, side)[-1:])
    for trip in plan.cranes[side]:
        if own := [order for order in plan.orders_on(trip) if order.id in export.open]:
            is_told = any(order.id in export.started for order in own)
            has_begun = is_told if export.started else trip.start < at or is_ahead
            return [order.id for order in own if has_begun and export.has_the_work_of(order)]
    return []


def _under_way(
    plan: Schedule, export: Export, instance: Instance, down: Side | None
) -> dict[str, Side]:
    """By id: the crane of each order that is under way."""
    rack, sides = instance.rack, dict[str, Side]()
    wanted = [(n, s) for s in rack.sides for n in _next_trip(plan, export, s, instance.shift.at)]
    for name in (name for name in export.open if name in export.started):
        likelier = rack.nearer_side(export.open[name].column)
        likelier = plan.services[name].side if name in plan.services else likelier
        wanted += (name, likelier), (name, opposite(likelier))
    for name, side in wanted:
        parked = instance.stands[down].point[0] if down else None
        is_free = parked is None or is_clear(rack, side, instance.hauls[name], parked)
        if side != down and is_free and instance.can_serve(side, export.open[name]):
            sides.setdefault(name, side)
    return sides


def _that_can_go_first(instance: Instance, sides: Mapping[str, Side]) -> dict[str, Side]:
    """Less those that are not released, or wait for an order that has not begun."""
    firsts, now = firsts_of(sides, instance.links), instance.shift.at
    outside = {second for _, second in instance.links_from_outside}
    able = {n for n in sides if instance.by_id[n].release <= now and n not in outside}
    while stuck := {n for n in able if not (able | instance.shift.served).issuperset(firsts[n])}:
        able -= stuck
    return {name: side for name, side in sides.items() if name in able}


def _stands(
    plan: Schedule, export: Export, past: Cranes, at: float, down: Side | None
) -> dict[Side, Stand]:
    """Cranes that stay are where their last trips ended, and the earlier has made way."""
    old, rack = plan.instance, plan.instance.rack
    if not rack.stays:
        return {}
    lasts = {}
    for side in rack.sides:
        lasts[side] = Stand(rack.start(side), 0.0)
        for trip in _behind(plan, export, side)[-1:]:
            lasts[side] = Stand(halts_on(rack, old.hauls, side, trip)[-1].point, trip.end)
        if side in old.shift.stands and (side == down or lasts[side].time <= old.shift.at):
            lasts[side] = old.shift.stands[side]
    points = {side: stand.point for side, stand in lasts.items()}
    if rack.cranes == 2:
        yields = min(SIDES, key=lambda side: (side == down, lasts[side].time))
        column, layer = points[yields]
        clear = rack.beside(yields, points[opposite(yields)][0])
        points[yields] = rack.nearest_home(yields, [column, clear]), layer
    time = at
    for side, point in points.items():
        ends = [halts_on(rack, old.hauls, side, trip)[-1] for trip in past[side][-1:]]
        here, free = (ends[0].point, ends[0].end) if ends else (rack.start(side), 0.0)
        time = max(time, free + rack.travel_time(here, point))
    return {side: Stand(point, tidy(time)) for side, point in points.items()}
