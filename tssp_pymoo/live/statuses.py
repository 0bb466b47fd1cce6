"""What the dispatcher tells of its orders and cranes."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from tssp_pymoo.live.command import Command, Why
from tssp_pymoo.live.state.blockers import Hindrances
from tssp_pymoo.live.state.order_book import OrderBook
from tssp_pymoo.live.state.positions import last_stand, stretch
from tssp_pymoo.live.state.state import State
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
    code : str or None
        The kind of that reason, for programs. It stays the same in later releases.
    crane : "left", "right" or None
        The crane that an open order is given to.
    paused : bool
        Whether `Dispatcher.change` has paused it.
    order, as_added : Order or None
        The order as it is now, with its links and changes, and as it was given to `add`. They
        are None where a state saved by an older release did not keep them.
    began_at, ended_at : float or None
        When its pick or its trip was given, and when it was done or cancelled, in seconds.
    served_by : "left", "right" or None
        The crane that began it.
    """

    id: str
    state: OrderState
    why: str | None = None
    code: str | None = None
    crane: Side | None = None
    paused: bool = False
    order: Order | None
    as_added: Order | None
    began_at: float | None = None
    ended_at: float | None = None
    served_by: Side | None = None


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
    column, layer = last_stand(state, side).point
    return CraneStatus(
        side=side,
        is_down=side in state.down,
        column=column,
        layer=layer,
        stretch=stretch(state, side),
        command=state.protocol.next_for(side),
        loads=tuple(state.protocol.loads(side)),
    )


def order_status(hindrances: Hindrances, name: str) -> OrderStatus:
    state, book = hindrances.state, hindrances.state.book
    if not isinstance(name, str) or name not in book.histories:
        raise UnknownName(f"there is no order {name!r}")
    history = book.histories[name]
    if ended := book.ended.get(name):
        return OrderStatus(
            id=name,
            state=ended.state,
            order=ended.order,
            as_added=ended.as_added,
            began_at=history.began_at,
            ended_at=ended.at,
            served_by=history.crane,
        )
    begun = state.protocol.begun
    is_held_up = name in hindrances.links.blocked or state.protocol.stop
    goes_on = name in begun and not (is_held_up or name in hindrances.held_up)
    why = None if goes_on else _why_waiting(hindrances, name)
    return OrderStatus(
        id=name,
        state=state_of(book, begun, name),
        why=why.words if why else None,
        code=why.code if why else None,
        crane=hindrances.taken.get(name),
        paused=name in book.paused,
        order=book.open[name],
        as_added=book.as_added.get(name),
        began_at=history.began_at,
        served_by=history.crane,
    )


def state_of(book: OrderBook, begun: Collection[str], name: str) -> OrderState:
    if name in book.ended:
        return book.ended[name].state
    if name in book.failed:
        return "failed"
    return "under_way" if name in begun else "waiting"


def _why_waiting(hindrances: Hindrances, name: str) -> Why:
    state = hindrances.state
    if hindrance := hindrances.of(name):
        return hindrance
    if firsts := hindrances.links.firsts[name]:
        return Why("linked", f"it waits for {', '.join(dict.fromkeys(firsts))}")
    if state.book.open[name].release > state.now:
        return Why("unreleased", "it is not released yet")
    if stop := state.protocol.stop:
        return Why("aisle-stopped", f"the aisle is stopped: {stop.words}")
    if name in hindrances.taken:
        return Why("next", f"it is next for the {hindrances.taken[name]} crane")
    return Why("queued", "it waits for a free crane")
