"""The web application: the aisles' routes, those of the whole service, and its errors."""

import asyncio
import base64
import hashlib
import json
import re
import sqlite3
from collections.abc import Mapping
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, PlainTextResponse
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException

from tssp_pymoo.model.errors import InputError, OutOfSequence, UnknownName
from tssp_pymoo.service import bodies, calls
from tssp_pymoo.service.aisle import ServedAisle
from tssp_pymoo.service.guards import MOST_BYTES, Guards, refusal
from tssp_pymoo.service.metrics import Metrics
from tssp_pymoo.service.routes import router

_REFUSALS = {
    401: "The key is missing or wrong",
    403: "A foreign web page has made the request",
    404: "A name is unknown",
    409: "It does not fit what has happened",
    413: f"The body has over {MOST_BYTES} bytes",
    422: "Its content is bad",
    503: "The data cannot be written. Try again",
}


def application(aisles: Mapping[str, ServedAisle], key: str | None) -> FastAPI:
    app = FastAPI(
        title="tssp-pymoo",
        summary="One safe command at a time, for stacker cranes that share a rail.",
        version=version("tssp-pymoo"),
        docs_url=None,  # those pages load scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
        responses={n: {"model": bodies.Refusal, "description": d} for n, d in _REFUSALS.items()},
        dependencies=[Depends(_refuse_what_would_be_ignored)],
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.aisles, metrics, (page, policy) = aisles, Metrics(), _page()
    keyed = [Depends(HTTPBearer(auto_error=False))] if key else []  # only tells the schema
    app.include_router(router, dependencies=keyed)

    @app.get("/v1/aisles", dependencies=keyed)
    async def get_aisles() -> list[bodies.AisleView]:
        """Every aisle."""
        return await asyncio.gather(*(aisle.look(calls.aisle_view) for aisle in aisles.values()))

    @app.get("/health")
    async def get_health() -> bodies.Health:
        """That the service runs. It needs no key."""
        return bodies.Health()

    @app.get("/metrics", response_class=PlainTextResponse, dependencies=keyed)
    async def get_metrics() -> Response:
        """Queues, cranes and requests, in Prometheus's format."""
        return Response(metrics.text(await get_aisles()), media_type=CONTENT_TYPE_LATEST)

    @app.get("/", include_in_schema=False)
    async def get_page() -> Response:
        return HTMLResponse(page, headers={"Content-Security-Policy": policy})

    for kind in (InputError, RequestValidationError, HTTPException, sqlite3.Error, Exception):
        app.add_exception_handler(kind, _refused)
    app.add_middleware(Guards, key=key)
    app.add_middleware(metrics.timing)
    return app


def _page() -> tuple[str, str]:
    """The operator's page, and a policy under which a browser runs nothing but its own script."""
    page = files(__package__).joinpath("page.html").read_text("utf-8")
    policy = "default-src 'none'; connect-src 'self'; img-src data:; frame-ancestors 'none'"
    for tag, text in re.findall(r"<(script|style)>(.*?)</\1>", page, re.DOTALL):
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        policy += f"; {tag}-src 'sha256-{digest}'"
    return page, policy


async def _refuse_what_would_be_ignored(request: Request) -> None:
    route, given = request.scope["route"], request.query_params
    known = [parameter.name for parameter in route.dependant.query_params]
    for name in given:
        if name not in known:
            raise InputError(f"this route has no query parameter {name!r}")
        if len(given.getlist(name)) > 1:
            raise InputError(f"{name} is given twice")
    if not route.body_field and (body := await request.body()) and json.loads(body):
        raise InputError(f"this route takes no body, but {json.loads(body)!r:.60} is given")


async def _refused(request: Request, error: Exception) -> Response:
    match error:
        case UnknownName():
            return refusal(404, str(error))
        case OutOfSequence():
            return refusal(409, str(error))
        case InputError():
            return refusal(422, str(error))
        case RequestValidationError():
            return refusal(422, "\n".join(map(_in_words, error.errors())))
        case HTTPException():
            asked = f"{request.method} {request.scope['path']:.200}"
            return refusal(error.status_code, f"{asked}: {error.detail}", error.headers)
        case sqlite3.Error():
            return refusal(503, f"the data cannot be written, so nothing has changed: {error}")
    return refusal(500, "this is a fault in tssp-pymoo, whose log has more. Nothing has changed")


def _in_words(fault: Mapping[str, Any]) -> str:
    """One of pydantic's faults, with the field and the value."""
    field = ".".join(map(str, fault["loc"][1:])) or "the body"
    if fault["type"] == "missing":
        return f"{field} is missing"
    value = f"{json.dumps(fault['input'], ensure_ascii=False, default=str):.60}"
    if fault["type"] == "extra_forbidden":
        return f"there is no field {field}, but {value} is given for it"
    rule = re.sub(r"^(Value error, |\w+ (?=should))", "", fault["msg"]).replace("should", "must")
    return f"{field} {rule}, not {value}"
