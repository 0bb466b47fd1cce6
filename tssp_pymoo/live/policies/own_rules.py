"""A user's own rule as the policy: a function from what is waiting to what comes next."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack, Side


@dataclass(frozen=True, kw_only=True)
class FreeCrane:
    """A crane that asks a rule of your own what to do next.

    Attributes
    ----------
    side : "left" or "right"
        Which crane it is.
    point : (column, layer)
        Where it is.
    now : float
        The time, in seconds.
    rack : Rack
        Its aisle.
    other : Dispatch or None
        The trip that the other crane is on.
    may_wait : bool
        For a rule that `commits`: whether work goes on if this crane takes nothing, since the other
        is on a trip or has a choice still to make. For any other rule it is True.
    """

    side: Side
    point: Point
    now: float
    rack: Rack
    other: Dispatch | None
    may_wait: bool = True


OwnRule = Callable[[list[Order], FreeCrane], Any]


def chosen_by(
    rule: OwnRule, cranes: Sequence[FreeCrane], offers: Mapping[Side, Sequence[Order]]
) -> dict[str, Side]:
    """By id, in sequence: the orders that these cranes take."""
    chosen: dict[str, Side] = {}
    for crane in cranes:
        if offered := {o.id: o for o in offers[crane.side] if o.id not in chosen}:
            choice = rule(list(offered.values()), crane)
            chosen |= dict.fromkeys(_ids_of(choice, offered, crane.side), crane.side)
    return chosen


def _ids_of(choice: Any, offered: Mapping[str, Order], side: Side) -> list[str]:
    is_several = isinstance(choice, Iterable) and not isinstance(choice, str)
    items = [] if choice is None else list(choice) if is_several else [choice]
    ids = [item.id if isinstance(item, Order) else item for item in items]
    for count, name in enumerate(ids):
        if not isinstance(name, str):
            raise InputError(f"a policy must return orders, their ids or None, not {name!r:.60}")
        if name not in offered:
            raise InputError(f"the policy chose {name}, which the {side} crane was not offered")
        if name in ids[:count]:
            raise InputError(f"the policy chose {name} twice")
    return ids
