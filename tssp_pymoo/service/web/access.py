"""Who may read, and who may change."""

import base64
import hmac
import ipaddress
import os
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from tssp_pymoo.model.errors import InputError

API_KEY, VIEW_KEY = "TSSP_API_KEY", "TSSP_VIEW_KEY"


class Keys(NamedTuple):
    full: str
    viewing: str | None = None


def keys_for(host: str) -> Keys | None:
    """The environment's keys, if they are fit for a service on this host."""
    full, viewing = os.environ.get(API_KEY), os.environ.get(VIEW_KEY)
    for name, key in ((API_KEY, full), (VIEW_KEY, viewing)):
        if key is not None and not (key and all("!" <= letter <= "~" for letter in key)):
            raise InputError(f"{name} must be ASCII text with no spaces, and not be empty")
    if full is None and not _is_loopback(host):
        raise InputError(
            f"anyone who reaches host {host!r} could move the cranes. Set {API_KEY} first"
        )
    if viewing is not None and full in (None, viewing):
        raise InputError(f"{VIEW_KEY} only reads if {API_KEY} is set too, and to another key")
    return None if full is None else Keys(full, viewing)


def admit(request: Request, keys: Keys | None) -> bool:
    """Refuse a request that may not be made. Gives whether its sender may change anything."""
    if keys is None:
        _refuse_foreign_pages(request)
        return True
    if request.scope["path"] == "/health":
        return False
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    is_bearer, only_reads = scheme.lower() == "bearer", request.method == "GET"
    secret = given.strip().encode("latin-1") if is_bearer else b""
    # A browser sends a password that it knows from any page, so that must change nothing.
    if scheme.lower() == "basic" and only_reads:
        with suppress(ValueError):
            secret = base64.b64decode(given).partition(b":")[2]
    if hmac.compare_digest(secret, keys.full.encode()):
        return is_bearer
    if keys.viewing and hmac.compare_digest(secret, keys.viewing.encode()):
        if only_reads:
            return False
        raise HTTPException(403, f"this is the key of {VIEW_KEY}, which only reads")
    # For Basic a browser asks for a password itself. The console has its own form.
    asks_the_browser = (
        only_reads and not is_bearer and request.scope["path"] not in ("/", "/overview")
    )
    raise HTTPException(
        401,
        "the header Authorization must be Bearer and the service's key",
        {"WWW-Authenticate": f'{"Basic" if asks_the_browser else "Bearer"} realm="tssp"'},
    )


def _is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False


def _refuse_foreign_pages(request: Request) -> None:
    """With no key, any web page that the operator opens could reach us through the browser."""
    headers, name = request.headers, None
    with suppress(ValueError):
        name = urlsplit(f"//{headers.get('host', 'localhost')}").hostname
    if not _is_loopback(name):  # a foreign name can be made to point here
        raise HTTPException(403, f"with no key set, the Host {headers['host']!r} is refused")
    if (origin := headers.get("origin")) not in (None, f"http://{headers.get('host')}"):
        raise HTTPException(403, f"with no key set, the Origin {origin!r} is refused")
    opens_the_page = request.scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not opens_the_page:
        raise HTTPException(403, "with no key set, requests from other web pages are refused")
