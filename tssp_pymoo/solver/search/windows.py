"""Stretches of a long plan: as small problems of their own, and taken over from another plan."""

import math
from itertools import accumulate, pairwise

import numpy as np
from numpy.random import Generator

from tssp_pymoo.solver.core.places import is_set_down, order_of, place_of
from tssp_pymoo.solver.core.plans import Routes, done_times, laid_out, routes_of
from tssp_pymoo.solver.core.records import LEFT, NONE, RIGHT, Plan, Tables, as_under_way, trips_by
from tssp_pymoo.solver.core.tables import link_pairs, set_links
from tssp_pymoo.solver.core.terms import enter_deliveries
from tssp_pymoo.solver.core.timing.drives import trips_as_worked
from tssp_pymoo.solver.core.timing.started_trips import timing_after
from tssp_pymoo.solver.core.waves import finishes_of, makespan_of
from tssp_pymoo.solver.search.chain import Chain, span_of
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import Goal, timed_for

# A stretch of a long plan as a small problem of its own.
#
# Any change shifts one crane against the other, which upsets every later wait. So a long plan is
# improved from its start to its end, a window at a time, and what follows the window is counted as
# work without waits. A move then costs the same however long the list is.

WHOLE_UP_TO = 100  # orders; longer lists are annealed in windows
WINDOW = 48  # orders, rounded to whole trips
_LEAD_IN = 3  # fixed trips that are timed with the window, since its first trips may pass them
MOST_BLEND = 0.7


def window_positions(orders: int) -> list[float]:
    """The `position` of each stretch of a pass. Each window overlaps the last by half."""
    steps = math.ceil((orders - WINDOW) / (WINDOW // 2)) if orders > WHOLE_UP_TO else 0
    return [step / max(steps, 1) for step in range(steps + 1)]


class Stretch:
    """A whole plan, with the `tables`, `plan` and `goal` for a chain to work on."""

    def __init__(self, tables: Tables, plan: Plan, goal: Goal) -> None:
        self._whole, self._before = self.tables, self.plan = tables, plan
        self.goal = goal
        self.orders, self.pallets = np.arange(len(tables.orders)), np.arange(len(tables.pallets))
        """The position of each of its orders, and of its pallets, among those of the whole list."""

    def chain(self, rng: Generator, moves: MoveSet) -> Chain:
        """A chain that starts from its plan."""
        return Chain(self.tables, self.plan, self.goal, rng, moves, self.orders)

    def put_back(self, plan: Plan) -> tuple[Plan, float]:
        """The whole plan with `plan` in place of this stretch, at its earliest, and its total.

        Stops take turns, so a trip after a window may be one that the window waits for. Then the
        plan stays as it was, and the total is infinite.
        """
        whole, total = timed_for(self.goal, self._whole, self.spliced(plan))
        return whole if total < math.inf else self._before, total

    def spliced(self, plan: Plan) -> Routes:
        """The whole list's trips, with `plan` in place of this stretch."""
        return routes_of(plan)


def stretch_at(tables: Tables, plan: Plan, goal: Goal, position: float) -> Stretch:
    """What is annealed at once: all of a short plan, and a window of a long one."""
    if len(tables.orders) <= WHOLE_UP_TO:
        return Stretch(tables, plan, goal)
    return Window(tables, plan, goal, position)


class Window(Stretch):
    """Some trips of a plan. `position` is 0 for the first window and 1 for the last.

    `goal` is that of the whole plan. Without its `price`, every window would load the nearer crane.
    """

    def __init__(self, tables: Tables, plan: Plan, goal: Goal, position: float) -> None:
        self._whole, self._before, trips = tables, plan, trips_as_worked(tables, plan)
        self._routes = routes_of(plan, trips)
        owners = np.repeat(np.arange(len(trips)), trips["size"])
        turn, ends = done_times(tables, plan, trips)
        skipped = round(position * (len(turn) - WINDOW))
        first, last = np.sort(turn)[[skipped, skipped + WINDOW - 1]] + [0, 1]
        lead_in = max(first - _LEAD_IN, 0)
        self._trips, self._stops = (lead_in, last), tuple(np.searchsorted(owners, [lead_in, last]))
        inside, sides = (lead_in <= turn) & (turn < last), trips["side"][turn]
        self.orders, local = np.flatnonzero(inside), inside.cumsum() - 1

        own, fixed = tables.orders.take(self.orders), turn[inside] < first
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
        under_way = _last_trips(tables, trips[:lead_in])
        self.tables = tables._replace(
            timing=timing_after(tables, plan, under_way),
            links=set_links(own, _renumbered(firsts[within], local), seconds[within]),
            orders=own,
            places=places,
            pallets=_delivered_outside(tables, pallets, ~inside, ends, sides),
            under_way=as_under_way(under_way, len(own)),
        )
        places = self._routes.places[slice(*self._stops)]
        routes = Routes(trips["side"][lead_in:last], trips["size"][lead_in:last], places)
        self.plan, _ = laid_out(self.tables, routes._replace(places=_renumbered(places, local)))
        is_late = ends > tables.orders["due"]
        stakes = tables.orders["wait_price"] + np.where(is_late, tables.prices.lateness, 0.0)
        stakes += ends > tables.orders["wanted"]
        goal = _goal(goal, trips, last, np.bincount(turn, stakes), last - lead_in)
        if _must_keep_in_step(tables, turn, sides, last):
            goal = _in_step(goal, (last - lead_in) / (len(trips) - last))
        # The window has as much time to spare as the whole plan.
        shorter_by = makespan_of(plan) - span_of(goal, *finishes_of(self.plan))[0]
        self.goal = goal._replace(floor=goal.floor - shorter_by)

    def spliced(self, plan: Plan) -> Routes:
        new = routes_of(plan)
        new = new._replace(places=_renumbered(new.places, self.orders))
        cuts = self._trips, self._trips, self._stops
        parts = zip(self._routes, new, cuts, strict=True)
        return Routes(*(np.concatenate([old[:a], part, old[b:]]) for old, part, (a, b) in parts))


def _renumbered(places: np.ndarray, orders: np.ndarray) -> np.ndarray:
    return place_of(orders[order_of(places)], is_set_down(places))


def _goal(whole: Goal, trips: np.ndarray, last: int, stakes: np.ndarray, size: int) -> Goal:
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
    return whole._replace(
        rest=(rest[LEFT], rest[RIGHT]), pressure=(float(left), float(right)), blend=float(blend)
    )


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


# Take over those stretches of another plan that serve the same orders better.
#
# Release times make a list fall apart into stretches that hardly affect each other. One run seldom
# gets all of them right, but each is got right by some run.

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
