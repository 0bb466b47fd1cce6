"""The quick forms of numpy's operations on rows."""

import numpy as np
import pytest
from numpy.random import default_rng

from tssp_pymoo.solver.core.rows import argsort_rows, clipped, extremes

AWKWARD = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, 5e-324, -5e-324, 1e308, 0.5]
AWKWARD += [value + ulps * np.spacing(value) for value in (0.5, -1.0) for ulps in (1, 2, 3, 900)]


@pytest.mark.parametrize("size", [0, 1, 2, 7, 8, 30, 128, 600])
def test_rows_are_sorted_as_by_a_stable_sort(size):
    rng = default_rng(size)
    for keys in (rng.normal(size=(20, size)), rng.choice(AWKWARD, (20, size))):
        assert np.array_equal(argsort_rows(keys), np.argsort(keys, axis=1, kind="stable"))


def test_rows_are_clipped_and_left_as_they_were():
    rows, lower, upper = default_rng(0).normal(size=(9, 4)), -np.arange(4) / 4, np.arange(4) / 3
    rows.flags.writeable = False
    assert np.array_equal(clipped(rows, lower, upper), np.clip(rows, lower, upper))
    with pytest.raises(ValueError, match="rows of 4 values"):
        clipped(rows[:, :3], lower, upper)


def test_the_extremes_are_those_of_the_first_columns():
    rows = default_rng(0).normal(size=(9, 4))
    assert np.array_equal(extremes(rows, 3), (rows.min(axis=0)[:3], rows.max(axis=0)[:3]))
