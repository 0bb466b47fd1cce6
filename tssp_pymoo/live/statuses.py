"""What the dispatcher tells of its orders and cranes."""

from dataclasses import dataclass
from typing import Literal

from tssp_pymoo.live.command import Command
from tssp_pymoo.live.outlook import Outlook
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import last_stand, stretch
from tssp_pymoo.model.errors import UnknownName
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side

OrderState = Literal["waiting", "under_way", "done", "cancelled", "failed"]


@dataclass(frozen=True, kw_only=True)
class OrderStatus:
    """How far an order has come.

    Attributes
    ----------
    id : str
        The order's id.
    state : "waiting", "under_way", "done", "cancelled" or "failed"
        It is under way from when its trip or its pick is given.
    why : str or None
        Why it waits or has failed, in words.
    crane : "left", "right" or None
        The crane that an open order is given to.
    paused : bool
        Whether `Dispatcher.change` has paused it.
    order, as_added : Order or None
        The order as it is now, with its links and changes, and as it was given to `add`. They
        are None where a state saved by an older release did not keep them.
    """

    id: str
    state: OrderState
    why: str | None = None
    crane: Side | None = None
    paused: bool = False
    order: Order | None
    as_added: Order | None


@dataclass(frozen=True, kw_only=True)
class CraneStatus:
    """Where a crane is, and what it does.

    Attributes
    ----------
    side : "left" or "right"
        Which crane it is.
    is_down : bool
        Whether it is out of service.
    column, layer : float
        Where it was last reported.
    stretch : (float, float)
        The lowest and the highest column of the rail that it holds.
    command : Command or None
        Its command that has no result yet.
    loads : tuple of str
        The orders whose loads it has picked up by command, and not yet set down.
    """

    side: Side
    is_down: bool
    column: float
    layer: float
    stretch: tuple[float, float]
    command: Command | None
    loads: tuple[str, ...]


def crane_status(state: State, side: Side) -> CraneStatus:
    (column, layer), (low, high) = last_stand(state, side).point, stretch(state, side)
    return CraneStatus(
        side=side,
        is_down=side in state.down,
        column=column,
        layer=layer,
        stretch=(low, high),
        command=state.commands.get(side),
        loads=tuple(state.loads(side)),
    )


def order_status(state: State, name: str) -> OrderStatus:
    if isinstance(name, str) and name in state.book.open:
        return open_status(Outlook(state), name)
    if not isinstance(name, str) or name not in state.book.ended:
        raise UnknownName(f"there is no order {name!r}")
    ended = state.book.ended[name]
    return OrderStatus(id=name, state=ended.state, order=ended.order, as_added=ended.as_added)


def open_status(outlook: Outlook, name: str) -> OrderStatus:
    book, crane = outlook.state.book, outlook.taken.get(name)
    has_begun = crane is not None and name in outlook.state.begun
    return OrderStatus(
        id=name,
        state="failed" if name in book.failed else "under_way" if has_begun else "waiting",
        why=_why_waiting(outlook, name) if not has_begun or name in outlook.held_up else None,
        crane=crane,
        paused=name in book.paused,
        order=book.open[name],
        as_added=book.as_added.get(name),
    )


def _why_waiting(outlook: Outlook, name: str) -> str:
    if hindrance := outlook.hindrance(name):
        return hindrance
    if firsts := outlook.firsts[name]:
        return f"it waits for {', '.join(dict.fromkeys(firsts))}"
    if outlook.state.book.open[name].release > outlook.state.now:
        return "it is not released yet"
    if name in outlook.taken:
        return f"it is next for the {outlook.taken[name]} crane"
    return "it waits for a free crane"
