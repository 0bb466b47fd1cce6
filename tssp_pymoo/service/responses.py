"""The bodies that the service answers with. With `requests.py`, they are the schema."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from tssp_pymoo.live.command import Command, Result
from tssp_pymoo.live.state.events import EventKind
from tssp_pymoo.live.statuses import OrderState
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service.controllers import SILENCE
from tssp_pymoo.service.requests import OrderFields

_WARNINGS = "What is doubtful about this request, and which protections it has left in place."
_TAG = "What to send as `If-Match`, so that a request holds only for this state."
_LONG: dict[str, Any] = {"format": "int64"}  # or a generated client would hold it in 32 bits


class OrderView(OrderFields):
    """An order, and how far it has come."""

    id: str
    state: OrderState
    why: str | None = Field(description="Why it waits or has failed.")
    paused: bool
    given_to: Side | None = Field(description="The crane that an open order is given to.")
    release: datetime
    due: datetime | None
    warnings: list[str] = Field([], description=_WARNINGS)
    code: str | None = Field(description="The kind of `why`, which stays the same in any release.")
    began_at: datetime | None = Field(description="When a crane was sent for its load.")
    ended_at: datetime | None = Field(description="When it was done or cancelled.")
    served_by: Side | None = Field(description="The crane that was sent for its load.")
    overdue: bool = Field(description="Whether it is open, and its due time has passed.")
    etag: str = Field(description=_TAG)


class OrderBatch(BaseModel):
    """The orders of a batch, in its sequence."""

    orders: list[OrderView]


class OrderPage(BaseModel):
    """Some of an aisle's orders, as they came."""

    orders: list[OrderView]
    next: int | None = Field(description="The `after` of the next page. Null on the last one.")
    total: int = Field(description="How many orders there are on all pages.")


class ResultView(BaseModel):
    """The result that a command has."""

    result: Result
    warnings: list[str] = Field([], description=_WARNINGS)


class CraneView(BaseModel):
    """Where a crane was last reported, and what it does."""

    state: Literal["up", "down"]
    column: float
    layer: float
    stretch: tuple[float, float] = Field(description="The columns between which it holds the rail.")
    command: Command | None
    loads: list[str] = Field(description="The orders whose loads are on its forks.")
    last_seen: datetime | None = Field(description="When its controller last called.")
    silent: bool = Field(description=f"Whether that has not called for {SILENCE:g} s.")
    sequence: int | None = Field(description="The last `sequence` that it has sent.")
    locked_out: bool = Field(description="Whether it stays down until an operator releases it.")
    warnings: list[str] = Field([], description=_WARNINGS)
    etag: str = Field(description=_TAG)


class StationView(BaseModel):
    """A place where loads enter or leave."""

    open: bool
    column: float
    layer: float
    etag: str = Field(description=_TAG)


class SlotView(BaseModel):
    """What is known to be in a slot."""

    column: int
    layer: int
    row: str | None
    depth: int
    full: bool | None = Field(description="Null if nothing is known of it.")
    warnings: list[str] = Field(default=[], description=_WARNINGS)
    etag: str = Field(description=_TAG)


class RackView(BaseModel):
    """The size of an aisle."""

    columns: int
    layers: int
    left_io: Point
    right_io: Point
    safety_gap: float


class StopView(BaseModel):
    """Why an aisle sends no crane onto rail that may be taken."""

    code: str = Field(description="`position-unknown` or `gap-broken`.")
    why: str
    since: datetime | None
    cranes: list[Side] = Field(description="Those whose positions it waits for.")


class AisleState(BaseModel):
    """An aisle without its queue."""

    name: str
    now: datetime
    rack: RackView
    cranes: dict[Side, CraneView]
    stations: dict[str, StationView]
    paused: bool = Field(description="Whether its cranes are to begin no further order.")
    stopped: StopView | None
    etag: str = Field(description=_TAG)


class AisleView(AisleState):
    """An aisle's cranes, their commands and the queue."""

    queue: list[OrderView] = Field(description="The open orders, as they came.")


class EventView(BaseModel):
    """One thing that has happened."""

    number: int = Field(
        description="A later event has a higher one, whatever its aisle.", json_schema_extra=_LONG
    )
    at: datetime
    aisle: str
    kind: EventKind
    order: str | None
    crane: Side | None
    command: str | None
    result: str | None = Field(description="How a command ended, or an order failed.")
    station: str | None
    code: str | None = Field(description="Why an aisle has stopped.")
    message: str = Field(description="What has happened, in words.")


class EventPage(BaseModel):
    """Events, in the sequence in which they happened."""

    events: list[EventView]
    next: int = Field(description="The `after` of the next request.", json_schema_extra=_LONG)


class Health(BaseModel):
    """That the service runs, and can write its data."""

    status: Literal["ok", "starting"] = Field(
        description="While it is `starting`, it takes orders, and a crane's `next` waits."
    )
    stopped: dict[str, int] = Field(description="By the code of a stop: how many aisles have it.")
    clock_jump: float = Field(
        description="The seconds by which the system's clock is ahead of ours, if it has jumped."
    )


class Refusal(BaseModel):
    """Why a request was refused."""

    message: str
    code: str = Field(description="The kind of fault, which stays the same in any release.")


class EventsMissed(Refusal):
    """That a reader cannot be told all that has happened since its last event."""

    next: int = Field(description="The `after` to go on with.", json_schema_extra=_LONG)
