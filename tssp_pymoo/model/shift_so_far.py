"""How far a shift has come."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.links import Link, firsts_of
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.trips import Cranes, Trip, tidy
from tssp_pymoo.model.values.checks import number, one_of


class Stand(NamedTuple):
    """Where a crane is at rest with no trip, and from when. Unlike a `Halt`, it has no end yet."""

    point: Point
    time: float


class Outage(NamedTuple):
    """A time for which a crane is down. It has no end while no repair is known."""

    side: Side
    begins: float
    ends: float | None


@dataclass(frozen=True, kw_only=True)
class ShiftSoFar:
    """What is settled at some time of a shift. The default is a shift that has not begun.

    Attributes
    ----------
    at : float
        That time, in seconds. No new trip starts before it.
    begun : mapping of side to tuple of Trip
        The trips that stand as they are.
    down : "left", "right" or None
        The crane that is out of service.
    until : float or None
        When that crane is back, if that is known. It may then have trips.
    urgent : frozenset of str
        The ids of the orders that were added as urgent.
    awaited : frozenset of str
        The ids of the orders that count as begun, though their trips may start later: a trip in
        another aisle waits for them, or an export shows that a crane is on them.
    reported : frozenset of str
        Those of them that a crane is on. It ends their trips, also if it fails now.
    stands : mapping of side to Stand
        Where cranes that stay go on from. Without one, a crane is where its last trip ended.
    earlier_outages : tuple of Outage
        The `outages` of the plan before this one.
    """

    at: float = 0.0
    begun: Mapping[Side, tuple[Trip, ...]] = field(default_factory=lambda: dict.fromkeys(SIDES, ()))
    down: Side | None = None
    until: float | None = None
    urgent: frozenset[str] = frozenset()
    awaited: frozenset[str] = frozenset()
    reported: frozenset[str] = frozenset()
    stands: Mapping[Side, Stand] = field(default_factory=dict)
    earlier_outages: tuple[Outage, ...] = ()

    def __post_init__(self) -> None:
        number("at", self.at, least=0)
        if self.down is not None:
            one_of("down", self.down, SIDES)
        if self.until is not None and not (self.down and number("until", self.until) > self.at):
            raise InputError(f"until {self.until:g} needs a crane that is down, and a later time")

    @property
    def outages(self) -> tuple[Outage, ...]:
        """Each breakdown so far, as (side, begins, ends). It ends at None if no repair is known."""
        found, goes_on = [], False
        for side, begins, ends in self.earlier_outages:
            if ends is None or ends > self.at:
                goes_on = side == self.down
                ends = self.until if goes_on else max(self.at, begins)
            found.append(Outage(side, begins, ends))
        if self.down and not goes_on:
            begins = max([self.at, *(t.end for t in self.begun[self.down] if self.has_left(t))])
            found.append(Outage(self.down, min(begins, self.until or begins), self.until))
        return tuple(found)

    @classmethod
    def of(
        cls,
        cranes: Cranes,
        at: float,
        down: Side | None,
        urgent: Iterable[str],
        links: Iterable[Link],
        awaited: Collection[str] = (),
    ) -> Self:
        """A schedule's shift at time `at`. The trips that start before it have begun.

        A trip can leave before one that it waits for. Then that one counts as begun too, as do
        those of the orders that are `awaited` in other aisles.
        """
        at = tidy(at)
        counts = {side: sum(trip.start < at for trip in cranes[side]) for side in SIDES}
        trip_of = {
            stop.order: (side, count)
            for side in SIDES
            for count, trip in enumerate(cranes[side], 1)
            for stop in trip.stops
        }
        firsts = firsts_of(trip_of, links)
        fresh = [trip for side in SIDES for trip in cranes[side][: counts[side]]]
        needed = list(awaited)
        while fresh or needed:
            needed += (name for trip in fresh for stop in trip.stops for name in firsts[stop.order])
            side, count = trip_of.get(needed.pop() if needed else "", ("left", 0))
            fresh = list(cranes[side][counts[side] : count])
            counts[side] = max(counts[side], count)
        begun = {side: tuple(cranes[side][: counts[side]]) for side in SIDES}
        return cls(
            at=at, begun=begun, down=down, urgent=frozenset(urgent), awaited=frozenset(awaited)
        )

    def has_left(self, trip: Trip) -> bool:
        """Whether the crane of a begun trip has set off, or else others only count on that."""
        return trip.start < self.at or all(stop.order in self.reported for stop in trip.stops)

    def time_down(self, side: Side, start: float, end: float) -> float:
        """The seconds between two times for which a crane is down."""
        own = (outage for outage in self.outages if outage.side == side)
        return sum(max(min(ends or end, end) - max(begins, start), 0) for _, begins, ends in own)

    def stands_until(self, side: Side) -> float:
        """The time before which a crane does not move for a new trip."""
        return self.until if side == self.down and self.until is not None else self.at

    @cached_property
    def served(self) -> frozenset[str]:
        """The ids of the orders on trips that have begun."""
        return frozenset(
            stop.order for side in SIDES for trip in self.begun[side] for stop in trip.stops
        )
