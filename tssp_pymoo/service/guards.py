"""Who may ask, and what a request may hold. All this is judged before any route sees it."""

import base64
import hmac
import ipaddress
import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any
from urllib.parse import unquote_to_bytes, urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 65_536
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_SAFE_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")]


def is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False


def refusal(status: int, message: str, headers: Any = None) -> Response:
    # Escaped to ASCII, since the message may quote text that is no valid Unicode.
    return Response(json.dumps({"message": message}), status, headers, "application/json")


class Guards:
    """Middleware that refuses strangers, and bodies that are too large or no plain JSON."""

    def __init__(self, app: ASGIApp, key: str | None) -> None:
        self._app, self._key = app, key

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_SAFE_HEADERS]
            await send(message)

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope, receive)
        try:
            if self._key is None:
                _refuse_foreign_pages(request)
            elif scope["path"] != "/health":
                _require_key(request, self._key)
            _require_plain_path(scope["raw_path"])
            unread: list[Message] = [{"type": "http.request", "body": await _json_body(request)}]
        except HTTPException as error:
            reply = refusal(error.status_code, error.detail, error.headers)
            return await reply(scope, receive, send_safely)
        except ClientDisconnect:
            return
        # Every body is JSON, whatever it is called. curl calls it a form.
        others = (header for header in scope["headers"] if header[0] != b"content-type")
        scope["headers"] = [*others, (b"content-type", b"application/json")]
        await self._app(scope, receive_again, send_safely)


def _require_key(request: Request, key: str) -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    secret = given.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    # A browser sends a password that it knows from any page, so that must change nothing.
    if scheme.lower() == "basic" and request.method == "GET":
        with suppress(ValueError):
            secret = base64.b64decode(given).partition(b":")[2]
    if not hmac.compare_digest(secret, key.encode()):
        way = "Basic" if request.method == "GET" else "Bearer"
        raise HTTPException(
            401,
            "the header Authorization must be Bearer and the service's key",
            {"WWW-Authenticate": f'{way} realm="tssp"'},
        )


def _refuse_foreign_pages(request: Request) -> None:
    """With no key, any web page that the operator opens could reach us through the browser."""
    headers, name = request.headers, None
    with suppress(ValueError):
        name = urlsplit(f"//{headers.get('host', 'localhost')}").hostname
    if not is_loopback(name):  # a foreign name can be made to point here
        raise HTTPException(403, f"with no key set, the Host {headers['host']!r} is refused")
    if (origin := headers.get("origin")) not in (None, f"http://{headers.get('host')}"):
        raise HTTPException(403, f"with no key set, the Origin {origin!r} is refused")
    opens_the_page = request.scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not opens_the_page:
        raise HTTPException(403, "with no key set, requests from other web pages are refused")


def _require_plain_path(raw: bytes) -> None:
    """Or else two different ids could be taken for one."""
    with suppress(UnicodeDecodeError):
        if not _CONTROL.search(unquote_to_bytes(raw).decode()):
            return
    path = raw.decode("latin-1")
    raise HTTPException(422, f"the path must be UTF-8 with no control characters, not {path:.200}")


async def _json_body(request: Request) -> bytes:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > MOST_BYTES:
            raise HTTPException(413, f"the body must have at most {MOST_BYTES} bytes")
    try:
        if body:
            json.dumps(json.loads(body, object_pairs_hook=_once_each), ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise HTTPException(422, f"the body is not valid JSON: {error}") from None
    return body


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise HTTPException(422, f"{key} is given twice")
    return dict(pairs)
