"""One order: a load to store in a slot, or to retrieve from one."""

from dataclasses import dataclass
from typing import Literal

from tssp_pymoo.model.errors import InputError, one_of, whole
from tssp_pymoo.model.rack import SIDES, Point, Rack

OrderType = Literal["storage", "retrieval"]
ORDER_TYPES: tuple[OrderType, OrderType] = ("storage", "retrieval")


@dataclass(frozen=True)
class Order:
    """`pallet` groups retrievals that are wanted together. On a storage it has no effect."""

    id: str
    type: OrderType
    column: int
    layer: int
    pallet: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id:
            raise InputError(f"an order's id must be text, not {self.id!r}")
        one_of(f"order {self.id}: type", self.type, ORDER_TYPES)
        if self.pallet is not None and not isinstance(self.pallet, str):
            raise InputError(f"order {self.id}: pallet must be text, not {self.pallet!r}")
        vars(self).update(
            column=whole(f"order {self.id}: column", self.column),
            layer=whole(f"order {self.id}: layer", self.layer),
            pallet=self.pallet or None,
        )

    @property
    def slot(self) -> Point:
        return self.column, self.layer

    @property
    def is_retrieval(self) -> bool:
        return self.type == "retrieval"

    @property
    def delivers_to(self) -> str | None:
        """The pallet that this order counts for in the objective."""
        return self.pallet if self.is_retrieval else None


def slot_fault(rack: Rack, column: int, layer: int) -> str | None:
    """Why no crane can serve this slot, if that is so."""
    if not 1 <= column <= rack.columns:
        return f"column {column} is outside the rack's {rack.columns} columns"
    if not 1 <= layer <= rack.layers:
        return f"layer {layer} is outside the rack's {rack.layers} layers"
    if not any(rack.reaches(side, column) for side in SIDES):
        return f"neither crane can reach column {column} with a safety gap of {rack.safety_gap:g}"
    return None
