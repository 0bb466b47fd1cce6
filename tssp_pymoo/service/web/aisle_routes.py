"""The routes of one aisle. Their docstrings are shown in the schema."""

import json
from typing import Annotated
from urllib.parse import unquote

from fastapi import APIRouter, Body, Query, Request, Response

from tssp_pymoo.live.command import Command
from tssp_pymoo.model.limits import LONGEST_NAME
from tssp_pymoo.service import calls, reports, requests, responses
from tssp_pymoo.service.views import Selection, Viewer
from tssp_pymoo.service.web.guards import require_operator
from tssp_pymoo.service.web.parameters import Aisle, Change, Crane, Id, Look, Name, TheSite, Wait

router = APIRouter(prefix="/v1/aisles/{aisle}")
_EXAMPLE = {"type": "retrieval", "column": 14, "layer": 3}


@router.get("", response_model=responses.AisleView)
async def get_aisle(look: Look) -> Response:
    """The cranes, their commands and the queue."""
    return await look(Viewer.with_queue)


@router.patch("", response_model=responses.AisleState)
async def change_aisle(change: Change, body: requests.AisleChange) -> Response:
    """Pause the aisle, or let it go on. The cranes still finish the loads on their forks."""
    return await change(lambda own: calls.change_aisle(own, body, change.preconditions))


@router.post(
    "/orders",
    response_model=responses.OrderBatch,
    response_description="They all have this content already",
    responses={201: {"model": responses.OrderBatch, "description": "Some are new"}},
)
async def add_orders(change: Change, body: requests.NewOrders) -> Response:
    """Add all of these orders, or none. They may be `after` each other in any sequence."""
    return await change(lambda own: calls.add_orders(own, body))


@router.get("/orders")
async def get_orders(
    aisle: Aisle,
    state: Selection | None = None,
    q: Annotated[str, Query(description="A part of the id, in upper or lower case.")] = "",
    after: Annotated[int | None, Query(ge=0, description="The last page's `next`.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> responses.OrderPage:
    """The open orders and the remembered ones, as they came."""
    return await aisle.look(lambda own: Viewer(own).orders(state, q, after, limit))


@router.put("/orders/{id:path}/outcome", response_model=responses.OrderView)
async def put_outcome(change: Change, id: Id, body: requests.OrderOutcome) -> Response:
    """End an order whose load people have dealt with by hand. Its fork is free again."""
    return await change(lambda own: calls.book_off(own, id, body, change.preconditions))


@router.put(
    "/orders/{id:path}",
    response_model=responses.OrderView,
    response_description="It has this content already",
    responses={201: {"model": responses.OrderView, "description": "It is new"}},
)
async def put_order(
    change: Change, id: Id, body: Annotated[requests.NewOrder, Body(examples=[_EXAMPLE])]
) -> Response:
    """Add an order. The same again changes nothing, and other content is a conflict."""
    return await change(lambda own: calls.put_order(own, id, body))


@router.patch("/orders/{id:path}", response_model=responses.OrderView)
async def change_order(change: Change, id: Id, body: requests.OrderChange) -> Response:
    """Change an order's priority, due time, crane, target or station, or pause it."""
    return await change(lambda own: calls.change_order(own, id, body, change.preconditions))


@router.delete("/orders/{id:path}", response_model=responses.OrderView)
async def cancel_order(change: Change, id: Id) -> Response:
    """Cancel an order, unless a crane has been sent for its load."""
    return await change(lambda own: calls.cancel_order(own, id, change.preconditions))


@router.get("/orders/{id:path}", response_model=responses.OrderView)
async def get_order(look: Look, id: Id) -> Response:
    """How far an order has come, and why it waits or has failed."""
    return await look(lambda viewer: viewer.order(id))


@router.post(
    "/cranes/{crane}/next",
    response_model=Command,
    responses={204: {"description": "There is nothing to do"}},
)
async def next_command(
    request: Request, site: TheSite, aisle: Aisle, crane: Crane, wait: Wait = 0
) -> Command | Response:
    """A crane's command. It stays the same until it has its result.

    The answer is always the present one, whatever `Idempotency-Key` the request has.
    """
    while site.is_compiling:
        await aisle.look(lambda own: own.hear(crane))
        if aisle.bell.is_closed or await request.is_disconnected():
            return Response(status_code=204)
        await aisle.bell.wait(1)
    async for alarms in aisle.bell.tries(wait, request.is_disconnected):
        found = await aisle.change(lambda own: calls.next_command(own, crane))
        if isinstance(found, Command):
            return found
        if found:
            alarms.append(found)
    return Response(status_code=204)


@router.put("/commands/{id}/result", response_model=responses.ResultView)
async def put_result(change: Change, id: Id, body: requests.CommandResult) -> Response:
    """Say how a command went. The same again changes nothing, and another is a conflict."""
    return await change(lambda own: reports.report_result(own, id, body))


@router.put("/cranes/{crane}", response_model=responses.CraneView)
async def put_crane(
    request: Request, change: Change, crane: Crane, body: requests.CraneReport
) -> Response:
    """Say where a crane is, or that it is down or up again.

    It frees rail if it names the open command that the crane is on, or has `If-Match`.
    """
    if body.by_operator:
        require_operator(request)
    return await change(lambda own: reports.report_crane(own, crane, body, change.preconditions))


async def keep_protections(request: Request) -> None:
    """Let the protections count in a crane's report that was refused before its route ran."""
    if getattr(request.scope.get("route"), "endpoint", None) is put_crane:
        names, body = request.path_params, json.loads(await request.body() or "null")
        aisle = request.app.state.site.aisles.get(unquote(names["aisle"]))
        if aisle and isinstance(body, dict):
            await aisle.change(lambda own: reports.keep_protections(own, names["crane"], body))


@router.get("/cranes/{crane}", response_model=responses.CraneView)
async def get_crane(look: Look, crane: Crane) -> Response:
    """Where a crane was last reported, which rail it holds, and what it does."""
    return await look(lambda viewer: viewer.crane(crane))


@router.get("/stations/{name:path}", response_model=responses.StationView)
async def get_station(look: Look, name: Name) -> Response:
    """Where a station is, and whether it is open."""
    return await look(lambda viewer: viewer.station(name))


@router.put("/stations/{name:path}", response_model=responses.StationView)
async def put_station(change: Change, name: Name, body: requests.StationReport) -> Response:
    """Close a station, or open it again."""
    return await change(lambda own: calls.report_station(own, name, body, change.preconditions))


@router.get("/slots", response_model=responses.SlotView)
async def get_slot(
    look: Look,
    column: int,
    layer: int,
    row: Annotated[str | None, Query(max_length=LONGEST_NAME)] = None,
    depth: int = 1,
) -> Response:
    """What is known of a slot."""
    return await look(lambda viewer: viewer.slot(column, layer, row, depth))


@router.put("/slots", response_model=responses.SlotView)
async def put_slot(change: Change, body: requests.SlotReport) -> Response:
    """Correct what is known of a slot."""
    return await change(lambda own: calls.report_slot(own, body, change.preconditions))
