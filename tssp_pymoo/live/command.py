"""One command to a crane, and what can come of it: a result, a report or a reason to wait."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.rack import Side

Kind = Literal["drive", "pick", "drop"]
Result = Literal["done", "slot-empty", "slot-full", "refused"]
KINDS: tuple[Kind, ...] = get_args(Kind)
RESULTS: tuple[Result, ...] = get_args(Result)


@dataclass(frozen=True, kw_only=True)
class Command:
    """One thing for a crane to do. It is safe when it is given, whatever the other crane does.

    Attributes
    ----------
    id : str
        What its result is reported under. No id is used twice.
    crane : "left" or "right"
        The crane that is to do it.
    kind : "drive", "pick" or "drop"
        A pick or a drop includes the way there.
    order : str or None
        The id of the load's order. None for a drive.
    column, layer : float
        Where the crane goes.
    row : str or None
        The slot's row, if the order states one.
    station : str or None
        The station, if it is at one. `left` and `right` are the I/O points.
    depth : int or None
        The slot's place in its lane, if it is at a slot.
    """

    id: str
    crane: Side
    kind: Kind
    order: str | None = None
    column: int | float  # whole numbers stay so in JSON
    layer: int | float
    row: str | None = None
    station: str | None = None
    depth: int | None = None

    @property
    def point(self) -> Point:
        """Its column and layer."""
        return self.column, self.layer


def handling_of(command: Command) -> Handling | None:
    return None if command.order is None else Handling(command.order, command.kind == "pick")


def in_words(command: Command) -> str:
    point = f"({command.column:g}, {command.layer:g})"
    if command.order is None:
        return f"drive to {point}"
    place = f"station {command.station}" if command.station else point
    return f"{command.kind} {command.order} at {place}"


class AgendaItem(NamedTuple):
    """A handling, with the crane that it is given to."""

    side: Side
    handling: Handling


class CommandEnd(NamedTuple):
    """How a command ended, and when."""

    result: Result | Literal["withdrawn"]
    at: float
    withdrawn: Command | None = None
    """The command, while it is withdrawn. Its crane may have carried it out all the same."""


class Report(NamedTuple):
    """What is said of a crane, and how fresh that is known to be."""

    side: Side
    state: Literal["up", "down"] | None = None
    column: float | None = None
    layer: float | None = None
    command: str | None = None
    """The id of the command that the crane is on."""
    by_operator: bool = False
    is_current: bool = False
    """Whether nothing has happened to the crane since it was made. Only then it frees rail."""
    is_new: bool = True
    """Whether it is no repeat of an earlier report. Only then it lets anything go on."""


class Why(NamedTuple):
    """A reason for which an order waits or has failed, or an aisle is stopped."""

    code: str
    """For programs. Unlike the words, it stays the same in later releases."""
    words: str
