"""The durations of short trips, for code that weighs many of them at once."""

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.core.compiled import compiled
from tssp_pymoo.core.records import NONE, STOP, THROUGH, TRIP, Tables
from tssp_pymoo.core.trips import begin, extend, first_place


def durations(
    tables: Tables, sides: ArrayLike, firsts: ArrayLike, seconds: ArrayLike
) -> np.ndarray:
    """Of the trips that serve one order and then another, either of which may be NONE.

    The arguments are broadcast. A duration is infinite where the crane cannot go.
    """
    trips = np.array(np.broadcast_arrays(sides, firsts, seconds), np.int64, order="C")
    out = np.empty(trips.shape[1:])
    _fill(tables, trips.reshape(3, -1), np.zeros(1, TRIP), np.zeros(4, STOP), out.reshape(-1))
    return out


def single_durations(tables: Tables) -> np.ndarray:
    """By side and order: the trip that serves the order alone."""
    return durations(tables, [[0], [1]], np.arange(len(tables.orders)), NONE)


@compiled
def _fill(
    tables: Tables, trips: np.ndarray, spare: np.ndarray, stops: np.ndarray, out: np.ndarray
) -> None:
    for index in range(len(out)):
        side, trip, allowed = trips[0, index], spare[0], True
        begin(trip, side, 0)
        for turn in range(1, 3):
            order = trips[turn, index]
            if order != NONE:
                first, own = first_place(tables, order), tables.orders[order]
                allowed = allowed and own.only_side != 1 - side
                for place in range(first, first + 1 + (own.kind == THROUGH)):
                    extend(tables, stops, trip, place)
        out[index] = np.inf if not allowed else trip.duration if trip.size else 0.0
