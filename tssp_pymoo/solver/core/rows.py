"""Work on many short rows, which costs numpy more than decoding them does."""

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import compiled

_MAGNITUDE = np.iinfo(np.int64).max  # all bits of a float but its sign


def argsort_rows(keys: np.ndarray) -> np.ndarray:
    """Each row's positions by rising key, equal keys in list order. Keys must not be NaN.

    numpy sorts integers many times faster than it finds a stable order. So each key becomes one,
    with its position in place of its last bits.
    """
    keys = np.add(keys, 0.0, dtype=float, order="C")  # a copy, in which −0 is 0
    order, mask = np.empty(keys.shape, np.int64), (1 << keys.shape[1].bit_length()) - 1
    _pack(keys.view(np.int64), mask, order)
    order.sort(axis=1)
    _unpack(keys, mask, order)
    return order


@compiled
def _pack(bits: np.ndarray, mask: int, packed: np.ndarray) -> None:
    for row in range(len(bits)):
        for column in range(bits.shape[1]):
            own = bits[row, column]
            rising = own ^ ((own >> 63) & _MAGNITUDE)  # a negative float's bits count downwards
            packed[row, column] = (rising & ~mask) | column


@compiled
def _unpack(keys: np.ndarray, mask: int, order: np.ndarray) -> None:
    """Leave the positions, and sort by insertion the few keys that differ only in the last bits."""
    for row in range(len(keys)):
        for rank in range(keys.shape[1]):
            position, to = order[row, rank] & mask, rank
            while to and keys[row, order[row, to - 1]] > keys[row, position]:
                order[row, to] = order[row, to - 1]
                to -= 1
            order[row, to] = position


def clipped(rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A copy of the rows, clipped to a limit for each column."""
    rows = np.ascontiguousarray(rows, float)
    if rows.shape[1:] != lower.shape:
        raise ValueError(f"rows of {len(lower)} values were expected, not shape {rows.shape}")
    result = np.empty_like(rows)
    _clip(rows if rows.flags.writeable else rows.copy(), np.array((lower, upper), float), result)
    return result


@compiled
def _clip(rows: np.ndarray, limits: np.ndarray, result: np.ndarray) -> None:
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            value, lower, upper = rows[row, column], limits[0, column], limits[1, column]
            value = lower if value < lower else value
            result[row, column] = upper if value > upper else value


def extremes(rows: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value in each of the first columns."""
    found = np.array([rows[0, :columns]] * 2, float)
    _widen(np.ascontiguousarray(rows, float), found)
    return found[0], found[1]


@compiled
def _widen(rows: np.ndarray, limits: np.ndarray) -> None:
    for row in range(len(rows)):
        for column in range(limits.shape[1]):
            value, least, most = rows[row, column], limits[0, column], limits[1, column]
            limits[0, column] = value if value < least else least
            limits[1, column] = value if value > most else most
