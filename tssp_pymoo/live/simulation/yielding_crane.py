"""How a simulated crane keeps clear of the other: by the two rules of the right of way."""

import math
from collections.abc import Sequence

from tssp_pymoo.live.driving import TINY, driving, must_brake
from tssp_pymoo.live.simulation.crane import Crane
from tssp_pymoo.model.rail.recording import state_at
from tssp_pymoo.model.rail.right_of_way import Hold

_REACTION = 0.25  # seconds until a crane that brakes for the other looks again


class YieldingCrane(Crane):
    """A crane that knows the other one's position and finished stops."""

    other: "YieldingCrane"
    _finished: tuple[int, float] = (0, 0)
    """The trip and the stop that it has last finished."""
    _holds: Sequence[Hold] = ()
    """Those before the stop that it drives to."""

    def _make_way(self, holds: Sequence[Hold]) -> None:
        """Fall back as far as these holds ask, and stay there. It is for a crane with no trip."""
        if (limit := min(self._limits(holds), default=math.inf)) < self._track[-1].column - TINY:
            self._steer(limit)

    def _report(self, trip: int, stop: float) -> None:
        self._finished = trip, stop
        self._clock.changes += 1

    def _drive_on(self, reach: float) -> float | None:
        limits = self._limits(self._holds)
        looks_again = self._head_for(min([reach, *limits]))
        stands = self._track[-1].time <= self._clock.now
        return None if stands and not limits and self._aim is not None else looks_again

    def _limits(self, holds: Sequence[Hold]) -> list[float]:
        """The reaches of the holds in force.

        That is the first rule: stay behind each, until the other crane has finished that stop.
        """
        in_force = (h for h in holds if self.other._finished < (h.trip, h.stop or math.inf))
        return [self._rack.reach(self.side, hold.column) for hold in in_force]

    def _head_for(self, aim: float) -> float:
        """Drive towards a reach or brake, and give the time to look again.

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
