"""The time that a solve has."""

import math
import time
from collections.abc import Callable

_NO_TIME = 1e-3  # seconds


class TimeLimit:
    """A time limit that runs from now, of which so many seconds are `reserved` for finishing."""

    def __init__(self, limit: float | None, stopped: Callable[[], bool], reserved: float) -> None:
        self.began, self.stopped = time.perf_counter(), stopped
        self._limit, self._reserved = limit or math.inf, reserved

    def until_limit(self) -> float:
        return self.began + self._limit - time.perf_counter()

    def seconds_left(self) -> float:
        """The time left for searching. It is infinite without a time limit, and never quite 0."""
        return max(self.until_limit() - self._reserved, _NO_TIME)

    def time_for(self, share: float) -> Callable[[], bool]:
        """Start a step that may take this share of the time limit. Gives a test of its end."""
        deadline = time.perf_counter() + min(share * self._limit, self.seconds_left() - _NO_TIME)
        return lambda: self.stopped() or time.perf_counter() >= deadline
