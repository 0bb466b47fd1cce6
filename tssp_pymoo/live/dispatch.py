"""A trip as its crane is given it."""

from dataclasses import dataclass
from typing import Self

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.model.visits import Visit, visits_of


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    """A whole trip, as `Dispatcher.next_trip` gives it to a crane.

    Its times are in seconds, and are those without delays.

    Attributes
    ----------
    crane : "left" or "right"
        Whose trip it is.
    number : int
        Its place among that crane's trips, from 1.
    start, end : float
        When it is to begin and to end.
    stops : tuple of Visit
        In sequence. Each has its `order`, its `point` as (column, layer), the `start` of its
        handling, and whether it `picks_up` the load or sets it down.
    holds : tuple of Hold
        Where the crane must wait for the other. These keep it safe, whatever the delays.
    """

    crane: Side
    number: int
    start: float
    end: float
    stops: tuple[Visit, ...]
    holds: tuple[Hold, ...]

    @classmethod
    def of(
        cls, instance: Instance, side: Side, number: int, trip: Trip, holds: tuple[Hold, ...]
    ) -> Self:
        """The dispatch of a planned trip.

        Parameters
        ----------
        instance : Instance
            It has the trip's orders.
        side : "left" or "right"
            The crane.
        number : int
            The trip's place among that crane's, from 1.
        trip : Trip
            Its times and stops.
        holds : tuple of Hold
            Its holds.

        Returns
        -------
        Dispatch
            With each stop's order and point filled in.
        """
        stops = tuple(visits_of(instance, trip))
        return cls(
            crane=side, number=number, start=trip.start, end=trip.end, stops=stops, holds=holds
        )

    @property
    def id(self) -> str:
        """Its name, such as "left-1", which `Dispatcher.done` takes."""
        return f"{self.crane}-{self.number}"

    @property
    def orders(self) -> dict[str, Order]:
        """The orders that it serves, by id."""
        return {stop.order.id: stop.order for stop in self.stops}

    @property
    def loads(self) -> tuple[str, ...]:
        """The ids of the orders whose loads it takes from its I/O point."""
        return self._lacking(picks_up=True)

    @property
    def unloads(self) -> tuple[str, ...]:
        """The ids of the orders whose loads it brings back to its I/O point."""
        return self._lacking(picks_up=False)

    def _lacking(self, picks_up: bool) -> tuple[str, ...]:
        have = {stop.order.id for stop in self.stops if stop.picks_up == picks_up}
        return tuple(name for name in self.orders if name not in have)

    @property
    def trip(self) -> Trip:
        """Its times and stops, as a schedule has them."""
        return Trip(self.start, self.end, tuple(Stop(s.order.id, s.start) for s in self.stops))
