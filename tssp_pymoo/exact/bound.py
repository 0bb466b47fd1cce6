"""A lower bound on the total of every schedule, by Lagrangian relaxation.

Collisions are ignored. The makespan is at least any weighted mean of the cranes' work. Each
storage is given a price, and the rule that it is served once is dropped. What is left falls apart
by pallet: each retrieval takes its cheapest storage, and the pallet the split between the cranes
at which work, least open time and gathering cost least. Any prices and any weighting give a true
bound, and subgradient steps raise it.
"""

import math
import time

import numpy as np

from tssp_pymoo.problems.compiled import compiled
from tssp_pymoo.problems.decoder import carried, duration
from tssp_pymoo.problems.durations import single_durations
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Tables

_MOST_STEPS = 400
_MOST_PAIRS = 3e8  # looked at in all steps together, which takes about a second


def lower_bound(tables: Tables, known_total: float, seconds: float = math.inf) -> float:
    """`known_total` is that of any schedule. It only guides the steps."""
    if not len(tables.orders):
        return known_total
    deadline = time.perf_counter() + seconds
    relaxation = _Relaxation(tables, known_total)
    pairs = 2 * len(relaxation.storages) * len(relaxation.retrievals)
    steps = int(min(_MOST_STEPS, _MOST_PAIRS / max(pairs, 1)))
    working = np.isfinite(relaxation.alone).any(axis=1)
    share = working[LEFT] / working.sum()
    best = max(relaxation.longest_trip_bound(), relaxation.unpaired_bound(share))
    prices = np.full(len(relaxation.storages), tables.handling)
    for step in range(steps):
        if best >= known_total or time.perf_counter() > deadline:
            break
        value, prices, unserved, work = relaxation.solve(share, prices)
        best, damping = max(best, value), 0.002 ** (step / steps)
        prices += damping * (known_total - value) * unserved / max(unserved @ unserved, 1)
        imbalance = (work[LEFT] - work[RIGHT]) / max(work.sum(), 1e-9)
        share = min(max(share + 0.2 * damping * imbalance, 0.0), 1.0)
    return min(best, known_total)


class _Relaxation:
    def __init__(self, tables: Tables, known_total: float) -> None:
        self.tables, self.free = tables, tables.under_way["end"]
        self.alone = single_durations(tables)
        # Any finite cost is a relaxation of a crane that cannot go there.
        self._forbidden = 4 * known_total + 1
        self.storages = np.flatnonzero(tables.orders["is_retrieval"] == 0)
        retrievals = np.flatnonzero(tables.orders["is_retrieval"])
        pallets = tables.orders["pallet"][retrievals]
        # Retrievals without a pallet make up group 0, which costs nothing however it is split.
        self.retrievals = retrievals[np.argsort(pallets, kind="stable")]
        self._groups = np.sort(pallets) + 1
        sizes = np.bincount(self._groups, minlength=len(tables.pallets) + 1)
        self._firsts = np.cumsum(sizes) - sizes
        members = np.split(self.retrievals, self._firsts[1:])
        # A split is a group and how many of its retrievals go left.
        self._split_groups = np.repeat(np.arange(len(sizes)), sizes + 1)
        self._first_splits = self._firsts + np.arange(len(sizes))
        self._split_costs = np.concatenate(
            [np.zeros(sizes[0] + 1), *map(self._pallet_costs, tables.pallets, members[1:])]
        )

    def _pallet_costs(self, pallet: np.void, members: np.ndarray) -> np.ndarray:
        """The least weighted open time and gathering, for 0, 1, ... loads on the left crane."""
        tables, size = self.tables, len(members)
        # quickest[side, n]: the least time that n of its trips take that crane.
        quickest = np.zeros((2, size + 1))
        quickest[:, 1:] = np.sort(self.alone[:, members].clip(max=self._forbidden)).cumsum(axis=1)
        open_time = np.zeros((2, size + 1))
        open_time[:, 1:] = np.maximum(
            quickest[:, :-1], self.free[:, None] + quickest[:, 1:] - pallet["first"]
        )
        least = np.maximum(open_time[LEFT], open_time[RIGHT, ::-1])
        least = least.clip(pallet["last"] - pallet["first"])
        left, right = int(pallet["left"]), int(pallet["right"])
        loads = [carried.py_func(tables, left + n, right + size - n) for n in range(size + 1)]  # type: ignore[attr-defined]
        gathering = tables.rail_time * np.array(loads)
        return tables.alpha * least / tables.pallet_count + tables.beta * gathering

    def longest_trip_bound(self) -> float:
        makespan = max((self.free[:, None] + self.alone).min(axis=0).max(), self.free.max())
        return float(makespan + np.minimum.reduceat(self._split_costs, self._first_splits).sum())

    def unpaired_bound(self, share: float) -> float:
        """Needs no pairs: a storage adds at least its handling to any trip."""
        weights = np.array([share, 1 - share])
        handling = 2 * self.tables.handling * weights[weights > 0].min() * len(self.storages)
        value, _ = self._best_splits(self._weighted(weights, self.retrievals))
        return float(weights @ self.free + handling + value)

    def solve(
        self, share: float, prices: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The bound, the prices used, 1 less each storage's uses, and each crane's work."""
        weights = np.array([share, 1 - share])
        by_itself = self._weighted(weights, self.storages)
        prices = np.minimum(prices, by_itself.min(axis=0))
        costs = self._weighted(weights, self.retrievals)
        partners, lengths = np.full(costs.shape, NONE), self.alone[:, self.retrievals].copy()
        orders, found = (self.storages, self.retrievals), (costs, partners, lengths)
        _cheapest_partners(self.tables, orders, weights, prices, found)
        value, sides = self._best_splits(costs)
        chosen = sides, np.arange(len(sides))
        uses = np.bincount(partners[chosen] + 1, minlength=len(prices) + 1)[1:]
        single = (uses == 0) & (prices >= by_itself.min(axis=0))
        single_sides = by_itself.argmin(axis=0)[single]
        cranes = np.append(sides, single_sides)
        times = np.append(lengths[chosen], self.alone[single_sides, self.storages[single]])
        work = self.free + np.bincount(cranes, times.clip(max=self._forbidden), 2)
        return float(weights @ self.free + prices.sum() + value), prices, 1.0 - uses - single, work

    def _weighted(self, weights: np.ndarray, orders: np.ndarray) -> np.ndarray:
        alone = np.ascontiguousarray(self.alone[:, orders])
        return np.where(np.isinf(alone), self._forbidden, weights[:, None] * alone.clip(max=1e300))

    def _best_splits(self, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """The least cost of all groups, and each retrieval's crane at that."""
        extra = costs[LEFT] - costs[RIGHT]
        keenest = np.lexsort((extra, self._groups))
        running = np.append(0, extra[keenest].cumsum())
        groups = self._split_groups
        ends = np.arange(len(groups)) - groups
        splits = self._split_costs + running[ends] - running[self._firsts[groups]]
        best = np.lexsort((splits, groups))[self._first_splits]
        sides = np.empty(len(extra), np.int64)
        sides[keenest] = np.arange(len(extra)) >= ends[best][self._groups]
        return costs[RIGHT].sum() + splits[best].sum(), sides


@compiled
def _cheapest_partners(
    tables: Tables,
    orders: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    prices: np.ndarray,
    found: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (storages, retrievals), (costs, partners, lengths) = orders, found
    for side in range(2):
        for r in range(len(retrievals)):
            if tables.orders[retrievals[r]].only_side == 1 - side:
                continue
            for s in range(len(storages)):
                length = duration(tables, side, storages[s], retrievals[r])
                cost = weights[side] * length - prices[s]
                if cost < costs[side, r] and tables.orders[storages[s]].only_side != 1 - side:
                    costs[side, r], partners[side, r], lengths[side, r] = cost, s, length
