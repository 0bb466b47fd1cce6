"""Plan the rest of a shift again, after new orders, cancellations, a breakdown or a repair."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any, TypeVar, Unpack

import numpy as np
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.files.instances import aisle_named
from tssp_pymoo.files.lists.order_rows import OrderList
from tssp_pymoo.files.reading import Reading, checked_reading, overruled
from tssp_pymoo.model.changes import Changes
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.defaults import ALGORITHM, SEED
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import linked_aisles_of, refuse_shared_ids
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import yes_or_no
from tssp_pymoo.model.wave import Wave, as_wave, missing_aisles
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.core.records import Prices
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.planning.added_orders import (
    AddedOrders,
    by_aisle,
    new_orders,
    only_for,
    reading_for_more,
)
from tssp_pymoo.solver.planning.catching_up import CaughtUp, caught_up
from tssp_pymoo.solver.planning.changes import (
    Events,
    Time,
    across_aisles,
    after_events,
    awaited_between,
    shift_at,
    with_clock,
)
from tssp_pymoo.solver.planning.exports import read_export, with_new_aisles
from tssp_pymoo.solver.planning.pipeline import planned
from tssp_pymoo.solver.planning.request import Progress, Request, Solution
from tssp_pymoo.solver.search.starts.rules import highest_priority
from tssp_pymoo.solver.search.waits import MOST_PLANNED, least_waits, with_waits

_Result = TypeVar("_Result")

# Which crane serves an urgent order. The total would as soon give it to the one that is busy.


def soonest_cranes(instance: Instance) -> dict[str, Side]:
    """By id: the cranes with which the urgent orders wait least.

    It is empty for very many, which keep both cranes busy anyway.
    """
    if not 0 < len(instance.urgent) <= MOST_PLANNED:
        return {}
    kept = instance.urgent | instance.shift.served
    alone = replace(instance, orders=[order for order in instance.orders if order.id in kept])
    tables = with_waits(build_tables(alone, Weights()), 1.0)._replace(prices=Prices(0.0, 0.0, 0.0))
    plan = least_waits(tables, highest_priority(tables)[0], np.random.default_rng(0))
    sides = assignment_of(plan).sides
    return {order.id: SIDES[side] for order, side in zip(alone.waiting, sides, strict=True)}


def tied(instance: Instance, cranes: Mapping[str, Side]) -> Instance:
    """The instance, with these orders tied to these cranes."""
    orders = [replace(o, crane=cranes[o.id]) if o.id in cranes else o for o in instance.orders]
    return replace(instance, orders=orders) if cranes else instance


# Plan the rest of a shift again, after new orders, cancellations, a breakdown or a repair.


def replan(
    schedule: Schedule,
    at: Time,
    *,
    export: Any = None,
    add: Any = None,
    urgent: bool = False,
    cancel: Iterable[str] = (),
    down: Side | None = None,
    until: Time | None = None,
    repaired: Side | None = None,
    parked_at: float | None = None,
    time_limit: float | None = None,
    seed: int = SEED,
    algorithm: str | Algorithm = ALGORITHM,
    jobs: int | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Solution:
    """Plan the rest of a shift again, after new orders, cancellations, a breakdown or a repair.

    The trips that start before `at` stand as they are, and so do any that those wait for. The
    weights are the schedule's own. The result is never worse than `schedule` with the
    change applied.

    Parameters
    ----------
    schedule : Schedule
        The plan so far, whose times are taken for what has happened.
    at : float, str, time or datetime
        The time now: seconds from the start, or a clock time if the plan has a `start`. It may not
        lie before the last replan.
    export : path, records or data frame, optional
        The control system's latest list of tasks, with their ids, as `--list` takes it. It says
        what is new, gone, changed and done, and is right wherever the plan differs.
    add : Instance, path, records or data frame, optional
        New orders with new ids, such as a list of `Order`. They follow the open orders at their
        slots, and may join the plan's pallets and be `after` its orders. One with no release
        is released at `at`.
    urgent : bool, default False
        Whether the new orders, and those that they wait for, go before every other waiting order
        of their crane. That holds in later replans too.
    cancel : str or list of str, optional
        The ids of orders to drop, whose trips have not begun. An order that waited for one of them
        then waits for what that one waited for.
    down : "left" or "right", optional
        A crane that ends its begun trips and is then parked: at its I/O point, or where it is if
        cranes stay.
    until : float, str, time or datetime, optional
        When the crane that is down will be back. Orders may then wait for it.
    repaired : "left" or "right", optional
        The parked crane, which works again from `at`.
    parked_at : float, optional
        The column to which a crane that stays and is down has been pushed aside, towards its I/O
        point.
    time_limit, seed, algorithm, jobs, progress
        As in `solve`.
    **reading
        The keywords of `load_instance`, for how `export` and `add` are read. `start` and
        `priority` are for a plan that has no clock, or no priorities. Otherwise they may not differ
        from the plan's.

    Returns
    -------
    Solution
        Its `schedule` is the whole shift, and can be replanned again. `changes` says what is
        different. The lower bound is that of the problem that was left.

    Raises
    ------
    InputError
        If an option or a new order is not valid, an event does not fit the plan, a waiting order
        needs the crane that is down, or the schedule is the record of a simulated shift.
    InvalidSchedule
        If `schedule` fails the physical check.

    Examples
    --------
    >>> from tssp_pymoo import Instance, Order, replan, solve
    >>> plan = solve(Instance([Order("R1", "retrieval", 10, 1)])).schedule
    >>> later = replan(plan, at=20, add=[Order("R2", "retrieval", 55, 1)], urgent=True)
    >>> later.changes.added
    ('R2',)
    >>> print(later.schedule.cranes["right"][0].start, later.total)
    20.0 42.0
    """
    request = Request(
        time_limit=time_limit, seed=seed, algorithm=algorithm, jobs=jobs, progress=progress
    )
    given = checked_reading(reading)
    events = Events(at, urgent, cancel, down, until, repaired, parked_at)
    _refuse_unless_plans([schedule])
    old, reading = schedule.instance, reading_for_more(given, add, schedule.instance)
    new = only_for(old, new_orders([old], add, reading))
    listed = None if export is None else read_export(export, [old], given)
    return _replanned(Wave([schedule]), listed, [new], [events], reading, request)[0]


def replan_aisles(
    schedules: Sequence[Schedule] | Wave,
    at: Time,
    *,
    aisle: str | None = None,
    apart: bool = False,
    export: Any = None,
    add: Any = None,
    **options: Any,
) -> list[Solution]:
    """Plan the rest of a wave again, in all its aisles.

    Parameters
    ----------
    schedules : list of Schedule, or Wave
        The plan so far, with one for each aisle.
    at : float, str, time or datetime
        As in `replan`.
    aisle : str, optional
        The aisle of the events that do not show their own: those of a crane, the cancel of an id
        that several aisles have, and new orders that name no aisle.
    apart : bool, default False
        As in `solve_aisles`.
    export : path, records or data frame, optional
        As in `replan`, for all aisles. One that had no orders so far gets the others' rack.
    add : path, records, data frame or list of Order, optional
        As in `replan`. New orders may be for several aisles.
    **options
        The other keywords of `replan`. `time_limit`, `jobs` and `progress` are for all aisles
        together, as in `solve_aisles`.

    Returns
    -------
    list of Solution
        In the sequence of `schedules`, each with its `changes`. Any new aisles come last.

    Raises
    ------
    InputError
        As in `replan`, or if the schedules are no wave, or an event's aisle is not known.
    InvalidSchedule
        If a schedule fails the physical check.
    """
    request = Request(**_popped(options, signature(Request).parameters))
    events = Events(at, **_popped(options, Events._fields))
    given, wave = checked_reading(options), as_wave(schedules)
    _refuse_unless_plans(wave.schedules)
    if listed := None if export is None else read_export(export, wave.aisles, given):
        wave = with_new_aisles(wave, listed)
    chosen = None if aisle is None else aisle_named(wave.aisles, str(aisle))
    reading = reading_for_more(given, add, chosen or wave.aisles[0])
    # Where aisles share an id, a link from a new order means that of the last.
    chosen_last = sorted(wave.aisles, key=lambda own: own is chosen)
    added = by_aisle(wave.aisles, chosen, new_orders(chosen_last, add, reading))
    own_events = events.by_aisle(wave.aisles, chosen, added)
    return _replanned(wave, listed, added, own_events, reading, request, yes_or_no("apart", apart))


def _replanned(
    wave: Wave,
    listed: OrderList | None,
    added: Sequence[AddedOrders],
    events: Sequence[Events],
    reading: Reading,
    request: Request,
    apart: bool = False,
) -> list[Solution]:
    if listed:
        added = [new._replace(start=listed.start or new.start) for new in added]
    plans = list(map(with_clock, wave.schedules, added))
    awaited = awaited_between(Wave(plans), events[0].at, reading)
    shifts = _in_each(plans, partial(shift_at, reading=reading), plans, events, awaited)
    news = [CaughtUp(plan, shift, {}) for plan, shift in zip(plans, shifts, strict=True)]
    if listed:
        in_any_order = overruled(wave.aisles[0].reading, reading).get("any_slot_order")
        news = caught_up(plans, listed, shifts, by_slot=not in_any_order)
    instances = _after_events(news, added, events, reading)
    searched = [
        tied(instance, _urgent_cranes(instance, old, own, is_anew=bool(listed)))
        for instance, old, own in zip(instances, wave.schedules, events, strict=True)
    ]
    solutions = planned(searched, wave.weights, request, apart, wave.schedules)
    of_all = wave.objective.total if len(plans) > 1 else None
    handed_back = []
    for found, instance, old, now, new in zip(
        solutions, instances, plans, news, added, strict=False
    ):
        # The ties are not the user's, and must not stand in the way of a later breakdown.
        schedule = replace(found.schedule, instance=instance)
        changes = replace(_changes(old, now, schedule, new.orders), wave_total_before=of_all)
        handed_back.append(replace(found, schedule=replace(schedule, changes=changes)))
    return handed_back


def _in_each(plans: Sequence[Schedule], step: Callable[..., _Result], *parts: Any) -> list[_Result]:
    """A step for each aisle, whose errors name that if there are several."""
    results = []
    for plan, *own in zip(plans, *parts, strict=True):
        with within(f"aisle {plan.instance.aisle}") if len(plans) > 1 else nullcontext():
            results.append(step(*own))
    return results


def _after_events(
    news: Sequence[CaughtUp],
    added: Sequence[AddedOrders],
    events: Sequence[Events],
    reading: Reading,
) -> list[Instance]:
    """Each aisle's problem that is left."""
    plans, new = [now.plan for now in news], [own.orders for own in added]
    orders = {p.instance.aisle: [*p.instance.orders, *n] for p, n in zip(plans, new, strict=True)}
    linked = linked_aisles_of(orders)
    if any(linked.values()):
        refuse_shared_ids({aisle: [order.id for order in own] for aisle, own in orders.items()})
    for at, plan in enumerate(plans):
        if others := linked[plan.instance.aisle]:
            plans[at] = replace(plan, instance=replace(plan.instance, linked_aisles=others))
    shifts = [now.shift for now in news]
    instances = _in_each(plans, partial(after_events, reading=reading), plans, shifts, new, events)
    if any(linked.values()):
        return across_aisles(instances, [order for own in orders.values() for order in own])
    return instances


def _popped(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


def _refuse_unless_plans(schedules: Sequence[Schedule]) -> None:
    for own in schedules:
        if not isinstance(own, Schedule):
            raise InputError(f"replan needs a Schedule, as load_schedule gives, not {own!r:.60}")
        if own.run:
            raise InputError(
                "this schedule is the record of a simulated shift, and no plan to change"
            )
    if missing := missing_aisles([own.instance for own in schedules]):
        raise InputError(
            f"links tie this plan to aisle {', '.join(missing)}, so replan them together"
        )
    check_schedule(Wave(schedules))


def _urgent_cranes(
    instance: Instance, old: Schedule, events: Events, is_anew: bool
) -> dict[str, Side]:
    if is_anew or events.urgent or events.down or events.repaired or events.until:
        return soonest_cranes(instance)
    return {name: old.services[name].side for name in instance.urgent}


def _changes(before: Schedule, now: CaughtUp, after: Schedule, added: Sequence[Order]) -> Changes:
    old, new = (
        {
            stop.order: (side, stop.start)
            for side in SIDES
            for trip in schedule.cranes[side]
            for stop in trip.stops
        }
        for schedule in (before, after)
    )
    changed = [name for name in after.instance.by_id if old.get(name, new[name]) != new[name]]
    listed, findings = now.plan.instance, dict[str, Any](now.findings)
    dropped = (name for name in listed.by_id if name not in new)
    cancelled = dict.fromkeys([*findings.pop("cancelled", ()), *dropped])
    orders = (*listed.orders, *added)
    in_lane = {b.order for a, b, why in listed.links if why == "lane" and a.order in cancelled}
    left = after.instance.by_id
    waited = (o.id for o in orders if o.id in in_lane or {*o.after} - {*left.get(o.id, o).after})
    late_before = before.late
    return Changes(
        added=tuple(name for name in after.instance.by_id if name not in old),
        cancelled=tuple(cancelled),
        unlinked=tuple(name for name in waited if name in new),
        reassigned=tuple(name for name in changed if old[name][0] != new[name][0]),
        retimed=tuple(name for name in changed if old[name][0] == new[name][0]),
        total_before=before.objective.total,
        newly_late=tuple(name for name in after.late if name not in late_before),
        **findings,
    )
