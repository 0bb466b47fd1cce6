"""Orders, trips, holds and stands, as our JSON files have them."""

from collections.abc import Sequence
from typing import Any

from tssp_pymoo.files.documents import each, entry, number_at, refuse_unknown_keys
from tssp_pymoo.model.errors import one_of, whole
from tssp_pymoo.model.orders import ORDER_FIELDS, Order
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.trips import Stop, Trip


def order_from(table: Any, version: int = 2) -> Order:
    needed = {key: entry(table, key) for key in ("id", "type", "column", "layer")}
    if version == 1:
        return Order(**needed, pallet=table.get("pallet"))
    refuse_unknown_keys(table, ORDER_FIELDS)
    return Order(**table)


def trip_table(trip: Trip, holds: Sequence[Hold] | None = None) -> dict[str, Any]:
    table = {**vars(trip), "stops": [vars(stop) for stop in trip.stops]}
    return table if holds is None else table | {"holds": [vars(hold) for hold in holds]}


def trip_from(table: Any) -> Trip:
    stops = each(table, "stops", lambda s: Stop(entry(s, "order", str), number_at(s, "start")))
    return Trip(number_at(table, "start"), number_at(table, "end"), stops)


def stand_table(stand: Stand) -> dict[str, float]:
    return {"column": stand.point[0], "layer": stand.point[1], "time": stand.time}


def stand_from(table: Any) -> Stand:
    column, layer, time = (number_at(table, key) for key in ("column", "layer", "time"))
    return Stand((column, layer), time)


def hold_from(table: Any) -> Hold:
    one_of("yields_to", side := entry(table, "yields_to"), SIDES)
    one_of("reason", reason := entry(table, "reason"), ("rail", "link"))
    stop, own = entry(table, "stop"), entry(table, "before_stop")
    return Hold(
        before_stop=None if own is None else whole("before_stop", own, least=0),
        column=number_at(table, "column"),
        yields_to=side,
        trip=whole("trip", entry(table, "trip"), least=1),
        stop=None if stop is None else whole("stop", stop, least=1),
        reason=reason,
    )
