"""The bodies that are sent to the service. With `views.py`, they are the schema."""

from datetime import datetime
from typing import Annotated, Any, Literal

from dateutil.parser import isoparse
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tssp_pymoo.live.command import Result
from tssp_pymoo.model.events import Ending
from tssp_pymoo.model.instance import MOST_ORDERS
from tssp_pymoo.model.orders import OrderType
from tssp_pymoo.model.rack import Side

LONGEST_ID = 200  # characters
CONTROL_CHARACTERS = r"\x00-\x1f\x7f"  # No id has one, be it in a path or in a body
LARGEST_NUMBER = 2**53  # that every language's JSON holds exactly


def _iso_time(text: Any) -> datetime:
    """Not by `fromisoformat`, which reads the hour 06.5 as 06:00:00.5, and takes any offset."""
    try:
        if isinstance(text, str) and (moment := isoparse(text)).tzinfo:
            return moment
    except (ValueError, OverflowError):
        pass
    raise ValueError("must be an ISO 8601 time with its offset, as in 2026-03-25T06:00:00Z")


def _without_point(number: Any) -> Any:
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _without_defaults(schema: dict[str, Any]) -> None:
    """Generators of TypeScript take a field that states its default for one that is required."""
    for field in schema["properties"].values():
        field.pop("default", None)


Whole = Annotated[int, BeforeValidator(_without_point)]  # some languages write 14 as 14.0
Time = Annotated[datetime, BeforeValidator(_iso_time)]
_Sequence = Annotated[int, Field(ge=0, le=LARGEST_NUMBER), BeforeValidator(_without_point)]
_UNSET: Any = Field(default_factory=lambda: None)  # may be left out, but not be null
_DEPTH = "The slot's place in a deep lane, by default 1. Lower is in front."


class _Sent(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, json_schema_extra=_without_defaults
    )


class OrderFields(BaseModel):
    type: OrderType
    column: Whole
    layer: Whole
    pallet: str | None = Field(None, description="Groups retrievals that are wanted together.")
    row: str | None = Field(None, description="Tells apart slots at one column and layer.")
    depth: Whole = Field(1, description=_DEPTH)
    to_column: Whole | None = Field(None, description="Where a move's load goes.")
    to_layer: Whole | None = None
    to_row: str | None = None
    to_depth: Whole = Field(1, description=_DEPTH)
    station: str | None = Field(None, description="By default, the crane's own I/O point.")
    crane: Side | None = Field(None, description="The only crane that may serve it.")
    priority: float | None = None
    after: list[str] = Field([], description="The orders to be done before its load is picked up.")


class NewOrder(OrderFields, _Sent):
    """A load to take from a source to a target."""

    id: str | None = Field(None, description="If it is given, it must be the path's.")
    release: Time | None = Field(None, description="When it may begin. By default now.")
    due: Time | None = None


class NamedOrder(NewOrder):
    """An order of a batch, with its id."""

    id: str = Field(min_length=1, max_length=LONGEST_ID, pattern=f"^[^{CONTROL_CHARACTERS}]*$")


class NewOrders(_Sent):
    """Orders that are taken all together, or not at all."""

    orders: list[NamedOrder] = Field(max_length=MOST_ORDERS)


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
    crane: Side | None = Field(
        None, description="The only crane that may serve it. Null is either."
    )


class OrderOutcome(_Sent):
    """How an order has ended, whose load people dealt with by hand."""

    state: Ending = Field(description="`done` if the load has come to the order's target.")


class CommandResult(_Sent):
    """How a command went."""

    result: Result
    sequence: _Sequence | None = Field(
        None, description="As in a crane's report. Earlier reports then change nothing."
    )


class CraneReport(_Sent):
    """Whether a crane works, and where it is. What is left out stays."""

    state: Literal["up", "down"] | None = None
    column: float | None = None
    layer: float | None = None
    command: str | None = Field(
        None, description="The command that it is on. The report is refused if that is not open."
    )
    sequence: _Sequence | None = Field(
        None,
        description="A number that the controller raises each time. A report whose number is not "
        "above the last one changes nothing.",
    )
    by_operator: bool = Field(
        False, description="Whether it is a person's, and so no sign of life from the controller."
    )


class StationReport(_Sent):
    """Whether cranes may be sent to a station."""

    open: bool


class SlotReport(_Sent):
    """What is in a slot."""

    column: Whole
    layer: Whole
    row: str | None = Field(None, description="As the orders for this slot state it.")
    depth: Whole = Field(1, description=_DEPTH)
    full: bool


class AisleChange(_Sent):
    """Whether the cranes are to begin no further order."""

    paused: bool
