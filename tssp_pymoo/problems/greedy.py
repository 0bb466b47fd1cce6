"""The pairwise greedy rule of the hybrid initialisation (Algorithm 2, lines 8–27)."""

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled, helper
from tssp_pymoo.core.decoder import Assignment, give
from tssp_pymoo.core.records import LEFT, NONE, RIGHT, TRIP, Plan, Tables, new_plan, trips_by
from tssp_pymoo.core.routes import routes_of
from tssp_pymoo.core.timing.placing import finish, place_trips

# Lines 12–13: whether the two orders swap, then the crane of the first and of the second.
_WAYS = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]])
_BOTH_LEFT, _BOTH_RIGHT = 0, 4  # of these ways


def pairwise_greedy(tables: Tables, rng: np.random.Generator) -> Assignment:
    """Take the orders two at a time at random, and append them so that work ends soonest.

    It knows no links. The decoder puts those right.
    """
    orders = tables.orders.copy()
    orders["traits"] = orders["links"] = orders["links_end"] = 0
    plan = new_plan(tables)
    _build(tables._replace(orders=orders), rng.permutation(len(orders)), plan, np.zeros(2, TRIP))
    return routes_of(plan, trips_by(plan, "start")).assignment()


@helper
def _give_pair(tables: Tables, plan: Plan, pair: np.ndarray, way: int) -> None:
    for turn in range(len(pair)):
        order, side = pair[turn ^ _WAYS[way, 0]], _WAYS[way, 1 + turn]
        only_side = tables.orders[order].only_side
        give(tables, plan, side if only_side == NONE else only_side, order)


@compiled
def _build(tables: Tables, orders: np.ndarray, plan: Plan, kept: np.ndarray) -> None:
    left, right = plan.counts[LEFT], plan.counts[RIGHT]
    for first in range(0, len(orders), 2):
        pair, counts = orders[first : first + 2], (plan.counts[LEFT], plan.counts[RIGHT])
        for side in range(2):
            kept[side] = plan.trips[side, counts[side] - 1]
        # An odd last order goes to the crane that is free first.
        best = _BOTH_RIGHT if finish(plan, RIGHT) < finish(plan, LEFT) else _BOTH_LEFT
        soonest, tries = np.inf, len(_WAYS) * (len(pair) - 1)
        for way in range(tries + 1):
            for side in range(2):
                plan.counts[side], plan.trips[side, counts[side] - 1] = counts[side], kept[side]
            _give_pair(tables, plan, pair, way if way < tries else best)
            place_trips(tables, plan, left, right, True)
            makespan = max(finish(plan, LEFT), finish(plan, RIGHT))
            if way < tries and makespan < soonest:
                best, soonest = way, makespan
        left, right = place_trips(tables, plan, left, right, False)
    place_trips(tables, plan, left, right, True)
