"""One served aisle: its dispatcher on a thread of its own, committed before each answer."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tssp_pymoo.live.book import Book
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.rack_changes import on_rack
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.live.state import State
from tssp_pymoo.live.storing import state_from
from tssp_pymoo.live.timekeeping import count_from
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.service.clock import ServiceClock
from tssp_pymoo.service.store import AisleStore

_Answer = TypeVar("_Answer")


class ServedDispatcher(Dispatcher):
    """A dispatcher that has a clock, and keeps its warnings for the reply."""

    def __init__(self, name: str, state: State, clock: ServiceClock) -> None:
        self.name, self.state, self.clock, self.doubts = name, state, clock, list[str]()
        self._begin(state)

    @property
    def now(self) -> float:
        return self.state.now

    def begin_request(self) -> None:
        self.doubts = []
        self.clock.now()
        if seconds := self.clock.moved_origin():
            count_from(self.state, seconds)
        self.set_clock(max(self.clock.now(), self.now))

    def _warn(self, doubts: Iterable[str]) -> None:
        self.doubts += doubts


class ServedAisle:
    """Without a `rack`, it keeps the stored one."""

    def __init__(self, path: Path, name: str, rack: Rack | None, settings: Settings) -> None:
        self.name, self._store = name, AisleStore(path, name)
        self._thread = ThreadPoolExecutor(1, f"aisle {name}")
        self._change, self.is_closing = asyncio.Event(), False
        with within(f"aisle {name}"):
            state, clock = self._read() or (State(settings, Book(rack or Rack())), ServiceClock())
            if rack and rack != state.book.rack:
                with within("its rack cannot be changed"):
                    state = on_rack(state, rack)
        if state.settings != settings:
            state = replace(state, settings=settings, planned_at=None)
        self.rack = state.book.rack
        self._dispatcher: ServedDispatcher | None = ServedDispatcher(name, state, clock)

    def _read(self) -> tuple[State, ServiceClock] | None:
        if (stored := self._store.read()) is None:
            return None
        origin, document = stored
        self._store.take_as_stored(state := state_from(document))
        return state, ServiceClock(origin, state.now)

    async def look(self, view: Callable[[ServedDispatcher], _Answer]) -> _Answer:
        """The answer of a function that changes nothing."""
        return (await asyncio.wrap_future(self._thread.submit(self.answer, view, False)))[0]

    async def change(self, call: Callable[[ServedDispatcher], _Answer]) -> _Answer:
        """The answer of a function, once what it has changed is on the disk."""
        answer, has_changed = await asyncio.wrap_future(self._thread.submit(self.answer, call))
        if has_changed:
            self._wake()
        return answer

    def answer(
        self, call: Callable[[ServedDispatcher], _Answer], commits: bool = True
    ) -> tuple[_Answer, bool]:
        """The function's answer, and whether anything has changed."""
        if self._dispatcher is None:
            stored = self._read()
            assert stored, "an aisle is stored before it is served"
            self._dispatcher = ServedDispatcher(self.name, *stored)
        dispatcher = self._dispatcher
        try:
            dispatcher.begin_request()
            answer = call(dispatcher)
            return answer, commits and self._store.commit(dispatcher.state, dispatcher.clock.origin)
        except InputError:
            raise
        except BaseException:
            self._dispatcher = None  # it may hold a change that was never stored, nor answered
            raise

    def next_change(self) -> asyncio.Event:
        """What is set by the first change from now on."""
        return self._change

    def end_waits(self) -> None:
        self.is_closing = True
        self._wake()

    def _wake(self) -> None:
        self._change.set()
        self._change = asyncio.Event()

    def close(self) -> None:
        self._thread.shutdown()
        self._store.close()


async def until(event: asyncio.Event, seconds: float) -> None:
    """Wait for the event, but no longer than this."""
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
