"""A crane's trip: a run of stops that finishes every order that it begins."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.orders import Haul
from tssp_pymoo.model.rack import Rack, Side


@dataclass(frozen=True)
class Stop:
    """A crane's stop to pick up or set down one load, away from its I/O point.

    An order that is both picked up and set down away from the I/O point has two stops.

    Attributes
    ----------
    order : str
        The order's id.
    start : float
        When handling begins, in seconds.
    """

    order: str
    start: float


@dataclass(frozen=True)
class Trip:
    """A run of one crane's stops that finishes every order that it begins.

    Attributes
    ----------
    start, end : float
        When it begins and ends, in seconds. Any handling at the I/O point lies within.
    stops : tuple of Stop
        In sequence.
    """

    start: float
    end: float
    stops: tuple[Stop, ...]

    def later_by(self, seconds: float) -> "Trip":
        """The same trip at a later time.

        Parameters
        ----------
        seconds : float
            What is added to each of its times.

        Returns
        -------
        Trip
            A new one.
        """
        stops = tuple(Stop(stop.order, tidy(stop.start + seconds)) for stop in self.stops)
        return Trip(tidy(self.start + seconds), tidy(self.end + seconds), stops)


Cranes = Mapping[Side, Sequence[Trip]]
LOADING = 0


class Halt(NamedTuple):
    """From when to when a crane must stand at a point.

    That is at each `Stop` of its trips, and also where it has none: at its I/O point, and where it
    stands at the start of a plan.
    """

    start: float
    end: float
    point: Point
    side: Side
    trip: int = 0
    """Its trip's number among its crane's, from 1, where that is known."""
    stop: int | None = None
    """Its number on its trip, from 1. At the I/O point it is `LOADING`, or None at the end."""
    handlings: tuple[Handling, ...] = ()


def halts_on(
    rack: Rack, hauls: Mapping[str, Haul], side: Side, trip: Trip, number: int = 0
) -> list[Halt]:
    """A trip's stops, and its calls at the I/O point. A crane that stays calls only for loads.

    The trip must have as many stops for each order as that needs. `number` is its own.
    """
    home, at_io, halts = rack.io(side), rack.geometry.station_time, []
    loads, unloads, seen = list[Handling](), list[Handling](), set[str]()
    for count, stop in enumerate(trip.stops, 1):
        haul = hauls[stop.order]
        handling = Handling(stop.order, haul.source is not None and stop.order not in seen)
        point = haul.source if handling.picks_up else haul.target
        assert point is not None
        end = stop.start + haul.handling_time(handling.picks_up)
        halts.append(Halt(stop.start, end, point, side, number, count, (handling,)))
        seen.add(stop.order)
        if haul.source is None:
            loads.append(Handling(stop.order, True))
        elif haul.target is None:
            unloads.append(Handling(stop.order, False))
    loaded = trip.start + at_io if loads else trip.start
    back = trip.end - at_io if unloads else trip.end
    first = Halt(trip.start, loaded, home, side, number, LOADING, tuple(loads))
    last = Halt(back, trip.end, home, side, number, None, tuple(unloads))
    return [halt for halt in (first, *halts, last) if halt.handlings or not rack.stays]


def times_of(rack: Rack, hauls: Mapping[str, Haul], cranes: Cranes) -> dict[Handling, float]:
    """When each handling of these trips begins."""
    return {
        handling: halt.start
        for side, trips in cranes.items()
        for trip in trips
        if not any(stop_faults(hauls, trip)) and all(stop.order in hauls for stop in trip.stops)
        for halt in halts_on(rack, hauls, side, trip)
        for handling in halt.handlings
    }


def stop_faults(hauls: Mapping[str, Haul], trip: Trip) -> Iterator[str]:
    """What keeps these stops from being a trip."""
    if not trip.stops:
        yield "carries nothing"
    for name, made in Counter(stop.order for stop in trip.stops).items():
        if name in hauls and made != (needed := len(hauls[name].points)):
            yield f"stops {made} times for {name}, which needs {needed}"


def tidy(seconds: float) -> float:
    """A time without the rounding noise that would write 121 as 120.99999999999999."""
    return round(seconds, 9) + 0.0
