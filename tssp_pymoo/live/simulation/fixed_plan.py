"""A schedule in the place of a dispatcher."""

from collections.abc import Mapping, Sequence

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip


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
