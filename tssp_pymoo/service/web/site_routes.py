"""The routes of the whole service. Their docstrings are shown in the schema."""

import asyncio
from collections import Counter
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from tssp_pymoo.service import responses
from tssp_pymoo.service.console import console_page
from tssp_pymoo.service.data.event_log import events_after
from tssp_pymoo.service.overview import AisleOverview, Overview, overview_of
from tssp_pymoo.service.requests import LARGEST_NUMBER
from tssp_pymoo.service.site import Site
from tssp_pymoo.service.views import Viewer, unix_moment
from tssp_pymoo.service.web.parameters import TheSite, Wait

router, keyless_router = APIRouter(), APIRouter()
_SLOWEST_WRITE = 3.0  # seconds


@router.get("/v1/aisles")
async def get_aisles(site: TheSite) -> list[responses.AisleView]:
    """Every aisle."""
    looks = (aisle.look(lambda own: Viewer(own).with_queue()) for aisle in site.aisles.values())
    return await asyncio.gather(*looks)


@router.get(
    "/v1/events",
    responses={410: {"model": responses.EventsMissed, "description": "Some were missed"}},
)
async def get_events(
    request: Request,
    site: TheSite,
    after: Annotated[
        int | None,
        Query(
            ge=0,
            le=LARGEST_NUMBER,
            description="The last number that was read. Without it, all that are kept.",
            json_schema_extra={"format": "int64"},
        ),
    ] = None,
    wait: Wait = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> responses.EventPage:
    """What has happened in any aisle, in sequence."""
    async for _ in site.news.tries(wait, request.is_disconnected):
        logged, last = await asyncio.to_thread(events_after, site.database, after, limit)
        if logged:
            break
    events = [
        responses.EventView(number=number, at=unix_moment(at), aisle=aisle, **event._asdict())
        for number, at, aisle, event in logged
    ]
    return responses.EventPage(events=events, next=last)


@keyless_router.get("/health")
async def get_health(site: TheSite) -> responses.Health:
    """That the service runs, and can write its data. It needs no key."""
    if fault := await _write_fault(site):
        raise HTTPException(503, f"the data cannot be written: {fault}")
    return responses.Health(
        status="starting" if site.is_compiling else "ok",
        stopped=Counter(aisle.stopped for aisle in site.aisles.values() if aisle.stopped),
        clock_jump=_clock_jump(site),
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request, site: TheSite) -> Response:
    """Orders, waits, cranes and requests, in Prometheus's format."""
    text = request.app.state.metrics.text(
        await _overviews(site), await _write_fault(site), _clock_jump(site)
    )
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@router.get("/", include_in_schema=False)
async def get_page() -> Response:
    return console_page()


@router.get("/overview", include_in_schema=False)
async def get_overview(request: Request, site: TheSite) -> Overview:
    return Overview(
        aisles=await _overviews(site),
        may_change=request.scope["role"] == "operator",
        has_key=request.app.state.has_key,
        fault=await _write_fault(site),
        clock_jump=_clock_jump(site),
    )


def _clock_jump(site: Site) -> float:
    site.clock.now()
    return round(site.clock.jump)


async def _overviews(site: Site) -> list[AisleOverview]:
    return await asyncio.gather(*(aisle.look(overview_of) for aisle in site.aisles.values()))


async def _write_fault(site: Site) -> str | None:
    try:
        return await asyncio.wait_for(asyncio.to_thread(site.database.probe), _SLOWEST_WRITE)
    except TimeoutError:
        return f"a write takes over {_SLOWEST_WRITE:g} s"
