"""Right of way: where a crane holds for the other, so that safety needs no clock.

All stops are put in one sequence, and each yields only to earlier ones. So the first that is not
finished can always be made, and the cranes never wait for each other for ever.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import Handling, Link
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.rail.separation import Conflict, conflicts_among
from tssp_pymoo.model.trips import Cranes, Halt, halts_on, tidy
from tssp_pymoo.model.visits import halts_of

Holds = dict[tuple[Side, int], tuple["Hold", ...]]
"""The holds of each crane and trip. Trips and stops count from 1."""


@dataclass(frozen=True, kw_only=True)
class Hold:
    """A place where a crane must wait for the other one.

    Until the other crane has finished `stop` of its `trip`, this one stays behind `column`, or
    falls back to it, and does not begin its own stop `before_stop`.

    Parameters
    ----------
    before_stop : int or None
        The crane's own stop, from 1. 0 is the loading at its I/O point. None is for a crane
        that has no trip, and must make way.
    column : float
        Where it holds. The safety gap is allowed for.
    yields_to : "left" or "right"
        The other crane.
    trip : int
        That crane's trip, from 1.
    stop : int or None
        Its stop on that trip. None is the trip's end.
    reason : "rail" or "link"
        Whether the other crane needs the rail, or must first handle a load.
    """

    before_stop: int | None
    column: float
    yields_to: Side
    trip: int
    stop: int | None
    reason: Literal["rail", "link"]


def holds_of(instance: Instance, cranes: Cranes, *, repeated: bool = True) -> Holds:
    """The holds of a valid schedule's trips. `repeated` is as in `holds_among`."""
    links = instance.precedence(cranes).links
    return holds_among(instance.rack, _sequence(instance, cranes, links), links, repeated=repeated)


def ways_made(instance: Instance, cranes: Cranes) -> dict[Side, tuple[Hold, ...]]:
    """By crane: its holds once it has no trip left. One that goes home needs none."""
    rack = instance.rack
    found: dict[Side, tuple[Hold, ...]] = dict.fromkeys(SIDES, ())
    if rack.stays:
        halts = _sequence(instance, cranes, instance.precedence(cranes).links)
        for side in SIDES:
            # It may have skipped its last stops, and so may stand at any.
            reaches = (rack.reach(side, h.point[0]) for h in halts_of(instance, side, cranes[side]))
            found[side] = idle_holds(rack, side, max(reaches), halts)
    return found


def _sequence(instance: Instance, cranes: Cranes, links: Iterable[Link]) -> list[Halt]:
    """Both cranes' halts, in the one sequence that decides who yields."""
    queues = [
        deque(
            halt
            for number, trip in enumerate(cranes[side], 1)
            for halt in halts_on(instance.rack, instance.hauls, side, trip, number)
        )
        for side in SIDES
    ]
    return list(_in_turn(queues, _awaited(links)))


def _awaited(links: Iterable[Link]) -> Mapping[Handling, list[Handling]]:
    awaited = defaultdict[Handling, list[Handling]](list)
    for first, second, _ in links:
        awaited[second].append(first)
    return awaited


def _in_turn(
    queues: list[deque[Halt]], awaited: Mapping[Handling, list[Handling]]
) -> Iterator[Halt]:
    """The cranes' halts, merged by time. A link decides where times are as good as equal."""
    undone = {m: halt.side for queue in queues for halt in queue for m in halt.handlings}

    def turn(queue: deque[Halt]) -> tuple[bool, float]:
        halt = queue[0]
        firsts = (first for handling in halt.handlings for first in awaited.get(handling, ()))
        return any(undone.get(first, halt.side) != halt.side for first in firsts), halt.start

    while queues := [queue for queue in queues if queue]:
        halt = min(queues, key=turn).popleft()
        for handling in halt.handlings:
            del undone[handling]
        yield halt


def holds_among(
    rack: Rack, halts: Sequence[Halt], links: Iterable[Link], *, repeated: bool = True
) -> Holds:
    """The holds by which each halt yields to the other crane's halts before it.

    Unless `repeated`, it has no hold for what an earlier halt of its crane has waited out. Then
    no stop may be skipped.
    """
    holds, finished = defaultdict[tuple[Side, int], list[Hold]](list), dict[Handling, Halt]()
    awaited = _awaited(links)
    for halt, conflicts in zip(
        halts, conflicts_among(rack.span, _reaches(rack, halts)), strict=True
    ):
        side = halt.side
        conflicts = [c for c in conflicts if repeated or c.awaited_at == -inf]
        found = _rail_holds(rack, side, halt.stop, conflicts, halts)
        for handling in halt.handlings:
            firsts = (finished[first] for first in awaited.get(handling, ()) if first in finished)
            found += [_hold(halt.stop, halt.point[0], f, "link") for f in firsts if f.side != side]
        if found:
            holds[side, halt.trip] += found
        finished.update(dict.fromkeys(halt.handlings, halt))
    return {trip: tuple(dict.fromkeys(own)) for trip, own in holds.items()}


def idle_holds(rack: Rack, side: Side, reach: float, halts: Sequence[Halt]) -> tuple[Hold, ...]:
    """How a crane with no stop left, which reaches at most so far, makes way for these halts."""
    *_, conflicts = conflicts_among(rack.span, [*_reaches(rack, halts), (SIDES.index(side), reach)])
    return tuple(_rail_holds(rack, side, None, conflicts, halts))


def _reaches(rack: Rack, halts: Iterable[Halt]) -> Iterator[tuple[int, float]]:
    return ((SIDES.index(h.side), rack.reach(h.side, h.point[0])) for h in halts)


def _rail_holds(
    rack: Rack, side: Side, stop: int | None, conflicts: list[Conflict], halts: Sequence[Halt]
) -> list[Hold]:
    """A stop's holds for its conflicts on the rail.

    What earlier stops have waited out matters only if they were skipped, so it shares one hold.
    """
    old = [halts[conflict.first] for conflict in conflicts if conflict.awaited_at > -inf]
    new = [halts[conflict.first] for conflict in conflicts[len(old) :]]
    return [
        _hold(stop, rack.beside(side, farthest.point[0]), last, "rail")
        for farthest, last in [*zip(old[:1], old[-1:], strict=True), *zip(new, new, strict=True)]
    ]


def _hold(stop: int | None, column: float, first: Halt, reason: Literal["rail", "link"]) -> Hold:
    return Hold(
        before_stop=stop,
        column=tidy(column),
        yields_to=first.side,
        trip=first.trip,
        stop=first.stop,
        reason=reason,
    )
