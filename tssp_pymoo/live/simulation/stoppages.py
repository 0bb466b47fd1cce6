"""The times of a day in which a crane cannot work, whatever it is asked to do."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import islice
from operator import attrgetter
from typing import NamedTuple


class Span(NamedTuple):
    begins: float
    ends: float


class Stoppages(NamedTuple):
    """One crane's. Each kind is in the sequence of time, with no overlap."""

    breaks: Sequence[Span] = ()
    """In these it begins no trip, but ends the one that it is on."""
    stalls: Sequence[Span] = ()
    """In these it stands still, wherever it is."""

    def next_stall(self, time: float) -> Span:
        """The first that is not over at this time."""
        return _first_not_over(self.stalls, time)

    def next_start(self, time: float) -> float:
        """The first moment from this one on at which a trip may begin."""
        while (pause := _first_not_over(self.breaks, time)).begins <= time:
            time = pause.ends
        return time

    def after_rest(self, rest: Span) -> "Stoppages":
        """With the stalls that found the crane at rest put off until its next trip.

        Only a crane at work stalls, so one that is idle by luck must not be spared.
        """
        at = bisect_left(self.stalls, rest.begins, key=attrgetter("begins"))
        put_off, free = [], rest.ends
        for begins, ends in islice(self.stalls, at, None):
            if begins >= free:
                break
            put_off.append(Span(free, free := free + ends - begins))
        if not put_off:
            return self
        return self._replace(stalls=[*put_off, *self.stalls[at + len(put_off) :]])

    def end_of(self, start: float, seconds: float) -> float:
        """When so many seconds of work are done."""
        while (stall := self.next_stall(start)).begins < start + seconds:
            start, seconds = stall.ends, seconds - max(stall.begins - start, 0)
        return start + seconds


def _first_not_over(spans: Sequence[Span], time: float) -> Span:
    at = bisect_right(spans, time, key=attrgetter("ends"))
    return spans[at] if at < len(spans) else Span(math.inf, math.inf)
