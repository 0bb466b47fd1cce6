"""The board on which a wave's aisles tell each other when and where they deliver.

It is an array from `WaveTables.among_all`. To one aisle, another's deliveries are what those
outside a window are to the window.
"""

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.terms import terms_of
from tssp_pymoo.core.timing.placing import place_all


@compiled
def read(
    board: np.ndarray, aisle: int, numbers: np.ndarray, own: np.ndarray, out: np.ndarray
) -> None:
    """Write to `out` an aisle's `own` settled deliveries, joined with all the others'.

    `numbers` has the position of each of its pallets among the wave's.
    """
    for index in range(len(numbers)):
        out[index] = own[index]
        pallet = out[index]
        for other in range(len(board)):
            if other != aisle:
                its = board[other, numbers[index]]
                pallet.first, pallet.last = min(pallet.first, its.first), max(pallet.last, its.last)
                pallet.left += its.left
                pallet.right += its.right


@compiled
def post(row: np.ndarray, numbers: np.ndarray, tables: Tables, plan: Plan) -> None:
    """Enter a chain's deliveries in its aisle's row. It leaves the plan's trips at their earliest.

    A pallet's first load counts as the chain has postponed it, but its last as early as it can
    be. Otherwise two aisles that wait for the same load would go on waiting for each other, after
    that load has moved.
    """
    for is_postponed in (True, False):
        terms_of(tables, plan)
        for index in range(len(numbers)):
            if is_postponed:
                row[numbers[index]] = plan.pallets[index]
            row[numbers[index]].last = plan.pallets[index].last
        if is_postponed:
            place_all(tables, plan)
