"""Why a logged crane stood idle while work was waiting: for a break, or by its control's choice.

While the other crane works, a control system may well keep one back. That is its own doing, and a
dispatcher may do better. If both stand, or one does for very long, no dispatcher could have.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from statistics import median

from tssp_pymoo.files.task_logs import TaskLog
from tssp_pymoo.live.simulation.stoppages import Span
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.sizing.steps import Step, Steps

_SHORTEST_BREAK = 3  # typical tasks. Less counts as a stall
_LONGEST_KEPT_BACK = 1200.0  # seconds. At a shared station, an overloaded day comes near it


class IdleTimes:
    """One crane's."""

    def __init__(self, day: Instance, log: TaskLog, steps: Steps, side: Side) -> None:
        own, others = steps.get(side, ()), steps.get(opposite(side), ())
        at_work = [Span(step.started, step.finished) for step in others]
        at_work += (Span(a.finished, b.free) for a, b in pairwise(others))  # on its way home
        self._other_at_work = _joined(at_work)
        typical = median([step.finished - step.started for step in own] or [0])
        servable = (order for order in day.orders if side in day.hauls[order.id].sides)
        waiting = _joined(Span(order.release, log.started[order.id]) for order in servable)
        rests = [Span(step.free, step.started) for step in own]
        rests.append(Span(own[-1].finished if own else -math.inf, math.inf))
        self.left_to_the_other = [
            name for rest in rests for name in _left_to(day, others, side, rest)
        ]
        """The tasks that it could have served, and the other did while it stood for very long."""
        self.breaks, set_off = list[Span](), -math.inf
        for step in own:
            pause = Span(step.free, step.started) if step.begins_empty else Span(0, 0)
            for idle in _within(pause, waiting):
                is_long = idle.ends - idle.begins > _LONGEST_KEPT_BACK
                for begins, ends in [idle] if is_long else _outside(idle, self._other_at_work):
                    if ends - begins > _SHORTEST_BREAK * typical:
                        # A crane ends its trip first, so none begins in that trip's second half.
                        since = (set_off + begins) / 2 if begins == step.free else begins
                        self.breaks.append(Span(since, ends))
            set_off = step.started if step.begins_trip(day.rack) else set_off

    def kept_back(self, step: Step) -> float:
        """The seconds for which the crane put off this step while the other one worked."""
        pause = Span(max(step.free, step.created), step.started)
        free = _outside(pause, self.breaks)
        return sum(b - a for span in free for a, b in _within(span, self._other_at_work))


def _left_to(day: Instance, others: Sequence[Step], side: Side, rest: Span) -> list[str]:
    first = bisect_right(others, rest.begins, key=attrgetter("started"))
    meanwhile = others[first : bisect_right(others, rest.ends, key=attrgetter("started"))]
    if not meanwhile or meanwhile[-1].finished - meanwhile[0].started <= _LONGEST_KEPT_BACK:
        return []
    done = (name for step in meanwhile for name, _ in step.calls[-1].handlings)
    return [name for name in done if side in day.hauls[name].sides]


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined = list[Span]()
    for span in sorted(spans):
        if joined and span.begins <= joined[-1].ends:
            earlier = joined.pop()
            span = Span(earlier.begins, max(earlier.ends, span.ends))
        joined.append(span)
    return joined


def _within(span: Span, others: Sequence[Span]) -> Iterator[Span]:
    at = bisect_right(others, span.begins, key=attrgetter("ends"))
    while span.begins < span.ends and at < len(others) and others[at].begins < span.ends:
        yield Span(max(span.begins, others[at].begins), min(span.ends, others[at].ends))
        at += 1


def _outside(span: Span, others: Sequence[Span]) -> Iterator[Span]:
    times = [span.begins, *(time for part in _within(span, others) for time in part), span.ends]
    return map(Span, times[::2], times[1::2])
