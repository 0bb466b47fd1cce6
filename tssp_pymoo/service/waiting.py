"""Requests that wait for something to happen."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress

# A request may ask for 60 s, but that is just when nginx and many other proxies give up.
LONGEST_WAIT = 50.0  # seconds


class Bell:
    """What wakes the waiting requests. It belongs to the event loop's thread."""

    def __init__(self) -> None:
        self._next_ring, self.is_closed = asyncio.Event(), False

    def ring(self) -> None:
        self._next_ring.set()
        self._next_ring = asyncio.Event()

    def close(self) -> None:
        """End all waits, now and from now on."""
        self.is_closed = True
        self.ring()

    async def wait(self, seconds: float) -> None:
        """Wait for the next ring, but no longer than this."""
        await until(self._next_ring, seconds)

    async def tries(
        self, seconds: float, has_left: Callable[[], Awaitable[bool]]
    ) -> AsyncIterator[list[float]]:
        """Yields at once, and again after each ring, until the time is up or the client has left.

        It yields a list of the seconds after which it will do so anyway. A caller may add to that.
        """
        deadline = time.monotonic() + min(seconds, LONGEST_WAIT)
        while True:
            ring, alarms = self._next_ring, list[float]()
            yield alarms
            if (left := deadline - time.monotonic()) > 0 and not self.is_closed:
                await until(ring, min([left, *alarms]))
            if left <= 0 or self.is_closed or await has_left():
                return


async def until(event: asyncio.Event, seconds: float) -> None:
    """Wait for the event, but no longer than this."""
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
