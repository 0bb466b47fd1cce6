"""A controller that takes whole trips. It knows the other crane's position and finished stops."""

import math
from collections.abc import Sequence

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.simulation.crane import Clock, Crane, Process
from tssp_pymoo.live.simulation.fixed_plan import FixedPlan
from tssp_pymoo.live.simulation.yielding_crane import YieldingCrane
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.trips import LOADING, Stop, tidy


def trip_cranes(
    instance: Instance, source: Dispatcher | FixedPlan, clock: Clock, delays: Delays
) -> Sequence[Crane]:
    left, right = (TripCrane(side, instance, source, clock, delays) for side in SIDES)
    left.other, right.other = right, left
    return left, right


class TripCrane(YieldingCrane):
    """A crane that asks for a trip, and keeps to its holds."""

    other: "TripCrane"

    def __init__(
        self,
        side: Side,
        instance: Instance,
        source: Dispatcher | FixedPlan,
        clock: Clock,
        delays: Delays,
    ) -> None:
        super().__init__(side, instance, clock, delays)
        self._orders, self._source = instance.by_id, source
        self._is_punctual = isinstance(source, FixedPlan) or not instance.rack.stays
        """Whether it begins no stop before its planned time."""
        self._early, self._is_on_a_trip = 0.0, False

    def work(self) -> Process:
        source, clock = self._source, self._clock
        while True:
            if (may_start := self.stoppages.next_start(clock.now)) > clock.now:
                self._make_way(source.make_way(self.side))
                yield may_start
            elif trip := source.next_trip(self.side, clock.now):
                clock.changes += 1
                yield from self._working(self._make(trip))
                source.done(trip, clock.now)
                self.orders_done += len(trip.orders)
            else:
                self._make_way(source.make_way(self.side))
                yield from self._stand_by()

    def _stand_by(self) -> Process:
        """Wait until a crane with no trip should ask again.

        It is blocked if it has a trip of released orders in view, and the other crane is on one.
        """
        source, clock = self._source, self._clock
        since, again = clock.now, source.ask_again(self.side)
        in_view = [stop.order for trip in source.planned[self.side][:1] for stop in trip.stops]
        released = max((self._orders[name].release for name in in_view), default=math.inf)
        is_in_the_way = self.other._is_on_a_trip
        yield math.inf if again is None else again
        if is_in_the_way:
            self.blocked += max(clock.now - max(since, released), 0)

    def _make(self, trip: Dispatch) -> Process:
        """Make a trip, and record how it went."""
        clock, rack, home = self._clock, self._rack, self._rack.io(self.side)
        self._is_on_a_trip, self._holds, stops = True, _before(trip, LOADING), list[Stop]()
        if not rack.stays:
            yield from self._go(home)
        began, idle = clock.now, self.blocked + self._early
        if rack.stays and trip.loads:
            yield from self._go(home)
            yield from self._not_before(trip.start)
        start = max(clock.now, trip.start) if self._is_punctual and rack.stays else clock.now
        if trip.loads:
            yield from self._handle(trip.loads[0], picks_up=True)  # all forks work at once
        for count in range(1, len(trip.stops) + 1):
            yield from self._serve(trip, count, stops)
            self._report(trip.number, count)
        self._holds = ()
        if trip.unloads or not rack.stays:
            yield from self._go(home)
            if trip.unloads:
                yield from self._handle(trip.unloads[0], picks_up=False)
            if self._is_punctual:
                yield from self._until(trip.end)
        self._record(start, stops)
        self.busy += clock.now - began - (self.blocked + self._early - idle)
        self._is_on_a_trip = False
        self._report(trip.number, math.inf)

    def _serve(self, trip: Dispatch, count: int, made: list[Stop]) -> Process:
        stop, self._holds = trip.stops[count - 1], _before(trip, count)
        yield from self._approach(stop.order.id, stop.picks_up, stop.point)
        yield from self._not_before(stop.start)
        made.append(Stop(stop.order.id, tidy(self._clock.now)))
        yield from self._handle(stop.order.id, stop.picks_up)

    def _not_before(self, time: float) -> Process:
        if self._is_punctual:
            if self._rack.stays:  # it drives ahead to a stop, and may stand there for long
                self._early += max(time - self._clock.now, 0)
            yield from self._until(time)


def _before(trip: Dispatch, stop: int) -> list[Hold]:
    """A trip's holds before this stop."""
    return [hold for hold in trip.holds if hold.before_stop == stop]
