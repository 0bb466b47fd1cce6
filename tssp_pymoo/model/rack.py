"""The rack, its two cranes, and how long they take to travel."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from tssp_pymoo.model.errors import InputError, number, positive, whole

Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")
Point = tuple[float, float]

_LARGEST = 100_000
_SLOWEST = 1e-3  # keeps times small enough for floats to hold them to the check's tolerance
_BEYOND_LAST_COLUMN: Any = None


def axis_time(distance: float, speed: float, acceleration: float | None) -> float:
    """Seconds to cover `distance` on one axis, from rest to rest."""
    if acceleration is None:
        return distance / speed
    if distance >= speed**2 / acceleration:
        return distance / speed + speed / acceleration
    return 2 * math.sqrt(distance / acceleration)


@dataclass(frozen=True, kw_only=True)
class Rack:
    """Distances are in columns and layers, times in seconds. The defaults are Table 2's."""

    columns: int = 60
    layers: int = 12
    left_io: Point = (0, 1)
    right_io: Point = _BEYOND_LAST_COLUMN
    horizontal_speed: float = 1.0
    vertical_speed: float = 0.4
    horizontal_acceleration: float | None = None
    vertical_acceleration: float | None = None
    handling_time: float = 5.0
    safety_gap: float = 0.0

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("columns", "layers"):
            values[name] = whole(name, values[name], least=1, most=_LARGEST)
        if self.right_io is _BEYOND_LAST_COLUMN:
            values["right_io"] = (self.columns + 1, 1)
        for name in ("left_io", "right_io"):
            values[name] = _point(name, values[name])
        for axis in ("horizontal", "vertical"):
            for name in (f"{axis}_speed", f"{axis}_acceleration"):
                if values[name] is not None or name.endswith("speed"):
                    rate = positive(name, values[name], most=_LARGEST)
                    values[name] = number(name, rate, least=_SLOWEST)
        for name in ("handling_time", "safety_gap"):
            values[name] = number(name, values[name], least=0, most=_LARGEST)
        if self.rail_length <= 0:
            raise InputError(
                f"right_io (column {self.right_io[0]:g}) must lie to the right of "
                f"left_io (column {self.left_io[0]:g})"
            )
        if self.span <= 0:
            raise InputError(
                f"safety_gap {self.safety_gap:g} leaves no room between I/O points "
                f"{self.rail_length:g} columns apart"
            )

    @property
    def rail_length(self) -> float:
        """Columns between the I/O points."""
        return self.right_io[0] - self.left_io[0]

    @property
    def span(self) -> float:
        """Columns that the cranes' distances from their I/O points may add up to."""
        return self.rail_length - self.safety_gap

    def io(self, side: Side) -> Point:
        return self.left_io if side == "left" else self.right_io

    def reaches(self, side: Side, column: float) -> bool:
        """Whether this crane can serve the column while the other stands at its I/O point."""
        if side == "left":
            return column + self.safety_gap <= self.right_io[0]
        return column - self.safety_gap >= self.left_io[0]

    def horizontal_time(self, columns: float) -> float:
        return axis_time(abs(columns), self.horizontal_speed, self.horizontal_acceleration)

    def vertical_time(self, layers: float) -> float:
        return axis_time(abs(layers), self.vertical_speed, self.vertical_acceleration)

    def travel_time(self, a: Point, b: Point) -> float:
        return max(self.horizontal_time(a[0] - b[0]), self.vertical_time(a[1] - b[1]))


def _point(name: str, value: Any) -> Point:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} must be [column, layer], not {value!r}")
    column, layer = (number(name, part, least=-_LARGEST, most=2 * _LARGEST) for part in value)
    return column, layer
