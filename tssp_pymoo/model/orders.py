"""One order: a load to take from a source to a target."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.model.values.declaring import check_fields, declarations_of, declared, stated_fields
from tssp_pymoo.model.values.rack_values import LARGEST

OrderType = Literal["storage", "retrieval", "move"]
ORDER_TYPES: tuple[OrderType, ...] = ("storage", "retrieval", "move")
DEEPEST = 40
LATEST = 1e8  # seconds; floats hold such times to the check's tolerance
_ABOUT_DEPTH = "The slot's place in a deep lane, by default 1. Lower is in front."


def _ids(name: str, value: Any) -> tuple[str, ...]:
    ids = value.split() if isinstance(value, str) else value
    if not isinstance(ids, list | tuple) or not all(isinstance(one, str) for one in ids):
        raise InputError(f"{name} must list ids, not be {value!r}")
    return tuple(dict.fromkeys(ids))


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
    extra_time : float, default 0
        The seconds by which the handling at its slot takes longer, as for a fragile load. For a
        move that is the pick.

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
    pallet: str | None = declared(None, "Groups retrievals that are wanted together.")
    _: KW_ONLY
    row: str | None = declared(None, "Tells apart slots at one column and layer.")
    to_column: int | None = declared(None, "Where a move's load goes.")
    to_layer: int | None = None
    to_row: str | None = None
    station: str | None = declared(None, "By default, the crane's own I/O point.")
    crane: Side | None = declared(None, "The only crane that may serve it. By default either.")
    release: float = declared(0.0, "When it may begin.", least=0, most=LATEST)
    due: float | None = declared(None, "When it should be done.", least=0, most=LATEST)
    priority: float | None = None
    after: Sequence[str] = declared(
        (), "The orders to be done before its load is picked up.", check=_ids
    )
    depth: int = declared(1, _ABOUT_DEPTH, least=0, most=DEEPEST)
    to_depth: int = declared(1, _ABOUT_DEPTH, least=0, most=DEEPEST)
    extra_time: float = declared(
        0.0, "The seconds by which the handling at its slot takes longer.", least=0, most=LARGEST
    )

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id:
            raise InputError(f"an order's id must be text, not {self.id!r}")
        try:
            check_fields(self)
            self._refuse_what_its_type_lacks()
        except InputError as error:
            raise InputError(f"order {self.id}: {error}") from None

    def _refuse_what_its_type_lacks(self) -> None:
        values, is_move = vars(self), self.type == "move"
        if is_move:
            for name in ("to_column", "to_layer"):
                whole(name, values[name])
        for name in ("station",) if is_move else ("to_column", "to_layer", "to_row", "to_depth"):
            if values[name] != ORDER_FIELDS[name].default:
                raise InputError(f"a {self.type} has no {name}, but {values[name]!r} is given")

    def __repr__(self) -> str:
        return f"Order({', '.join(f'{key}={value!r}' for key, value in self.stated().items())})"

    def stated(self) -> dict[str, Any]:
        """Its fields by name: the paper's five, and those of the others that are set."""
        return stated_fields(self, BASIC_FIELDS)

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


ORDER_FIELDS = declarations_of(Order)
BASIC_FIELDS = "id", "type", "column", "layer", "pallet"
"""The paper's. They are written even where they are not set."""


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
    at_slot = geometry.handling_time(order.row, order.depth) + order.extra_time
    at_other = geometry.station_time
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
