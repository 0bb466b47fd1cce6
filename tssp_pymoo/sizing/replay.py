"""A logged day run again on simulated cranes: as it was, and under our dispatcher."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import merge
from itertools import chain, pairwise
from operator import attrgetter
from typing import NamedTuple

from tssp_pymoo.files.task_logs import TaskLog
from tssp_pymoo.live.simulation.crane import Clock, Process
from tssp_pymoo.live.simulation.shift import dispatcher_for, shift_as_run, turns_of
from tssp_pymoo.live.simulation.stoppages import Span, Stoppages
from tssp_pymoo.live.simulation.trip_crane import trip_cranes
from tssp_pymoo.live.simulation.yielding_crane import YieldingCrane
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.right_of_way import Holds, holds_among, idle_holds
from tssp_pymoo.model.trips import Halt
from tssp_pymoo.sizing.fitting import Fit
from tssp_pymoo.sizing.idle_times import IdleTimes
from tssp_pymoo.sizing.steps import Step

_NO_DELAYS = Delays(0, 0, 0)
_SHORTEST_STALL = 5.0  # seconds
_BEYOND_NOISE = 4  # times the fit's noise


class _Trip(NamedTuple):
    kept_back: float
    """The seconds for which the control system put it off for the other crane."""
    halts: list[Halt]


class Replay:
    """The log's trips, with each crane going first on the rail where it did so in the log."""

    def __init__(self, day: Instance, log: TaskLog, fit: Fit) -> None:
        self._day, self._fit = day, fit
        self._idle = {side: IdleTimes(day, log, fit.steps, side) for side in SIDES}
        self._trips = {side: self._trips_of(side) for side in SIDES}
        halts = ([halt for trip in own for halt in trip.halts] for own in self._trips.values())
        in_turn = list(merge(*halts, key=attrgetter("start")))
        self._holds = holds_among(day.rack, in_turn, day.links, repeated=False)

    def _trips_of(self, side: Side) -> list[_Trip]:
        day, fit, trips = self._day, self._fit, list[_Trip]()

        def add(halt: Halt) -> None:
            halts = trips[-1].halts
            halts.append(halt._replace(trip=len(trips), stop=len(halts) + 1))

        for step in fit.steps.get(side, ()):
            if step.goes_home_first and trips:
                add(Halt(step.free, step.free, day.rack.io(side), side))
            if step.begins_trip(day.rack) or not trips:
                late = fit.dead_time + fit.starts_at_load * day.rack.travel_time(*step.points[:2])
                kept_back = self._idle[side].kept_back(replace(step, started=step.started - late))
                trips.append(_Trip(kept_back, []))
            for halt in _halts_of(day, step):
                add(halt)
        return trips

    @property
    def left_to_one_crane(self) -> list[str]:
        """The tasks that one crane served while the other may have been out of service."""
        return [name for idle in self._idle.values() for name in idle.left_to_the_other]

    def done(self, stoppages: Mapping[Side, Stoppages]) -> dict[str, float]:
        """When each task is done."""
        return self._run(stoppages, keeps_pace=False)

    def stoppages(self) -> dict[Side, Stoppages]:
        """Each crane's breaks, and as stalls the time that it lost for no other reason."""
        found = {side: Stoppages(self._idle[side].breaks) for side in self._fit.steps}
        earliest = self._run(found, keeps_pace=True)
        least = max(_SHORTEST_STALL, _BEYOND_NOISE * self._fit.noise)
        for side, steps in self._fit.steps.items():
            stalls = []
            for step in steps:
                could = earliest[step.calls[-1].handlings[0].order]
                if (lost := step.finished - could) > least:
                    # In the step's middle, a replay that is a little early or late meets it too.
                    begins = could - min(_seconds_of(self._day, step), could - step.free) / 2
                    stalls.append(Span(begins, begins + lost))
            found[side] = found[side]._replace(stalls=stalls)
        return found

    def _run(self, stoppages: Mapping[Side, Stoppages], keeps_pace: bool) -> dict[str, float]:
        clock = Clock()
        left, right = (
            _LoggedCrane(side, self._day, clock, self._trips[side], self._holds, keeps_pace)
            for side in SIDES
        )
        left.other, right.other = right, left
        for crane in (left, right):
            crane.stoppages = stoppages.get(crane.side, Stoppages())
        for _ in turns_of(self._day, None, (left, right), clock, "logged", adds_orders=False):
            continue
        return left.done | right.done


def done_by_dispatcher(
    day: Instance, stoppages: Mapping[Side, Stoppages], seed: int
) -> dict[str, float]:
    """When each task is done, if our dispatcher chooses. It learns of a stoppage by the delay."""
    day = replace(day, orders=sorted(day.orders, key=attrgetter("release")))
    clock, dispatcher = Clock(), dispatcher_for(day, seed=seed)
    cranes = trip_cranes(day, dispatcher, clock, _NO_DELAYS)
    for crane in cranes:
        crane.stoppages = stoppages.get(crane.side, Stoppages())
    for _ in turns_of(day, dispatcher, cranes, clock, "rolling"):
        continue
    ran = shift_as_run(day, cranes, "rolling", Weights(), _NO_DELAYS)
    return {name: service.done for name, service in ran.services.items()}


def _handling_time(day: Instance, step: Step, call: int) -> float:
    name, picks_up = step.calls[call].handlings[0]
    return day.hauls[name].handling_time(picks_up)


def _seconds_of(day: Instance, step: Step) -> float:
    handlings = sum(_handling_time(day, step, call) for call in range(len(step.calls)))
    return handlings + sum(day.rack.travel_time(*leg) for leg in pairwise(step.points))


def _halts_of(day: Instance, step: Step) -> list[Halt]:
    """A log does not time a pick, so each is as late as its drop allows."""
    halts, end, following = [], step.finished, step.calls[-1].point
    for at, (point, handlings) in reversed(list(enumerate(step.calls))):
        end -= day.rack.travel_time(point, following)
        start = end - _handling_time(day, step, at)
        halts.append(Halt(max(start, step.free), end, point, step.side, handlings=handlings))
        end, following = start, point
    return halts[::-1]


class _LoggedCrane(YieldingCrane):
    """A crane that makes its logged halts in turn, and sets off for a load once that is there.

    If it `keeps_pace`, it stays at each drop until the logged finish. Then `done` says how early
    each task could have been, had all before it gone as logged.
    """

    other: "_LoggedCrane"

    def __init__(
        self,
        side: Side,
        day: Instance,
        clock: Clock,
        trips: Sequence[_Trip],
        holds: Holds,
        keeps_pace: bool,
    ) -> None:
        super().__init__(side, day, clock, _NO_DELAYS)
        self._orders, self._logged, self._all_holds = day.by_id, trips, holds
        self._keeps_pace = keeps_pace
        self._under_way: Sequence[Halt] = ()
        self.done: dict[str, float] = {}

    def work(self) -> Process:
        for kept_back, trip in self._logged:
            yield from self._stand_by(self.stoppages.next_start(self._release(trip[0]) + kept_back))
            self._under_way = trip
            self._clock.changes += 1
            yield from self._working(chain.from_iterable(map(self._make, trip)))
        if not self._rack.stays:
            yield from self._go(self._rack.io(self.side))
        yield from self._stand_by(math.inf)

    def _release(self, halt: Halt) -> float:
        return max([self._clock.now, *(self._orders[name].release for name, _ in halt.handlings)])

    def _stand_by(self, until: float) -> Process:
        while self._clock.now < until:
            self._make_way(idle_holds(self._rack, self.side, math.inf, self.other._under_way))
            yield until

    def _make(self, halt: Halt) -> Process:
        yield from self._stand_by(self._release(halt))
        holds = self._all_holds.get((self.side, halt.trip), ())
        self._holds = [hold for hold in holds if hold.before_stop == halt.stop]
        yield from self._go(halt.point)
        self._holds = ()
        for name, picks_up in halt.handlings[:1]:
            yield from self._handle(name, picks_up)
        dropped = [name for name, picks_up in halt.handlings if not picks_up]
        self.done |= dict.fromkeys(dropped, self._clock.now)
        if dropped and self._keeps_pace:
            yield from self._until(halt.end)
        self.orders_done += len(dropped)
        self._report(halt.trip, halt.stop or 0)
