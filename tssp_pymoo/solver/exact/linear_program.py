"""A linear program in HiGHS, with bounds that hold whatever the solver's tolerances did."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array

from tssp_pymoo.solver.core.highs import interrupted_once, program_for, run

Term = tuple[Any, Any]
"""Columns, with a row of them for each constraint, and their coefficients."""
_STATUS = highspy.HighsModelStatus
_UNWATCHED = 1000  # steps of the simplex method. Most solves need fewer


class Draft:
    """A linear program that is being written. Its columns run from 0 to a finite limit."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._limits: list[np.ndarray] = []
        self._width = self._height = 0

    def columns(
        self, shape: Any, *, cost: Any = 0.0, most: Any = 1.0, level: int = -1
    ) -> np.ndarray:
        """Add columns, and give their indices.

        Those with a `level` must be whole, and lower levels are branched on first.
        """
        indices = self._width + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._columns.append(
            np.array(np.broadcast_arrays(indices, cost, most, level)[1:], float).reshape(3, -1)
        )
        self._width += indices.size
        return indices

    def rows(self, *terms: Term, least: Any = -math.inf, most: Any = 0.0) -> None:
        """Add constraints, each of which keeps a sum of terms between `least` and `most`."""
        count = len(terms[0][0])
        for columns, factors in terms:
            rows = self._height + np.arange(count).reshape(-1, *[1] * (np.ndim(columns) - 1))
            self._entries.append(
                np.array(np.broadcast_arrays(rows, columns, factors), float).reshape(3, -1)
            )
        self._limits.append(np.array(np.broadcast_arrays(np.empty(count), least, most)[1:], float))
        self._height += count

    def equal(self, *terms: Term, to: float = 0.0) -> None:
        self.rows(*terms, least=to, most=to)

    def finished(self) -> tuple["Linear", np.ndarray, np.ndarray]:
        """The program without the columns that must be 0. Then those kept, and their levels."""
        costs, most, levels = np.hstack(self._columns)
        rows, columns, factors = np.hstack(self._entries)
        shape, kept = (self._height, self._width), np.flatnonzero(most > 0)
        matrix = coo_array((factors, (rows.astype(int), columns.astype(int))), shape).tocsc()[
            :, kept
        ]
        matrix.eliminate_zeros()
        row_least, row_most = np.hstack(self._limits)
        return Linear(matrix, row_least, row_most, costs[kept], most[kept]), kept, levels[kept]


class Answer(NamedTuple):
    bound: float
    reduced_costs: np.ndarray
    """By column: what each unit by which it leaves its cheaper limit adds to the bound."""
    values: np.ndarray | None
    """The columns' values, or None if the solver did not reach an optimum."""
    unfinished: bool


class Linear:
    def __init__(
        self,
        matrix: csc_array,
        least: np.ndarray,
        most: np.ndarray,
        costs: np.ndarray,
        limits: np.ndarray,
    ) -> None:
        self.limits, self._costs, self._least, self._most = limits, costs, least, most
        self._transposed, self._low, self._high = matrix.T, np.zeros(len(costs)), limits
        self.work = 0.0
        """The work so far, in units that take about as long as a move of the search."""
        settings = {"presolve": "off", "dual_feasibility_tolerance": 1e-9}
        self._highs = program_for(costs, (self._low, limits), matrix, (least, most), **settings)

    def solve(
        self, low: np.ndarray, high: np.ndarray, enough: float, is_over: Callable[[], bool] = bool
    ) -> Answer:
        """Solve within these limits, from the last basis. It may stop at a bound above `enough`."""
        highs, changed = self._highs, np.flatnonzero((low != self._low) | (high != self._high))
        highs.changeColsBounds(len(changed), changed, low[changed], high[changed])
        self._low, self._high = low, high
        for limit in (enough + 1e-3, math.inf):
            highs.setOptionValue("objective_bound", limit)
            if (status := self._run(_UNWATCHED)) == _STATUS.kIterationLimit:
                status = self._run_on(is_over)
            solution = highs.getSolution()
            bound, reduced = self._dual_bound(np.array(solution.row_dual), self._costs)
            if bound >= enough or status != _STATUS.kObjectiveBound:
                break
        if status == _STATUS.kInfeasible and bound < enough:
            _, _, ray = highs.getDualRay()
            if self._dual_bound(np.array(ray), 0 * self._costs)[0] > 1e-9:
                bound = math.inf
        values = np.array(solution.col_value) if status == _STATUS.kOptimal else None
        return Answer(bound, reduced, values, status == _STATUS.kInterrupt)

    def _run(self, most_steps: int) -> highspy.HighsModelStatus:
        self._highs.setOptionValue("simplex_iteration_limit", most_steps)
        status = run(self._highs)
        steps = max(self._highs.getInfo().simplex_iteration_count, 0)
        self.work += 1000 + (20 + steps) * (50 + len(self._costs) / 40)
        return status

    def _run_on(self, is_over: Callable[[], bool]) -> highspy.HighsModelStatus:
        """Finish a long solve.

        It runs in one piece, since one that is cut into many may go round in circles.
        """
        with interrupted_once(self._highs, is_over):
            return self._run(10 * sum(self._transposed.shape))

    def _dual_bound(self, prices: np.ndarray, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound and the reduced costs at these prices.

        Weak duality holds for any prices, since every column has finite limits.
        """
        if len(prices) != len(self._least) or not np.isfinite(prices).all():
            prices = np.zeros(len(self._least))
        sides = np.where(prices > 0, self._least, self._most)
        prices, sides = (np.where(np.isfinite(sides), a, 0) for a in (prices, sides))
        reduced = costs - self._transposed @ prices
        limits = np.where(reduced > 0, self._low, self._high)
        # Not `@`, whose rounding depends on the number of BLAS threads.
        return float((prices * sides).sum() + (reduced * limits).sum()), reduced
