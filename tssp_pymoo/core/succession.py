"""What it takes a crane that stays to serve one order straight after another."""

import math

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled
from tssp_pymoo.core.geometry import leg, travel
from tssp_pymoo.core.places import pick_up_of, place_of
from tssp_pymoo.core.records import INBOUND, OUTBOUND, Tables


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
