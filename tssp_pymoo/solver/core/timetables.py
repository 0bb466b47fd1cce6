"""Decoding that also writes down when and where each thing is done, a row for each assignment."""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import Record, compiled, helper
from tssp_pymoo.solver.core.decoder import (
    Assignment,
    decode_trips,
    earliest_of,
    obeyed,
    write_values,
)
from tssp_pymoo.solver.core.measuring import arrival
from tssp_pymoo.solver.core.places import is_set_down, loads_gained, order_of
from tssp_pymoo.solver.core.records import INBOUND, NONE, OUTBOUND, THROUGH, Plan, Tables, new_plan
from tssp_pymoo.solver.core.terms import VALUES
from tssp_pymoo.solver.core.timing.trip_shapes import calls_at_io

_PICKED, _DONE = 0, 1  # in `Timetables.services`


class Timetables(NamedTuple):
    """What each assignment of a batch, or row, decodes to."""

    values: np.ndarray
    """The total and its terms, by row."""
    services: np.ndarray
    """When a load is picked up and when it is done, each by row and order."""
    halts: np.ndarray
    """A halt's column, layer, start and end, each by side, row and halt."""
    loads: np.ndarray
    """A halt's order or NONE, and the loads aboard afterwards, each by side, row and halt."""
    counts: np.ndarray
    """The number of halts, by side and row. The last one's place and end fill the rest."""


def timetables_of(
    tables: Tables, batch: Assignment, points: np.ndarray
) -> tuple[np.ndarray, Timetables]:
    """Each order's crane, and the batch's timetables.

    `points` has each crane's first place and its I/O point.
    """
    (rows, size), earliest, batch = batch.sequence.shape, earliest_of(batch), obeyed(tables, batch)
    on_the_right = batch.sides.sum(axis=1, dtype=int)
    most = 1 + 3 * np.maximum(on_the_right, size - on_the_right).max(initial=0)
    most += np.count_nonzero(tables.orders["kind"] == THROUGH)
    found = Timetables(
        np.empty((rows, VALUES)),
        np.empty((2, rows, size)),
        np.empty((4, 2, rows, most)),
        np.empty((2, 2, rows, most), np.int32),
        np.empty((2, rows), np.int64),
    )
    _fill(tables, *batch, earliest, points, new_plan(tables), found)
    width = found.counts.max(initial=1)
    return batch.sides, found._replace(
        halts=found.halts[..., :width], loads=found.loads[..., :width]
    )


def done_by_row(tables: Tables, batch: Assignment) -> np.ndarray:
    """When each order is done, with a row for each assignment."""
    return timetables_of(tables, batch, np.zeros((2, 2, 2)))[1].services[_DONE]


@helper
def _note(
    out: Timetables,
    side: int,
    row: int,
    halt: tuple[float, float, float, float],
    order: int,
    aboard: int,
) -> None:
    count = out.counts[side, row]
    for field in range(4):
        out.halts[field, side, row, count] = halt[field]
    out.loads[0, side, row, count], out.loads[1, side, row, count] = order, aboard
    out.counts[side, row] = count + 1


@helper
def _note_trip(
    tables: Tables, plan: Plan, trip: Record, home: np.ndarray, row: int, out: Timetables
) -> None:
    side, aboard, at_io = trip.side, trip.loaded + 0, tables.io_handling
    if calls_at_io(tables, aboard):
        loaded = trip.start + at_io if aboard else trip.start
        _note(out, side, row, (home[0], home[1], trip.start, loaded), NONE, aboard)
    for stop in range(trip.first, trip.first + trip.size):
        place = plan.stops[stop].place
        order, time = order_of(place), trip.start + arrival(tables, plan.stops, trip, stop)
        here = tables.places[place]
        halt = here.column, here.layer, time, time + here.handling
        aboard += loads_gained(place)
        _note(out, side, row, halt, order, aboard)
        if is_set_down(place):
            out.services[_DONE, row, order] = time + here.handling
        else:
            out.services[_PICKED, row, order] = time
        if tables.orders[order].kind == INBOUND:
            out.services[_PICKED, row, order] = trip.start
        elif tables.orders[order].kind == OUTBOUND:
            out.services[_DONE, row, order] = trip.end
    if calls_at_io(tables, aboard):
        back = trip.end - at_io if aboard else trip.end
        _note(out, side, row, (home[0], home[1], back, trip.end), NONE, 0)


@compiled
def _fill(
    tables: Tables,
    sequences: np.ndarray,
    sides: np.ndarray,
    earliest: np.ndarray,
    points: np.ndarray,
    plan: Plan,
    out: Timetables,
) -> None:
    width = 0
    for row in range(len(sequences)):
        decode_trips(tables, sequences[row], sides[row], earliest[row], plan)
        write_values(tables, plan, out.values[row])
        for side in range(2):
            out.counts[side, row], free = 0, max(plan.trips[side, 0].end, tables.may_start[side])
            _note(out, side, row, (points[side, 0, 0], points[side, 0, 1], free, free), NONE, 0)
            for index in range(1, plan.counts[side]):
                _note_trip(tables, plan, plan.trips[side, index], points[side, 1], row, out)
            width = max(width, out.counts[side, row])
    for side in range(2):
        for row in range(len(sequences)):
            count = out.counts[side, row]
            for field in range(4):
                last = out.halts[field + (field == 2), side, row, count - 1]
                for index in range(count, width):
                    out.halts[field, side, row, index] = last
            for index in range(count, width):
                out.loads[0, side, row, index], out.loads[1, side, row, index] = NONE, 0
