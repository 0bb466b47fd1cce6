"""The routes of one aisle. Their docstrings are shown in the schema."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from tssp_pymoo.live.command import Command
from tssp_pymoo.model.errors import UnknownName
from tssp_pymoo.service import bodies, calls
from tssp_pymoo.service.aisle import ServedAisle, until

LONGEST_WAIT = 60  # seconds
LONGEST_ID = 200  # characters


async def _aisle(request: Request, aisle: Annotated[str, Path(examples=["1"])]) -> ServedAisle:
    if aisle not in (aisles := request.app.state.aisles):
        raise UnknownName(f"there is no aisle {aisle!r}, only {', '.join(aisles)}")
    return aisles[aisle]


Aisle = Annotated[ServedAisle, Depends(_aisle)]
Id = Annotated[str, Path(min_length=1, max_length=LONGEST_ID)]
# The dispatcher judges it, so that an unknown crane is an unknown name, like any other.
Crane = Annotated[Any, Path(json_schema_extra={"type": "string", "enum": ["left", "right"]})]
Wait = Annotated[
    float, Query(ge=0, le=LONGEST_WAIT, description="The seconds to wait for a command.")
]
router = APIRouter(prefix="/v1/aisles/{aisle}")


@router.get("")
async def get_aisle(aisle: Aisle) -> bodies.AisleView:
    """The cranes, their commands and the queue."""
    return await aisle.look(calls.aisle_view)


@router.put(
    "/orders/{id:path}",
    response_description="It has this content already",
    responses={201: {"model": bodies.OrderView, "description": "It is new"}},
)
async def put_order(
    aisle: Aisle, id: Id, sent: bodies.NewOrder, reply: Response
) -> bodies.OrderView:
    """Add an order. The same again changes nothing, and other content is a conflict."""
    view, is_new = await aisle.change(lambda own: calls.put_order(own, id, sent))
    reply.status_code = 201 if is_new else 200
    return view


@router.patch("/orders/{id:path}")
async def change_order(aisle: Aisle, id: Id, sent: bodies.OrderChange) -> bodies.OrderView:
    """Change an order's priority, due time, target or station, or pause it."""
    return await aisle.change(lambda own: calls.change_order(own, id, sent))


@router.delete("/orders/{id:path}")
async def cancel_order(aisle: Aisle, id: Id) -> bodies.OrderView:
    """Cancel an order, unless a crane has been sent for its load."""
    return await aisle.change(lambda own: calls.cancel_order(own, id))


@router.get("/orders/{id:path}")
async def get_order(aisle: Aisle, id: Id) -> bodies.OrderView:
    """How far an order has come, and why it waits or has failed."""
    return await aisle.look(lambda own: calls.order_view(own, id))


@router.post(
    "/cranes/{crane}/next",
    response_model=Command,
    responses={204: {"description": "There is nothing to do"}},
)
async def next_command(
    request: Request, aisle: Aisle, crane: Crane, wait: Wait = 0
) -> Command | Response:
    """A crane's command. It stays the same until it has its result."""
    deadline = time.monotonic() + wait
    while True:
        change = aisle.next_change()
        found = await aisle.change(lambda own: calls.next_command(own, crane))
        if isinstance(found, Command):
            return found
        if (left := deadline - time.monotonic()) > 0 and not aisle.is_closing:
            await until(change, min(left, found or left))
        if left <= 0 or aisle.is_closing or await request.is_disconnected():
            return Response(status_code=204)


@router.put("/commands/{id}/result")
async def put_result(aisle: Aisle, id: Id, sent: bodies.CommandResult) -> bodies.CommandResult:
    """Say how a command went. The same again changes nothing, and another is a conflict."""
    await aisle.change(lambda own: own.report(id, sent.result, own.now))
    return sent


@router.put("/cranes/{crane}")
async def put_crane(aisle: Aisle, crane: Crane, sent: bodies.CraneReport) -> bodies.CraneView:
    """Say where a crane is, or that it is down or up again."""
    return await aisle.change(lambda own: calls.report_crane(own, crane, sent))


@router.put("/stations/{name:path}")
async def put_station(aisle: Aisle, name: str, sent: bodies.StationReport) -> bodies.StationView:
    """Close a station, or open it again."""
    return await aisle.change(lambda own: calls.report_station(own, name, sent))
