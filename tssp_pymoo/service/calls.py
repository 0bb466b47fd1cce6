"""What each request does to an aisle's dispatcher. Those of the cranes are in `reports.py`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from tssp_pymoo.live.command import Command
from tssp_pymoo.live.orders.changing import keys_of_place
from tssp_pymoo.live.state.positions import target_slot
from tssp_pymoo.model.errors import InputError, OutOfSequence
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import requests, responses
from tssp_pymoo.service.reports import Preconditions
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.views import Viewer


def put_order(
    aisle: ServedDispatcher, name: str, body: requests.NewOrder
) -> tuple[responses.OrderView, bool]:
    """The order, and whether it is new."""
    if body.id not in (None, name):
        raise InputError(f"id is {body.id!r} in the body, but {name!r} in the path")
    (view,), is_new = _take_orders(aisle, [(name, body)])
    return view, is_new


def add_orders(
    aisle: ServedDispatcher, body: requests.NewOrders
) -> tuple[responses.OrderBatch, bool]:
    """The orders, and whether any is new."""
    for name, count in Counter(order.id for order in body.orders).items():
        if count > 1:
            raise InputError(f"id {name} is used {count} times")
    found, has_new = _take_orders(aisle, [(order.id, order) for order in body.orders])
    return responses.OrderBatch(orders=found), has_new


def _take_orders(
    aisle: ServedDispatcher, bodies: Sequence[tuple[str, requests.NewOrder]]
) -> tuple[list[responses.OrderView], bool]:
    """Add those that are new. A repeat gets the warnings that the order got at first."""
    book, new, warnings = aisle.state.book, [], {}
    for name, body in bodies:
        fields = body.model_dump(exclude={"id"}, exclude_none=True)
        warnings[name] = [*_to_seconds(aisle, fields), *_doubts_about_id(name)]
        order = Order(name, **fields)
        if name in book.histories:
            _require_repeat(aisle, order)
        else:
            _require_rows(aisle, name, order.type, fields, is_whole=True)
            new.append(order)
    if new:
        aisle.dispatcher.add(new, aisle.now)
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
    known = aisle.dispatcher.status(order.id)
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
            fields[key] = aisle.timeline.seconds(moment)
            if abs((taken := aisle.timeline.moment(fields[key])) - moment) > timedelta(seconds=1):
                warnings.append(
                    f"{key} {moment.isoformat()} is over a year away, and is taken as "
                    + taken.isoformat()
                )
    return warnings


def change_order(
    aisle: ServedDispatcher, name: str, body: requests.OrderChange, given: Preconditions
) -> responses.OrderView:
    book, fields = aisle.state.book, body.model_dump(exclude_unset=True)
    tag, what = Viewer(aisle).order_tag(name), f"order {name}"
    aisle.warnings += _to_seconds(aisle, fields)
    if fields.get("paused") and given.if_match and not given.matches(tag):
        aisle.dispatcher.change(
            name, aisle.now, paused=True
        )  # which only protects, whatever has happened
    if fields.pop("slot_empty", False):
        given.require_fresh(tag, what)
        _clear_its_slot(aisle, name, fields)
        fields["paused"] = False
    elif fields.get("paused") is False or (
        name in book.failed and keys_of_place(aisle.state, book.open[name]) & fields.keys()
    ):
        given.require_fresh(tag, what)
    elif fields != {"paused": True}:
        given.require_unchanged(tag, what)
    if name in book.open:
        _require_rows(aisle, name, book.open[name].type, fields, is_whole=False)
    aisle.dispatcher.change(name, aisle.now, **fields)
    return Viewer(aisle).order(name, aisle.warnings)


def _clear_its_slot(aisle: ServedDispatcher, name: str, others: Mapping[str, Any]) -> None:
    """Mark the slot as empty at which an order's drop has failed."""
    if others not in ({}, {"paused": False}):
        raise InputError(f"slot_empty must come alone, and not with {', '.join(others)}")
    status = aisle.dispatcher.status(name)
    if not (status.code == "slot-full" and status.order and (slot := target_slot(status.order))):
        raise OutOfSequence(f"order {name} has not failed with slot-full", "order-not-failed")
    row, (column, layer), depth = slot
    aisle.dispatcher.set_slot(int(column), int(layer), aisle.now, full=False, row=row, depth=depth)


def _require_rows(
    aisle: ServedDispatcher, name: str, kind: str, fields: Mapping[str, Any], is_whole: bool
) -> None:
    """Without its row, it is not known what stands in front of a slot."""
    for key in ("row", "to_row") if kind == "move" else ("row",):
        is_missing = (is_whole or key in fields) and not (fields.get(key) or "").strip()
        if is_missing and aisle.state.rack.behind:
            raise InputError(
                f"order {name}: {key} is missing, and this rack has rows behind others"
            )


def cancel_order(aisle: ServedDispatcher, name: str, given: Preconditions) -> responses.OrderView:
    given.require_unchanged(Viewer(aisle).order_tag(name), f"order {name}")
    if aisle.dispatcher.status(name).state != "cancelled":
        aisle.dispatcher.cancel([name], aisle.now)
    return _ended_order(aisle, name)


def book_off(
    aisle: ServedDispatcher, name: str, body: requests.OrderOutcome, given: Preconditions
) -> responses.OrderView:
    given.require_unchanged(Viewer(aisle).order_tag(name), f"order {name}")
    aisle.dispatcher.book_off(name, body.state, aisle.now)
    return _ended_order(aisle, name)


def _ended_order(aisle: ServedDispatcher, name: str) -> responses.OrderView:
    """With what its end meant for other orders, which a repeat is told again."""
    return Viewer(aisle).order(name, aisle.state.book.ended[name].warnings)


def next_command(aisle: ServedDispatcher, crane: Side) -> Command | float | None:
    """The crane's command, or else the seconds after which it may get one with no event."""
    aisle.hear(crane)
    if command := aisle.dispatcher.next_command(crane, aisle.now):
        return command
    again = aisle.dispatcher.ask_again(crane)
    return None if again is None or again <= aisle.now else again - aisle.now


def report_station(
    aisle: ServedDispatcher, name: str, body: requests.StationReport, given: Preconditions
) -> responses.StationView:
    if body.open:
        given.require_fresh(Viewer(aisle).station(name).etag, f"station {name}")
    aisle.dispatcher.set_station(name, aisle.now, open=body.open)
    return Viewer(aisle).station(name)


def report_slot(
    aisle: ServedDispatcher, body: requests.SlotReport, given: Preconditions
) -> responses.SlotView:
    address = body.model_dump(exclude={"full"})
    if not body.full:
        given.require_fresh(Viewer(aisle).slot(**address).etag, "the slot")
    aisle.dispatcher.set_slot(at=aisle.now, full=body.full, **address)
    return Viewer(aisle).slot(**address, warnings=aisle.warnings)


def change_aisle(
    aisle: ServedDispatcher, body: requests.AisleChange, given: Preconditions
) -> responses.AisleState:
    if not body.paused:
        given.require_fresh(Viewer(aisle).aisle_tag, "the aisle")
    aisle.dispatcher.set_aisle(aisle.now, paused=body.paused)
    return Viewer(aisle).without_queue()
