"""A user's own rule as the policy: a function from what is waiting to what comes next."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import Firsts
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
    """

    side: Side
    point: Point
    now: float
    rack: Rack
    other: Dispatch | None


OwnRule = Callable[[list[Order], FreeCrane], Any]


def chosen_by(
    rule: OwnRule,
    cranes: Sequence[FreeCrane],
    instance: Instance,
    orders: Mapping[str, Order],
    firsts: Firsts,
) -> dict[str, Side]:
    """By id, in sequence: the orders that these cranes take. `orders` have all their links."""
    chosen: dict[str, Side] = {}
    unbegun = {order.id for order in instance.waiting}
    for crane in cranes:
        offered = {
            order.id: orders[order.id]
            for order in instance.waiting
            if order.release <= crane.now
            and order.id not in chosen
            and unbegun.isdisjoint(firsts[order.id])
            and instance.can_serve(crane.side, order)
        }
        if offered:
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
