"""When trips are made: clear of the other crane, and after their releases and links.

Each name here is that of `envelopes.py` or of `clearances.py`, as the rack's `dwell` has it.
"""

import math

from tssp_pymoo.solver.core.compiling.compiled import by_dwell, helper
from tssp_pymoo.solver.core.records import LEFT, RIGHT, TIE, Plan, Tables
from tssp_pymoo.solver.core.timing import clearances, envelopes
from tssp_pymoo.solver.core.timing.links import forget_times

_earliest = by_dwell(envelopes.earliest, clearances.earliest)
place = by_dwell(envelopes.place, clearances.place)
postpone_trip = by_dwell(envelopes.postpone, clearances.postpone)
whereabouts = by_dwell(envelopes.whereabouts, clearances.whereabouts)
approach = by_dwell(envelopes.approach, clearances.approach)
shortcut = by_dwell(envelopes.shortcut, clearances.shortcut)


@helper
def place_trips(
    tables: Tables, plan: Plan, left: int, right: int, to_the_end: bool
) -> tuple[int, int]:
    """From these positions on, time the trip that would come first, again and again.

    Gives the positions reached: the ends, unless the cranes wait for each other's links.
    Without `to_the_end`, it stops where an order that joins a last trip could change a time.
    """
    counts = plan.counts
    while to_the_end or (left < counts[LEFT] - 1 and right < counts[RIGHT] - 1):
        a, left_turn = _earliest(tables, plan, LEFT, left)
        b, right_turn = _earliest(tables, plan, RIGHT, right)
        if min(left_turn, right_turn) == math.inf:
            break
        if left_turn <= right_turn + TIE:
            place(tables, plan, LEFT, left, right, a)
            left += 1
        else:
            place(tables, plan, RIGHT, right, left, b)
            right += 1
    return left, right


@helper
def _by_trips(tables: Tables, plan: Plan) -> tuple[int, int]:
    return place_trips(tables, plan, 1, 1, True)


@helper
def _by_stops(tables: Tables, plan: Plan) -> tuple[int, int]:
    if tables.timing.whole_trips:
        return place_trips(tables, plan, 1, 1, True)
    return clearances.place_stops(tables, plan)


_place_all = by_dwell(_by_trips, _by_stops)


@helper
def place_all(tables: Tables, plan: Plan) -> bool:
    """Time every trip. False if the links cannot be kept in this sequence."""
    forget_times(tables, plan)
    left, right = _place_all(tables, plan)
    return left == plan.counts[LEFT] and right == plan.counts[RIGHT]


@helper
def finish(plan: Plan, side: int) -> float:
    return plan.trips[side, plan.counts[side] - 1].end
