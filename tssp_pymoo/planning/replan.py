"""Plan the rest of a shift again, after new orders, cancellations, a breakdown or a repair."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from pymoo.core.algorithm import Algorithm

from tssp_pymoo.files.instances import only_aisle, read_orders, reading_for
from tssp_pymoo.files.lists.times import seconds_after, start_of, written_time
from tssp_pymoo.files.reading import DateOrder, Only, Reading, overruled, reading_among
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.errors import InputError, listing, number
from tssp_pymoo.model.events import Situation, with_breakdown, with_repair
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.links import without
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.model.values.text import Start, moment_of
from tssp_pymoo.planning.defaults import ALGORITHM, SEED
from tssp_pymoo.planning.interrupts import stop_on_interrupt
from tssp_pymoo.planning.job import Job, Solver
from tssp_pymoo.planning.pipeline import run, solved
from tssp_pymoo.planning.request import Changes, Progress, Request, Solution
from tssp_pymoo.planning.standing import stands_at
from tssp_pymoo.planning.urgency import soonest_cranes, tied


def replan(
    schedule: Schedule,
    at: float | str | time | datetime,
    *,
    add: Any = None,
    urgent: bool = False,
    cancel: Iterable[str] = (),
    down: Side | None = None,
    repaired: Side | None = None,
    parked_at: float | None = None,
    time_limit: float | None = None,
    seed: int = SEED,
    algorithm: str | Algorithm = ALGORITHM,
    jobs: int | None = None,
    progress: Progress | None = None,
    fields: Mapping[str, str] | None = None,
    types: Mapping[str, str] | str | None = None,
    only: Only | None = None,
    location_format: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    start: Start | str | None = None,
    dates: DateOrder | None = None,
    priority: PriorityOrder | None = None,
    rows_per_aisle: int | None = None,
    any_slot_order: bool | None = None,
) -> Solution:
    """Plan the rest of a shift again, after new orders, cancellations, a breakdown or a repair.

    The trips that start before `at` stand as they are, and so do any that those wait for. The
    weights are the schedule's own. With no event, the result is never worse than `schedule`.

    Parameters
    ----------
    schedule : Schedule
        The plan so far, whose times are taken for what has happened.
    at : float, str, time or datetime
        The time now: seconds from the start, or a clock time if the plan has a `start`. It may not
        lie before the last replan.
    add : Instance, path, records or data frame, optional
        New orders with new ids, such as a list of `Order`. They follow the open orders at their
        slots, and may join the plan's pallets and be `after` its orders.
    urgent : bool, default False
        Whether the new orders, and those that they wait for, go before every other waiting order
        of their crane. That holds in later replans too.
    cancel : str or list of str, optional
        The ids of orders to drop, whose trips have not begun. An order that waited for one of them
        then waits for what that one waited for.
    down : "left" or "right", optional
        A crane that ends its begun trips and is then parked: at its I/O point, or where it is if
        cranes stay.
    repaired : "left" or "right", optional
        The parked crane, which works again from `at`.
    parked_at : float, optional
        The column to which a crane that stays and is down has been pushed aside, towards its I/O
        point.
    time_limit, seed, algorithm, jobs, progress
        As in `solve`.
    fields, types, only, location_format, sheet, encoding, dates, rows_per_aisle, any_slot_order
        How `add` is read, as in `load_instance`.
    start, priority
        As in `load_instance`, for a plan that has no clock, or no priorities. Otherwise they are
        the plan's, and may not differ from those.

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
    reading = reading_among(locals())
    if not isinstance(schedule, Schedule):
        raise InputError(f"replan needs a Schedule, as load_schedule gives, not {schedule!r:.60}")
    request = Request(
        time_limit=time_limit, seed=seed, algorithm=algorithm, jobs=jobs, progress=progress
    )
    if schedule.run:
        raise InputError("this schedule is the record of a simulated shift, and no plan to change")
    check_schedule(schedule)
    if not isinstance(add, Instance):
        reading = _over_the_racks(reading, add, schedule.instance)
    old, added = _with_added(schedule.instance, add, reading)
    parked = _parked(old, down, repaired)
    at, by_slot = _in_seconds(at, old), not reading.get("any_slot_order")
    instance = after_events(
        replace(schedule, instance=old), at, added, urgent, cancel, parked, by_slot, parked_at
    )

    def run_with(solver: Solver, request: Request) -> Solution:
        if urgent or down or repaired:
            cranes = soonest_cranes(instance)
        else:
            cranes = {n: schedule.services[n].side for n in instance.urgent}
        with stop_on_interrupt() as stop:
            job = Job(tied(instance, cranes), schedule.weights, request, stop.is_set)
            return run(solver, job, schedule)

    solution = solved(request, instance, run_with)
    # The ties are not the user's, and must not stand in the way of a later breakdown.
    new = replace(solution.schedule, instance=instance)
    return replace(solution, schedule=new, changes=_changes(schedule, new, added))


def _over_the_racks(given: Reading, source: Any, old: Instance) -> Reading:
    """The options for reading new orders: those given, and else the rack's."""
    site = dict(reading_for(source, old.rack, {}))
    # The plan has its own clock and order of priorities, which a flag may have set.
    site.pop("start", None)
    if _ranked(old):
        site.pop("priority", None)
    return overruled(site, given)


def _parked(old: Instance, down: Side | None, repaired: Side | None) -> Side | None:
    """The crane that is out of service from now on."""
    if down is not None and repaired == down:
        raise InputError(f"the {down} crane cannot be both down and repaired")
    parked = {old.shift.down} if old.shift.down else set()
    if repaired is not None:
        parked = with_repair(old.rack, parked, repaired)
    # To name the crane that is down already is no event, and goes with a new `parked_at`.
    if down is not None and down not in parked:
        parked = with_breakdown(old.rack, parked, down)
    if len(parked) > 1:
        raise InputError(f"cannot take the {down} crane down: the {old.shift.down} one already is")
    return next(iter(parked), None)


def _in_seconds(at: Any, instance: Instance) -> float:
    try:
        written: Any = written_time(at, None) if isinstance(at, str) else at
        if isinstance(written, time | datetime | timedelta):
            return seconds_after(instance.start, written)
    except InputError as error:
        raise InputError(f"--at {at} {error}") from None
    return written


def after_events(
    schedule: Schedule,
    at: float,
    added: Sequence[Order],
    urgent: bool,
    cancel: Iterable[str],
    down: Side | None,
    by_slot: bool,
    parked_at: float | None = None,
) -> Instance:
    """The problem that is left at time `at`, with the `down` crane parked."""
    old, since = schedule.instance, schedule.instance.shift.at
    if number("the time", at, most=LATEST) < since:
        begins = f"was last replanned at {since:g} s" if since else "begins at 0 s"
        raise InputError(f"{at:g} s is outside the shift, which {begins}")
    if urgent and not added:
        raise InputError("--urgent marks the orders of --add, and none are added")
    shift = ShiftSoFar.of(schedule.cranes, at, down, (), old.precedence(schedule.cranes).links)
    done = {name for name in shift.served if schedule.services[name].done <= at}
    still_open = {name: order for name, order in old.by_id.items() if name not in done}
    situation = Situation(still_open, shift.served, dict.fromkeys(done, "done"))
    cancelled, _ = situation.cancelled(cancel)
    added = situation.added([_behind_the_queue(o, old, at) for o in added], by_slot, cancelled)
    urgent_ids = old.shift.urgent.difference(cancelled) | {order.id for order in added if urgent}
    shift = replace(shift, urgent=urgent_ids, stands=stands_at(schedule, shift, parked_at))
    faults = [*_overtaking(added, [old.by_id[name] for name in sorted(shift.served)], old.rack)]
    if down and (last := shift.begun[down][-1:]) and last[0].start >= shift.at:
        faults.append(
            f"cannot take the {down} crane down: the other has begun a trip that waits for its "
            f"trip at {last[0].start:g} s. Replan after that"
        )
    if faults:
        raise InputError(listing("The plan cannot be changed so:", faults))
    return replace(old, orders=without([*old.orders, *added], cancelled), shift=shift)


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


def _with_added(old: Instance, source: Any, reading: Any) -> tuple[Instance, Sequence[Order]]:
    """The plan's instance, with any clock and priority order that it learns, and the new orders."""
    given = source if isinstance(source, Instance) else None
    start = given.start if given else start_of(reading.get("start"), reading.get("dates"))
    priority = given.priority if given and _ranked(given) else reading.get("priority")
    if start and old.start and start not in (old.start, moment_of(old.start).timetz()):
        raise InputError(f"the new orders count from {start}, but the plan from {old.start}")
    if priority and _ranked(old) and priority != old.priority:
        raise InputError(f"the new priorities are {priority}, but the plan's are {old.priority}")
    start, priority = old.start or start, old.priority if _ranked(old) else priority
    aisles = {given.aisle: list(given.orders)} if given else {None: []}
    if source is not None and not given:
        reading = {**reading, "start": start, "priority": priority}
        aisles, start, _ = read_orders(source, old.rack, old.by_id, reading)
    only_aisle(aisles, "Add only those of the schedule's aisle.")
    ((aisle, orders),) = aisles.items()
    if None not in (old.aisle, aisle) and aisle != old.aisle:
        raise InputError(f"the new orders are for aisle {aisle}, the plan for {old.aisle}")
    return replace(old, start=start, priority=priority or old.priority), orders


def _ranked(instance: Instance) -> bool:
    """Whether the instance has settled which priorities go first."""
    return instance.priority == "low-first" or any(o.priority is not None for o in instance.orders)


def _changes(before: Schedule, after: Schedule, added: Sequence[Order]) -> Changes:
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
    cancelled = dict.fromkeys(name for name in before.instance.by_id if name not in new)
    orders = (*before.instance.orders, *added)
    in_lane = {
        b.order for a, b, why in before.instance.links if why == "lane" and a.order in cancelled
    }
    waited = (o.id for o in orders if o.id in in_lane or cancelled.keys() & o.after)
    return Changes(
        added=tuple(name for name in after.instance.by_id if name not in old),
        cancelled=tuple(cancelled),
        unlinked=tuple(name for name in waited if name in new),
        reassigned=tuple(name for name in changed if old[name][0] != new[name][0]),
        retimed=tuple(name for name in changed if old[name][0] == new[name][0]),
        total_before=before.objective.total,
    )
