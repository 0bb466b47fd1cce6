"""An instance as the tables that compiled code reads."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import Link
from tssp_pymoo.model.objective import (
    TERMS,
    WAIT_RATES,
    WaitRates,
    Weights,
    late_orders,
    pallet_deliveries,
    rated_waits,
)
from tssp_pymoo.model.orders import Haul
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.visits import Service, farthest_column, halts_of, services_of
from tssp_pymoo.solver.core.geometry import places_at
from tssp_pymoo.solver.core.places import order_of, place_of
from tssp_pymoo.solver.core.records import (
    HELD,
    IN_LINE,
    INBOUND,
    ITEMISED,
    LINK,
    LINKED,
    NONE,
    ORDER,
    ORDINARY,
    OUTBOUND,
    PALLET,
    PRICED,
    PRICED_TERMS,
    THROUGH,
    TRIP,
    URGENT,
    Prices,
    Tables,
    as_under_way,
)
from tssp_pymoo.solver.core.timing.started_trips import timing_for


def build_tables(
    instance: Instance, weights: Weights, links: Sequence[Link] | None = None
) -> Tables:
    """The tables of an instance's waiting orders. `links` are the instance's own by default."""
    rack, served = instance.rack, services_of(instance, instance.shift.begun)
    orders, places, under_way = _orders(instance, weights), _places(instance), _under_way(instance)
    linked = _link(instance, instance.links if links is None else links, orders, places)
    return Tables(
        orders=orders,
        places=places,
        links=linked,
        pallets=_pallets(instance, served),
        under_way=under_way,
        may_start=(_may_start(instance, "left"), _may_start(instance, "right")),
        timing=timing_for(instance, under_way),
        rail=rack.geometry.rail,
        lift=rack.geometry.lift,
        left_home=rack.left_io[0],
        right_home=rack.right_io[0],
        io_handling=rack.geometry.station_time,
        shuttles=rack.shuttles,
        span=rack.span,
        rail_time=rack.geometry.cruise_time(rack.rail_length),
        pallet_count=max(len(instance.pallets), 1),
        lateness=float(sum(late_orders(instance, served).values())),
        wait_cost=sum(
            TERMS[name].weight(weights) * rated_waits(instance, served, rates)
            for name, rates in WAIT_RATES.items()
        ),
        prices=Prices(*(TERMS[name].weight(weights) for name in PRICED_TERMS)),
        printed_gathering=weights.gathering == "printed",
    )


def rates_by_order(instance: Instance, rates: WaitRates) -> np.ndarray:
    """A term's rate for the wait of each waiting order."""
    by_id = rates(instance)
    return np.array([by_id[order.id] for order in instance.waiting], float)


def link_pairs(tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """For each link, the order that comes first and the one that waits for it."""
    return order_of(tables.links["first"]), order_of(tables.links["second"])


def set_links(orders: np.ndarray, firsts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Enter links between these places in `orders`. Gives `Tables.links`."""
    counts = np.bincount(order_of(seconds), minlength=len(orders))
    orders["links_end"] = counts.cumsum()
    orders["links"] = orders["links_end"] - counts
    links = np.zeros(len(firsts), LINK)
    links["first"], links["second"] = firsts, seconds
    return links[np.argsort(order_of(seconds), kind="stable")]


def _orders(instance: Instance, weights: Weights) -> np.ndarray:
    waiting, rack = instance.waiting, instance.rack
    hauls = [instance.hauls[order.id] for order in waiting]
    pallets: dict[str | None, int] = {name: i for i, name in enumerate(instance.pallets)}
    orders = np.zeros(len(waiting), ORDER)
    orders["kind"] = [_kind_of(haul) for haul in hauls]
    orders["pallet"] = [pallets.get(order.delivers_to, NONE) for order in waiting]
    orders["end"] = [
        SIDES.index(rack.nearer_side(h.target[0])) if h.target else NONE for h in hauls
    ]
    orders["tier"] = [URGENT if order.id in instance.urgent else ORDINARY for order in waiting]
    left, right = (np.array([instance.can_serve(s, o) for o in waiting], bool) for s in SIDES)
    orders["only_side"] = np.where(left & right, NONE, right)
    orders["release"] = [order.release for order in waiting]
    orders["due"] = [math.inf if order.due is None else order.due for order in waiting]
    orders["wanted"] = math.inf
    orders["rank"] = [instance.ranks[order.id] for order in waiting]
    for name, rates in WAIT_RATES.items():
        if weight := TERMS[name].weight(weights):
            orders["wait_price"] += weight * rates_by_order(instance, rates)
    traits, ranked, priced = orders["traits"], orders["rank"] > 0, orders["wait_price"] > 0
    traits[priced] |= PRICED
    traits[ranked | (orders["tier"] == URGENT)] |= HELD
    to_station = (orders["kind"] == THROUGH) & (orders["pallet"] != NONE)
    traits[ranked | priced | to_station | np.isfinite(orders["due"])] |= ITEMISED
    return orders


def _kind_of(haul: Haul) -> int:
    if haul.source is None:
        return INBOUND
    return OUTBOUND if haul.target is None else THROUGH


def _link(
    instance: Instance, links: Sequence[Link], orders: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Enter the waiting orders' links in `orders` and `places`. Gives `Tables.links`."""
    if not links:
        return np.zeros(0, LINK)
    index, begun = {order.id: i for i, order in enumerate(instance.waiting)}, instance.shift.begun
    halts = (halt for side in SIDES for halt in halts_of(instance, side, begun[side]))
    finished, traits, pairs = (
        {m: halt.end for halt in halts for m in halt.handlings},
        orders["traits"],
        [],
    )
    for first, (name, picks_up), reason in links:
        if name in index:
            place = place_of(index[name], not picks_up)
            if first in finished:
                places["ready"][place] = max(places["ready"][place], finished[first])
            else:
                pairs.append((place_of(index[first.order], not first.picks_up), place))
            if reason != "after":
                traits[index[name]] |= IN_LINE
    firsts, seconds = np.array(pairs, np.int64).reshape(-1, 2).T
    traits[order_of(seconds)] |= LINKED
    traits[order_of(np.flatnonzero(places["ready"] > instance.shift.at))] |= LINKED
    traits[order_of(firsts)] |= LINKED | HELD
    return set_links(orders, firsts, seconds)


def _places(instance: Instance) -> np.ndarray:
    points, handlings = list[Point](), list[float]()
    for order in instance.waiting:
        haul = instance.hauls[order.id]
        # A place at the I/O point is never stopped at, and is given as the order's other one.
        stops = haul.points
        points += stops[0], stops[-1]
        handlings += haul.pick_up_time, haul.set_down_time
    return places_at(instance.rack, points, handlings)


def _pallets(instance: Instance, served: Mapping[str, Service]) -> np.ndarray:
    delivered, unopened = pallet_deliveries(instance, served), (np.inf, -np.inf, 0, 0)
    return np.array([tuple(delivered.get(name, unopened)) for name in instance.pallets], PALLET)


def _under_way(instance: Instance) -> np.ndarray:
    shift, trips = instance.shift, np.zeros(2, TRIP)
    for index, side in enumerate(SIDES):
        start, end, reach = shift.at, shift.at, -np.inf
        # Trips that count as begun may still lie ahead, and one envelope has to cover them all.
        if ahead := [trip for trip in shift.begun[side] if trip.end > shift.at]:
            start, end, home = ahead[0].start, ahead[-1].end, instance.rack.io(side)[0]
            reach = max(abs(farthest_column(instance, side, trip) - home) for trip in ahead)
        if not _may_start(instance, side):
            end = instance.stands[side].time
        fields = ["side", "duration", "reach", "start", "end"]
        trips[fields][index] = index, end - start, reach, start, end
    return as_under_way(trips, len(instance.waiting))


def _may_start(instance: Instance, side: Side) -> float:
    is_awaited = side == instance.shift.down and instance.shift.until is not None
    return float(instance.stands[side].time) if is_awaited else 0.0
