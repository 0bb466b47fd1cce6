"""Right of way: where a crane holds for the other, so that safety needs no clock.

All stops are put in one sequence, and each yields only to earlier ones. So the first that is not
finished can always be made, and the cranes never wait for each other for ever.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES, Rack, Side, opposite
from tssp_pymoo.model.trips import Trip, tidy
from tssp_pymoo.model.visits import Cranes, visits_of

LOADING = 0
_TOUCHING = 1e-9  # columns

Holds = dict[tuple[Side, int], tuple["Hold", ...]]
"""By crane and trip. Trips and stops count from 1."""


@dataclass(frozen=True, kw_only=True)
class Hold:
    """Until the other crane has finished `stop` of its `trip`, this one stays behind `column`.

    Nor does it begin its own stop `before_stop`, where 0 is the loading at its I/O point.
    """

    before_stop: int
    column: float
    yields_to: Side
    trip: int
    stop: int | None
    """None is the trip's end."""
    reason: Literal["rail", "link"]


class Step(NamedTuple):
    """A trip's loading, one of its stops, or its end."""

    side: Side
    trip: int
    stop: int | None
    time: float
    column: float
    awaits: list[str]
    finishes: list[str]


def steps_of(instance: Instance, side: Side, number: int, trip: Trip) -> list[Step]:
    home = instance.rack.io(side)[0]
    first = Step(side, number, LOADING, trip.start, home, [], [])
    last, steps = Step(side, number, None, trip.end, home, [], []), []
    for count, (order, point, start, picks_up) in enumerate(visits_of(instance, trip), 1):
        steps.append(step := Step(side, number, count, start, point[0], [], []))
        source, target, _ = instance.hauls[order.id]
        if picks_up or source is None:
            (step if picks_up else first).awaits.extend(order.after)
        if not picks_up or target is None:
            (last if picks_up else step).finishes.append(order.id)
    return [first, *steps, last]


def holds_of(instance: Instance, cranes: Cranes) -> Holds:
    """For a valid schedule. Its times say who goes first."""
    queues = [
        deque(
            s for n, trip in enumerate(cranes[side], 1) for s in steps_of(instance, side, n, trip)
        )
        for side in SIDES
    ]
    return holds_among(instance.rack, _in_turn(queues))


def _in_turn(queues: list[deque[Step]]) -> Iterator[Step]:
    """By time. A link decides where times are equal, or as good as equal."""
    undone = {name: step.side for queue in queues for step in queue for name in step.finishes}

    def turn(queue: deque[Step]) -> tuple[bool, float]:
        step = queue[0]
        return any(undone.get(name, step.side) != step.side for name in step.awaits), step.time

    while queues := [queue for queue in queues if queue]:
        step = min(queues, key=turn).popleft()
        for name in step.finishes:
            del undone[name]
        yield step


def holds_among(rack: Rack, steps: Iterable[Step]) -> Holds:
    """Each step yields to those of the other crane that come before it."""
    holds, finished = defaultdict[tuple[Side, int], list[Hold]](list), dict[str, Step]()
    # The steps that the other crane has not yielded to yet, less any with a later one as deep.
    unanswered: dict[Side, list[Step]] = {side: [] for side in SIDES}
    for step in steps:
        side, depth = step.side, rack.depth(step.side, step.column)
        own, others = unanswered[side], unanswered[opposite(side)]
        while others and (room := _room_beside(rack, others[0])) < depth - _TOUCHING:
            holds[side, step.trip].append(
                _hold(step, rack.column(side, room), others.pop(0), "rail")
            )
        for first in (finished[name] for name in step.awaits if name in finished):
            if first.side != side:
                holds[side, step.trip].append(_hold(step, step.column, first, "link"))
        while own and rack.depth(side, own[-1].column) <= depth:
            own.pop()
        own.append(step)
        finished.update(dict.fromkeys(step.finishes, step))
    return {trip: tuple(dict.fromkeys(own)) for trip, own in holds.items()}


def _room_beside(rack: Rack, step: Step) -> float:
    return rack.span - rack.depth(step.side, step.column)


def _hold(step: Step, column: float, first: Step, reason: Literal["rail", "link"]) -> Hold:
    assert step.stop is not None
    return Hold(
        before_stop=step.stop,
        column=tidy(column),
        yields_to=first.side,
        trip=first.trip,
        stop=first.stop,
        reason=reason,
    )
