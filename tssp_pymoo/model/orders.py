"""One order: a load to take from a source to a target."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

from tssp_pymoo.model.errors import InputError, number, one_of, whole
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import SIDES, Rack, Side

OrderType = Literal["storage", "retrieval", "move"]
ORDER_TYPES: tuple[OrderType, ...] = ("storage", "retrieval", "move")
DEEPEST = 40
LATEST = 1e8  # seconds; floats hold such times to the check's tolerance


@dataclass(frozen=True)
class Order:
    """One load to store, to retrieve, or to move from slot to slot.

    Times are seconds from the start of the shift, from 0 to 1e8. An order is *done* when its load
    has been set down. At the I/O point, that is the end of its trip.

    Parameters
    ----------
    id : str
        Its name, which no other order of its instance has.
    type : "storage", "retrieval" or "move"
        Whether the load goes into the slot, out of the rack, or on to another slot.
    column, layer : int
        Its slot, from 1. A move takes its load from there.
    pallet : str, optional
        Groups the retrievals that are wanted together. On other orders it has no effect.
    row : str, optional
        Tells apart the slots at one column and layer. It costs no time.
    to_column, to_layer : int, optional
        The slot that a move's load goes to. A move needs both, and no other order may have them.
    to_row : str, optional
        That slot's row.
    station : str, optional
        The rack's station at which a storage's load waits, or to which a retrieval's goes. By
        default the I/O point of the crane that serves it. A move has none.
    crane : "left" or "right", optional
        The only crane that may serve it. By default either.
    release : float, default 0
        The time before which its trip does not start.
    due : float, optional
        The time by which it should be done. Being late is allowed, and costs.
    priority : float, optional
        Only the sequence of the numbers counts, and the instance says which go first. An order
        with none counts as 0 under "high-first", and goes last under "low-first".
    after : list of str, optional
        The ids of the orders that must be done before this load is picked up.
    depth, to_depth : int, default 1
        The place in a deep lane of its slot, and of a move's target, from 0 to 40. Lower numbers
        are in front.

    Raises
    ------
    InputError
        If a value is not valid, or does not go with the type. Whether the order fits a rack is
        checked by `Instance`.

    Examples
    --------
    >>> from tssp_pymoo import Order
    >>> Order("R1", "retrieval", 40, 1, pallet="P1", due=120).slot
    (40, 1)
    >>> Order("M1", "move", 5, 2, to_column=9, to_layer=4, after=["R1"]).to_slot
    (9, 4)
    """

    id: str
    type: OrderType
    column: int
    layer: int
    pallet: str | None = None
    _: KW_ONLY
    row: str | None = None
    to_column: int | None = None
    to_layer: int | None = None
    to_row: str | None = None
    station: str | None = None
    crane: Side | None = None
    release: float = 0.0
    due: float | None = None
    priority: float | None = None
    after: Sequence[str] = ()
    depth: int = 1
    to_depth: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id:
            raise InputError(f"an order's id must be text, not {self.id!r}")
        try:
            self._normalise(vars(self))
        except InputError as error:
            raise InputError(f"order {self.id}: {error}") from None

    def _normalise(self, values: dict[str, Any]) -> None:
        one_of("type", self.type, ORDER_TYPES)
        for name in ("pallet", "row", "to_row", "station", "crane"):
            if values[name] is not None and not isinstance(values[name], str):
                raise InputError(f"{name} must be text, not {values[name]!r}")
            values[name] = values[name] or None
        if self.crane is not None:
            one_of("crane", self.crane, SIDES)
        moves = self.type == "move"
        for name in ("column", "layer", *("to_column", "to_layer") * moves):
            values[name] = whole(name, values[name])
        for name in ("station",) if moves else ("to_column", "to_layer", "to_row"):
            if values[name] is not None:
                raise InputError(f"a {self.type} has no {name}, but {values[name]!r} is given")
        for name in ("depth", "to_depth"):
            values[name] = whole(name, values[name], least=0, most=DEEPEST)
        if self.to_depth != 1 and not moves:
            raise InputError(f"a {self.type} has no to_depth, but {self.to_depth!r} is given")
        values["release"] = number("release", self.release, least=0, most=LATEST)
        if self.due is not None:
            values["due"] = number("due", self.due, least=0, most=LATEST)
        if self.priority is not None:
            values["priority"] = number("priority", self.priority)
        ids = self.after.split() if isinstance(self.after, str) else self.after
        if not isinstance(ids, list | tuple) or not all(isinstance(name, str) for name in ids):
            raise InputError(f"after must list ids, not be {self.after!r}")
        values["after"] = tuple(dict.fromkeys(ids))

    def __repr__(self) -> str:
        return f"Order({', '.join(f'{key}={value!r}' for key, value in self.stated().items())})"

    def stated(self) -> dict[str, Any]:
        """Its fields by name: the paper's five, and those of the others that are set."""
        values = vars(self)
        return {k: values[k] for k, v in _DEFAULTS.items() if k in BASIC_FIELDS or values[k] != v}

    @property
    def slot(self) -> Point:
        """Its column and layer."""
        return self.column, self.layer

    @property
    def to_slot(self) -> Point | None:
        """The column and layer that a move's load goes to. None for other orders."""
        if self.to_column is None or self.to_layer is None:
            return None
        return self.to_column, self.to_layer

    @property
    def states_depth(self) -> bool:
        """Whether `depth` or `to_depth` is other than 1."""
        return (self.depth, self.to_depth) != (1, 1)

    @property
    def is_retrieval(self) -> bool:
        """Whether its type is "retrieval"."""
        return self.type == "retrieval"

    @property
    def delivers_to(self) -> str | None:
        """The pallet that it counts for in the objective. Only a retrieval has one."""
        return self.pallet if self.is_retrieval else None


_DEFAULTS = {field.name: field.default for field in fields(Order)}
ORDER_FIELDS = tuple(_DEFAULTS)
BASIC_FIELDS = ORDER_FIELDS[:5]


@dataclass(frozen=True, slots=True)
class Haul:
    """An order on a rack. A source or target of None is the serving crane's own I/O point."""

    source: Point | None
    target: Point | None
    sides: tuple[Side, ...]
    """The cranes that can serve it."""
    pick_up_time: float
    """The seconds of the handling at the source."""
    set_down_time: float

    def __getitem__(self, index: Any) -> Any:
        """It can be unpacked as its source, its target and its cranes."""
        return (self.source, self.target, self.sides)[index]

    def handling_time(self, picks_up: bool) -> float:
        return self.pick_up_time if picks_up else self.set_down_time

    @property
    def calls_at_io(self) -> bool:
        return self.source is None or self.target is None

    @property
    def points(self) -> list[Point]:
        """The points at which its crane stops for it."""
        return [point for point in (self.source, self.target) if point]


def haul_of(rack: Rack, order: Order) -> Haul:
    """An order's source, target and cranes on this rack. Raises `InputError` if it has none."""
    sides, other = _sides_at(rack, order.slot), order.to_slot
    if order.crane and order.crane not in rack.sides:
        raise InputError(f"it is tied to the {order.crane} crane, but the rack has cranes = 1")
    if other is not None:
        sides = tuple(side for side in _sides_at(rack, other) if side in sides)
        if not sides:
            raise InputError(
                f"no one crane can move a load from column {order.column} to column "
                f"{order.to_column} with a safety gap of {rack.safety_gap:g}"
            )
    elif order.station is not None:
        other, served_by = _station(rack, order.station)
        if order.crane and order.crane not in served_by:
            raise InputError(f"the {order.crane} crane cannot serve station {order.station}")
        sides = tuple(side for side in served_by if side in sides)
        if not sides:
            raise InputError(
                f"station {order.station} is served by the {served_by[0]} crane, which cannot "
                f"reach column {order.column} with a safety gap of {rack.safety_gap:g}"
            )
    if order.crane and order.crane not in sides:
        raise InputError(
            f"the {order.crane} crane cannot reach its stops with a safety gap of "
            f"{rack.safety_gap:g}, and only the {sides[0]} one can"
        )
    sides = (order.crane,) if order.crane else sides
    geometry = rack.geometry
    at_slot, at_other = geometry.handling_time(order.row, order.depth), geometry.station_time
    if order.to_slot:
        at_other = geometry.handling_time(order.to_row, order.to_depth)
    if order.type == "storage":
        return Haul(other, order.slot, sides, at_other, at_slot)
    return Haul(order.slot, other, sides, at_slot, at_other)


def _station(rack: Rack, name: str) -> tuple[Point | None, tuple[Side, ...]]:
    """A station's point, or None for an I/O point, and the cranes that serve it."""
    if (point := rack.station(name)) is None:
        known = ", ".join(rack.station_names)
        raise InputError(f"the rack has no station {name!r}, only {known}")
    for side in rack.sides:
        if point == rack.io(side):
            return None, (side,)
    if sides := tuple(side for side in SIDES if rack.reaches(side, point[0])):
        return point, sides
    raise InputError(
        f"neither crane can reach station {name} with a safety gap of {rack.safety_gap:g}"
    )


def _sides_at(rack: Rack, slot: Point) -> tuple[Side, ...]:
    """The cranes that reach a slot. Raises `InputError` if none does."""
    column, layer = slot
    if not 1 <= column <= rack.columns:
        raise InputError(f"column {column} is outside the rack's {rack.columns} columns")
    if not 1 <= layer <= rack.layers:
        raise InputError(f"layer {layer} is outside the rack's {rack.layers} layers")
    if sides := tuple(side for side in SIDES if rack.reaches(side, column)):
        return sides
    raise InputError(
        f"neither crane can reach column {column} with a safety gap of {rack.safety_gap:g}"
    )
