"""Running the service: its socket, its start and its end."""

import asyncio
import logging
import re
import signal
import socket
import sqlite3
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn

from tssp_pymoo.live.dispatcher import load_planner
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.model.values.text import plural
from tssp_pymoo.service.log import log, logging_to_stderr
from tssp_pymoo.service.site import Site, opened_site
from tssp_pymoo.service.web.app import application
from tssp_pymoo.service.web.guards import keys_for

_LAST_REQUESTS = 3  # seconds that they get to finish, once the service is told to end
_ROUNDS = 5.0  # seconds between two looks for silent cranes, if no request comes


def serve(
    racks: Mapping[str, Rack],
    settings: Settings,
    folder: Path,
    host: str,
    port: int,
    prefix: str,
    announce: Callable[[str], None],
) -> None:
    """Serve until a signal ends it."""
    prefix = _checked_prefix(prefix)
    keys = keys_for(host, prefix)
    whole("port", port, least=0, most=65_535)
    with (
        _ending_in_order(),
        logging_to_stderr(),
        opened_site(folder, racks, settings) as site,
        _listening(host, port) as listener,
    ):
        # Each handover between a planning thread and the others can cost this long.
        sys.setswitchinterval(0.0005)
        config = uvicorn.Config(
            application(site, keys, prefix),
            log_level="warning",
            lifespan="off",
            ws="none",
            http="h11",  # httptools drops the body of a request that offers HTTP/2, as Java's do
            timeout_graceful_shutdown=_LAST_REQUESTS,
        )
        logging.getLogger("uvicorn.error").addFilter(_is_not_about_an_upgrade)
        place = f"[{host}]" if ":" in host else host
        names = f"{plural('aisle', len(site.aisles))} {', '.join(site.aisles)}"
        url = f"http://{place}:{listener.getsockname()[1]}{prefix}"
        announce(f"Serving {names} at {url}, from {folder}")
        _Server(config, site, settings).run([listener])


def _checked_prefix(prefix: str) -> str:
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", prefix, re.ASCII):
        raise InputError(f"prefix must be a plain path, such as /cranes, not {prefix!r}")
    return prefix.rstrip("/")


def _is_not_about_an_upgrade(record: logging.LogRecord) -> bool:
    """Java's client offers one with every request, and each is answered rightly without it."""
    return not str(record.msg).startswith(("Unsupported upgrade", "No supported WebSocket"))


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """Uvicorn raises `kill`'s signal again when it has stopped. That must leave the data closed."""
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on host {host!r}, port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a reply waits for 40 ms
    return listener


class _Server(uvicorn.Server):
    """It answers while the planner compiles, and ends all waits when it ends itself."""

    def __init__(self, config: uvicorn.Config, site: Site, settings: Settings) -> None:
        super().__init__(config)
        self._site, self._settings = site, settings
        site.is_compiling = True

    async def main_loop(self) -> None:
        # With this name, the process does not wait for the thread when it ends.
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._compile, args=[loop], name="tssp", daemon=True).start()
        rounds = asyncio.create_task(self._make_rounds())
        try:
            await super().main_loop()
        finally:
            rounds.cancel()

    def _compile(self, loop: asyncio.AbstractEventLoop) -> None:
        try:
            for aisle in self._site.aisles.values():
                load_planner(self._settings.policy, aisle.rack)
        finally:
            with suppress(RuntimeError):  # the service has ended meanwhile
                loop.call_soon_threadsafe(self._note_compiled)

    def _note_compiled(self) -> None:
        self._site.is_compiling = False
        log.info("ready to give commands")
        for aisle in self._site.aisles.values():
            aisle.bell.ring()

    async def _make_rounds(self) -> None:
        while True:
            await asyncio.sleep(_ROUNDS)
            for aisle in self._site.aisles.values():
                with suppress(sqlite3.Error):  # it is logged, and /health tells of it
                    await aisle.change(lambda dispatcher: None)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._site.end_waits()
        await super().shutdown(sockets)
