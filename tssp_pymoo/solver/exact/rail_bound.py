"""A lower bound on the makespan of cranes that stay, from where on the rail their stops lie.

Each crane works within some stretch, and must drive along all of it. What lies outside the one's
stretch is the other's work. And stops within the safety gap of each other are made one at a time.
"""

import numpy as np

from tssp_pymoo.model.rail.separation import TOUCHING
from tssp_pymoo.solver.core.records import INBOUND, OUTBOUND, STANDING, Tables

_MOST_COLUMNS = 1000  # since it looks at each pair


def least_by_the_rail(tables: Tables) -> float:
    kinds = tables.orders["kind"]
    stops = tables.places[np.column_stack([kinds != INBOUND, kinds != OUTBOUND]).ravel()]
    columns, which = np.unique(stops["column"], return_inverse=True)
    if len(columns) > _MOST_COLUMNS:
        return 0.0
    before = np.append(0, np.bincount(which, stops["handling"]).cumsum())
    """By position in `columns`: the handling at all columns before it."""
    stands, free = tables.timing.places["column"][:, STANDING], tables.under_way["end"]
    gap = tables.right_home - tables.left_home - tables.span
    beyond = np.searchsorted(columns, columns + gap - 2 * TOUCHING)
    one_at_a_time = min(free) + (before[beyond] - before[:-1]).max()
    return max(_by_stretches(tables, columns, before, stands, free), float(one_at_a_time))


def _by_stretches(
    tables: Tables, columns: np.ndarray, before: np.ndarray, stands: np.ndarray, free: np.ndarray
) -> float:
    def done(side: int, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """When a crane is through with this stretch, but for its handlings."""
        there = np.minimum(abs(low - stands[side]), abs(high - stands[side]))
        return free[side] + (there + high - low) / tables.rail.speed

    first, last, work = columns[0], columns[-1], before[-1]
    # Left has the first column and right the last, and their stretches leave none out.
    left, right = done(0, first, columns)[:, None], done(1, columns, last)[None, :]
    alone = np.maximum(left + before[:-1], right + work - before[1:, None])
    shared = np.maximum(alone, (left + right + work) / 2)
    positions = np.arange(len(columns))
    cases = [shared[positions <= positions[:, None] + 1].min()]
    # Or one crane has both of those, or each has the far one.
    cases += [
        max(whole := done(side, first, last), (whole + free[1 - side] + work) / 2)
        for side in (0, 1)
    ]
    cases.append((done(0, last, last) + done(1, first, first) + work) / 2)
    return float(min(cases))
