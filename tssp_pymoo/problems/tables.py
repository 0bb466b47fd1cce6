"""An instance as the arrays that compiled code reads. Sides are 0 (left) and 1 (right)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights, pallet_deliveries
from tssp_pymoo.model.rack import SIDES

LEFT, RIGHT = 0, 1
NONE = -1
URGENT, ORDINARY = 0, 1

ORDER = np.dtype(
    [
        ("column", "i4"),
        ("layer", "i4"),
        ("pallet", "i4"),
        ("priority", "i4"),  # each crane serves lower numbers first
        ("only_side", "i4"),  # NONE where both cranes can serve it
        ("is_retrieval", "i4"),
        ("left_leg", "f8"),  # travel time between the slot and the I/O point
        ("right_leg", "f8"),
    ],
    align=True,
)
TRIP = np.dtype(
    [
        ("storage", "i4"),
        ("retrieval", "i4"),
        ("pallet", "i4"),
        ("side", "i4"),  # the crane that `duration` and `reach` were worked out for
        ("duration", "f8"),
        ("reach", "f8"),
        ("start", "f8"),
        ("end", "f8"),
    ],
    align=True,
)
PALLET = np.dtype([("first", "f8"), ("last", "f8"), ("left", "i4"), ("right", "i4")], align=True)


class Tables(NamedTuple):
    orders: np.ndarray
    """The waiting orders."""
    pallets: np.ndarray
    """Each pallet's deliveries so far."""
    under_way: np.ndarray
    """Each crane's last begun trip. It ends when the crane is free."""
    column_time: np.ndarray
    """Travel time by distance."""
    layer_time: np.ndarray
    left_home: float
    right_home: float
    handling: float
    span: float
    crossing: float
    """`span` at full speed: how long two conflicting trips may overlap."""
    rail_time: float
    pallet_count: int
    alpha: float
    beta: float
    printed_gathering: bool


class Plan(NamedTuple):
    """The decoder's workspace. A crane's trips are `trips[side, 1:counts[side]]`.

    Position 0 holds the trip under way, so a half-done shift needs no special case.
    """

    trips: np.ndarray
    counts: np.ndarray
    pallets: np.ndarray


def new_plan(tables: Tables) -> Plan:
    trips = np.zeros((2, len(tables.orders) + 2), TRIP)
    trips[:, 0] = tables.under_way
    return Plan(trips, np.ones(2, np.int64), tables.pallets.copy())


def copy_of(plan: Plan) -> Plan:
    return Plan(*map(_padded_copy, plan))


def _padded_copy(array: np.ndarray) -> np.ndarray:
    """Threads slow each other down when their small arrays share a cache line."""
    margin = 128 // array.itemsize + 1
    copy = np.zeros(array.size + 2 * margin, array.dtype)[margin:-margin].reshape(array.shape)
    copy[...] = array
    return copy


def planned_trips(plan: Plan, side: int) -> np.ndarray:
    return plan.trips[side, 1 : plan.counts[side]]


def all_planned_trips(plan: Plan) -> np.ndarray:
    return np.concatenate([planned_trips(plan, side) for side in (LEFT, RIGHT)])


def build_tables(instance: Instance, weights: Weights) -> Tables:
    rack = instance.rack
    return Tables(
        orders=_orders(instance),
        pallets=_pallets(instance),
        under_way=_under_way(instance),
        column_time=_by_distance(rack.horizontal_time, rack.columns),
        layer_time=_by_distance(rack.vertical_time, rack.layers),
        left_home=rack.left_io[0],
        right_home=rack.right_io[0],
        handling=rack.handling_time,
        span=rack.span,
        crossing=rack.span / rack.horizontal_speed,
        rail_time=rack.rail_length / rack.horizontal_speed,
        pallet_count=max(len(instance.pallets), 1),
        alpha=weights.alpha,
        beta=weights.beta,
        printed_gathering=weights.gathering == "printed",
    )


def _by_distance(time: Callable[[float], float], size: int) -> np.ndarray:
    return np.array([time(distance) for distance in range(size)], float)


def _orders(instance: Instance) -> np.ndarray:
    rack, rows = instance.rack, []
    pallets: dict[str | None, int] = {name: i for i, name in enumerate(instance.pallets)}
    for order in instance.waiting:
        left, right = (instance.can_serve(side, order) for side in SIDES)
        rows.append(
            (
                order.column,
                order.layer,
                pallets.get(order.delivers_to, NONE),
                URGENT if order.id in instance.shift.urgent else ORDINARY,
                NONE if left and right else RIGHT if right else LEFT,
                order.is_retrieval,
                rack.travel_time(rack.left_io, order.slot),
                rack.travel_time(rack.right_io, order.slot),
            )
        )
    return np.array(rows, ORDER)


def _pallets(instance: Instance) -> np.ndarray:
    delivered = pallet_deliveries(instance, instance.shift.begun)
    unopened = (np.inf, -np.inf, 0, 0)
    return np.array([tuple(delivered.get(name, unopened)) for name in instance.pallets], PALLET)


def _under_way(instance: Instance) -> np.ndarray:
    shift, rows = instance.shift, []
    for index, side in enumerate(SIDES):
        start, end, reach = shift.at, shift.free(side), -np.inf
        if (begun := shift.begun[side]) and begun[-1].end > shift.at:
            home = instance.rack.io(side)[0]
            start = begun[-1].start
            reach = max(abs(instance.by_id[stop.order].column - home) for stop in begun[-1].stops)
        rows.append((NONE, NONE, NONE, index, end - start, reach, start, end))
    return np.array(rows, TRIP)
