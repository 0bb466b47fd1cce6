"""Sorting many short rows of keys, which costs numpy more than the decoding."""

import numpy as np

from tssp_pymoo.core.compiled import compiled

_SHORT = 128


def argsort_rows(keys: np.ndarray) -> np.ndarray:
    """Each row's positions by rising key, equal keys in list order. Keys must not be NaN."""
    if keys.shape[1] > _SHORT:
        return np.argsort(keys, axis=1, kind="stable")
    order = np.empty(keys.shape, np.int64)
    _sort_by_counting(np.ascontiguousarray(keys, float), order)
    return order


@compiled
def _sort_by_counting(keys: np.ndarray, order: np.ndarray) -> None:
    # Quadratic, but vectorised and free of the branches that random keys mispredict.
    rows, size = keys.shape
    for row in range(rows):
        for i in range(size):
            order[row, i] = -1
        for i in range(size):
            key, rank = keys[row, i], 0
            for j in range(size):
                rank += keys[row, j] < key
            while order[row, rank] >= 0:
                rank += 1
            order[row, rank] = i
