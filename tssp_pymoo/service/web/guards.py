"""What is judged before any route sees a request: its key, its sender, its path and its body."""

import asyncio
import base64
import hmac
import ipaddress
import json
import os
import re
from collections import Counter
from contextlib import suppress
from typing import Any, Literal, NamedTuple
from urllib.parse import unquote_to_bytes, urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.limits import MOST_ORDERS
from tssp_pymoo.service.console import console_page
from tssp_pymoo.service.requests import CONTROL_CHARACTERS
from tssp_pymoo.service.web.refusals import refusal_for, response_of

# Who may read, and who may change.

API_KEY, CONTROLLER_KEY, VIEW_KEY = "TSSP_API_KEY", "TSSP_CONTROLLER_KEY", "TSSP_VIEW_KEY"
SHORTEST_KEY = 16  # characters
_CONTROLLERS_PATHS = re.compile(r"/v1/aisles/[^/]+/(cranes/[^/]+(/next)?|commands/[^/]+/result)")
_PROXIES_HEADERS = "forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via"

Role = Literal["operator", "controller", "viewer"]


class Keys(NamedTuple):
    full: str
    viewing: str | None = None
    controller: str | None = None


def keys_for(host: str, prefix: str) -> Keys | None:
    """The environment's keys, if they are fit for a service on this host and under this prefix."""
    keys = {
        name: os.environ[name] for name in (API_KEY, VIEW_KEY, CONTROLLER_KEY) if name in os.environ
    }
    for name, key in keys.items():
        if len(key) < SHORTEST_KEY or not all("!" <= letter <= "~" for letter in key):
            raise InputError(
                f"{name} must be at least {SHORTEST_KEY} ASCII characters, with no spaces"
            )
        if name != API_KEY and (API_KEY not in keys or [*keys.values()].count(key) > 1):
            raise InputError(f"{name} limits no one unless {API_KEY} is set too, and all differ")
    if API_KEY in keys:
        return Keys(keys[API_KEY], keys.get(VIEW_KEY), keys.get(CONTROLLER_KEY))
    if prefix or not _is_loopback(host):
        way = "the proxy that --prefix is for" if prefix else f"host {host!r}"
        raise InputError(f"anyone who reaches {way} could move the cranes. Set {API_KEY} first")
    return None


def admit(request: Request, keys: Keys | None) -> Role:
    """Refuse a request that may not be made. Gives what its sender may do."""
    path = request.scope["path"]
    if keys is None:
        _refuse_strangers(request)
        return "operator"
    if path == "/health":
        return "viewer"
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    is_bearer, only_reads = scheme.lower() == "bearer", request.method == "GET"
    secret = given.strip().encode("latin-1") if is_bearer else b""
    # A browser sends a password that it knows from any page, so that must change nothing.
    if scheme.lower() == "basic" and only_reads:
        with suppress(ValueError):
            secret = base64.b64decode(given).partition(b":")[2]
    if hmac.compare_digest(secret, keys.full.encode()):
        return "operator" if is_bearer else "viewer"
    if keys.controller and hmac.compare_digest(secret, keys.controller.encode()):
        if only_reads or _CONTROLLERS_PATHS.fullmatch(path):
            return "controller"
        raise HTTPException(403, f"this is the key of {CONTROLLER_KEY}, which only runs cranes")
    if keys.viewing and hmac.compare_digest(secret, keys.viewing.encode()):
        if only_reads:
            return "viewer"
        raise HTTPException(403, f"this is the key of {VIEW_KEY}, which only reads")
    # For Basic a browser asks for a password itself. The console has its own form.
    asks_the_browser = only_reads and not is_bearer and path not in ("/", "/overview")
    raise HTTPException(
        401,
        "the header Authorization must be Bearer and the service's key",
        {"WWW-Authenticate": f'{"Basic" if asks_the_browser else "Bearer"} realm="tssp"'},
    )


def require_operator(request: Request) -> None:
    if request.scope["role"] != "operator":
        raise HTTPException(403, f"by_operator needs the key of {API_KEY}")


def _is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False


def _refuse_strangers(request: Request) -> None:
    """With no key, they could reach loopback through a proxy, or through the operator's browser."""
    headers, name = request.headers, None
    for header in filter(headers.__contains__, _PROXIES_HEADERS):
        raise HTTPException(403, f"with no key set, a request with the header {header} is refused")
    with suppress(ValueError):
        name = urlsplit(f"//{headers.get('host', 'localhost')}").hostname
    if not _is_loopback(name):  # a foreign name can be made to point here
        raise HTTPException(403, f"with no key set, the Host {headers['host']!r} is refused")
    if (origin := headers.get("origin")) not in (None, f"http://{headers.get('host')}"):
        raise HTTPException(403, f"with no key set, the Origin {origin!r} is refused")
    opens_the_page = request.scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not opens_the_page:
        raise HTTPException(403, "with no key set, requests from other web pages are refused")


# What is judged before any route sees a request: its sender, its path and its body.

MOST_BYTES = 65_536
MOST_BYTES_OF_A_BATCH = 64 * MOST_BYTES
_MOST_PARTS = 2 * (MOST_ORDERS + 1)  # An order is an object with a list, and so is the batch
_MOST_VALUES = 40 * MOST_ORDERS
_MOST_FIELDS = 100  # of one object
_TEXT = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BODY_TIME = 30.0  # seconds
_BATCH_ROUTE = re.compile(r"/v1/aisles/[^/]+/orders")
_CONTROL = re.compile(f"[{CONTROL_CHARACTERS}]")
_SAFE_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")]


def head_as_get(app: ASGIApp) -> ASGIApp:
    """Middleware that answers HEAD as GET. The server keeps its own scope, and drops the body."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        await app(
            {**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope, receive, send
        )

    return answer


class Guards:
    """Middleware that refuses strangers, and bodies that are too large or no plain JSON."""

    def __init__(self, app: ASGIApp, keys: Keys | None, prefix: str) -> None:
        self._app, self._keys, self._prefix = app, keys, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_SAFE_HEADERS]
            await send(message)

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        scope["path"] = _route_path(scope["raw_path"], self._prefix)
        request = Request(scope, receive)
        try:
            scope["role"] = admit(request, self._keys)
            _require_plain_path(scope["raw_path"])
            unread: list[Message] = [{"type": "http.request", "body": await _json_body(request)}]
        except HTTPException as error:
            return await _refused(request, error)(scope, receive, send_safely)
        except ClientDisconnect:
            return
        # Every body is JSON, whatever it is called. curl calls it a form.
        others = (header for header in scope["headers"] if header[0] != b"content-type")
        scope["headers"] = [*others, (b"content-type", b"application/json")]
        await self._app(scope, receive_again, send_safely)


def _refused(request: Request, error: HTTPException) -> Response:
    if (error.status_code, request.method, request.scope["path"]) == (401, "GET", "/"):
        return console_page(401, error.headers)  # it holds no data, and asks for the key
    return response_of(request, refusal_for(error), error.headers)


def _route_path(raw: bytes, prefix: str) -> str:
    """The path that the routes are matched with, without any prefix.

    A slash within a name stays encoded, so that the order `A/outcome` is not the outcome of `A`.
    """
    parts = (unquote_to_bytes(part).decode(errors="replace") for part in raw.split(b"/"))
    path = "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)
    return (path.removeprefix(prefix) or "/") if f"{path}/".startswith(f"{prefix}/") else path


def _require_plain_path(raw: bytes) -> None:
    """Or else two different ids could be taken for one."""
    with suppress(UnicodeDecodeError):
        if not _CONTROL.search(unquote_to_bytes(raw).decode()):
            return
    path = raw.decode("latin-1")
    raise HTTPException(422, f"the path must be UTF-8 with no control characters, not {path:.200}")


async def _json_body(request: Request) -> bytes:
    most = MOST_BYTES_OF_A_BATCH if _BATCH_ROUTE.fullmatch(request.scope["path"]) else MOST_BYTES
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_TIME):
            async for part in request.stream():
                body += part
                if len(body) > most:
                    raise HTTPException(413, f"the body must have at most {most} bytes")
    except TimeoutError:
        message = f"the body must arrive within {_BODY_TIME:g} s"
        raise HTTPException(408, message, {"Connection": "close"}) from None
    except asyncio.CancelledError:
        raise HTTPException(408, "the body had not arrived when the service ended") from None
    if len(body) > MOST_BYTES:
        _refuse_too_many_parts(body)
    try:
        if body:
            json.dumps(json.loads(body, object_pairs_hook=_once_each), ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise HTTPException(422, f"the body is not valid JSON: {error}") from None
    return bytes(body)


def _refuse_too_many_parts(body: bytearray) -> None:
    """Each would be read and judged while the cranes wait. Within the limits none has so many."""

    def has_too_many(text: bytes | bytearray) -> bool:
        return text.count(b"{") + text.count(b"[") > _MOST_PARTS or text.count(b",") > _MOST_VALUES

    if has_too_many(body) and has_too_many(_TEXT.sub(b"", body)):
        message = f"a batch must have at most {MOST_ORDERS} orders and {_MOST_VALUES} values"
        raise HTTPException(413, message)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > _MOST_FIELDS:
        raise HTTPException(422, f"no object has {len(pairs)} fields")
    if len(table := dict(pairs)) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise HTTPException(422, f"{key} is given twice")
    return table
