"""What each request does to an aisle's dispatcher. Each can be repeated to the same effect."""

from datetime import datetime, timedelta
from typing import Any

from tssp_pymoo.live.command import Command
from tssp_pymoo.live.statuses import OrderStatus
from tssp_pymoo.model.errors import InputError, OutOfSequence, UnknownName
from tssp_pymoo.model.events import require_crane
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import bodies
from tssp_pymoo.service.aisle import ServedDispatcher


def put_order(
    aisle: ServedDispatcher, name: str, sent: bodies.NewOrder
) -> tuple[bodies.OrderView, bool]:
    """The order, and whether it is new."""
    if sent.id not in (None, name):
        raise InputError(f"id is {sent.id!r} in the body, but {name!r} in the path")
    order = Order(name, **_in_seconds(aisle, sent.model_dump(exclude={"id"}, exclude_none=True)))
    try:
        known = aisle.status(name)
    except UnknownName:
        aisle.add(order, aisle.now)
        return order_view(aisle, name), True
    if order not in (known.as_added, known.order):
        first = vars(known.as_added or order)
        key = next(key for key, value in vars(order).items() if value != first[key])
        was, now = (_fields(aisle, own)[key] for own in (known.as_added or order, order))
        raise OutOfSequence(f"order {name} is {known.state}, with the {key} {was} and not {now}")
    return _view(aisle, known), False


def change_order(aisle: ServedDispatcher, name: str, sent: bodies.OrderChange) -> bodies.OrderView:
    aisle.change(name, aisle.now, **_in_seconds(aisle, sent.model_dump(exclude_unset=True)))
    return order_view(aisle, name)


def cancel_order(aisle: ServedDispatcher, name: str) -> bodies.OrderView:
    if aisle.status(name).state != "cancelled":
        others = (own for own in aisle.cancel([name], aisle.now) if own != name)
        aisle.doubts += (f"order {other} is cancelled with it" for other in others)
    return order_view(aisle, name)


def next_command(aisle: ServedDispatcher, crane: Side) -> Command | float | None:
    """The crane's command, or else the seconds after which it may get one with no event."""
    if command := aisle.next_command(crane, aisle.now):
        return command
    again = aisle.ask_again(crane)
    return None if again is None or again <= aisle.now else again - aisle.now


def report_crane(
    aisle: ServedDispatcher, crane: Side, sent: bodies.CraneReport
) -> bodies.CraneView:
    require_crane(aisle.state.book.rack, crane)
    status, place = aisle.cranes[crane], (sent.column, sent.layer)
    if sent.command not in (None, status.command and status.command.id):
        raise OutOfSequence(f"command {sent.command} is not the {crane} crane's open one")
    if sent.state == "down" and not status.is_down:
        aisle.down(crane, aisle.now, *place)
    elif sent.state == "up" and status.is_down:
        aisle.repaired(crane, aisle.now, *place)
    else:
        aisle.moved(crane, aisle.now, *place)
    return _crane_views(aisle)[crane]


def report_station(
    aisle: ServedDispatcher, name: str, sent: bodies.StationReport
) -> bodies.StationView:
    aisle.set_station(name, aisle.now, open=sent.open)
    return _station_views(aisle)[name]


def order_view(aisle: ServedDispatcher, name: str) -> bodies.OrderView:
    return _view(aisle, aisle.status(name))


def aisle_view(aisle: ServedDispatcher) -> bodies.AisleView:
    return bodies.AisleView(
        name=aisle.name,
        now=aisle.clock.moment(aisle.now),
        rack=bodies.RackView(**vars(aisle.state.book.rack)),
        cranes=_crane_views(aisle),
        stations=_station_views(aisle),
        queue=[_view(aisle, status) for status in aisle.queue],
    )


def _in_seconds(aisle: ServedDispatcher, fields: dict[str, Any]) -> dict[str, Any]:
    for key, sent in fields.items():
        if isinstance(sent, datetime):
            fields[key] = aisle.clock.seconds(sent)
            if abs((taken := aisle.clock.moment(fields[key])) - sent) > timedelta(seconds=1):
                aisle.doubts.append(
                    f"{key} {sent.isoformat()} is over a year away, and is taken as "
                    + taken.isoformat()
                )
    return fields


def _fields(aisle: ServedDispatcher, order: Order) -> dict[str, Any]:
    times = {key: vars(order)[key] or None for key in ("release", "due")}
    moments = {key: time and aisle.clock.moment(time).isoformat() for key, time in times.items()}
    return vars(order) | moments | {"after": list(order.after)}


def _view(aisle: ServedDispatcher, status: OrderStatus) -> bodies.OrderView:
    assert status.order, "only states from before the service lack it"
    return bodies.OrderView(
        **_fields(aisle, status.order),
        state=status.state,
        why=status.why,
        paused=status.paused,
        given_to=status.crane,
        warnings=aisle.doubts,
    )


def _crane_views(aisle: ServedDispatcher) -> dict[Side, bodies.CraneView]:
    return {
        side: bodies.CraneView(**vars(status), state="down" if status.is_down else "up")
        for side, status in aisle.cranes.items()
    }


def _station_views(aisle: ServedDispatcher) -> dict[str, bodies.StationView]:
    views = {}
    for name, is_open in aisle.stations.items():
        column, layer = aisle.state.book.rack.station(name) or (0, 0)
        views[name] = bodies.StationView(open=is_open, column=column, layer=layer)
    return views
