"""Random moves, stations, times, priorities and links, for a generated list."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from numpy.random import Generator

from tssp_pymoo.model.errors import InputError, number, whole
from tssp_pymoo.model.links import in_slot_order, slots_of
from tssp_pymoo.model.orders import Order, haul_of, station_names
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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("share"):
                number(name, value, least=0, most=1)
            else:
                vars(self)[name] = whole(name, value, least=1, most=1e6)


def as_task_list(orders: list[Order], rack: Rack, shares: Shares, rng: Generator) -> list[Order]:
    """Times follow the list, at about the pace at which two cranes could work it off."""
    middle = (rack.columns / 2, rack.layers / 2)
    trip = 2 * (rack.travel_time(rack.left_io, middle) + rack.handling_time)
    tasks: list[Order] = []
    for position, index in enumerate(rng.permutation(len(orders)).tolist()):
        order, time = orders[index], position * trip / 3
        fields: dict[str, Any] = {}
        if shares.rows > 1:
            fields["row"] = str(rng.integers(shares.rows) + 1)
        if shares.priorities > 1:
            # Each level is half as common as the one below it.
            fields["priority"] = min(int(rng.geometric(0.5)), shares.priorities)
        if rng.random() < shares.release_share:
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
        elif rng.random() < shares.station_share:
            order = _if_possible(order, rack, station=str(rng.choice(station_names(rack))))
        tasks.append(order)
    return in_slot_order(tasks, map(slots_of, tasks))


def _if_possible(order: Order, rack: Rack, **fields: Any) -> Order:
    with contextlib.suppress(InputError):
        haul_of(rack, changed := replace(order, **fields))
        return changed
    return order
