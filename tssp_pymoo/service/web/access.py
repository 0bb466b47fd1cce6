"""Who may read, and who may change."""

import base64
import hmac
import ipaddress
import os
import re
from contextlib import suppress
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from tssp_pymoo.model.errors import InputError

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
