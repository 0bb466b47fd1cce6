"""The pairwise greedy rule of the hybrid initialisation (Algorithm 2, lines 8–27)."""

import numpy as np

from tssp_pymoo.problems.compiled import compiled, helper
from tssp_pymoo.problems.decoder import append, finish, measure, place_from, place_next
from tssp_pymoo.problems.encodings import Assignment, assignment_of
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Plan, Tables, new_plan

# Lines 12–13: whether the two orders swap, then the crane of the first and of the second.
_WAYS = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]])


def pairwise_greedy(tables: Tables, rng: np.random.Generator) -> Assignment:
    """Take the orders two at a time at random, and append them so that work ends soonest."""
    plan = new_plan(tables)
    _build(tables, rng.permutation(len(tables.orders)), plan)
    return assignment_of(plan)


@helper
def _give(tables: Tables, plan: Plan, side: int, order: int) -> None:
    only_side = tables.orders[order].only_side
    append(tables, plan, side if only_side == NONE else only_side, order)


@helper
def _give_pair(tables: Tables, plan: Plan, pair: np.ndarray, way: int) -> None:
    for turn in range(2):
        _give(tables, plan, _WAYS[way, 1 + turn], pair[turn ^ _WAYS[way, 0]])


@helper
def _mark(plan: Plan, side: int) -> tuple[int, int]:
    return plan.counts[side], plan.trips[side, plan.counts[side] - 1].retrieval


@helper
def _undo(tables: Tables, plan: Plan, side: int, mark: tuple[int, int]) -> None:
    plan.counts[side] = mark[0]
    trip = plan.trips[side, mark[0] - 1]
    if trip.retrieval != mark[1]:
        trip.retrieval = mark[1]
        measure(tables, trip, side)


@compiled
def _build(tables: Tables, orders: np.ndarray, plan: Plan) -> None:
    left, right = plan.counts[LEFT], plan.counts[RIGHT]
    for first in range(0, len(orders) - 1, 2):
        pair, marks = orders[first : first + 2], (_mark(plan, LEFT), _mark(plan, RIGHT))
        best, soonest = 0, np.inf
        for way in range(len(_WAYS)):
            _give_pair(tables, plan, pair, way)
            place_from(tables, plan, left, right)
            makespan = max(finish(plan, LEFT), finish(plan, RIGHT))
            if makespan < soonest:
                best, soonest = way, makespan
            for side in range(2):
                _undo(tables, plan, side, marks[side])
        _give_pair(tables, plan, pair, best)
        # Until a crane is at its last trip, later orders cannot change these times.
        while left < plan.counts[LEFT] - 1 and right < plan.counts[RIGHT] - 1:
            left, right = place_next(tables, plan, left, right)
    place_from(tables, plan, left, right)
    if len(orders) % 2:
        _give(tables, plan, int(finish(plan, RIGHT) < finish(plan, LEFT)), orders[-1])
        place_from(tables, plan, left, right)
