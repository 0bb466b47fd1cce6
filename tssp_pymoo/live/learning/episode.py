"""A simulated shift that halts at each decision, so that an agent can be asked from outside."""

from copy import copy
from dataclasses import replace
from typing import Any, NoReturn, cast

import numpy as np

from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.learning.decision import Decision
from tssp_pymoo.live.policies.own_rules import FreeCrane
from tssp_pymoo.live.policies.planning import plan_ahead
from tssp_pymoo.live.simulation.crane import Clock
from tssp_pymoo.live.simulation.shift import dispatcher_for, shift_as_run, turns_of
from tssp_pymoo.live.simulation.trip_crane import trip_cranes
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import halts_on

_NAME = "agent"


class _Relay:
    """The dispatcher as the cranes hear it. One whose decision is pending must not make way yet."""

    def __init__(self, episode: "Episode") -> None:
        self._episode = episode

    def __getattr__(self, name: str) -> Any:
        return getattr(self._episode._dispatcher, name)

    def make_way(self, crane: Side) -> tuple[Hold, ...]:
        return () if self._episode.decision else self._episode._dispatcher.make_way(crane)


class Episode:
    """The shift, and its dispatcher's rule too.

    As the rule, it first notes the question and lets the crane wait. Once the `decision` is made,
    that crane asks again before anything else happens, and gets it as the answer.
    """

    commits = True

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "an environment cannot be copied once it is reset. To get back to a step, reset "
            "another with the same seed and repeat the actions"
        )

    def __init__(self, instance: Instance, delays: Delays, rows: int) -> None:
        self.instance, self._delays, self._rows, self._clock = instance, delays, rows, Clock()
        self.decision: Decision | None = None
        """None once the shift is over."""
        self.waited = 0.0
        """The seconds of all orders' waits, as far as `go_on` has told of them."""
        self._dispatcher = dispatcher_for(instance, policy=self)
        self._cranes = trip_cranes(instance, cast(Dispatcher, _Relay(self)), self._clock, delays)
        self._releases = np.sort([order.release for order in instance.orders])
        self._trips_counted, self._done = [0] * len(self._cranes), list[float]()
        self._turns = turns_of(instance, self._dispatcher, self._cranes, self._clock, _NAME)
        self._run(again=None)

    def __call__(self, waiting: list[Order], crane: FreeCrane) -> list[Order] | None:
        if self.decision is None:
            self.decision = Decision(waiting, crane, self._rows)
            return None
        answer, self.decision = self.decision.chosen, None
        return answer

    def go_on(self) -> float:
        """Carry out the decision, and run until the next. Gives the seconds waited meanwhile."""
        assert self.decision
        self._dispatcher._state.declined.discard(self.decision.crane.side)
        self._run(again=True)
        before, self.waited = self.waited, self._waited_so_far()
        return self.waited - before

    def _run(self, again: bool | None) -> None:
        try:
            self._turns.send(again)
            while self.decision is None:
                next(self._turns)
        except StopIteration:
            pass

    def _waited_so_far(self) -> float:
        """An order counts as waiting until its trip has ended. Any excess is then taken back."""
        instance, now = self.instance, self._clock.now
        for index, crane in enumerate(self._cranes):
            for trip in crane.trips[self._trips_counted[index] :]:
                for halt in halts_on(instance.rack, instance.hauls, crane.side, trip):
                    self._done += [halt.end for own in halt.handlings if not own.picks_up]
            self._trips_counted[index] = len(crane.trips)
        released = self._releases[self._releases <= now]
        return float(sum(self._done) + (len(released) - len(self._done)) * now - released.sum())

    def trip_by(self, rule: str) -> list[str]:
        """The orders of the trip that a warehouse rule would give the crane that is asking."""
        assert self.decision
        state, crane = copy(self._dispatcher._state), self.decision.crane
        state.settings = replace(state.settings, policy=rule)
        trips = plan_ahead(state, crane.side, crane.now)[crane.side][:1]
        return list(dict.fromkeys(stop.order for trip in trips for stop in trip.stops))

    def schedule(self) -> Schedule:
        return shift_as_run(self.instance, self._cranes, _NAME, Weights(), self._delays)
