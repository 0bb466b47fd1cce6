"""What a dispatcher tells of each thing that happens."""

from typing import Literal, NamedTuple

from tssp_pymoo.model.rack import Side

EventKind = Literal[
    "order-added",
    "order-changed",
    "order-failed",
    "order-done",
    "order-cancelled",
    "command-given",
    "command-ended",
    "crane-down",
    "crane-up",
    "crane-silent",
    "crane-heard",
    "station-closed",
    "station-opened",
    "slot-corrected",
    "aisle-paused",
    "aisle-resumed",
    "aisle-stopped",
    "aisle-running",
    "clock-jumped",
    "clock-agrees",
]


class Event(NamedTuple):
    """One thing that has happened, with the ids of what it concerns."""

    kind: EventKind
    message: str
    order: str | None = None
    crane: Side | None = None
    command: str | None = None
    result: str | None = None
    """How a command ended, or an order failed."""
    station: str | None = None
    code: str | None = None
    """Why an aisle is stopped."""
