"""A stretch of a long plan as a small problem of its own.

Any change shifts one crane against the other, which upsets every later wait. So a long plan is
improved from its start to its end, a window at a time, and what follows the window is counted
as work without waits. A move then costs the same however long the list is.
"""

import math

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.places import is_set_down, order_of, place_of
from tssp_pymoo.core.records import LEFT, NONE, RIGHT, Plan, Tables, as_under_way
from tssp_pymoo.core.routes import Routes, laid_out, routes_of, stop_times_of
from tssp_pymoo.core.tables import link_pairs, set_links
from tssp_pymoo.core.terms import enter_deliveries
from tssp_pymoo.core.timing.outage import sure_to_work
from tssp_pymoo.core.timing.settled import timing_after
from tssp_pymoo.core.timing.ways import trips_as_worked
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import Goal
from tssp_pymoo.search.moves.table import MoveSet

WHOLE_UP_TO = 100  # orders; longer lists are annealed in windows
WINDOW = 48  # orders, rounded to whole trips
_LEAD_IN = 3  # fixed trips that are timed with the window, since its first trips may pass them
MOST_BLEND = 0.7


def window_positions(orders: int) -> list[float]:
    """The `position` of each window of a pass, of which each overlaps the last by half."""
    steps = max(math.ceil((orders - WINDOW) / (WINDOW // 2)), 0)
    return [step / max(steps, 1) for step in range(steps + 1)]


class Window:
    """Some trips, with the `tables`, `plan` and `goal` for a chain to work on.

    `position` is 0 for the first window and 1 for the last. `price` is that of `share_out`:
    without it, every window would load the nearer crane.
    """

    def __init__(self, tables: Tables, plan: Plan, position: float, price: float) -> None:
        trips = trips_as_worked(tables, plan)
        self._routes = routes_of(plan, trips)
        owners, places, _, done = stop_times_of(tables, plan, trips)
        orders, finishing = order_of(places), ~np.isnan(done)
        # By order: its trip, and when it is done.
        turn, ends = np.empty(len(tables.orders), np.int64), np.empty(len(tables.orders))
        turn[orders], ends[orders[finishing]] = owners, (trips["start"][owners] + done)[finishing]
        skipped = round(position * (len(turn) - WINDOW))
        first, last = owners[finishing][[skipped, skipped + WINDOW - 1]] + [0, 1]
        lead_in = max(first - _LEAD_IN, 0)
        self._trips, self._stops = (lead_in, last), tuple(np.searchsorted(owners, [lead_in, last]))
        inside, sides = (lead_in <= turn) & (turn < last), trips["side"][turn]
        self._orders, local = np.flatnonzero(inside), inside.cumsum() - 1

        own, fixed = tables.orders.take(self._orders), turn[inside] < first
        own["tier"][fixed] = turn[inside][fixed] - first
        own["only_side"][fixed] = sides[inside][fixed]
        links, places = tables.links[inside[order_of(tables.links["second"])]], np.repeat(inside, 2)
        firsts, seconds = links["first"], _renumbered(links["second"], local)
        within, places = inside[order_of(firsts)], tables.places.compress(places)
        np.maximum.at(
            places["ready"], seconds[~within], plan.handlings["finished"][firsts[~within]]
        )
        palleted = own["pallet"] != NONE
        pallets, own["pallet"][palleted] = np.unique(own["pallet"][palleted], return_inverse=True)
        self.pallets = pallets
        """The position of each of its pallets among those of the whole list."""
        under_way = _last_trips(tables, trips[:lead_in])
        self.tables = tables._replace(
            timing=timing_after(tables, plan, under_way),
            links=set_links(own, _renumbered(firsts[within], local), seconds[within]),
            orders=own,
            places=places,
            pallets=_delivered_outside(tables, pallets, ~inside, ends, sides),
            under_way=as_under_way(under_way, len(own)),
        )
        self.tables = sure_to_work(self.tables, np.unique(trips["side"][last:]))
        places = self._routes.places[slice(*self._stops)]
        routes = Routes(trips["side"][lead_in:last], trips["size"][lead_in:last], places)
        self.plan, _ = laid_out(self.tables, routes._replace(places=_renumbered(places, local)))
        is_late = ends > tables.orders["due"]
        stakes = tables.orders["wait_price"] + np.where(is_late, tables.prices.lateness, 0.0)
        self.goal = _goal(trips, last, np.bincount(turn, stakes), price, last - lead_in)
        if _must_keep_in_step(tables, turn, sides, last):
            self.goal = _in_step(self.goal, (last - lead_in) / (len(trips) - last))

    def chain(self, goal: Goal, rng: Generator, moves: MoveSet) -> Chain:
        """A chain that starts from the window's plan."""
        return Chain(self.tables, self.plan, goal, rng, moves, self._orders)

    def spliced(self, plan: Plan) -> Routes:
        """The whole list's trips, with `plan` in place of the window."""
        new = routes_of(plan)
        new = new._replace(places=_renumbered(new.places, self._orders))
        cuts = self._trips, self._trips, self._stops
        parts = zip(self._routes, new, cuts, strict=True)
        return Routes(*(np.concatenate([old[:a], part, old[b:]]) for old, part, (a, b) in parts))


def _renumbered(places: np.ndarray, orders: np.ndarray) -> np.ndarray:
    return place_of(orders[order_of(places)], is_set_down(places))


def _goal(trips: np.ndarray, last: int, stakes: np.ndarray, price: float, size: int) -> Goal:
    """The goal of a window that ends before trip `last`. `stakes` price each trip's delay."""
    after, rest, pressure = trips[last:], [], []
    for side in (LEFT, RIGHT):
        own = after["side"] == side
        rest.append(float(after["duration"][own].sum()))
        # A delay goes no further than the next trip that waits for its release.
        reached = ~np.maximum.accumulate(after["start"][own] <= after["release"][own])
        pressure.append(float(stakes[last:][own][reached].sum()))
    # The more is still to come, the easier it is to bring the cranes level later.
    blend = min(MOST_BLEND, len(after) / size)
    left, right = ((1 - blend) * own + blend * sum(pressure) / 2 for own in pressure)
    return Goal((rest[LEFT], rest[RIGHT]), (float(left), float(right)), float(blend), price)


def _must_keep_in_step(tables: Tables, turn: np.ndarray, sides: np.ndarray, last: int) -> bool:
    """Whether, from trip `last` on, one crane waits for a trip of the other at about its time."""
    firsts, seconds = link_pairs(tables)
    is_near = (turn[seconds] >= last) & (turn[seconds] - turn[firsts] < WINDOW)
    return bool((is_near & (sides[firsts] != sides[seconds])).any())


def _in_step(goal: Goal, share: float) -> Goal:
    """The goal for cranes that links tie together, of whose work left this window is a `share`.

    A crane that got ahead would only wait at the next link. So each window evens out just its
    share of the difference in the work that is left, and not all of it.
    """
    mean, excess = sum(goal.rest) / 2, (goal.rest[LEFT] - goal.rest[RIGHT]) / 2 * min(share, 1)
    return goal._replace(rest=(mean + excess, mean - excess), price=0.5)


def _last_trips(tables: Tables, before: np.ndarray) -> np.ndarray:
    under_way = tables.under_way.copy()
    for side in (LEFT, RIGHT):
        if len(own := np.flatnonzero(before["side"] == side)):
            under_way[side] = before[own[-1]]
    return under_way


def _delivered_outside(
    tables: Tables, pallets: np.ndarray, outside: np.ndarray, times: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """These pallets' deliveries outside a window. Later ones are taken at their present times."""
    delivered, orders = tables.pallets[pallets], tables.orders
    chosen = np.flatnonzero(outside & np.isin(orders["pallet"], pallets))
    index = np.searchsorted(pallets, orders["pallet"][chosen])
    ends = np.where(orders["end"][chosen] == NONE, sides[chosen], orders["end"][chosen])
    enter_deliveries(delivered, index, times[chosen], ends)
    return delivered
