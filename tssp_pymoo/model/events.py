"""What can happen during a shift, and when it is refused. `replan` and `Dispatcher` share this."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from tssp_pymoo.model.errors import OutOfSequence, UnknownName
from tssp_pymoo.model.links import after_those_at_their_slots, ids_in, with_ways_back, without
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack, Side

Ending = Literal["done", "cancelled"]


class Situation(NamedTuple):
    """How far the orders have come when an event arrives."""

    open: Mapping[str, Order]
    begun: Collection[str]
    """The open orders that can no longer be called back."""
    ended: Mapping[str, Ending]
    """By id: how orders have ended. It has at least those that the event names."""

    def require_waiting(self, action: str, ids: Iterable[str]) -> None:
        """Refuse the action, unless all these orders are open and have not begun."""
        faults = {name: why for name in ids if (why := self._why_not_waiting(name))}
        if faults:
            message = "\n".join(f"cannot {action} {name}: {why}" for name, why in faults.items())
            if any(name in self.ended for name in faults):
                raise OutOfSequence(message, "order-ended")
            if any(name in self.open for name in faults):
                raise OutOfSequence(message, "order-begun")
            raise UnknownName(message)

    def _why_not_waiting(self, name: str) -> str | None:
        if name in self.ended:
            return f"it is {self.ended[name]}"
        if name in self.begun:
            return "it is under way, or a trip under way waits for it"
        return None if name in self.open else "there is no such order"

    def cancelled(self, ids: str | Iterable[str]) -> tuple[tuple[str, ...], list[Order]]:
        """The ids that go, with any stock count's way back, and the open orders that stay."""
        names = with_ways_back(ids_in(ids), self.open)
        self.require_waiting("cancel", names)
        return names, without(list(self.open.values()), names)

    def added(
        self, orders: Sequence[Order], by_slot: bool, gone: Iterable[str] = ()
    ) -> list[Order]:
        """The new orders, if their ids are free.

        With `by_slot`, each follows those at its slots that are not `gone`.
        """
        used = [order.id for order in orders if order.id in self.open or order.id in self.ended]
        if used:
            message = "\n".join(f"cannot add {name}: that id exists" for name in used)
            raise OutOfSequence(message, "id-in-use")
        if not by_slot:
            return list(orders)
        return after_those_at_their_slots(orders, without(list(self.open.values()), gone))


def require_crane(rack: Rack, crane: object) -> None:
    if crane not in rack.sides:
        raise UnknownName(f"crane must be one of {', '.join(rack.sides)}, not {crane!r}")


def with_breakdown(rack: Rack, down: Collection[Side], crane: Side) -> set[Side]:
    """The cranes that are down, once this one has failed."""
    require_crane(rack, crane)
    if crane in down:
        raise OutOfSequence(f"the {crane} crane is down already")
    return {*down, crane}


def with_repair(rack: Rack, down: Collection[Side], crane: Side) -> set[Side]:
    """The cranes that are down, once this one is back."""
    require_crane(rack, crane)
    if crane not in down:
        raise OutOfSequence(f"the {crane} crane is not down, so it cannot be repaired")
    return set(down) - {crane}
