"""A crane's mean cycle times over all slots, as data sheets and Bozer and White 1984 state them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.orders import Order, OrderType, haul_of
from tssp_pymoo.model.rack import Rack, Side

_MOST_PLACES = 300  # along one axis. Of more, evenly spaced ones stand for all


class Cycles(NamedTuple):
    single: float
    double: float


def stations_of(rack: Rack, kind: OrderType) -> list[str | None]:
    """Where the loads of a busy aisle come in or go out. None is the crane's own I/O point.

    They come in at the queues and go out at the other stations. With no queue, each does both.
    """
    others = [name for name in rack.stations if name not in rack.queues]
    return [*(rack.queues if kind == "storage" and rack.queues else others)] or [None]


def mean_handling(rack: Rack) -> float:
    """The seconds of a handling at a slot, as the mean of the rows that the rack names."""
    rows = {*rack.behind, *rack.behind.values()} or {""}
    return fmean(rack.geometry.handling_time(row, 1) for row in rows)


def cycles_of(rack: Rack) -> Cycles:
    """The mean over each crane and each pair of stations that it serves, with no other in its way.

    A single cycle goes from a station to a slot and back. A double one takes a load in, fetches
    another, sets that down where loads go out, and returns to where they come in.
    """
    found, pair = [], mean_handling(rack) + rack.geometry.station_time
    layers = _some(range(1, rack.layers + 1))
    for side in rack.sides:
        columns = _some([c for c in range(1, rack.columns + 1) if rack.reaches(side, c)])
        ends = [_points(rack, side, kind, columns) for kind in ("storage", "retrieval")]
        between = _mean_travel(rack, product(columns, columns), product(layers, layers))
        for points in product(*ends):
            legs = sum(
                _mean_travel(rack, product([c], columns), product([h], layers)) for c, h in points
            )
            found.append((legs + pair, legs + between + rack.travel_time(*points) + 2 * pair))
    if not found:
        raise InputError("no crane reaches a slot, and both where loads come in and go out")
    return Cycles(*np.mean(found, axis=0).tolist())


def _some(places: Sequence[int]) -> Sequence[int]:
    step = -(-len(places) // _MOST_PLACES) or 1
    return places[step // 2 :: step]


def _points(rack: Rack, side: Side, kind: OrderType, columns: Sequence[int]) -> list[Point]:
    """The points of the stations for this kind of order that a crane serves."""
    points = []
    for name, column in product(stations_of(rack, kind), columns[:1]):
        try:
            haul_of(rack, Order("trial", kind, column, 1, station=name, crane=side))
        except InputError:
            continue
        points.append((name and rack.station(name)) or rack.io(side))
    return points


def _mean_travel(
    rack: Rack, columns: Iterable[tuple[float, float]], layers: Iterable[tuple[float, float]]
) -> float:
    """The mean of the slower axis's time, over each pair of columns with each pair of layers."""
    drives = Counter(rack.geometry.drive_time(a - b) for a, b in columns)
    hoists = Counter(rack.geometry.hoist_time(a, b) for a, b in layers)
    times, counts = (
        np.maximum.outer([*drives], [*hoists]),
        np.outer([*drives.values()], [*hoists.values()]),
    )
    return float(np.average(times, weights=counts)) if counts.size else 0.0
