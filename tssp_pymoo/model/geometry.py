"""Where a place is, how long a drive takes, and how long a handling lasts.

Everything that plans, simulates or draws a crane asks here, and `solver/core/geometry.py` is the
compiled twin. Only the physical check works them out for itself, in `checking/physics.py`.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.text import plain_name

Point = tuple[float, float]
"""A column and a layer."""


class Axis(NamedTuple):
    """How a crane moves along the rail, or how its forks move up and down."""

    speed: float
    acceleration: float
    """It is infinite for a crane that has its full speed at once."""
    ramp: float
    """The distance that it takes to reach full speed and stop again."""
    ramp_time: float
    """How much longer that distance takes than at full speed."""

    @classmethod
    def of(cls, speed: float, acceleration: float | None) -> Self:
        rate = acceleration or math.inf
        return cls(speed, rate, speed**2 / rate, speed / rate)


def axis_time(axis: Axis, distance: float) -> float:
    """The seconds to cover a distance of 0 or more, from rest to rest."""
    if distance >= axis.ramp:
        return distance / axis.speed + axis.ramp_time
    return 2 * math.sqrt(distance / axis.acceleration)


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """A rack's distances as seconds. `Rack.geometry` has one."""

    rail: Axis
    """It counts in columns."""
    lift: Axis
    """It counts in heights."""
    slot_time: float
    """The seconds of a handling at a slot with none in front of it."""
    station_time: float
    """The seconds of a handling at a station or at an I/O point."""
    depth_time: float
    rows_in_front: Mapping[str, int]
    """By a row's plain name: how many rows lie between it and the aisle."""
    floors: Sequence[float]
    """The height of each layer's floor, and then of the last one's top. Empty for even layers."""

    def height_of(self, layer: float) -> float:
        """How high a layer lies. Above and below the rack, layers are like the nearest one."""
        if not self.floors:
            return layer
        index = self._within_the_rack(math.floor(layer) - 1)
        floor, top = self.floors[index : index + 2]
        return floor + (layer - 1 - index) * (top - floor)

    def layer_at(self, height: float) -> float:
        """The layer that lies so high. It undoes `height_of`."""
        if not self.floors:
            return height
        index = self._within_the_rack(bisect_right(self.floors, height) - 1)
        floor, top = self.floors[index : index + 2]
        return 1 + index + (height - floor) / (top - floor)

    def _within_the_rack(self, index: int) -> int:
        return min(max(index, 0), len(self.floors) - 2)

    def drive_time(self, columns: float) -> float:
        """The seconds of a drive along the rail, from rest to rest. The sign does not count."""
        return axis_time(self.rail, abs(columns))

    def cruise_time(self, columns: float) -> float:
        """The seconds for so many columns at full speed, as the paper's equations count them."""
        return abs(columns) / self.rail.speed

    def hoist_time(self, from_layer: float, to_layer: float) -> float:
        return axis_time(self.lift, abs(self.height_of(from_layer) - self.height_of(to_layer)))

    def travel_time(self, a: Point, b: Point) -> float:
        """The seconds from one point to another. A crane drives and hoists at once."""
        return max(self.drive_time(a[0] - b[0]), self.hoist_time(a[1], b[1]))

    def handling_time(self, row: str | None, depth: int) -> float:
        """The seconds that it takes to pick up or set down a load at a slot."""
        if self.depth_time and depth < 1:
            raise InputError(
                f"its depth is {depth}, but the rack's depth_time needs the front slot to be 1"
            )
        return self.slot_time + self.slots_in_front(row, depth) * self.depth_time

    def slots_in_front(self, row: str | None, depth: int) -> int:
        return depth - 1 + self.rows_in_front.get(plain_name(row or ""), 0)
