"""The bodies that the service answers with. With `sent.py`, they are the schema."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from tssp_pymoo.live.command import Command, Result
from tssp_pymoo.live.state.events import EventKind
from tssp_pymoo.live.statuses import OrderState
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service.controllers import SILENCE
from tssp_pymoo.service.sent import OrderFields

_WARNINGS = "What is doubtful about this request."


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
    sequence: int | None = Field(description="The highest `sequence` that it has sent.")
    warnings: list[str] = Field([], description=_WARNINGS)


class StationView(BaseModel):
    """A place where loads enter or leave."""

    open: bool
    column: float
    layer: float


class SlotView(BaseModel):
    """What is known to be in a slot."""

    column: int
    layer: int
    row: str | None
    depth: int
    full: bool
    warnings: list[str] = Field(default=[], description=_WARNINGS)


class RackView(BaseModel):
    """The size of an aisle."""

    columns: int
    layers: int
    left_io: Point
    right_io: Point
    safety_gap: float


class AisleOutline(BaseModel):
    """What any view of an aisle begins with."""

    name: str
    now: datetime
    rack: RackView
    cranes: dict[Side, CraneView]
    stations: dict[str, StationView]


class AisleView(AisleOutline):
    """An aisle's cranes, their commands and the queue."""

    queue: list[OrderView] = Field(description="The open orders, as they came.")
    paused: bool = Field(description="Whether its cranes are to begin no further order.")


class AisleState(AisleOutline):
    """An aisle without its queue."""

    paused: bool


class EventView(BaseModel):
    """One thing that has happened."""

    number: int = Field(description="Each event has the next one, whatever its aisle.")
    at: datetime
    aisle: str
    kind: EventKind
    order: str | None
    crane: Side | None
    command: str | None
    result: str | None = Field(description="How a command ended, or an order failed.")
    station: str | None
    message: str = Field(description="What has happened, in words.")


class EventPage(BaseModel):
    """Events, in the sequence in which they happened."""

    events: list[EventView]
    next: int = Field(description="The `after` of the next request.")


class Health(BaseModel):
    """That the service runs, and can write its data."""

    status: Literal["ok", "starting"] = Field(
        description="While it is `starting`, it takes orders, and a crane's `next` waits."
    )


class Refusal(BaseModel):
    """Why a request was refused. It has changed nothing."""

    message: str
    code: str = Field(description="The kind of fault, which stays the same in any release.")


class EventsMissed(Refusal):
    """That a reader cannot be told all that has happened since its last event."""

    next: int = Field(description="The `after` to go on with.")
