"""The rack: one aisle's slots, stations and cranes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Axis, Geometry, Point, axis_time
from tssp_pymoo.model.values import rack_values
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.values.declaring import check_fields, declared
from tssp_pymoo.model.values.rack_values import LARGEST
from tssp_pymoo.model.values.text import plain_name

Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")
Dwell = Literal["home", "stay"]

MOST_SHUTTLES = 8
_BEYOND_LAST_COLUMN: Any = None


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


@dataclass(frozen=True, kw_only=True)
class Rack:
    """One aisle: its slots, its stations and its cranes. The defaults are the paper's Table 2.

    Distances are in columns and layers, and times in seconds.

    Parameters
    ----------
    columns : int, default 60
        The length of the rack, in slots. They count from 1.
    layers : int, default 12
        Its height, in slots.
    left_io : (column, layer), default (0, 1)
        Where the left crane starts, and takes and delivers the loads that name no station.
    right_io : (column, layer), default (columns + 1, 1)
        The same for the right crane.
    horizontal_speed : float or str, default 1
        In columns a second.
    vertical_speed : float or str, default 0.4
        In layers a second.
    horizontal_acceleration, vertical_acceleration : float or str, optional
        In columns and layers a second squared. By default a crane has its full speed at once.
    handling_time : float or str, default 5
        The seconds that it takes to pick up or set down a load.
    depth_time : float or str, default 0
        The seconds that a handling takes longer for each slot in front of its own, by `behind` or
        by the order's `depth`.
    station_time : float or str, optional
        The seconds of a handling at a station or an I/O point. By default `handling_time`.
    safety_gap : float or str, default 0
        The columns that must stay between two cranes.
    shuttles : int, default 1
        The forks of each crane: how many loads it carries at once, up to 8.
    stations : mapping of name to (column, layer), optional
        Places where loads enter or leave, besides `left` and `right` at the I/O points.
    cranes : 1 or 2, default 2
        With 1, only `left` exists, and it reaches everything.
    dwell : "home" or "stay", default "home"
        Whether a crane returns to its I/O point after each trip, or goes on from where it is.
    starts : mapping of side to (column, layer), optional
        Where cranes that stay stand at time 0. By default at their I/O points.
    queues : list of str, optional
        The stations whose loads wait in line. They are picked up by release, then in list order.
    behind : mapping of row to row, optional
        For each row of a deep lane, the row through which it is reached.
    reading : dict, optional
        The options with which this site's lists are read, as `load_instance` takes them.
    column_width, layer_height : str, optional
        Such as "1.3 m". With them the speeds, accelerations and safety gap may be given with
        units too. They are converted, and the two sizes are not kept. `layer_height` may also list
        a height for each layer, from the bottom up. The lift's figures then need their units.
    relative_heights : list of float, optional
        Each layer's height, as a multiple of the layer that the lift's figures count in. A list in
        `layer_height` sets it, with the mean layer as 1. By default all layers are alike.

    Raises
    ------
    InputError
        If a value is not valid, or the I/O points and the safety gap leave no room.

    Examples
    --------
    >>> from tssp_pymoo import Rack
    >>> rack = Rack(columns=40, safety_gap=2)
    >>> rack.right_io, rack.travel_time(rack.left_io, (10, 3))
    ((41.0, 1.0), 10.0)
    >>> Rack(column_width="1.5 m", horizontal_speed="180 m/min").horizontal_speed
    2.0
    """

    columns: int = declared(60, least=1, most=LARGEST)
    layers: int = declared(12, least=1, most=LARGEST)
    left_io: Point = (0, 1)
    right_io: Point = _BEYOND_LAST_COLUMN
    horizontal_speed: float = declared(1.0, check=rack_values.rate)
    vertical_speed: float = declared(0.4, check=rack_values.rate)
    horizontal_acceleration: float | None = declared(None, check=rack_values.rate)
    vertical_acceleration: float | None = declared(None, check=rack_values.rate)
    handling_time: float = declared(5.0, check=rack_values.seconds)
    safety_gap: float = declared(0.0, least=0, most=LARGEST)
    shuttles: int = declared(1, least=1, most=MOST_SHUTTLES)
    stations: Mapping[str, Point] = field(default_factory=dict, hash=False)
    cranes: int = declared(2, least=1, most=2)
    dwell: Dwell = "home"
    queues: Sequence[str] = ()
    behind: Mapping[str, str] = field(default_factory=dict, hash=False)
    depth_time: float = declared(0.0, check=rack_values.seconds)
    station_time: float | None = declared(None, check=rack_values.seconds)
    relative_heights: Sequence[float] = declared((), check=rack_values.heights)
    starts: Mapping[Side, Point] = field(default_factory=dict, hash=False)
    reading: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    column_width: InitVar[str | None] = None
    layer_height: InitVar[str | Sequence[str] | None] = None

    def __post_init__(self, column_width: str | None, layer_height: Any) -> None:
        values = vars(self)
        rack_values.convert_units(values, column_width, layer_height)
        check_fields(self)
        if len(self.relative_heights) not in (0, self.layers):
            key = "layer_height" if isinstance(layer_height, list | tuple) else "relative_heights"
            count = len(self.relative_heights)
            raise InputError(f"{key} lists {count} heights, but layers is {self.layers}")
        if self.right_io is _BEYOND_LAST_COLUMN:
            values["right_io"] = (self.columns + 1, 1)
        for name in ("left_io", "right_io"):
            values[name] = rack_values.point(name, values[name])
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
        if not isinstance(self.stations, Mapping):
            raise InputError(f"stations must map names to [column, layer], not {self.stations!r}")
        values["stations"] = {name: self._placed(name, at) for name, at in self.stations.items()}
        if not isinstance(self.reading, Mapping):
            raise InputError(f"reading must be a table of options, not {self.reading!r}")
        values["queues"], values["behind"] = self._queues(), rack_values.lanes(self.behind)
        self._check_starts()

    def _check_starts(self) -> None:
        if not isinstance(self.starts, Mapping):
            raise InputError(f"starts must be as in {{ left = [12, 3] }}, not {self.starts!r}")
        if self.starts and not self.stays:
            raise InputError('starts are for a rack with dwell = "stay"')
        columns, points = [column for column, _ in self.corners], {}
        for side, value in self.starts.items():
            one_of("each key of starts", side, self.sides)
            points[side] = rack_values.point(f"starts.{side}", value)
            if not min(columns) <= points[side][0] <= max(columns):
                raise InputError(f"starts.{side} at column {points[side][0]:g} is off the rail")
        vars(self)["starts"] = points
        (left, _), (right, _) = map(self.start, SIDES)
        is_clear = left + self.safety_gap <= right
        if self.cranes == 2 and not (is_clear and all(map(self.reaches, SIDES, (left, right)))):
            raise InputError(
                f"starts has the left crane at column {left:g} and the right one at {right:g}, "
                f"which does not keep the safety gap of {self.safety_gap:g}"
            )

    def _queues(self) -> tuple[str, ...]:
        if not isinstance(self.queues, list | tuple):
            raise InputError(f'queues must list stations, as in ["in"], not be {self.queues!r}')
        names = tuple(dict.fromkeys(map(rack_values.name_in_text, self.queues)))
        for name in names:
            one_of("each of queues", name, self.station_names)
        return names

    def _placed(self, name: Any, value: Any) -> Point:
        """A station's point, checked."""
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a station's name must be text, not {name!r}")
        point = rack_values.point(f"station {name}", value)
        if name in SIDES and point != self.io(name):
            raise InputError(f"station {name} is always at {name}_io, and cannot be at {value}")
        return point

    @cached_property
    def geometry(self) -> Geometry:
        """How the package works out drives and handlings. It is no part of the public interface."""
        floors = accumulate(self.relative_heights, initial=0.0) if self.relative_heights else ()
        return Geometry(
            rail=Axis.of(self.horizontal_speed, self.horizontal_acceleration),
            lift=Axis.of(self.vertical_speed, self.vertical_acceleration),
            slot_time=self.handling_time,
            station_time=self.handling_time if self.station_time is None else self.station_time,
            depth_time=self.depth_time,
            rows_in_front={row: len(self.rows_in_front(row)) for row in self.behind},
            floors=tuple(floors),
        )

    def station(self, name: str) -> Point | None:
        """Where a station is.

        Parameters
        ----------
        name : str
            One of `stations`, or "left" or "right" for an I/O point.

        Returns
        -------
        (column, layer) or None
            None if there is no station of this name.
        """
        return {"left": self.left_io, "right": self.right_io}.get(name) or self.stations.get(name)

    @property
    def station_names(self) -> list[str]:
        """The names of all stations, with "left" and "right" first."""
        return list(dict.fromkeys([*SIDES, *self.stations]))

    @property
    def corners(self) -> list[Point]:
        """Points between which all that a crane can go to lies."""
        ends = [(1, 1), (self.columns, self.layers), self.left_io, self.right_io]
        return [*ends, *self.stations.values()]

    @property
    def sides(self) -> tuple[Side, ...]:
        """The cranes that there are: "left", and "right" if there are two."""
        return SIDES[: self.cranes]

    @property
    def stays(self) -> bool:
        """Whether a crane goes on from where its last trip ended."""
        return self.dwell == "stay"

    def rows_in_front(self, row: str | None) -> list[str]:
        """The rows through which a row of a deep lane is reached.

        Parameters
        ----------
        row : str or None
            The row's name.

        Returns
        -------
        list of str
            From the one next to it out to the aisle. Empty if it is behind none.
        """
        front = self.behind.get(plain_name(row)) if row else None
        return [front, *self.rows_in_front(front)] if front else []

    def nearer_side(self, column: float) -> Side:
        """The end of the rail that is nearer to a column.

        Parameters
        ----------
        column : float
            A place on the rail.

        Returns
        -------
        "left" or "right"
            "left" in the very middle.
        """
        return "right" if 2 * column > self.left_io[0] + self.right_io[0] else "left"

    @property
    def rail_length(self) -> float:
        """The columns between the I/O points."""
        return self.right_io[0] - self.left_io[0]

    @property
    def span(self) -> float:
        """The columns that the cranes' distances from their I/O points may add up to."""
        return self.rail_length - self.safety_gap * (self.cranes - 1)

    def io(self, side: Side) -> Point:
        """A crane's I/O point.

        Parameters
        ----------
        side : "left" or "right"
            The crane.

        Returns
        -------
        (column, layer)
            `left_io` or `right_io`.
        """
        return self.left_io if side == "left" else self.right_io

    def start(self, side: Side) -> Point:
        """Where a crane stands at time 0.

        Parameters
        ----------
        side : "left" or "right"
            The crane.

        Returns
        -------
        (column, layer)
            Its entry of `starts`, or else its I/O point.
        """
        return self.starts.get(side) or self.io(side)

    def reach(self, side: Side, column: float) -> float:
        """How far a column is from a crane's I/O point, towards the other's.

        Parameters
        ----------
        side : "left" or "right"
            The crane.
        column : float
            A place on the rail.

        Returns
        -------
        float
            In columns. It is negative behind the I/O point.
        """
        return column - self.left_io[0] if side == "left" else self.right_io[0] - column

    def column(self, side: Side, depth: float) -> float:
        """The column at a distance from a crane's I/O point. It undoes `reach`.

        Parameters
        ----------
        side : "left" or "right"
            The crane.
        depth : float
            The columns towards the other I/O point.

        Returns
        -------
        float
            The place on the rail.
        """
        return self.left_io[0] + depth if side == "left" else self.right_io[0] - depth

    def beside(self, side: Side, column: float) -> float:
        """The column up to which a crane may go, given where the other is.

        Parameters
        ----------
        side : "left" or "right"
            The crane.
        column : float
            Where the other crane is.

        Returns
        -------
        float
            The column a safety gap short of that.
        """
        return column - self.safety_gap if side == "left" else column + self.safety_gap

    def nearest_home(self, side: Side, columns: Iterable[float]) -> float:
        """Of some columns, the one that keeps a crane farthest from the other.

        Parameters
        ----------
        side : "left" or "right"
            The crane.
        columns : iterable of float
            At least one.

        Returns
        -------
        float
            The least for the left crane, and the greatest for the right.
        """
        return min(columns) if side == "left" else max(columns)

    def reaches(self, side: Side, column: float) -> bool:
        """Whether a crane can serve a column while the other stands at its I/O point.

        Parameters
        ----------
        side : "left" or "right"
            The crane.
        column : float
            A place on the rail.

        Returns
        -------
        bool
            With one crane, whether `side` is "left".
        """
        if self.cranes == 1:
            return side == "left"
        if side == "left":
            return column + self.safety_gap <= self.right_io[0]
        return column - self.safety_gap >= self.left_io[0]

    def horizontal_time(self, columns: float) -> float:
        """How long a drive along the rail takes, from rest to rest.

        Parameters
        ----------
        columns : float
            The distance. Its sign does not count.

        Returns
        -------
        float
            In seconds.
        """
        return self.geometry.drive_time(columns)

    def vertical_time(self, layers: float) -> float:
        """How long it takes to raise or lower the forks, from rest to rest.

        Parameters
        ----------
        layers : float
            The distance. Its sign does not count. Where layers differ, it is in mean layers.

        Returns
        -------
        float
            In seconds.
        """
        return axis_time(self.geometry.lift, abs(layers))

    def travel_time(self, a: Point, b: Point) -> float:
        """How long a crane takes from one point to another. It drives and hoists at once.

        Parameters
        ----------
        a, b : (column, layer)
            The two points.

        Returns
        -------
        float
            The seconds of the slower axis.
        """
        return self.geometry.travel_time(a, b)
