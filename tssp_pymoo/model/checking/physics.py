"""The check's own account of a rack: how long drives and handlings take, from its keys alone.

It repeats `model/geometry.py` on purpose, so that a slip there cannot pass unseen.
"""

import math

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.visits import Visit


def _from_rest_to_rest(distance: float, speed: float, acceleration: float | None) -> float:
    if acceleration is None:
        return distance / speed
    top_speed = min(speed, math.sqrt(distance * acceleration))
    return distance / top_speed + top_speed / acceleration if top_speed else 0.0


def least_drive(rack: Rack, columns: float) -> float:
    return _from_rest_to_rest(abs(columns), rack.horizontal_speed, rack.horizontal_acceleration)


def least_travel(rack: Rack, a: Point, b: Point) -> float:
    rise = abs(a[1] - b[1])
    hoist = _from_rest_to_rest(rise, rack.vertical_speed, rack.vertical_acceleration)
    return max(least_drive(rack, a[0] - b[0]), hoist)


def handling_at_io(rack: Rack) -> float:
    return rack.handling_time


def handling_at(rack: Rack, visit: Visit) -> float:
    return rack.handling_time
