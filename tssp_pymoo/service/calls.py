"""What each request does to an aisle's dispatcher. Those of the cranes are in `reports.py`."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from tssp_pymoo.live.command import Command
from tssp_pymoo.model.errors import InputError, OutOfSequence
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import sent, views
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.viewing import Viewer


def put_order(
    aisle: ServedDispatcher, name: str, body: sent.NewOrder
) -> tuple[views.OrderView, bool]:
    """The order, and whether it is new."""
    if body.id not in (None, name):
        raise InputError(f"id is {body.id!r} in the body, but {name!r} in the path")
    (view,), is_new = _take_orders(aisle, [(name, body)])
    return view, is_new


def add_orders(aisle: ServedDispatcher, body: sent.NewOrders) -> tuple[views.OrderBatch, bool]:
    """The orders, and whether any is new."""
    for name, count in Counter(order.id for order in body.orders).items():
        if count > 1:
            raise InputError(f"id {name} is used {count} times")
    found, has_new = _take_orders(aisle, [(order.id, order) for order in body.orders])
    return views.OrderBatch(orders=found), has_new


def _take_orders(
    aisle: ServedDispatcher, bodies: Sequence[tuple[str, sent.NewOrder]]
) -> tuple[list[views.OrderView], bool]:
    """Add those that are new. A repeat gets the warnings that the order got at first."""
    book, new, warnings = aisle.state.book, [], {}
    for name, body in bodies:
        fields = body.model_dump(exclude={"id"}, exclude_none=True)
        warnings[name] = [*_to_seconds(aisle, fields), *_doubts_about_id(name)]
        order = Order(name, **fields)
        if name in book.histories:
            _require_repeat(aisle, order)
        else:
            new.append(order)
    if new:
        aisle.add(new, aisle.now)
    viewer = Viewer(aisle)
    faults = viewer.hindrances.links.faults if new else []
    return [
        viewer.order(name, [*own, *book.histories[name].warnings, *faults])
        for name, own in warnings.items()
    ], bool(new)


def _doubts_about_id(name: str) -> list[str]:
    if {"", ".", ".."}.isdisjoint(name.split("/")):
        return []
    return [
        f"a client or a proxy that tidies paths would take the id {name!r} for another. "
        "Avoid double slashes, and parts that are only dots"
    ]


def _require_repeat(aisle: ServedDispatcher, order: Order) -> None:
    known = aisle.status(order.id)
    if order not in (known.as_added, known.order):
        first = known.as_added or known.order or order
        key = next(key for key, value in vars(order).items() if value != vars(first)[key])
        was, now = (_in_words(Viewer(aisle).fields_of(own)[key]) for own in (first, order))
        message = f"order {order.id} is {known.state}, with the {key} {was} and not {now}"
        raise OutOfSequence(message, "id-in-use")


def _in_words(value: Any) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)


def _to_seconds(aisle: ServedDispatcher, fields: dict[str, Any]) -> list[str]:
    """Turn the times among these fields into the dispatcher's. Gives the warnings."""
    warnings = []
    for key, moment in fields.items():
        if isinstance(moment, datetime):
            fields[key] = aisle.clock.seconds(moment)
            if abs((taken := aisle.clock.moment(fields[key])) - moment) > timedelta(seconds=1):
                warnings.append(
                    f"{key} {moment.isoformat()} is over a year away, and is taken as "
                    + taken.isoformat()
                )
    return warnings


def change_order(aisle: ServedDispatcher, name: str, body: sent.OrderChange) -> views.OrderView:
    fields = body.model_dump(exclude_unset=True)
    aisle.warnings += _to_seconds(aisle, fields)
    aisle.change(name, aisle.now, **fields)
    return Viewer(aisle).order(name, aisle.warnings)


def cancel_order(aisle: ServedDispatcher, name: str) -> views.OrderView:
    if aisle.status(name).state != "cancelled":
        aisle.cancel([name], aisle.now)
    return _ended_order(aisle, name)


def book_off(aisle: ServedDispatcher, name: str, body: sent.OrderOutcome) -> views.OrderView:
    aisle.book_off(name, body.state, aisle.now)
    return _ended_order(aisle, name)


def _ended_order(aisle: ServedDispatcher, name: str) -> views.OrderView:
    """With what its end meant for other orders, which a repeat is told again."""
    return Viewer(aisle).order(name, aisle.state.book.ended[name].warnings)


def next_command(aisle: ServedDispatcher, crane: Side) -> Command | float | None:
    """The crane's command, or else the seconds after which it may get one with no event."""
    aisle.hear(crane)
    if command := aisle.next_command(crane, aisle.now):
        return command
    again = aisle.ask_again(crane)
    return None if again is None or again <= aisle.now else again - aisle.now


def report_station(
    aisle: ServedDispatcher, name: str, body: sent.StationReport
) -> views.StationView:
    aisle.set_station(name, aisle.now, open=body.open)
    return Viewer(aisle).station(name)


def report_slot(aisle: ServedDispatcher, body: sent.SlotReport) -> views.SlotView:
    aisle.set_slot(at=aisle.now, **body.model_dump())
    return views.SlotView(**body.model_dump(), warnings=aisle.warnings)


def change_aisle(aisle: ServedDispatcher, body: sent.AisleChange) -> views.AisleState:
    aisle.set_aisle(aisle.now, paused=body.paused)
    return Viewer(aisle).without_queue()
