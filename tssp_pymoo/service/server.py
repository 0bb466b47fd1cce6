"""Running the service: its data, its socket and its end."""

import os
import socket
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import uvicorn

from tssp_pymoo.live.settings import Settings
from tssp_pymoo.model.errors import InputError, InputWarning, whole
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.service.aisle import ServedAisle
from tssp_pymoo.service.app import application
from tssp_pymoo.service.guards import is_loopback
from tssp_pymoo.service.store import AisleStore, owned_database, reading, stored_aisles

KEY = "TSSP_API_KEY"


def serve(
    racks: Mapping[str, Rack],
    settings: Settings,
    folder: Path,
    host: str,
    port: int,
    announce: Callable[[str], None],
) -> None:
    """Serve until a signal ends it. Without `racks`, the stored aisles are served, or else "1"."""
    key = _key(host)
    whole("port", port, least=0, most=65_535)
    with served_aisles(folder, racks, settings) as aisles, _listening(host, port) as listener:
        # Each handover between a planning thread and the others can cost this long.
        sys.setswitchinterval(0.0005)
        config = uvicorn.Config(
            application(aisles, key), log_level="warning", lifespan="off", ws="none"
        )
        place = f"[{host}]" if ":" in host else host
        names = f"aisle{'s' * (len(aisles) > 1)} {', '.join(aisles)}"
        announce(f"Serving {names} at http://{place}:{listener.getsockname()[1]}, from {folder}")
        _Server(config, aisles).run([listener])


def _key(host: str) -> str | None:
    key = os.environ.get(KEY)
    if key is None and not is_loopback(host):
        raise InputError(f"anyone who reaches host {host!r} could move the cranes. Set {KEY} first")
    if key is not None and not (key and all("!" <= letter <= "~" for letter in key)):
        raise InputError(f"{KEY} must be ASCII text with no spaces, and not be empty")
    return key


@contextmanager
def served_aisles(
    folder: Path, racks: Mapping[str, Rack], settings: Settings
) -> Iterator[dict[str, ServedAisle]]:
    with owned_database(folder) as path, ExitStack() as stack:
        stored = stored_aisles(path)
        names = [*racks] or stored or ["1"]
        with reading(path):
            for name in (name for name in stored if name not in names):
                _require_no_open_orders(path, name)
            aisles = {
                name: stack.enter_context(
                    closing(ServedAisle(path, name, racks.get(name), settings))
                )
                for name in names
            }
            for aisle in aisles.values():  # only now, so that a refused start changes nothing
                aisle.answer(lambda dispatcher: None)
        for name, aisle in aisles.items():
            if aisle.rack.cranes == 2 and not aisle.rack.safety_gap:
                message = f"aisle {name} has no safety gap. Give real cranes a rack file with one"
                warnings.warn(message, InputWarning, stacklevel=1)
        yield aisles


def _require_no_open_orders(path: Path, name: str) -> None:
    with closing(AisleStore(path, name)) as store:
        if (stored := store.read()) and stored[1]["orders"]:
            raise InputError(f"aisle {name} has open orders, but no --aisle names it")


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on host {host!r}, port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a reply waits for 40 ms
    return listener


class _Server(uvicorn.Server):
    """Answers the cranes that wait for a command when it ends, rather than waiting with them."""

    def __init__(self, config: uvicorn.Config, aisles: Mapping[str, ServedAisle]) -> None:
        super().__init__(config)
        self._aisles = aisles

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for aisle in self._aisles.values():
            aisle.end_waits()
        await super().shutdown(sockets)
