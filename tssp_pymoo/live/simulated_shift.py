"""One run of a shift: two simulated cranes take trips from a dispatcher or from a plan."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

from tssp_pymoo.live.crane import Clock, Crane, Process
from tssp_pymoo.live.delays import Delays
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.driving import TINY
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import firsts_of
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.recording import Recording
from tssp_pymoo.model.right_of_way import Hold
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.model.trips import Trip, tidy


class FixedPlan:
    """A stand-in for a dispatcher, which gives out a schedule's trips.

    A crane that goes home gets none before its time. One that stays needs its next at once, since
    it may be in the way where it is.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._given = schedule, dict.fromkeys(SIDES, 0)

    def add(self, orders: Sequence[Order], at: float) -> None:
        """Do nothing, since the plan has all orders already."""

    def done(self, trip: Dispatch, at: float) -> None:
        self._given[trip.crane] = trip.number

    @property
    def planned(self) -> Mapping[Side, tuple[Trip, ...]]:
        return {side: self._schedule.cranes[side][n : n + 1] for side, n in self._given.items()}

    def ask_again(self, crane: Side) -> float | None:
        return next((trip.start for trip in self.planned[crane]), None)

    def make_way(self, crane: Side) -> tuple[Hold, ...]:
        return self._schedule.make_way[crane]

    def next_trip(self, crane: Side, at: float) -> Dispatch | None:
        number, schedule = self._given[crane] + 1, self._schedule
        for trip in self.planned[crane]:
            if trip.start <= at or schedule.instance.rack.stays:
                holds = schedule.holds.get((crane, number), ())
                return Dispatch.of(schedule.instance, crane, number, trip, holds)
        return None


def run_shift(
    instance: Instance,
    source: Dispatcher | FixedPlan,
    policy: str,
    weights: Weights,
    delays: Delays,
    progress: Callable[[float], None],
) -> Schedule:
    """The shift as it ran, checked. `progress` is told the share of the orders that are done."""
    clock, arrivals, rack = Clock(), _arrivals(instance), instance.rack
    punctual = isinstance(source, FixedPlan) or not rack.stays
    cranes = left, right = [Crane(side, rack, clock, delays, punctual) for side in SIDES]
    left.other, right.other, finished = right, left, set[str]()

    def work(crane: Crane) -> Process:
        while True:
            if trip := source.next_trip(crane.side, clock.now):
                clock.changes += 1
                yield from crane.make(trip)
                source.done(trip, clock.now)
                finished.update(trip.orders)
                progress(len(finished) / len(instance.orders))
            else:
                crane.make_way(source.make_way(crane.side))
                yield from _stand_by(instance, source, crane, clock)

    processes = [work(crane) for crane in cranes[: rack.cranes]]
    while len(finished) < len(instance.orders):
        if clock.now == math.inf:
            if isinstance(source, Dispatcher) and not source.under_way:
                ids = ", ".join(order.id for order in source.waiting[:10])
                raise InputError(
                    f"the policy {policy} leaves both cranes idle, and these wait: {ids}"
                )
            raise RuntimeError("the cranes wait for each other for ever")
        while arrivals and arrivals[0][0] <= clock.now:
            source.add(arrivals.popleft()[1], clock.now)
        changes, wakes = clock.changes, [next(process) for process in processes]
        if changes == clock.changes:
            clock.now = min(*wakes, arrivals[0][0] if arrivals else math.inf)
    run = Recording(
        policy=policy,
        **vars(delays),
        busy={crane.side: tidy(crane.busy) for crane in cranes},
        blocked={crane.side: tidy(crane.blocked) for crane in cranes},
        tracks={crane.side: crane.track() for crane in cranes},
    )
    trips = {crane.side: crane.trips for crane in cranes}
    schedule = replace(
        Schedule.from_trips(replace(instance, shift=ShiftSoFar()), trips, weights), run=run
    )
    check_schedule(schedule)
    return schedule


def _stand_by(
    instance: Instance, source: Dispatcher | FixedPlan, crane: Crane, clock: Clock
) -> Process:
    """Wait until a crane with no trip should ask again.

    It is blocked if it has a trip of released orders in view, and the other crane is on one.
    """
    since, again = clock.now, source.ask_again(crane.side)
    in_view = [stop.order for trip in source.planned[crane.side][:1] for stop in trip.stops]
    released = max((instance.by_id[name].release for name in in_view), default=math.inf)
    in_the_way = crane.other.is_on_a_trip
    yield math.inf if again is None else again
    crane.blocked += max(clock.now - max(since, released), 0) * in_the_way


def _arrivals(instance: Instance) -> deque[tuple[float, list[Order]]]:
    """The orders in batches, by when they become known.

    That is at an order's release, but not before those that it waits for.
    """
    known, batches = dict[str, float](), defaultdict[float, list[Order]](list)
    firsts = firsts_of(instance.by_id, instance.links)
    for name in TopologicalSorter(firsts).static_order():
        known[name] = max([instance.by_id[name].release, *(known[f] for f in firsts[name])])
    for order in instance.orders:
        # With no release it would be released when it is known, and lose its place in its queue.
        keeps_place = order.station in instance.rack.queues and not order.release
        batches[known[order.id]].append(
            replace(order, release=TINY) if keeps_place and known[order.id] else order
        )
    return deque(sorted(batches.items()))
