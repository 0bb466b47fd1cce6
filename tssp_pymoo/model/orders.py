"""One order: a load to take from a source to a target."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, NamedTuple

from tssp_pymoo.model.errors import InputError, number, one_of, whole
from tssp_pymoo.model.rack import SIDES, Point, Rack, Side

OrderType = Literal["storage", "retrieval", "move"]
ORDER_TYPES: tuple[OrderType, ...] = ("storage", "retrieval", "move")
DEEPEST = 40
LATEST = 1e8  # seconds; floats hold such times to the check's tolerance


@dataclass(frozen=True)
class Order:
    """`pallet` groups retrievals that are wanted together. On other orders it has no effect."""

    id: str
    type: OrderType
    column: int
    layer: int
    pallet: str | None = None
    _: KW_ONLY
    row: str | None = None
    """Tells apart slots at one column and layer. It costs no time."""
    to_column: int | None = None
    to_layer: int | None = None
    to_row: str | None = None
    station: str | None = None
    """Where a storage's load waits, or a retrieval's goes. None is the crane's own I/O point."""
    crane: Side | None = None
    release: float = 0.0
    due: float | None = None
    priority: float | None = None
    after: Sequence[str] = ()
    """The ids of orders that must be done before this load is picked up."""
    depth: int = 1
    """Its slot's place in a deep lane. Lower numbers are in front."""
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
        """The paper's five fields, and those of the others that are set."""
        values = vars(self)
        return {k: values[k] for k, v in _DEFAULTS.items() if k in BASIC_FIELDS or values[k] != v}

    @property
    def slot(self) -> Point:
        return self.column, self.layer

    @property
    def to_slot(self) -> Point | None:
        if self.to_column is None or self.to_layer is None:
            return None
        return self.to_column, self.to_layer

    @property
    def states_depth(self) -> bool:
        return (self.depth, self.to_depth) != (1, 1)

    @property
    def is_retrieval(self) -> bool:
        return self.type == "retrieval"

    @property
    def delivers_to(self) -> str | None:
        """The pallet that this order counts for in the objective."""
        return self.pallet if self.is_retrieval else None


_DEFAULTS = {field.name: field.default for field in fields(Order)}
ORDER_FIELDS = tuple(_DEFAULTS)
BASIC_FIELDS = ORDER_FIELDS[:5]


class Haul(NamedTuple):
    """An order on a rack. A source or target of None is the serving crane's own I/O point."""

    source: Point | None
    target: Point | None
    sides: tuple[Side, ...]
    """The cranes that can serve it."""

    @property
    def points(self) -> list[Point]:
        """Where its crane stops for it."""
        return [point for point in (self.source, self.target) if point]


def haul_of(rack: Rack, order: Order) -> Haul:
    """Raises `InputError` if no crane can serve the order."""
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
    if order.type == "storage":
        return Haul(other, order.slot, sides)
    return Haul(order.slot, other, sides)


def _station(rack: Rack, name: str) -> tuple[Point | None, tuple[Side, ...]]:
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
