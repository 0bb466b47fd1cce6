"""Work on many short rows, which costs numpy more than decoding them does."""

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import compiled

_SHORT = 128


def argsort_rows(keys: np.ndarray) -> np.ndarray:
    """Each row's positions by rising key, equal keys in list order. Keys must not be NaN."""
    if keys.shape[1] > _SHORT:
        return np.argsort(keys, axis=1, kind="stable")
    order, columns = np.empty(keys.shape, np.int64), np.array(keys.T, float, order="C")
    _sort_by_counting(columns, np.empty(len(keys), np.int64), order)
    return order


@compiled
def _sort_by_counting(columns: np.ndarray, ranks: np.ndarray, order: np.ndarray) -> None:
    # Quadratic, but vectorised over the rows, and free of branches that random keys mispredict.
    size, rows = columns.shape
    for i in range(size):
        for row in range(rows):
            ranks[row] = 0
        for j in range(i):
            for row in range(rows):
                ranks[row] += columns[j, row] <= columns[i, row]
        for j in range(i + 1, size):
            for row in range(rows):
                ranks[row] += columns[j, row] < columns[i, row]
        for row in range(rows):
            order[row, ranks[row]] = i


def clipped(rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A copy of the rows, clipped to a limit for each column."""
    result = np.array(rows, float, order="C")
    if result.shape[1:] != np.shape(lower):
        raise ValueError(f"rows of {len(lower)} values were expected, not shape {result.shape}")
    _clip(result, np.array(lower, float), np.array(upper, float))
    return result


@compiled
def _clip(rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    for row in range(len(rows)):
        for column in range(len(lower)):
            value = rows[row, column]
            value = lower[column] if value < lower[column] else value
            rows[row, column] = upper[column] if value > upper[column] else value


def extremes(rows: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value in each of the first columns."""
    found = np.array([rows[0, :columns]] * 2, float)
    _widen(np.ascontiguousarray(rows, float), found)
    return found[0], found[1]


@compiled
def _widen(rows: np.ndarray, limits: np.ndarray) -> None:
    for row in range(len(rows)):
        for column in range(limits.shape[1]):
            limits[0, column] = min(limits[0, column], rows[row, column])
            limits[1, column] = max(limits[1, column], rows[row, column])
