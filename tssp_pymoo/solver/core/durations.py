"""The durations of short trips, and of one order straight after another."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.solver.core.compiling.compiled import compiled
from tssp_pymoo.solver.core.geometry import leg, travel
from tssp_pymoo.solver.core.measuring import begin, extend, first_place
from tssp_pymoo.solver.core.places import pick_up_of, place_of
from tssp_pymoo.solver.core.records import (
    INBOUND,
    NONE,
    OUTBOUND,
    STOP,
    THROUGH,
    TRIP,
    Tables,
    legs_of,
)
from tssp_pymoo.solver.core.timing.drives import Shortcuts, shortcuts_of

# The durations of short trips, for code that weighs many of them at once.


def durations(
    tables: Tables, sides: ArrayLike, firsts: ArrayLike, seconds: ArrayLike
) -> np.ndarray:
    """The durations of trips that serve one order and then another. Either may be NONE.

    The arguments are broadcast. A duration is infinite where the crane cannot go.
    """
    trips = np.array(np.broadcast_arrays(sides, firsts, seconds), np.int64, order="C")
    out = np.empty(trips.shape[1:])
    _fill(tables, trips.reshape(3, -1), np.zeros(1, TRIP), np.zeros(4, STOP), out.reshape(-1))
    return out


def single_durations(tables: Tables) -> np.ndarray:
    """The duration of the trip that serves an order alone, by side and order."""
    return durations(tables, [[0], [1]], np.arange(len(tables.orders)), NONE)


class TripParts(NamedTuple):
    """The times that make up the trip which serves an order alone, by side and order."""

    alone: np.ndarray
    come: np.ndarray
    """The drive from the I/O point to the pick-up."""
    carrying: np.ndarray
    back: np.ndarray
    """The drive from the set-down to the I/O point."""
    shortcuts: Shortcuts


def parts_of(tables: Tables) -> TripParts:
    alone, legs, kinds = single_durations(tables), legs_of(tables), tables.orders["kind"]
    come = np.where(kinds == INBOUND, 0.0, legs[:, ::2])
    back = np.where(kinds == OUTBOUND, 0.0, legs[:, 1::2])
    return TripParts(alone, come, alone - come - back, back, shortcuts_of(tables, come, back))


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


# What it takes a crane that stays to serve one order straight after another.


def succession_times(
    tables: Tables, carrying: np.ndarray, firsts: np.ndarray, seconds: np.ndarray
) -> np.ndarray:
    """By first and second order: the empty drive between them, and the second one's `carrying`.

    That is by side and order. The better crane of those that can serve both counts, and the time
    is infinite if there is none.
    """
    times = np.empty((len(firsts), len(seconds)))
    firsts, seconds = (np.ascontiguousarray(own, np.int64) for own in (firsts, seconds))
    _fill_times(tables, np.ascontiguousarray(carrying), firsts, seconds, times)
    return times


@compiled
def _fill_times(
    tables: Tables, carrying: np.ndarray, firsts: np.ndarray, seconds: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(firsts)):
        first, here = tables.orders[firsts[row]], tables.places[place_of(firsts[row], True)]
        for column in range(len(seconds)):
            second = seconds[column]
            there, least = tables.places[pick_up_of(second)], math.inf
            loads_at_io, across = tables.orders[second].kind == INBOUND, travel(tables, here, there)
            for side in range(2):
                if first.kind == OUTBOUND:
                    empty = 0.0 if loads_at_io else leg(there, side)
                else:
                    empty = leg(here, side) if loads_at_io else across
                if first.only_side != 1 - side:
                    least = min(least, empty + carrying[side, second])
            out[row, column] = least
