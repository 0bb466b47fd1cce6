"""A crane's trip, from its I/O point and back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stop:
    """`order` is the order's id, and `start` is when handling begins.

    An order that is both picked up and set down away from the I/O point has two stops.
    """

    order: str
    start: float


@dataclass(frozen=True)
class Trip:
    start: float
    end: float
    stops: tuple[Stop, ...]

    def later_by(self, seconds: float) -> "Trip":
        stops = tuple(Stop(stop.order, tidy(stop.start + seconds)) for stop in self.stops)
        return Trip(tidy(self.start + seconds), tidy(self.end + seconds), stops)


def tidy(seconds: float) -> float:
    """Without the rounding noise that would write 121 as 120.99999999999999."""
    return round(seconds, 9) + 0.0
