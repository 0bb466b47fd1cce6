"""Who yields, where cranes stay and their sequences are settled.

The timing lets the stop go first that could begin first. But a crane may do better to hang back,
so that the other can make several stops in a row. Each place has a time by which it does so.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.records import Plan, Tables, new_plan
from tssp_pymoo.core.routes import Routes, lay_out, routes_of
from tssp_pymoo.search.cooling import mean_trip

_TRIES = 40  # for each stop
_FEWEST_TRIES = 2000
_MOST_STOPS_TIMED = 1e7  # in all tries together, which takes about a second
_LONGEST = 1.5  # trips, by which a stop may yield
_HEAT = 0.05  # of a trip, at first


def with_better_turns(
    tables: Tables, plan: Plan, rng: Generator, is_over: Callable[[], bool]
) -> Tables | None:
    """The tables with the `yields` at which these trips cost least. None if they need none."""
    routes = Routes(*(np.array(part, np.int64) for part in routes_of(plan)))
    tables, spare = tables._replace(places=tables.places.copy()), new_plan(tables)
    yields, stops, trip = tables.places["yields"], len(routes.places), mean_trip(tables)
    tries = int(min(max(_TRIES * stops, _FEWEST_TRIES), _MOST_STOPS_TIMED / stops))
    places = rng.choice(routes.places, tries)
    # Half of the tries take a place's yielding back, if it has any.
    times, takes_back = _LONGEST * trip * rng.random(tries), rng.random(tries) < 0.5
    allowances = _HEAT * trip * np.linspace(1, 0, tries) * rng.exponential(size=tries)
    allowances *= tries >= _TRIES * stops  # with too few tries, a worse plan would not be mended
    total = least = lay_out(tables, routes, spare)
    best = None
    for place, time, back, allowance in zip(places, times, takes_back, allowances, strict=True):
        if is_over():
            break
        before, yields[place] = yields[place], 0.0 if back and yields[place] else time
        tried = lay_out(tables, routes, spare)
        if tried > total + allowance or (tried == total and yields[place]):
            yields[place] = before
            continue
        total = tried
        if total < least - 1e-9:
            best, least = tables.places.copy(), total
    return None if best is None else tables._replace(places=best)
