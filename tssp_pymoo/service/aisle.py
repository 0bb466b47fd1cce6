"""One served aisle: its dispatcher on a thread of its own, committed before each answer."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from tssp_pymoo.live.protocols.choice import new_state
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.storage.carrying_over import on_rack, with_settings
from tssp_pymoo.live.storage.document import state_from
from tssp_pymoo.live.storage.migrations import FORMAT
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.service.clock import YEAR, ServiceClock
from tssp_pymoo.service.controllers import Controllers
from tssp_pymoo.service.data import event_log, replies
from tssp_pymoo.service.data.aisles import AisleStore, StoredAisle
from tssp_pymoo.service.data.database import Database
from tssp_pymoo.service.data.replies import Reply, RequestKey
from tssp_pymoo.service.log import log
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.waiting import Bell

_Answer = TypeVar("_Answer")
Call = Callable[[ServedDispatcher], _Answer]
_EXCEPTIONS: tuple[str, ...] = "order-failed", "crane-down", "crane-silent", "station-closed"
_EXCEPTIONS += "aisle-stopped", "clock-jumped"
DEFAULT_RACK = Rack(safety_gap=1)
"""The paper's, with the widest gap at which both cranes still reach every slot."""
_FORMER_DEFAULT_RACK = Rack()  # that of data from before format 3


class ServedAisle:
    """Without a `rack`, it keeps the stored one. `news` is rung when it has new events."""

    def __init__(
        self,
        database: Database,
        clock: ServiceClock,
        news: Bell,
        name: str,
        rack: Rack | None,
        settings: Settings,
    ) -> None:
        self.name, self.bell, self._news = name, Bell(), news
        self.observe: Callable[[ServedDispatcher, Event], None] = lambda dispatcher, event: None
        """It is called with each event, once that is committed."""
        self._database, self._store = database, AisleStore(database, name)
        self._clock = clock
        self.stopped: str | None = None
        """The code of its stop, as of the last commit."""
        self._thread = ThreadPoolExecutor(1, f"aisle {name}")
        with within(f"aisle {name}"):
            stored = self._store.read()
            state = self._opened(stored, rack, settings)
            self._controllers = Controllers(listening_since=clock.now())
            if stored and stored.controllers:
                self._controllers.restore(stored.controllers)
        self.rack = state.rack
        self._dispatcher: ServedDispatcher | None
        origin = stored.origin if stored else int(clock.now()) - YEAR
        self._dispatcher = ServedDispatcher(name, state, clock, origin, self._controllers)
        with self._request() as dispatcher:
            dispatcher.lose_positions()
            self._commit(dispatcher)

    def _opened(self, stored: StoredAisle | None, rack: Rack | None, settings: Settings) -> State:
        """The state to serve, with its entries in the store."""
        state = read = (
            state_from(stored.document) if stored else new_state(settings, rack or DEFAULT_RACK)
        )
        if state.settings != settings:
            state = with_settings(state, settings)
        if rack is None and state.rack == _FORMER_DEFAULT_RACK:
            rack = DEFAULT_RACK
        _require_safety_gap(rack or state.rack)
        if rack and rack != state.rack:
            with within("its rack cannot be changed"):
                state = on_rack(state, rack)
        if stored and stored.document["dispatcher_format"] == FORMAT and state is read:
            self._store.take_as_stored(state)
        else:
            self._store.replace_entries(state)
        return state

    async def look(self, view: Call[_Answer]) -> _Answer:
        """The answer of a function that changes nothing."""

        def answer() -> _Answer:
            with self._request() as dispatcher:
                return view(dispatcher)

        return await asyncio.wrap_future(self._thread.submit(answer))

    async def change(self, call: Call[_Answer]) -> _Answer:
        """The answer of a function, once what it has changed is on the disk."""

        def answer() -> tuple[_Answer, bool]:
            with self._request() as dispatcher:
                return call(dispatcher), self._commit(dispatcher)

        return await self._announced(answer)

    async def change_once(self, call: Call[Reply], request: RequestKey) -> Reply:
        """As `change`, but a repeat of the request gets the first reply, and is not run."""

        def answer() -> tuple[Reply, bool]:
            with self._request() as dispatcher:
                since = dispatcher.expired
                if first := replies.first_reply(self._database, self.name, request, since):
                    return first, False
                reply = call(dispatcher)
                return reply, self._commit(dispatcher, (request, reply))

        return await self._announced(answer)

    async def _announced(self, answer: Callable[[], tuple[_Answer, bool]]) -> _Answer:
        found, has_changed = await asyncio.wrap_future(self._thread.submit(answer))
        if has_changed:
            self.bell.ring()
            self._news.ring()
        return found

    @contextmanager
    def _request(self) -> Iterator[ServedDispatcher]:
        self._dispatcher = dispatcher = self._dispatcher or self._read_again()
        try:
            dispatcher.begin_request()
            yield dispatcher
        except InputError:
            raise
        except BaseException:
            self._dispatcher = None  # it may hold a change that was never stored, nor answered
            raise

    def _read_again(self) -> ServedDispatcher:
        stored = self._store.read()
        assert stored, "an aisle is stored before it is served"
        self._store.take_as_stored(state := state_from(stored.document))
        self._controllers.restore(stored.controllers)
        return ServedDispatcher(self.name, state, self._clock, stored.origin, self._controllers)

    def _commit(
        self, dispatcher: ServedDispatcher, answered: tuple[RequestKey, Reply] | None = None
    ) -> bool:
        """Store the changes with their events and any reply. Says whether there were any."""
        unsaved = self._store.unsaved(
            dispatcher.state, dispatcher.timeline.origin, self._controllers
        )
        events, dispatcher.events, now = dispatcher.events, [], dispatcher.unix_time
        if not (unsaved or events or answered):
            return False
        with self._database.transaction() as connection:
            event_log.forget_events(connection, dispatcher.expired)
            replies.forget_replies(connection, dispatcher.expired)
            event_log.write_events(connection, self.name, events)
            if unsaved:
                unsaved.write(connection)
            if answered:
                replies.write_reply(connection, self.name, *answered, now)
        self.stopped = stop.code if (stop := dispatcher.state.protocol.stop) else None
        for _, event in events:
            level = logging.WARNING if event.kind in _EXCEPTIONS else logging.INFO
            command = f" (command {event.command})" if event.command else ""
            log.log(level, "aisle %s: %s: %s%s", self.name, event.kind, event.message, command)
            self.observe(dispatcher, event)
        return True

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)


def _require_safety_gap(rack: Rack) -> None:
    if rack.cranes == 2 and not rack.safety_gap:
        raise InputError(
            "its two cranes have no safety gap. Name a rack file with --aisle that states a "
            "safety_gap above 0"
        )
