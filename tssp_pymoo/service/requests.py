"""The bodies that are sent to the service. With `responses.py`, they are the schema."""

from collections.abc import Sequence
from dataclasses import MISSING
from datetime import datetime
from inspect import signature
from typing import Annotated, Any, Literal

from dateutil.parser import isoparse
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from tssp_pymoo.live.command import Result
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.model.events import Ending
from tssp_pymoo.model.limits import LONGEST_NAME, MOST_ORDERS
from tssp_pymoo.model.orders import ORDER_FIELDS
from tssp_pymoo.model.values.declaring import Declaration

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
# A counter may be signed or not, and may wrap.
_Sequence = Annotated[int, Field(ge=-(2**63), le=2**64), BeforeValidator(_without_point)]
_Ids = Annotated[list[str], Field(max_length=MOST_ORDERS, fail_fast=True)]
_UNSET: Any = Field(default_factory=lambda: None)  # may be left out, but not be null
_TIMES = "release", "due"


class _Sent(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        str_max_length=LONGEST_NAME,
        json_schema_extra=_without_defaults,
    )


def _type_of(field: Declaration) -> Any:
    """How a body holds this field of an order."""
    if field.name in _TIMES:
        return Time | None
    kind: Any = {int: Whole, Sequence[str]: _Ids}.get(field.kind, field.kind)
    return kind | None if field.is_optional else kind


def _when_added(field: Declaration) -> tuple[Any, Any]:
    default = list(field.default) if isinstance(field.default, tuple) else field.default
    return _type_of(field), Field(... if default is MISSING else default, description=field.about)


def _when_changed(field: Declaration) -> tuple[Any, Any]:
    """A field may be left out. It may be null only to be cleared, which its slot cannot be."""
    if field.is_optional and field.kind is not int:
        return _type_of(field), Field(None, description=field.about)
    return _type_of(field._replace(is_optional=False)), _UNSET


_ADDED: dict[str, Any] = {
    name: _when_added(ORDER_FIELDS[name]) for name in ORDER_FIELDS if name not in ("id", *_TIMES)
}
OrderFields: Any = create_model("OrderFields", **_ADDED)
"""What a new order and the view of one have in common."""
_CHANGED: dict[str, Any] = {
    name: _when_changed(ORDER_FIELDS[name])
    for name in signature(Dispatcher.change).parameters
    if name in ORDER_FIELDS and name != "id"
}
_ChangedFields: Any = create_model("ChangedFields", **_CHANGED)


class NewOrder(OrderFields, _Sent):
    """A load to take from a source to a target."""

    id: str | None = Field(None, description="If it is given, it must be the path's.")
    release: Time | None = Field(None, description="When it may begin. By default now.")
    due: Time | None = None


class NamedOrder(NewOrder):
    """An order of a batch, with its id."""

    id: str = Field(min_length=1, max_length=LONGEST_NAME, pattern=f"^[^{CONTROL_CHARACTERS}]*$")


class NewOrders(_Sent):
    """Orders that are taken all together, or not at all."""

    orders: list[NamedOrder] = Field(max_length=MOST_ORDERS, fail_fast=True)


class OrderChange(_ChangedFields, _Sent):
    """What is to change in an open order. What is left out stays, and null clears a field."""

    paused: bool = _UNSET
    slot_empty: bool = Field(
        False,
        description="That the slot at which its drop has failed is empty now. It is tried again.",
    )


class OrderOutcome(_Sent):
    """How an order has ended, whose load people dealt with by hand."""

    state: Ending = Field(description="`done` if the load has come to the order's target.")


class CommandResult(_Sent):
    """How a command went."""

    result: Result
    sequence: _Sequence | None = Field(None, description="As in a crane's report.")


class CraneReport(_Sent):
    """Whether a crane works, and where it is. What is left out stays."""

    state: Literal["up", "down"] | None = None
    column: float | None = None
    layer: float | None = None
    command: str | None = Field(
        None, description="The command that it is on. Without one, it is taken to stand still."
    )
    sequence: _Sequence | None = Field(
        None,
        description="A number that the controller raises each time. An `up` whose number is not "
        "above the last one needs `If-Match`.",
    )
    by_operator: bool = Field(
        False, description="Whether it is a person's. Only a person then places or releases it."
    )


class StationReport(_Sent):
    """Whether cranes may be sent to a station."""

    open: bool


class SlotReport(_Sent):
    """What is in a slot."""

    column: Whole
    layer: Whole
    row: str | None = Field(None, description="As the orders for this slot state it.")
    depth: Whole = Field(1, description=ORDER_FIELDS["depth"].about)
    full: bool


class AisleChange(_Sent):
    """Whether the cranes are to begin no further order."""

    paused: bool
