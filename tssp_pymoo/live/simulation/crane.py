"""A simulated crane: how it drives, is delayed and handles a load, whoever tells it to."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass

from tssp_pymoo.live.driving import braking, driving
from tssp_pymoo.live.simulation.stoppages import Span, Stoppages
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.delays import Delays, Stall
from tssp_pymoo.model.rail.recording import Piece, index_at, state_at
from tssp_pymoo.model.trips import Stop, Trip, tidy

Process = Generator[float, None, None]
"""A crane's activity.

It yields the time at which it must next be resumed, and may be resumed at any earlier one.
"""


@dataclass
class Clock:
    now: float = 0.0
    changes: int = 0
    """A count of the things that one crane did and the other may have to react to."""


class Crane(ABC):
    """A simulated crane, and its record. A subclass is its controller."""

    def __init__(self, side: Side, instance: Instance, clock: Clock, delays: Delays) -> None:
        rack, self._hauls = instance.rack, instance.hauls
        self.side, self._rack, self._clock, self._delays = side, rack, clock, delays
        self.trips: list[Trip] = []
        self.orders_done = 0
        self.busy = self.blocked = 0.0
        self.stoppages, self._rests_since = Stoppages(), 0.0
        column, layer = rack.start(side)
        self._track = [Piece(0.0, rack.reach(side, column))]
        """Its motion, in reaches. What lies in the future is what it means to do."""
        self._aim: float | None = self._track[0].column
        self._layer, self._stalls_ahead = layer, list[Stall]()

    @abstractmethod
    def work(self) -> Process:
        """Ask for work and do it, for ever."""

    @abstractmethod
    def _drive_on(self, reach: float) -> float | None:
        """Steer towards a reach. Gives the time to look again, or None once it stands there."""

    def track(self) -> tuple[Piece, ...]:
        way, home = 1 if self.side == "left" else -1, self._rack.io(self.side)[0]
        pieces = (Piece(t, home + way * x, way * v, way * a) for t, x, v, a in self._track)
        # Of pieces at one time, only the last has a duration.
        return tuple({tidy(p.time): Piece(*map(tidy, p)) for p in pieces}.values())

    def _working(self, trip: Iterable[float]) -> Process:
        """Make a trip, with the stalls that have waited for one."""
        self.stoppages = self.stoppages.after_rest(Span(self._rests_since, self._clock.now))
        yield from trip
        self._rests_since = self._clock.now

    def _record(self, start: float, stops: Sequence[Stop]) -> None:
        """Note a trip that ends now."""
        self.trips.append(Trip(tidy(start), tidy(self._clock.now), tuple(stops)))

    def _approach(self, order: str, picks_up: bool, point: Point) -> Process:
        """Drive to a stop, with that stop's delays, until the handling can begin."""
        delay = self._delays.at(order, picks_up)
        self._stalls_ahead += delay.on_the_way_there
        yield from self._go(point)
        yield from self._until(self._clock.now + delay.before_handling)
        self._stalls_ahead += delay.on_the_way_on

    def _handle(self, order: str, picks_up: bool) -> Process:
        seconds = self._hauls[order].handling_time(picks_up)
        yield from self._until(self.stoppages.end_of(self._clock.now, seconds))

    def _go(self, point: Point) -> Process:
        """Drive to a point, until the crane stands there."""
        rack, clock, reach = self._rack, self._clock, self._rack.reach(self.side, point[0])
        travel = rack.geometry.drive_time(reach - self._track[-1].column)
        hoisted = self.stoppages.end_of(clock.now, rack.geometry.hoist_time(self._layer, point[1]))
        pauses, lost, self._layer = [], 0.0, point[1]
        stalls, self._stalls_ahead = sorted(self._stalls_ahead), []
        for share, seconds in stalls:
            pauses.append((begins := clock.now + share * travel + lost, begins + seconds))
            lost += seconds
        while True:
            now = clock.now
            ahead = [*pauses, self.stoppages.next_stall(now)]
            wake = min(time for pause in ahead for time in pause if time > now)
            if any(begins <= now < ends for begins, ends in ahead):
                self._steer(None)
                yield wake
                continue
            if (looks_again := self._drive_on(reach)) is None:
                break
            stands = self._track[-1].time <= now
            yield min(wake, looks_again)
            if stands:
                self.blocked += clock.now - now
        yield from self._until(hoisted + lost)

    def _until(self, time: float) -> Process:
        while self._clock.now < time:
            yield time

    def _steer(self, aim: float | None) -> None:
        """Set off for a reach, or brake if it is None."""
        if aim != self._aim:
            now, rack = self._clock.now, self._rack
            state = state_at(self._track, now)
            del self._track[index_at(self._track, now) + 1 :]
            self._track += braking(rack, state) if aim is None else driving(rack, state, aim)
            self._aim = aim
            self._clock.changes += 1
