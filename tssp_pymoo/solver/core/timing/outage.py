"""A crane that is back from a repair at a known time. It may be better to give it no trip at all.

Plans are timed by `Tables.back_at`, and so cover both cases. Code that only adds up each crane's
work cannot, and takes the cases one by one.
"""

from collections.abc import Iterable

import numpy as np

from tssp_pymoo.solver.core.records import NONE, Tables


def awaited_cranes(tables: Tables) -> list[int]:
    return np.flatnonzero(tables.under_way["end"] < tables.back_at).tolist()


def sure_to_work(tables: Tables, sides: Iterable[int]) -> Tables:
    """The tables in which these cranes finish no sooner than they are back.

    They no longer know of such a crane's trip under way, so do not time a final plan by them.
    """
    under_way = tables.under_way.copy()
    for side in set(sides).intersection(awaited_cranes(tables)):
        trip = under_way[side]
        trip["end"], trip["reach"] = tables.back_at[side], -np.inf
        trip["duration"] = trip["end"] - trip["start"]
    return tables._replace(under_way=under_way)


def cases_of(tables: Tables) -> list[Tables]:
    """The tables in which an awaited crane gets a trip, and those in which it gets none."""
    for side in awaited_cranes(tables):  # there is at most one
        orders, working = tables.orders.copy(), sure_to_work(tables, [side])
        if (orders["only_side"] == side).any():
            return [working]
        orders["only_side"][orders["only_side"] == NONE] = 1 - side
        return [working, tables._replace(orders=orders)]
    return [tables]
