"""A log as what each crane did: its picks and drops in sequence, and the stamps between them."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from tssp_pymoo.files.task_logs import TaskLog
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.rack import Rack, Side, opposite
from tssp_pymoo.model.rail.separation import overlap


class Call(NamedTuple):
    """A crane's call at one point. At its I/O point, all forks work at once."""

    point: Point
    handlings: tuple[Handling, ...]


@dataclass(frozen=True, kw_only=True)
class Step:
    """A crane's way from one drop to the next. With one fork, that is one task."""

    side: Side
    calls: Sequence[Call]
    """The picks since the last drop, and then the drop."""
    origin: Point
    """Where the crane set off."""
    free: float
    """When it could set off from there, or minus infinity before its first task."""
    created: float
    """When the tasks of its first call were all there."""
    started: float
    finished: float
    begins_empty: bool
    goes_home_first: bool = False
    meets_the_other: bool = False
    """Whether the other crane was at work on the same stretch of rail."""

    @property
    def points(self) -> list[Point]:
        return [self.origin, *(call.point for call in self.calls)]

    @property
    def carries_one(self) -> bool:
        return self.begins_empty and sum(len(call.handlings) for call in self.calls) == 2

    def begins_trip(self, rack: Rack) -> bool:
        return self.begins_empty and (rack.stays or self.origin == rack.io(self.side))


Steps = Mapping[Side, Sequence[Step]]


def steps_in(log: TaskLog, side: Side) -> list[Step]:
    """One crane's steps, as if it always went on from its last drop."""
    instance, home, steps = log.instance, log.instance.rack.io(side), list[Step]()
    origin, free, aboard, picks = instance.rack.start(side), -math.inf, 0, list[Call]()

    def place(handling: Handling) -> tuple[Point, object]:
        """Handlings that share a call have the same."""
        haul, (name, picks_up) = instance.hauls[handling.order], handling
        point = haul.source if picks_up else haul.target
        stamp = log.started[name] if picks_up else log.finished[name]
        return point or home, handling if point else (picks_up, stamp)

    for (point, _), group in groupby(_handlings(log, side), key=place):
        call = Call(point, tuple(group))
        if call.handlings[0].picks_up:
            picks.append(call)
            continue
        first = [name for pick in picks[:1] for name, _ in pick.handlings]
        step = Step(
            side=side,
            calls=(*picks, call),
            origin=origin,
            free=free,
            created=max((instance.by_id[name].release for name in first), default=free),
            started=max([free, *(log.started[name] for name in first)]),
            finished=log.finished[call.handlings[0].order],
            begins_empty=not aboard,
        )
        steps.append(step)
        aboard += sum(len(pick.handlings) for pick in picks) - len(call.handlings)
        origin, free, picks = point, step.finished, []
    return steps


def _handlings(log: TaskLog, side: Side) -> Iterator[Handling]:
    """A crane's picks by their tasks' starts, and its drops by their finishes.

    Some systems start all tasks of a trip at once, so a pick also waits for a free fork.
    """
    own = [order.id for order in log.instance.orders if log.cranes[order.id] == side]
    coming, aboard = deque(own), set[str]()
    picked = set[str]()
    for dropped in sorted(own, key=log.finished.__getitem__):
        while coming and log.started[coming[0]] < log.finished[dropped]:
            if (name := coming[0]) not in picked:
                room = log.instance.rack.shuttles - len(aboard | {dropped})
                if name != dropped and room < 1:
                    break
                picked.add(name)
                aboard.add(name)
                yield Handling(name, True)
            coming.popleft()
        if dropped not in picked:
            picked.add(dropped)
            yield Handling(dropped, True)
        aboard.discard(dropped)
        yield Handling(dropped, False)


def placed(steps: Steps, rack: Rack, dead_time: float, starts_at_load: bool) -> Steps:
    """The steps with their true origins. A log does not show a crane go home or make way."""
    if not rack.stays:
        steps = {
            side: [_by_way_of_home(step, rack, dead_time, starts_at_load) for step in own]
            for side, own in steps.items()
        }
    if rack.cranes == 1:
        return steps
    return {side: _beside(own, steps[opposite(side)], rack) for side, own in steps.items()}


def _by_way_of_home(step: Step, rack: Rack, dead_time: float, starts_at_load: bool) -> Step:
    """The step from the I/O point, if the pause before it looks more like that way."""
    home, load = rack.io(step.side), step.calls[0].point
    back = rack.travel_time(step.origin, home)
    straight, around = 0.0, back
    if starts_at_load:
        straight, around = rack.travel_time(step.origin, load), back + rack.travel_time(home, load)
    pause = step.started - step.free - dead_time
    if not (step.begins_empty and back and pause > (straight + around) / 2):
        return step
    return replace(step, origin=home, free=step.free + back, goes_home_first=True)


def _beside(steps: Sequence[Step], others: Sequence[Step], rack: Rack) -> list[Step]:
    """The steps, given what the other crane did before and during each."""
    starts, finishes = [s.started for s in others], [s.finished for s in others]

    def columns(begins: float, ends: float) -> list[float]:
        at_work = others[bisect_right(finishes, begins) : bisect_left(starts, ends)]
        return [column for step in at_work for column, _ in step.points]

    found = []
    for step in steps:
        side, (column, layer) = step.side, step.origin
        if rack.stays:
            pushed = (rack.beside(side, other) for other in columns(step.free, step.started))
            step = replace(step, origin=(rack.nearest_home(side, [column, *pushed]), layer))
        reach = max(rack.reach(side, own) for own, _ in step.points)
        near = columns(max(step.free, step.created), step.finished)
        meets = any(overlap(rack.span, reach, rack.reach(opposite(side), c)) for c in near)
        found.append(replace(step, meets_the_other=meets))
    return found
