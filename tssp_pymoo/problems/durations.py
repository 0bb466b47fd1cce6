"""The decoder's trip durations, for code that works on whole arrays."""

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.problems.compiled import compiled
from tssp_pymoo.problems.decoder import duration
from tssp_pymoo.problems.tables import NONE, Tables


def durations(
    tables: Tables, sides: ArrayLike, storages: ArrayLike, retrievals: ArrayLike
) -> np.ndarray:
    """Of the trips that the broadcast arguments make. Infinite where the crane cannot go."""
    trips = np.array(np.broadcast_arrays(sides, storages, retrievals), np.int64, order="C")
    out = np.empty(trips.shape[1:])
    _fill(tables, trips.reshape(3, -1), out.reshape(-1))
    return out


def single_durations(tables: Tables) -> np.ndarray:
    """By side and order: the trip that serves the order alone."""
    return durations(tables, [[0], [1]], np.arange(len(tables.orders)), NONE)


@compiled
def _fill(tables: Tables, trips: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        side, storage, retrieval = trips[0, index], trips[1, index], trips[2, index]
        out[index] = duration(tables, side, storage, retrieval)
        for order in (storage, retrieval):
            if order != NONE and tables.orders[order].only_side == 1 - side:
                out[index] = np.inf
