"""The check's own account of a rack: how long drives and handlings take, from its keys alone.

It repeats `model/geometry.py` on purpose, so that a slip there cannot pass unseen.
"""

import math
from itertools import pairwise

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.visits import Visit


def _from_rest_to_rest(distance: float, speed: float, acceleration: float | None) -> float:
    if acceleration is None:
        return distance / speed
    top_speed = min(speed, math.sqrt(distance * acceleration))
    return distance / top_speed + top_speed / acceleration if top_speed else 0.0


def rail_limits(rack: Rack) -> tuple[float, float | None]:
    """A crane's greatest speed along the rail, and its greatest acceleration if it has one."""
    return rack.horizontal_speed, rack.horizontal_acceleration


def least_drive(rack: Rack, columns: float) -> float:
    return _from_rest_to_rest(abs(columns), *rail_limits(rack))


def _rise(rack: Rack, low: float, high: float) -> float:
    """The height between two layers: of each layer, the part that lies between them."""
    if not rack.relative_heights:
        return high - low
    # The lowest layer goes on downwards, and the highest upwards.
    limits = [-math.inf, *range(2, rack.layers + 1), math.inf]
    parts = (min(high, top) - max(low, floor) for floor, top in pairwise(limits))
    return sum(max(part, 0) * size for part, size in zip(parts, rack.relative_heights, strict=True))


def least_travel(rack: Rack, a: Point, b: Point) -> float:
    rise = _rise(rack, *sorted((a[1], b[1])))
    hoist = _from_rest_to_rest(rise, rack.vertical_speed, rack.vertical_acceleration)
    return max(least_drive(rack, a[0] - b[0]), hoist)


def handling_at_io(rack: Rack) -> float:
    return rack.handling_time if rack.station_time is None else rack.station_time


def handling_at(rack: Rack, visit: Visit) -> float:
    order = visit.order
    if order.type == "move" and not visit.picks_up:
        row, depth = order.to_row, order.to_depth
    elif visit.picks_up != (order.type == "storage"):
        row, depth = order.row, order.depth
    else:
        return handling_at_io(rack)
    in_front = len(rack.rows_in_front(row)) + max(depth - 1, 0)
    return rack.handling_time + in_front * rack.depth_time
