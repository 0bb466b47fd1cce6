"""A simulated crane's controller. It knows the other crane's position and finished stops."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from tssp_pymoo.live.delays import Delays, Stall
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.driving import TINY, braking, driving, must_brake
from tssp_pymoo.model.rack import Point, Rack, Side
from tssp_pymoo.model.recording import Piece, index_at, state_at
from tssp_pymoo.model.right_of_way import Hold
from tssp_pymoo.model.trips import LOADING, Stop, Trip, tidy

_REACTION = 0.25  # seconds until a crane that brakes for the other looks again

Process = Generator[float, None, None]
"""A crane's activity.

It yields the time at which it must next be resumed, and may be resumed at any earlier one.
"""


@dataclass
class Clock:
    now: float = 0.0
    changes: int = 0
    """A count of the things that one crane did and the other may have to react to."""


class Crane:
    """A simulated crane. A `punctual` one begins no stop before its planned time."""

    other: "Crane"

    def __init__(
        self, side: Side, rack: Rack, clock: Clock, delays: Delays, punctual: bool
    ) -> None:
        self.side, self._rack, self._clock, self._delays = side, rack, clock, delays
        self.trips: list[Trip] = []
        self.busy = self.blocked = self._early = 0.0
        self.is_on_a_trip, self._is_punctual = False, punctual
        self._track = [Piece(0.0, 0.0)]
        """Its motion, in depths. What lies in the future is what it means to do."""
        self._aim: float | None = 0.0
        self._finished: tuple[int, float] = (0, 0)
        self._layer, self._stalls_ahead = rack.io(side)[1], list[Stall]()

    def track(self) -> tuple[Piece, ...]:
        way, home = 1 if self.side == "left" else -1, self._rack.io(self.side)[0]
        pieces = (Piece(t, home + way * x, way * v, way * a) for t, x, v, a in self._track)
        # Of pieces at one time, only the last has a duration.
        return tuple({tidy(p.time): Piece(*map(tidy, p)) for p in pieces}.values())

    def make(self, trip: Dispatch) -> Process:
        """Make a trip, and record how it went."""
        clock, rack, home = self._clock, self._rack, self._rack.io(self.side)
        self.is_on_a_trip, stops = True, list[Stop]()
        if not rack.stays:
            yield from self._go(home, _before(trip, LOADING))
        began, idle = clock.now, self.blocked + self._early
        if rack.stays and trip.loads:
            yield from self._go(home, _before(trip, LOADING))
            yield from self._not_before(trip.start)
        start = max(clock.now, trip.start * self._is_punctual * rack.stays)
        yield from self._until(clock.now + rack.handling_time * bool(trip.loads))
        for count in range(1, len(trip.stops) + 1):
            yield from self._serve(trip, count, stops)
            self._report(trip.number, count)
        if trip.unloads or not rack.stays:
            yield from self._go(home, [])
            unloaded = clock.now + rack.handling_time * bool(trip.unloads)
            yield from self._until(max(unloaded, trip.end * self._is_punctual))
        self.trips.append(Trip(tidy(start), tidy(clock.now), tuple(stops)))
        self.busy += clock.now - began - (self.blocked + self._early - idle)
        self.is_on_a_trip = False
        self._report(trip.number, math.inf)

    def make_way(self, holds: Sequence[Hold]) -> None:
        """Fall back as far as these holds ask, and stay there. It is for a crane with no trip."""
        if (limit := min(self._limits(holds), default=math.inf)) < self._track[-1].column - TINY:
            self._steer(limit)

    def _serve(self, trip: Dispatch, count: int, made: list[Stop]) -> Process:
        clock, stop = self._clock, trip.stops[count - 1]
        delay = self._delays.at(stop)
        self._stalls_ahead += delay.on_the_way_there
        yield from self._go(stop.point, _before(trip, count))
        yield from self._until(clock.now + delay.before_handling)
        yield from self._not_before(stop.start)
        made.append(Stop(stop.order.id, tidy(clock.now)))
        yield from self._until(clock.now + self._rack.handling_time)
        self._stalls_ahead += delay.on_the_way_on

    def _not_before(self, time: float) -> Process:
        if self._is_punctual:
            # A crane that stays drives ahead to a stop, and may stand there for long.
            self._early += max(time - self._clock.now, 0) * self._rack.stays
            yield from self._until(time)

    def _report(self, trip: int, stop: float) -> None:
        self._finished = trip, stop
        self._clock.changes += 1

    def _until(self, time: float) -> Process:
        while self._clock.now < time:
            yield time

    def _go(self, point: Point, holds: Sequence[Hold]) -> Process:
        """Drive to a point, until the crane stands there and no hold is in force."""
        rack, clock, depth = self._rack, self._clock, self._rack.depth(self.side, point[0])
        travel = rack.horizontal_time(depth - self._track[-1].column)
        hoisted = clock.now + rack.vertical_time(point[1] - self._layer)
        pauses, lost, self._layer = [], 0.0, point[1]
        stalls, self._stalls_ahead = sorted(self._stalls_ahead), []
        for share, seconds in stalls:
            pauses.append((begins := clock.now + share * travel + lost, begins + seconds))
            lost += seconds
        while True:
            now, limits = clock.now, self._limits(holds)
            wake = min((time for pause in pauses for time in pause if time > now), default=math.inf)
            if any(begins <= now < ends for begins, ends in pauses):
                self._steer(None)
                yield wake
                continue
            wake = min(wake, self._head_for(min([depth, *limits])))
            stands = self._track[-1].time <= now
            if stands and not limits and self._aim is not None:
                break
            yield wake
            self.blocked += (clock.now - now) * stands
        yield from self._until(hoisted + lost)

    def _limits(self, holds: Sequence[Hold]) -> list[float]:
        """The depths of the holds in force.

        That is the first rule: stay behind each, until the other crane has finished that stop.
        """
        in_force = (h for h in holds if self.other._finished < (h.trip, h.stop or math.inf))
        return [self._rack.depth(self.side, hold.column) for hold in in_force]

    def _head_for(self, aim: float) -> float:
        """Drive towards a depth or brake, and give the time to look again.

        That is the second rule: always be able to stop short of the other.
        """
        now, way, other = self._clock.now, self._track, self.other._track
        if aim != self._aim:
            way = driving(self._rack, state_at(way, now), aim)
        brakes = must_brake(self._rack, way, other, now) if self._rack.cranes == 2 else math.inf
        self._steer(aim if brakes > now + TINY else None)
        if self._aim is None:
            return now + _REACTION if max(self._track[-1].time, other[-1].time) > now else math.inf
        arrives = self._track[-1].time
        return min(brakes, arrives) if arrives > now else math.inf

    def _steer(self, aim: float | None) -> None:
        """Set off for a depth, or brake if it is None."""
        if aim != self._aim:
            now, rack = self._clock.now, self._rack
            state = state_at(self._track, now)
            del self._track[index_at(self._track, now) + 1 :]
            self._track += braking(rack, state) if aim is None else driving(rack, state, aim)
            self._aim = aim
            self._clock.changes += 1


def _before(trip: Dispatch, stop: int) -> list[Hold]:
    """A trip's holds before this stop."""
    return [hold for hold in trip.holds if hold.before_stop == stop]
