"""What is sent to the service, and what it answers. These are the schema in `/openapi.json`."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tssp_pymoo.live.command import Command, Result
from tssp_pymoo.live.statuses import OrderState
from tssp_pymoo.model.orders import OrderType
from tssp_pymoo.model.rack import Point, Side


def _iso_time(text: Any) -> datetime:
    try:
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment
    except (TypeError, ValueError):
        pass
    raise ValueError("must be an ISO 8601 time with its offset, as in 2026-03-25T06:00:00Z")


def _without_point(number: Any) -> Any:
    return int(number) if isinstance(number, float) and number.is_integer() else number


Whole = Annotated[int, BeforeValidator(_without_point)]  # some languages write 14 as 14.0
Time = Annotated[datetime, BeforeValidator(_iso_time)]
_UNSET: Any = Field(default_factory=lambda: None)  # may be left out, but not be null


class _Sent(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _OrderFields(BaseModel):
    type: OrderType
    column: Whole
    layer: Whole
    pallet: str | None = Field(None, description="Groups retrievals that are wanted together.")
    row: str | None = Field(None, description="Tells apart slots at one column and layer.")
    depth: Whole = Field(1, description="The slot's place in a deep lane. Lower is in front.")
    to_column: Whole | None = Field(None, description="Where a move's load goes.")
    to_layer: Whole | None = None
    to_row: str | None = None
    to_depth: Whole = 1
    station: str | None = Field(None, description="By default, the crane's own I/O point.")
    crane: Side | None = Field(None, description="The only crane that may serve it.")
    priority: float | None = None
    after: list[str] = Field([], description="The orders to be done before its load is picked up.")


class NewOrder(_OrderFields, _Sent):
    """A load to take from a source to a target."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"type": "retrieval", "column": 14, "layer": 3}]}
    )
    id: str | None = Field(None, description="If it is given, it must be the path's.")
    release: Time | None = Field(None, description="When it may begin. By default now.")
    due: Time | None = None


class OrderChange(_Sent):
    """What is to change in an open order. What is left out stays."""

    priority: float | None = None
    due: Time | None = None
    paused: bool = _UNSET
    station: str | None = None
    column: Whole = _UNSET
    layer: Whole = _UNSET
    row: str | None = None
    depth: Whole = _UNSET
    to_column: Whole = _UNSET
    to_layer: Whole = _UNSET
    to_row: str | None = None
    to_depth: Whole = _UNSET


class CommandResult(_Sent):
    """How a command went."""

    result: Result


class CraneReport(_Sent):
    """Whether a crane works, and where it is. What is left out stays."""

    state: Literal["up", "down"] | None = None
    column: float | None = None
    layer: float | None = None
    command: str | None = Field(
        None, description="The command that it is on. The report is refused if that is not open."
    )


class StationReport(_Sent):
    """Whether cranes may be sent to a station."""

    open: bool


class OrderView(_OrderFields):
    """An order, and how far it has come."""

    id: str
    state: OrderState
    why: str | None = Field(description="Why it waits or has failed.")
    paused: bool
    given_to: Side | None = Field(description="The crane that an open order is given to.")
    release: datetime
    due: datetime | None
    warnings: list[str] = Field([], description="What is doubtful about this request.")


class CraneView(BaseModel):
    """Where a crane was last reported, and what it does."""

    state: Literal["up", "down"]
    column: float
    layer: float
    stretch: tuple[float, float] = Field(description="The columns between which it holds the rail.")
    command: Command | None
    loads: list[str] = Field(description="The orders whose loads are on its forks.")


class StationView(BaseModel):
    """A place where loads enter or leave."""

    open: bool
    column: float
    layer: float


class RackView(BaseModel):
    """The size of an aisle."""

    columns: int
    layers: int
    left_io: Point
    right_io: Point
    safety_gap: float


class AisleView(BaseModel):
    """An aisle's cranes, their commands and the queue."""

    name: str
    now: datetime
    rack: RackView
    cranes: dict[Side, CraneView]
    stations: dict[str, StationView]
    queue: list[OrderView] = Field(description="The open orders, as they came.")


class Health(BaseModel):
    """That the service runs."""

    status: Literal["ok"] = "ok"


class Refusal(BaseModel):
    """Why a request was refused. It has changed nothing."""

    message: str
