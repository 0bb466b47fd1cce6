"""A lower bound on the total of every schedule, by Lagrangian relaxation.

Collisions are ignored. The makespan is at least any weighted mean of the cranes' work. A crane
fetches a load on its way from the I/O point, or from where it has just dropped one. Each drop is
given a price, and the rule that the crane leaves it once is lifted. What is left falls apart by
pallet: each fetch follows its cheapest drop, and the pallet takes the split between the cranes at
which work, least open time and gathering cost least. Any prices and any weighting give a true
bound, and subgradient steps raise it.

With k forks, the loads of each fork would make a trip of a one-fork crane that travels no farther.
So travel, and handling at the I/O point, count 1/k. Lateness and waits have bounds of their own.

A crane that stays does the work of one that goes home, less its first and its last way.
"""

import math
from collections.abc import Callable

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled
from tssp_pymoo.core.durations import parts_of
from tssp_pymoo.core.geometry import travel
from tssp_pymoo.core.records import INBOUND, LEFT, NONE, OUTBOUND, RIGHT, Tables
from tssp_pymoo.core.timing.outage import cases_of
from tssp_pymoo.core.timing.settled import free_at_home
from tssp_pymoo.exact.pallets import costs_of, splits_of
from tssp_pymoo.exact.succession import least_makespan
from tssp_pymoo.exact.times import least_times

_MOST_STEPS = 400
_MOST_PAIRS = 3e8  # looked at in all steps together, which takes about a second


def lower_bound(tables: Tables, known_total: float, is_over: Callable[[], bool] = bool) -> float:
    """A total that no schedule can beat.

    `known_total` is that of any schedule. It only guides the steps, which end once `is_over`.
    """
    if not len(tables.orders):
        return known_total
    return min(_bound(case, known_total, is_over) for case in cases_of(tables))


def narrowed(tables: Tables, known_total: float) -> Tables:
    """The one of the `cases_of` the tables that could beat this total, or else the tables."""
    cases = cases_of(tables)
    if len(cases) > 1:
        cases = [case for case in cases if _bound(case, known_total, bool) < known_total]
    return cases[0] if len(cases) == 1 else tables


def _bound(tables: Tables, known_total: float, is_over: Callable[[], bool]) -> float:
    makespan, lateness, wait = least_times(tables)
    if tables.stays and tables.shuttles == 1:
        makespan = max(makespan, least_makespan(tables, is_over))
    timed = tables.prices.lateness * lateness + wait
    relaxation, known = _Relaxation(tables, known_total), known_total - timed
    pairs = 2 * len(relaxation.drops) * len(relaxation.fetches)
    steps = int(min(_MOST_STEPS, _MOST_PAIRS / max(pairs, 1)))
    working = np.isfinite(relaxation.alone).any(axis=1)
    share = working[LEFT] / working.sum()
    best = max(makespan + relaxation.least_pallet_costs(), relaxation.unpaired_bound(share))
    prices = np.where(tables.orders["kind"][relaxation.drops] == INBOUND, tables.io_handling, 0.0)
    for step in range(steps):
        if best >= known or is_over():
            break
        value, prices, unserved, work = relaxation.solve(share, prices)
        best, damping = max(best, value), 0.002 ** (step / steps)
        # Most of a known total can be waits, which would make the steps far too long.
        aim = min(known, 2 * best)
        prices += damping * (aim - value) * unserved / max(unserved @ unserved, 1)
        imbalance = (work[LEFT] - work[RIGHT]) / max(work.sum(), 1e-9)
        share, before = min(max(share + 0.2 * damping * imbalance, 0.0), 1.0), share
        if share == before and not unserved.any():  # every further step would be this one
            break
    return min(best + timed, known_total)


class _Relaxation:
    def __init__(self, tables: Tables, known_total: float) -> None:
        self.tables, kinds = tables, tables.orders["kind"]
        self.alone, come, _, back, shortcuts = parts_of(tables)
        last_way = np.where(np.isfinite(self.alone), shortcuts.not_back, 0).max(axis=1)
        self.free = free_at_home(tables) - last_way
        # Any finite cost is a relaxation of a crane that cannot go there.
        self._forbidden = 4 * known_total + 1
        self.drops = np.flatnonzero(kinds != OUTBOUND)
        fetches = np.flatnonzero(kinds != INBOUND)
        # Loads of no pallet make up group 0, which costs nothing however it is split. So do
        # those for a station, whose end does not depend on the crane.
        pallets = np.where(kinds == OUTBOUND, tables.orders["pallet"], NONE)[fetches]
        self.fetches = fetches[np.argsort(pallets, kind="stable")]
        self._groups = np.sort(pallets) + 1
        sizes = np.bincount(self._groups, minlength=len(tables.pallets) + 1)
        firsts, self._ranks = np.cumsum(sizes) - sizes, np.arange(len(fetches))
        # A split is a group and how many of its loads go left.
        self._split_groups = np.repeat(np.arange(len(sizes)), sizes + 1)
        self._first_splits = firsts + np.arange(len(sizes))
        self._split_starts = firsts[self._split_groups]
        self._split_ends = np.arange(len(self._split_groups)) - self._split_groups
        self._no_partners = np.full((2, len(fetches)), NONE)
        splits = splits_of(tables, self.alone.clip(max=self._forbidden))
        costs = (costs_of(tables, pallet) for pallet in splits)
        self._split_costs = np.concatenate([np.zeros(sizes[0] + 1), *costs])
        # An order's work alone has three parts: coming from the I/O point, its own, and going back.
        forks = tables.shuttles
        come, back = come / forks, back / forks
        picking, setting = tables.places["handling"].reshape(-1, 2).T
        at_stops = np.where(kinds == INBOUND, 0, picking) + np.where(kinds == OUTBOUND, 0, setting)
        work = (self.alone - at_stops) / forks + at_stops
        # A load from the I/O point is charged where its drop is left.
        stored = kinds == INBOUND
        self._handling_of_drops = at_stops[self.drops].sum() + picking[stored].sum() / forks
        self._before = np.where(np.isinf(work) | stored, work - back, 0).take(self.drops, axis=1)
        self._homeward = self._before + back[:, self.drops]
        self._own = (work - come - back).take(self.fetches, axis=1)
        self._from_home = self._own + come[:, self.fetches]

    def least_pallet_costs(self) -> float:
        return float(np.minimum.reduceat(self._split_costs, self._first_splits).sum())

    def unpaired_bound(self, share: float) -> float:
        """A bound that needs no pairs: a load adds at least its handling to any trip."""
        tables, weights = self.tables, np.array([share, 1 - share])
        outbound = tables.orders["kind"][self.fetches] == OUTBOUND
        value, _ = self._best_splits(self._weighted(weights, self._from_home) * outbound)
        handling = self._handling_of_drops * weights[weights > 0].min()
        return float(weights @ self.free + handling + value)

    def solve(
        self, share: float, prices: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The bound, the prices used, 1 less each drop's uses, and each crane's work."""
        weights = np.array([share, 1 - share])
        homeward = self._weighted(weights, self._homeward)
        cheapest = np.minimum(*homeward)
        prices = np.minimum(prices, cheapest)
        costs = self._weighted(weights, self._from_home)
        partners, lengths = self._no_partners.copy(), self._from_home.copy()
        orders, parts = (self.drops, self.fetches), (self._before, self._own)
        _cheapest_partners(self.tables, orders, parts, weights, prices, (costs, partners, lengths))
        value, sides = self._best_splits(costs)
        chosen = sides, self._ranks
        uses = np.bincount(partners[chosen] + 1, minlength=len(prices) + 1)[1:]
        single = (uses == 0) & (prices >= cheapest)
        single_sides = homeward.argmin(axis=0)[single]
        cranes = np.concatenate((sides, single_sides))
        times = np.concatenate((lengths[chosen], self._homeward[single_sides, single.nonzero()[0]]))
        work = self.free + np.bincount(cranes, np.minimum(times, self._forbidden), 2)
        return float(weights @ self.free + prices.sum() + value), prices, 1.0 - uses - single, work

    def _weighted(self, weights: np.ndarray, work: np.ndarray) -> np.ndarray:
        weighted = np.multiply(weights[:, None], np.minimum(work, 1e300), order="C")
        weighted[np.isinf(work)] = self._forbidden
        return weighted

    def _best_splits(self, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """The least cost of all groups, and each fetch's crane at that."""
        extra = costs[LEFT] - costs[RIGHT]
        keenest = np.lexsort((extra, self._groups))
        running = np.zeros(len(extra) + 1)
        extra[keenest].cumsum(out=running[1:])
        splits = self._split_costs + running[self._split_ends] - running[self._split_starts]
        best = np.lexsort((splits, self._split_groups))[self._first_splits]
        sides = np.empty(len(extra), np.int64)
        sides[keenest] = self._ranks >= self._split_ends[best][self._groups]
        return costs[RIGHT].sum() + splits[best].sum(), sides


@compiled
def _cheapest_partners(
    tables: Tables,
    orders: tuple[np.ndarray, np.ndarray],
    parts: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    prices: np.ndarray,
    found: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Write into `found` the drop after which each crane makes each fetch most cheaply."""
    (drops, fetches), (before, own), (costs, partners, lengths) = orders, parts, found
    share = 1 / tables.shuttles
    for f in range(len(fetches)):
        source = tables.places[2 * fetches[f]]
        for d in range(len(drops)):
            empty = share * travel(tables, tables.places[2 * drops[d] + 1], source)
            for side in range(2):
                length = before[side, d] + empty + own[side, f]
                cost = weights[side] * length - prices[d]
                if cost < costs[side, f] and length < math.inf and drops[d] != fetches[f]:
                    costs[side, f], partners[side, f], lengths[side, f] = cost, d, length
