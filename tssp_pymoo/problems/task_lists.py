"""Random moves, stations, times, priorities and links, for a generated list."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tssp_pymoo.model.errors import InputError, number, whole
from tssp_pymoo.model.links import in_slot_order, slots_of
from tssp_pymoo.model.orders import Order, OrderType, haul_of
from tssp_pymoo.model.rack import Rack

_LINK_WITHIN = 10  # orders
_DUE_WITHIN = 2, 8  # trips after an order's place in the list comes up


@dataclass(frozen=True)
class Shares:
    move_share: float = 0.0
    station_share: float = 0.0
    release_share: float = 0.0
    due_share: float = 0.0
    link_share: float = 0.0
    priorities: int = 1
    rows: int = 1
    arrival_rate: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("share"):
                number(name, value, least=0, most=1)
            elif name != "arrival_rate":
                vars(self)[name] = whole(name, value, least=1, most=1e6)
        if self.arrival_rate is not None:
            number("arrival_rate", self.arrival_rate, least=1)
            if self.release_share:
                raise InputError(
                    "an arrival rate gives every order a release, so give no release share"
                )


def as_task_list(orders: list[Order], rack: Rack, shares: Shares, rng: Generator) -> list[Order]:
    """The orders, shuffled, with the task fields that `shares` asks for.

    Times follow the list, by default at about the pace at which two cranes could work it off.
    """
    middle = (rack.columns / 2, rack.layers / 2)
    trip = 2 * (rack.travel_time(rack.left_io, middle) + rack.geometry.slot_time)
    tasks: list[Order] = []
    sequence, times = rng.permutation(len(orders)).tolist(), np.arange(len(orders)) * trip / 3
    if shares.arrival_rate:
        gaps = rng.exponential(3600 / shares.arrival_rate, len(orders))
        times, orders = gaps.cumsum() - gaps[:1], _pallet_by_pallet(orders, sequence)
    for position, (index, time) in enumerate(zip(sequence, times.tolist(), strict=True)):
        order = orders[index]
        fields: dict[str, Any] = {}
        if shares.rows > 1:
            fields["row"] = str(rng.integers(shares.rows) + 1)
        if shares.priorities > 1:
            # Each level is half as common as the one below it.
            fields["priority"] = min(int(rng.geometric(0.5)), shares.priorities)
        if rng.random() < shares.release_share or shares.arrival_rate:
            fields["release"] = round(time)
        if rng.random() < shares.due_share:
            fields["due"] = round(time + trip * rng.uniform(*_DUE_WITHIN))
        if tasks and rng.random() < shares.link_share:
            fields["after"] = [tasks[-1 - rng.integers(min(position, _LINK_WITHIN))].id]
        order, other = replace(order, **fields), orders[rng.integers(len(orders))]
        if rng.random() < shares.move_share and other.slot != order.slot:
            target = {"to_column": other.column, "to_layer": other.layer, "to_row": order.row}
            order = _if_possible(
                order, rack, id=f"M{index + 1}", type="move", pallet=None, **target
            )
        elif rng.random() < shares.station_share and (names := stations_for(order.type, rack)):
            order = _if_possible(order, rack, station=str(rng.choice(names)))
        tasks.append(order)
    return in_slot_order(tasks, map(slots_of, tasks))


def stations_for(kind: OrderType, rack: Rack) -> list[str]:
    """The stations that an order of this type may name. At a queue, loads only come in."""
    inbound = {rack.station(name) for name in rack.queues} if kind == "retrieval" else set()
    return [name for name in rack.station_names if rack.station(name) not in inbound]


def _pallet_by_pallet(orders: list[Order], sequence: list[int]) -> list[Order]:
    """The orders with their pallets dealt anew, so that a pallet's loads come one after another."""
    retrievals = [index for index in sequence if orders[index].pallet]
    names = sorted((str(orders[index].pallet) for index in retrievals), key=lambda n: (len(n), n))
    pallets = dict(zip(retrievals, names, strict=True))
    return [replace(order, pallet=pallets.get(index)) for index, order in enumerate(orders)]


def _if_possible(order: Order, rack: Rack, **fields: Any) -> Order:
    with contextlib.suppress(InputError):
        haul_of(rack, changed := replace(order, **fields))
        return changed
    return order
