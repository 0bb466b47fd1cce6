"""A first plan for a long list whose cranes stay: each order gets the successor that suits it.

A window can only rearrange the orders that it has. So it is here that an order meets its best
partner from the whole list.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from tssp_pymoo.solver.core.decoder import Assignment, in_link_order, plan_of
from tssp_pymoo.solver.core.durations import parts_of, succession_times
from tssp_pymoo.solver.core.plans import total_as_timed
from tssp_pymoo.solver.core.records import (
    INBOUND,
    LEFT,
    LINKED,
    NONE,
    RIGHT,
    Plan,
    Tables,
    free_times,
)
from tssp_pymoo.solver.core.timing.drives import trips_as_worked
from tssp_pymoo.solver.search.parameters import habits_of
from tssp_pymoo.solver.search.windows import WHOLE_UP_TO

_LARGEST_BLOCK = 1000  # orders, since the assignment takes cubic time
_PER_PAIR = 3e-7  # seconds, about, for each two orders of a block
_TIME_SHARE = 0.15
_LONGEST_CHAIN = 6  # orders, so that the cranes' work can be shared out evenly
_FORBIDDEN = 1e12


def more_promising(tables: Tables, plan: Plan, seconds: float) -> Plan | None:
    """The chained plan, if the search can be expected to get further from it than from `plan`.

    It has the least travel, but its cranes may often wait for each other. Windows mend the waits,
    and could not mend the travel. The search has `seconds` for all of its work.
    """
    size = len(tables.orders)
    block = min(_LARGEST_BLOCK, _TIME_SHARE * seconds / max(size, 1) / _PER_PAIR)
    is_long = min(size, block) > WHOLE_UP_TO
    if not (is_long and habits_of(tables).roaming) or tables.orders["release"].any():
        return None
    own, _ = chained(tables, block)
    return own if _without_waits(tables, own) < _without_waits(tables, plan) else None


def _without_waits(tables: Tables, plan: Plan) -> float:
    """The plan's total, if its cranes shared the work evenly and never waited."""
    trips = trips_as_worked(tables, plan)
    cranes = np.unique(trips["side"])
    end = (free_times(tables)[cranes].sum() + trips["duration"].sum()) / len(cranes)
    return total_as_timed(tables, plan) - trips["end"].max() + end


def chained(tables: Tables, block_size: float) -> tuple[Plan, float]:
    """The plan and its total. Successors are chosen within blocks of about so many orders."""
    orders, carrying = tables.orders, parts_of(tables).carrying
    arrivals = np.argsort(orders["release"], kind="stable")
    sequence = in_link_order(tables, Assignment(arrivals, np.zeros(len(orders), np.int8)))
    successors = np.empty(len(orders), np.int64)
    for block in np.array_split(sequence, math.ceil(len(orders) / block_size)):
        times = succession_times(tables, carrying, block, block).clip(max=_FORBIDDEN)
        np.fill_diagonal(times, _FORBIDDEN)
        successors[block] = block[linear_sum_assignment(times)[1]]
    chains = _cut_into_chains(tables, sequence, successors)
    sides = _sides_for(tables, chains, carrying.min(axis=0))
    return plan_of(tables, Assignment(np.concatenate(chains), sides))


def _cut_into_chains(
    tables: Tables, sequence: np.ndarray, successors: np.ndarray
) -> list[list[int]]:
    """Short runs of successors, in the sequence of their first orders.

    A linked order begins one, so that a queue keeps its sequence.
    """
    orders, following = tables.orders, successors.tolist()
    begins = ((orders["traits"] & LINKED > 0) | (orders["kind"] == INBOUND)).tolist()
    chains, taken = dict[int, list[int]](), set[int]()
    for first in sorted(sequence.tolist(), key=lambda order: not begins[order]):
        if first not in taken:
            chain, order = chains.setdefault(first, [first]), following[first]
            taken.add(first)
            while not (order in taken or begins[order] or len(chain) == _LONGEST_CHAIN):
                chain.append(order)
                taken.add(order)
                order = following[order]
    return [chains[first] for first in sequence.tolist() if first in chains]


def _sides_for(tables: Tables, chains: list[list[int]], work: np.ndarray) -> np.ndarray:
    """Each order's crane. The chains that lie farthest left go left, up to half of the work."""
    owners = np.empty(len(tables.orders), np.int64)
    owners[np.concatenate(chains)] = np.repeat(np.arange(len(chains)), list(map(len, chains)))
    only_side = tables.orders["only_side"]
    columns = tables.places["column"].reshape(-1, 2).mean(axis=1)
    middles = np.bincount(owners, columns) / np.bincount(owners)
    middles[owners[only_side == LEFT]], middles[owners[only_side == RIGHT]] = -np.inf, np.inf
    from_left = np.argsort(middles, kind="stable")
    done = np.bincount(owners, work)[from_left].cumsum()
    goes_right = np.empty(len(chains), np.int8)
    goes_right[from_left] = done > done[-1] / 2
    return np.where(only_side == NONE, goes_right[owners], only_side)
