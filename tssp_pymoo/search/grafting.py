"""Take over those stretches of another plan that serve the same orders better.

Release times make a list fall apart into stretches that hardly affect each other. One run seldom
gets all of them right, but each is got right by some run.
"""

from itertools import accumulate, pairwise

import numpy as np

from tssp_pymoo.core.records import LEFT, RIGHT, Plan, Tables, trips_by
from tssp_pymoo.core.routes import Routes, laid_out, routes_of

_Trips = tuple[list[list[int]], list[list[int]]]
"""The places of a plan's stops, by side and trip."""
_Cut = tuple[int, int]


def grafted(tables: Tables, stock: Plan, scion: Plan) -> Plan | None:
    """`stock` with each stretch of `scion` that lowers its total, or None if none does."""
    own, other = _trips(stock), _trips(scion)
    left, right = (_served_after_each(trips) for trips in other)
    cuts = {a | b: (i, j) for i, a in enumerate(left) for j, b in enumerate(right)}
    left, right = (_served_after_each(trips) for trips in own)
    on_right = np.append(0, trips_by(stock, "turn")["side"].cumsum()).tolist()
    shared: list[tuple[_Cut, _Cut]] = []
    for count, j in enumerate(on_right):
        cut = cuts.get(left[count - j] | right[j])
        if cut and (not shared or min(np.subtract(cut, shared[-1][1])) >= 0):
            shared.append(((count - j, j), cut))
    if len(shared) < 3:
        return None
    best, (_, least) = None, laid_out(tables, routes_of(stock))
    # From the end, so that the cuts still to come stay where they are.
    for (a, c), (b, d) in reversed(list(pairwise(shared))):
        left_trips, right_trips = (
            own[s][: a[s]] + other[s][c[s] : d[s]] + own[s][b[s] :] for s in (LEFT, RIGHT)
        )
        if (trial := (left_trips, right_trips)) != own:
            plan, total = laid_out(tables, _routes(trial))
            if total < least - 1e-9:
                best, least, own = plan, total, trial
    return best


def _trips(plan: Plan) -> _Trips:
    sides, sizes, places = routes_of(plan)
    trips: _Trips = ([], [])
    stops = places.tolist()
    for side, (a, b) in zip(sides, pairwise(accumulate(sizes.tolist(), initial=0)), strict=True):
        trips[side].append(stops[a:b])
    return trips


def _served_after_each(trips: list[list[int]]) -> list[int]:
    """The places served before the first trip and after each, as sets of bits."""
    return list(accumulate((sum(1 << place for place in trip) for trip in trips), initial=0))


def _routes(trips: _Trips) -> Routes:
    runs = trips[LEFT] + trips[RIGHT]
    sides = np.arange(len(runs)) >= len(trips[LEFT])
    return Routes(sides, np.array([len(run) for run in runs]), np.concatenate(runs))
