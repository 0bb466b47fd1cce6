"""A stretch of a long plan as a small problem of its own.

Any change shifts one crane against the other, which upsets every later wait. So a long plan is
improved from its start to its end, a window at a time, and what follows the window is counted
as work without waits. A move then costs the same however long the list is.
"""

import numpy as np

from tssp_pymoo.problems.encodings import Assignment, assignment_by_stops, stops_of
from tssp_pymoo.problems.plans import plan_of
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Plan, Tables, all_planned_trips
from tssp_pymoo.search.chain import Goal

WHOLE_UP_TO = 100  # orders; longer lists are annealed in windows
WINDOW = 24  # trips
_LEAD_IN = 3  # fixed trips that are timed with the window, since its first trips may pass them
MOST_BLEND = 0.7


def trips_by_time(plan: Plan) -> np.ndarray:
    """Both cranes' trips by midpoint."""
    trips = all_planned_trips(plan)
    return trips[np.argsort(trips["start"] + trips["end"], kind="stable")]


class Window:
    """The trips from `first`, with the `tables`, `plan` and `goal` for a chain to work on.

    `price` is that of `share_out`. Without it, every window would load the nearer crane.
    """

    def __init__(self, tables: Tables, trips: np.ndarray, first: int, price: float) -> None:
        lead_in = min(first, _LEAD_IN)
        before, inside, after = np.split(trips, [first - lead_in, first + WINDOW])
        self._before, self._after = stops_of(before), stops_of(after)
        self._orders, sides = stops_of(inside)
        orders = tables.orders[self._orders]
        fixed = len(stops_of(inside[:lead_in])[0])
        orders["priority"][:fixed] = np.arange(-fixed, 0)
        orders["only_side"][:fixed] = sides[:fixed]
        palleted = orders["pallet"] != NONE
        pallets, orders["pallet"][palleted] = np.unique(
            orders["pallet"][palleted], return_inverse=True
        )
        self.tables = tables._replace(
            orders=orders,
            pallets=_delivered_outside(tables, pallets, np.concatenate([before, after])),
            under_way=_last_trips(tables, before),
        )
        self.plan, _ = plan_of(self.tables, Assignment(np.arange(len(orders)), sides))
        left, right = (float(after["duration"][after["side"] == s].sum()) for s in (LEFT, RIGHT))
        # The more is still to come, the easier it is to bring the cranes level later.
        self.goal = Goal((left, right), min(MOST_BLEND, len(after) / len(inside)), price)

    def spliced(self, plan: Plan) -> Assignment:
        """The whole list's assignment, with `plan` in place of the window."""
        sequence, sides = stops_of(trips_by_time(plan))
        parts = zip(self._before, (self._orders[sequence], sides), self._after, strict=True)
        return assignment_by_stops(*map(np.concatenate, parts))


def _last_trips(tables: Tables, before: np.ndarray) -> np.ndarray:
    under_way = tables.under_way.copy()
    for side in (LEFT, RIGHT):
        if len(own := np.flatnonzero(before["side"] == side)):
            under_way[side] = before[own[-1]]
    under_way["storage"] = under_way["retrieval"] = under_way["pallet"] = NONE
    return under_way


def _delivered_outside(tables: Tables, pallets: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Later deliveries are taken at their present times."""
    delivered = tables.pallets[pallets]
    outside = outside[np.isin(outside["pallet"], pallets)]
    index = np.searchsorted(pallets, outside["pallet"])
    np.minimum.at(delivered["first"], index, outside["end"])
    np.maximum.at(delivered["last"], index, outside["end"])
    np.add.at(delivered["left"], index, 1 - outside["side"])
    np.add.at(delivered["right"], index, outside["side"])
    return delivered
