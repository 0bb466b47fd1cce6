"""A lower bound on the makespan of one-fork cranes that stay, by one transport problem.

Each order is followed by another or by its crane's end, and each crane's start by an order. The
cheapest way to choose those successors is the least work, and some crane does its share of that.

Orders that begin or end at one place are alike in this, so they are taken together. The program
starts with a few successors for each, and gains those that its dual prices show to be cheaper. The
bound is worked out from the prices, over all successors, so it holds whenever the rounds end.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from tssp_pymoo.solver.core.durations import parts_of, succession_times
from tssp_pymoo.solver.core.highs import interrupted_once, program_for, run
from tssp_pymoo.solver.core.records import OUTBOUND, Tables

_ADDED = 6  # successors for each row, in each round
_MANY = 50  # orders at one place
_ROWS_AT_ONCE = 256  # so that no matrix of all pairs is ever held
_MOST_PAIRS = 2e9  # looked at in all rounds together, which takes about 20 s
_SHORT = 3.0  # seconds. An order that could follow itself so soon is not taken with others
_NO_GAIN = 1e-7


def least_makespan(tables: Tables, is_over: Callable[[], bool] = bool) -> float:
    problem = _Transport(tables)
    prices, best = np.zeros(len(problem.demands)), 0.0
    row_prices = np.full(len(problem.supplies), np.inf)
    rounds = _MOST_PAIRS // (len(problem.supplies) * len(problem.demands))
    for _ in range(int(max(rounds, 1))):
        if (priced := problem.priced(prices, row_prices, is_over)) is None:
            break
        work, arcs = priced
        best = max(best, work)
        if not len(arcs[0]) or (found := problem.solved_with(arcs, is_over)) is None:
            break
        row_prices, prices = found
    return best / len(problem.cranes)


Arcs = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Rows, columns and their costs."""


class _Transport:
    """The transport problem, with the arcs that it has so far.

    Its rows are where orders end, and then the cranes' starts. Its columns are where orders begin,
    and then the end of the work.
    """

    def __init__(self, tables: Tables) -> None:
        parts, orders = parts_of(tables), tables.orders
        self._tables, self._carrying = tables, parts.carrying
        self.cranes = np.flatnonzero(np.isfinite(parts.alone).any(axis=1))
        self._own = parts.carrying.min(axis=0)
        self._fixed = self._own.sum() + tables.under_way["end"][self.cranes].sum()

        points = np.array([tables.places["column"], tables.places["height"]]).T.reshape(-1, 2, 2)
        at_io = orders["kind"] == OUTBOUND
        handlings = tables.places["handling"].reshape(-1, 2).sum(axis=1)
        apart = np.where(self._own - handlings < _SHORT, np.arange(len(orders)), -1)
        ends = np.where(at_io[:, None], 0, points[:, 1])
        self._firsts, supplies = _alike(at_io, orders["only_side"], apart, ends)
        self._seconds, demands = _alike(orders["kind"], orders["only_side"], apart, points[:, 0])
        self._alone = (
            np.where(supplies == 1, self._firsts, -1),
            np.where(demands == 1, self._seconds, -2),
        )
        self.supplies = np.append(supplies, np.ones(len(self.cranes)))
        self.demands = np.append(demands, len(self.cranes))
        from_start = parts.shortcuts.come_first + parts.carrying - self._own
        self._from_start = from_start[self.cranes][:, self._seconds]

        # Until it has enough successors, the program may leave a row or a column short, at a price.
        counts = np.append(self.supplies, self.demands)
        dear = np.full(len(counts), 2 * parts.alone[np.isfinite(parts.alone)].max() + 1)
        limits = np.zeros(len(counts)), np.full(len(counts), np.inf)
        shortfalls = eye_array(len(counts), format="csc")
        self._highs: Any = program_for(dear, limits, shortfalls, (counts, counts), presolve="off")

    def _costs(self, first_row: int) -> np.ndarray:
        """Some rows' costs, beyond the least carrying of the order that follows."""
        if first_row >= len(self._firsts):
            costs = self._from_start
        else:
            rows = slice(first_row, first_row + _ROWS_AT_ONCE)
            times = succession_times(
                self._tables, self._carrying, self._firsts[rows], self._seconds
            )
            costs = times - self._own[self._seconds]
            costs[self._alone[0][rows, None] == self._alone[1]] = np.inf
        return np.column_stack([costs, np.zeros(len(costs))])

    def priced(
        self, prices: np.ndarray, row_prices: np.ndarray, is_over: Callable[[], bool]
    ) -> tuple[float, Arcs] | None:
        """The least work that the columns' prices prove, and arcs that would lower the cost."""
        work, found = self._fixed + (prices * self.demands).sum(), []
        for first in [*range(0, len(self._firsts), _ROWS_AT_ONCE), len(self._firsts)]:
            if is_over():
                return None
            costs = self._costs(first)
            own, reduced = slice(first, first + len(costs)), costs - prices
            work += (reduced.min(axis=1) * self.supplies[own]).sum()
            # A station stands for many orders, and needs as many arcs.
            is_wanted = (self.supplies[own, None] > _MANY) | (self.demands > _MANY)
            count = min(_ADDED, reduced.shape[1])
            cheapest = np.argpartition(reduced, count - 1, axis=1)[:, :count]
            np.put_along_axis(is_wanted, cheapest, True, axis=1)
            rows, columns = np.nonzero(is_wanted & (reduced < row_prices[own, None] - _NO_GAIN))
            found.append((first + rows, columns, costs[rows, columns]))
        rows, columns, costs = map(np.concatenate, zip(*found, strict=True))
        return float(work), (rows, columns, costs)

    def solved_with(
        self, arcs: Arcs, is_over: Callable[[], bool]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The prices of the rows and of the columns, once the program has these arcs too."""
        (rows, columns, costs), height = arcs, len(self.supplies)
        count, entries = len(rows), np.column_stack([rows, height + columns]).ravel()
        limits, starts = (np.zeros(count), np.full(count, np.inf)), 2 * np.arange(count)
        self._highs.addCols(count, costs, *limits, 2 * count, starts, entries, np.ones(2 * count))
        with interrupted_once(self._highs, is_over):
            run(self._highs)
        prices = np.array(self._highs.getSolution().row_dual)
        if len(prices) != height + len(self.demands) or not np.isfinite(prices).all():
            return None
        return prices[:height], prices[height:]


def _alike(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One order of each group that has the same keys, and the groups' sizes."""
    _, firsts, sizes = np.unique(
        np.column_stack(keys), axis=0, return_index=True, return_counts=True
    )
    return firsts, sizes
