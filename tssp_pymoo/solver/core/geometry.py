"""The compiled twin of `model/geometry.py`. What that says of a place is entered in its record."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.model import geometry
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import SIDES, Rack
from tssp_pymoo.model.rail import separation
from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.records import PLACE, Tables

overlap = helper(separation.overlap)
_axis_time = helper(geometry.axis_time)


def places_at(rack: Rack, points: Sequence[Point], handlings: ArrayLike = 0.0) -> np.ndarray:
    """The records of these places, at which a handling takes so many seconds."""
    own, places = rack.geometry, np.zeros(len(points), PLACE)
    homes = [rack.io(side) for side in SIDES]
    # A long list has many places, but few columns and layers.
    drives = {c: [own.drive_time(c - home[0]) for home in homes] for c in {c for c, _ in points}}
    layers = {layer for _, layer in points}
    hoists = {at: [own.hoist_time(home[1], at) for home in homes] for at in layers}
    heights = {layer: own.height_of(layer) for layer in layers}
    rows = [(c, at, heights[at], *map(max, drives[c], hoists[at])) for c, at in points]
    if rows:
        places[["column", "layer", "height", "left_leg", "right_leg"]] = rows
    places["handling"] = handlings
    return places


@helper
def drive_time(tables: Tables, columns: float) -> float:
    """The seconds of a drive of 0 or more columns, from rest to rest."""
    return _axis_time(tables.rail, columns)


@helper
def travel(tables: Tables, a: Record, b: Record) -> float:
    """The seconds from one place to another."""
    hoist = _axis_time(tables.lift, abs(a.height - b.height))
    return max(drive_time(tables, abs(a.column - b.column)), hoist)


@helper
def leg(place: Record, side: int) -> float:
    """The `travel` between a place and this crane's I/O point."""
    return place.right_leg if side else place.left_leg


@helper
def reach(tables: Tables, place: Record, side: int) -> float:
    """How many columns a place lies from this crane's I/O point, towards the other's."""
    return tables.right_home - place.column if side else place.column - tables.left_home
