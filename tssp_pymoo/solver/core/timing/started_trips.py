"""What goes before a plan: the trips that have begun, as its timing must know them."""

import numpy as np

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.visits import halts_of
from tssp_pymoo.solver.core.geometry import places_at
from tssp_pymoo.solver.core.records import (
    AT_HOME,
    HALT,
    STANDING,
    Clearances,
    Envelopes,
    Plan,
    Tables,
)

_HALTS_KEPT = 8  # of each crane before a window. The whole plan is timed again anyway


def timing_for(instance: Instance, under_way: np.ndarray) -> Envelopes | Clearances:
    """The timing of an instance's new trips. It enters each crane's halts so far in `under_way`."""
    rack, shift, rows = instance.rack, instance.shift, []
    if not rack.stays:
        return Envelopes(rack.geometry.cruise_time(rack.span))
    long_ago = shift.at - 2 * rack.geometry.drive_time(rack.columns + rack.rail_length)
    for side in SIDES:
        (column, _), free = instance.stands[side]
        halts = [h for h in halts_of(instance, side, shift.begun[side]) if h.end > long_ago]
        own = [(rack.reach(side, halt.point[0]), halt.start, halt.end) for halt in halts]
        rows.append([*own, (rack.reach(side, column), free, free)])
    under_way["halts"] = [len(own) for own in rows]
    settled = np.zeros((2, under_way["halts"].max()), HALT)
    for row, own in zip(settled, rows, strict=True):
        row[: len(own)] = own
    points = [point for side in SIDES for point in (instance.stands[side].point, rack.io(side))]
    return Clearances(places_at(rack, points).reshape(2, 2), settled)


def timing_after(tables: Tables, plan: Plan, under_way: np.ndarray) -> Envelopes | Clearances:
    """The timing of what follows the plan's trips `under_way`. It counts their halts anew."""
    if not tables.stays:
        return tables.timing
    places, halts = tables.timing.places.copy(), np.zeros((2, _HALTS_KEPT), HALT)
    for side, trip in enumerate(under_way):
        kept = plan.halts[side, : trip["halts"]][-_HALTS_KEPT:]
        halts[side, : len(kept)], trip["halts"] = kept, len(kept)
        if trip["size"]:
            last = tables.places[plan.stops["place"][trip["first"] + trip["size"] - 1]]
            places[side, STANDING] = places[side, AT_HOME] if trip["aboard"] else last
    return tables.timing._replace(places=places, halts=halts)


def none_slips_in(tables: Tables) -> Tables:
    """The tables for trips that are given out one by one, and cannot then be told to yield."""
    if tables.stays:
        return tables._replace(timing=tables.timing._replace(whole_trips=True))
    # A new one may go first if it ends within a crossing of that one's start, which is put back.
    tables.under_way["start"] -= 2 * tables.timing.crossing
    tables.under_way["duration"] += 2 * tables.timing.crossing
    return tables


def free_at_home(tables: Tables) -> np.ndarray:
    """When each crane counts as free at its I/O point, wherever it really stands.

    A crane that left that point then would be nowhere later than it can be.
    """
    free = tables.under_way["end"]
    if not tables.stays:
        return free
    left, right = tables.timing.places[:, STANDING]
    return free - [left["left_leg"], right["right_leg"]]
