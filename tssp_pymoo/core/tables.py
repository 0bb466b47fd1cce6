"""An instance as the tables that compiled code reads."""

import math
from collections.abc import Mapping

import numpy as np

from tssp_pymoo.core.records import (
    HELD,
    INBOUND,
    ITEMISED,
    LINKED,
    NONE,
    ORDER,
    ORDINARY,
    OUTBOUND,
    PALLET,
    PLACE,
    THROUGH,
    TRIP,
    URGENT,
    Axis,
    Tables,
    as_under_way,
)
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights, late_orders, pallet_deliveries, priority_wait
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.visits import Service, farthest_column, services_of


def build_tables(instance: Instance, weights: Weights) -> Tables:
    rack, served = instance.rack, services_of(instance, instance.shift.begun)
    orders, links = _orders(instance, served)
    return Tables(
        orders=orders,
        places=_places(instance),
        links=links,
        pallets=_pallets(instance, served),
        under_way=_under_way(instance),
        horizontal=_axis(rack.horizontal_speed, rack.horizontal_acceleration),
        vertical=_axis(rack.vertical_speed, rack.vertical_acceleration),
        left_home=rack.left_io[0],
        right_home=rack.right_io[0],
        handling=rack.handling_time,
        shuttles=rack.shuttles,
        span=rack.span,
        crossing=rack.span / rack.horizontal_speed,
        rail_time=rack.rail_length / rack.horizontal_speed,
        pallet_count=max(len(instance.pallets), 1),
        lateness=float(sum(late_orders(instance, served).values())),
        priority_wait=float(priority_wait(instance, served)),
        alpha=weights.alpha,
        beta=weights.beta,
        gamma=weights.gamma,
        delta=weights.delta,
        printed_gathering=weights.gathering == "printed",
    )


def link_pairs(tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """For each link, the order that comes first and the one that waits for it."""
    counts = tables.orders["links_end"] - tables.orders["links"]
    return tables.links, np.repeat(np.arange(len(counts)), counts)


def set_links(orders: np.ndarray, firsts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Enter links, sorted by `seconds`, in `orders`. Gives `Tables.links`."""
    counts = np.bincount(seconds, minlength=len(orders))
    orders["links_end"] = counts.cumsum()
    orders["links"] = orders["links_end"] - counts
    return np.ascontiguousarray(firsts, np.int64)


def _axis(speed: float, acceleration: float | None) -> Axis:
    rate = acceleration or math.inf
    return Axis(speed, rate, speed**2 / rate, speed / rate)


def _orders(instance: Instance, served: Mapping[str, Service]) -> tuple[np.ndarray, np.ndarray]:
    waiting, rack = instance.waiting, instance.rack
    hauls = [instance.hauls[order.id] for order in waiting]
    pallets: dict[str | None, int] = {name: i for i, name in enumerate(instance.pallets)}
    orders = np.zeros(len(waiting), ORDER)
    orders["kind"] = [THROUGH if a and b else OUTBOUND if a else INBOUND for a, b, _ in hauls]
    orders["pallet"] = [pallets.get(order.delivers_to, NONE) for order in waiting]
    orders["end"] = [SIDES.index(rack.nearer_side(b[0])) if b else NONE for _, b, _ in hauls]
    orders["tier"] = [URGENT if order.id in instance.urgent else ORDINARY for order in waiting]
    left, right = (np.array([instance.can_serve(s, o) for o in waiting], bool) for s in SIDES)
    orders["only_side"] = np.where(left & right, NONE, right)
    orders["release"] = [order.release for order in waiting]
    orders["due"] = [math.inf if order.due is None else order.due for order in waiting]
    orders["rank"] = [instance.ranks[order.id] for order in waiting]
    index, pairs = {order.id: i for i, order in enumerate(waiting)}, []
    for second, order in enumerate(waiting):
        for name in order.after:
            if name in served:
                orders["ready"][second] = max(orders["ready"][second], served[name].done)
            else:
                pairs.append((index[name], second))
    firsts, seconds = np.array(pairs, np.int64).reshape(-1, 2).T
    traits, ranked = orders["traits"], orders["rank"] > 0
    traits[seconds] |= LINKED
    traits[orders["ready"] > instance.shift.at] |= LINKED
    traits[firsts] |= LINKED | HELD
    traits[ranked | (orders["tier"] == URGENT)] |= HELD
    to_station = (orders["kind"] == THROUGH) & (orders["pallet"] != NONE)
    traits[ranked | to_station | np.isfinite(orders["due"])] |= ITEMISED
    return orders, set_links(orders, firsts, seconds)


def _places(instance: Instance) -> np.ndarray:
    """A place at the I/O point is never read, and is given as the order's other one."""
    rack, hauls = instance.rack, (instance.hauls[order.id] for order in instance.waiting)
    points = np.array([(a or b, b or a) for a, b, _ in hauls], float).reshape(-1, 2)
    places = np.zeros(len(points), PLACE)
    places["column"], places["layer"] = points.T
    for axis, time in enumerate((rack.horizontal_time, rack.vertical_time)):
        values, inverse = np.unique(points[:, axis], return_inverse=True)
        for side in SIDES:
            times = np.array([time(value - rack.io(side)[axis]) for value in values.tolist()])
            places[f"{side}_leg"] = np.maximum(places[f"{side}_leg"], times[inverse])
    return places


def _pallets(instance: Instance, served: Mapping[str, Service]) -> np.ndarray:
    delivered, unopened = pallet_deliveries(instance, served), (np.inf, -np.inf, 0, 0)
    return np.array([tuple(delivered.get(name, unopened)) for name in instance.pallets], PALLET)


def _under_way(instance: Instance) -> np.ndarray:
    shift, trips = instance.shift, np.zeros(2, TRIP)
    for index, side in enumerate(SIDES):
        start, end, reach = shift.at, shift.free(side), -np.inf
        if (begun := shift.begun[side]) and begun[-1].end > shift.at:
            start, home = begun[-1].start, instance.rack.io(side)[0]
            reach = abs(farthest_column(instance, side, begun[-1]) - home)
        fields = ["side", "duration", "reach", "start", "end"]
        trips[fields][index] = index, end - start, reach, start, end
    return as_under_way(trips, len(instance.waiting))
