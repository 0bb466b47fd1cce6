"""Right of way: where a crane holds for the other, so that safety needs no clock.

All stops are put in one sequence, and each yields only to earlier ones. So the first that is not
finished can always be made, and the cranes never wait for each other for ever.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import Link, Moment
from tssp_pymoo.model.orders import Haul
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.rail.separation import Conflict, conflicts_among
from tssp_pymoo.model.trips import Cranes, Halt, Trip, halts_on, tidy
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


class Step(NamedTuple):
    """A halt, with the crane and the trip that it belongs to."""

    side: Side
    trip: int
    halt: Halt


def steps_of(
    rack: Rack, hauls: Mapping[str, Haul], side: Side, number: int, trip: Trip
) -> list[Step]:
    return [Step(side, number, halt) for halt in halts_on(rack, hauls, side, trip)]


def holds_of(instance: Instance, cranes: Cranes, *, repeated: bool = True) -> Holds:
    """The holds of a valid schedule's trips. `repeated` is as in `holds_among`."""
    links = instance.precedence(cranes).links
    return holds_among(instance.rack, _sequence(instance, cranes, links), links, repeated=repeated)


def ways_made(instance: Instance, cranes: Cranes) -> dict[Side, tuple[Hold, ...]]:
    """By crane: its holds once it has no trip left. One that goes home needs none."""
    rack = instance.rack
    found: dict[Side, tuple[Hold, ...]] = dict.fromkeys(SIDES, ())
    if rack.stays:
        steps = _sequence(instance, cranes, instance.precedence(cranes).links)
        for side in SIDES:
            # It may have skipped its last stops, and so may stand at any.
            depths = (rack.depth(side, h.point[0]) for h in halts_of(instance, side, cranes[side]))
            found[side] = idle_holds(rack, side, max(depths), steps)
    return found


def _sequence(instance: Instance, cranes: Cranes, links: Iterable[Link]) -> list[Step]:
    """Both cranes' steps, in the one sequence that decides who yields."""
    queues = [
        deque(
            s
            for n, trip in enumerate(cranes[side], 1)
            for s in steps_of(instance.rack, instance.hauls, side, n, trip)
        )
        for side in SIDES
    ]
    return list(_in_turn(queues, _awaited(links)))


def _awaited(links: Iterable[Link]) -> Mapping[Moment, list[Moment]]:
    awaited = defaultdict[Moment, list[Moment]](list)
    for first, second, _ in links:
        awaited[second].append(first)
    return awaited


def _in_turn(queues: list[deque[Step]], awaited: Mapping[Moment, list[Moment]]) -> Iterator[Step]:
    """The cranes' steps, merged by time. A link decides where times are as good as equal."""
    undone = {m: step.side for queue in queues for step in queue for m in step.halt.moments}

    def turn(queue: deque[Step]) -> tuple[bool, float]:
        side, _, halt = queue[0]
        firsts = (first for moment in halt.moments for first in awaited.get(moment, ()))
        return any(undone.get(first, side) != side for first in firsts), halt.start

    while queues := [queue for queue in queues if queue]:
        step = min(queues, key=turn).popleft()
        for moment in step.halt.moments:
            del undone[moment]
        yield step


def holds_among(
    rack: Rack, steps: Sequence[Step], links: Iterable[Link], *, repeated: bool = True
) -> Holds:
    """The holds by which each step yields to the other crane's steps before it.

    Unless `repeated`, it has no hold for what an earlier step of its crane has waited out. Then
    no stop may be skipped.
    """
    holds, finished = defaultdict[tuple[Side, int], list[Hold]](list), dict[Moment, Step]()
    awaited = _awaited(links)
    for step, conflicts in zip(
        steps, conflicts_among(rack.span, _depths(rack, steps)), strict=True
    ):
        side, trip, halt = step
        conflicts = [c for c in conflicts if repeated or c.awaited_at == -inf]
        found = _rail_holds(rack, side, halt.stop, conflicts, steps)
        for moment in halt.moments:
            firsts = (finished[first] for first in awaited.get(moment, ()) if first in finished)
            found += [_hold(halt.stop, halt.point[0], f, "link") for f in firsts if f.side != side]
        if found:
            holds[side, trip] += found
        finished.update(dict.fromkeys(halt.moments, step))
    return {trip: tuple(dict.fromkeys(own)) for trip, own in holds.items()}


def idle_holds(rack: Rack, side: Side, depth: float, steps: Sequence[Step]) -> tuple[Hold, ...]:
    """How a crane with no stop left, which stands at most so deep, makes way for these steps."""
    *_, conflicts = conflicts_among(rack.span, [*_depths(rack, steps), (SIDES.index(side), depth)])
    return tuple(_rail_holds(rack, side, None, conflicts, steps))


def _depths(rack: Rack, steps: Iterable[Step]) -> Iterator[tuple[int, float]]:
    return ((SIDES.index(side), rack.depth(side, halt.point[0])) for side, _, halt in steps)


def _rail_holds(
    rack: Rack, side: Side, stop: int | None, conflicts: list[Conflict], steps: Sequence[Step]
) -> list[Hold]:
    """A stop's holds for its conflicts on the rail.

    What earlier stops have waited out matters only if they were skipped, so it shares one hold.
    """
    old = [steps[conflict.first] for conflict in conflicts if conflict.awaited_at > -inf]
    new = [steps[conflict.first] for conflict in conflicts[len(old) :]]
    return [
        _hold(stop, rack.beside(side, deepest.halt.point[0]), last, "rail")
        for deepest, last in [*zip(old[:1], old[-1:], strict=True), *zip(new, new, strict=True)]
    ]


def _hold(stop: int | None, column: float, first: Step, reason: Literal["rail", "link"]) -> Hold:
    return Hold(
        before_stop=stop,
        column=tidy(column),
        yields_to=first.side,
        trip=first.trip,
        stop=first.halt.stop,
        reason=reason,
    )
