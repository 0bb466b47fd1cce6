"""A trip as its crane is given it."""

from dataclasses import dataclass
from typing import Self

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.right_of_way import Hold
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.model.visits import Visit, visits_of


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    """Its times are those without delays."""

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
        stops = tuple(visits_of(instance, trip))
        return cls(
            crane=side, number=number, start=trip.start, end=trip.end, stops=stops, holds=holds
        )

    @property
    def id(self) -> str:
        return f"{self.crane}-{self.number}"

    @property
    def orders(self) -> dict[str, Order]:
        return {stop.order.id: stop.order for stop in self.stops}

    @property
    def loads(self) -> tuple[str, ...]:
        """The ids of the orders whose loads it takes from its I/O point."""
        return self._lacking(picks_up=True)

    @property
    def unloads(self) -> tuple[str, ...]:
        """Those whose loads it brings back."""
        return self._lacking(picks_up=False)

    def _lacking(self, picks_up: bool) -> tuple[str, ...]:
        have = {stop.order.id for stop in self.stops if stop.picks_up == picks_up}
        return tuple(name for name in self.orders if name not in have)

    @property
    def trip(self) -> Trip:
        return Trip(self.start, self.end, tuple(Stop(s.order.id, s.start) for s in self.stops))
