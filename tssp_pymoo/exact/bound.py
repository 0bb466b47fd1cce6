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

from collections.abc import Callable

import numpy as np

from tssp_pymoo.core.durations import parts_of
from tssp_pymoo.core.records import INBOUND, LEFT, NONE, OUTBOUND, RIGHT, Tables
from tssp_pymoo.core.timing.outage import cases_of
from tssp_pymoo.core.timing.settled import free_at_home
from tssp_pymoo.exact.choosing import FetchGroups, RelaxedChoice, WorkParts, choose, choose_unpaired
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
        forbidden = 4.0 * float(known_total) + 1
        self.drops = np.flatnonzero(kinds != OUTBOUND)
        fetches = np.flatnonzero(kinds != INBOUND)
        # Loads of no pallet make up group 0, which costs nothing however it is split. So do
        # those for a station, whose end does not depend on the crane.
        pallets = np.where(kinds == OUTBOUND, tables.orders["pallet"], NONE)[fetches]
        self.fetches = fetches[np.argsort(pallets, kind="stable")]
        sizes = np.bincount(pallets + 1, minlength=len(tables.pallets) + 1)
        splits = splits_of(tables, self.alone.clip(max=forbidden))
        costs = (costs_of(tables, pallet) for pallet in splits)
        self._groups = FetchGroups(
            starts=np.cumsum([0, *sizes]),
            split_costs=np.concatenate([np.zeros(sizes[0] + 1), *costs]),
            keenest=np.arange(len(fetches)),
            running=np.zeros(len(fetches) + 1),
            least=np.zeros(len(sizes)),
        )
        # An order's work alone has three parts: coming from the I/O point, its own, and going back.
        forks = tables.shuttles
        come, back = come / forks, back / forks
        picking, setting = tables.places["handling"].reshape(-1, 2).T
        at_stops = np.where(kinds == INBOUND, 0, picking) + np.where(kinds == OUTBOUND, 0, setting)
        work = (self.alone - at_stops) / forks + at_stops
        # A load from the I/O point is charged where its drop is left.
        stored = kinds == INBOUND
        self._handling_of_drops = at_stops[self.drops].sum() + picking[stored].sum() / forks
        before = np.where(np.isinf(work) | stored, work - back, 0).take(self.drops, axis=1)
        own = (work - come - back).take(self.fetches, axis=1)
        homeward = np.ascontiguousarray(before + back[:, self.drops])
        from_home = np.ascontiguousarray(own + come[:, self.fetches])
        self._work = WorkParts(
            self.drops, self.fetches, before, homeward, own, from_home, forbidden
        )
        self._choice = RelaxedChoice(
            costs=np.zeros(own.shape),
            partners=np.zeros(own.shape, np.int64),
            lengths=np.zeros(own.shape),
            sides=np.zeros(len(fetches), np.int64),
        )

    def least_pallet_costs(self) -> float:
        starts = self._groups.starts[:-1]
        first_splits = starts + np.arange(len(starts))
        return float(np.minimum.reduceat(self._groups.split_costs, first_splits).sum())

    def unpaired_bound(self, share: float) -> float:
        """A bound that needs no pairs: a load adds at least its handling to any trip."""
        weights = np.array([share, 1 - share])
        outbound = self.tables.orders["kind"][self.fetches] == OUTBOUND
        choose_unpaired(self._work, weights, outbound, self._groups, self._choice)
        handling = self._handling_of_drops * weights[weights > 0].min()
        return float(weights @ self.free + handling + self._cost_of_fetches())

    def solve(
        self, share: float, prices: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The bound, the prices used, 1 less each drop's uses, and each crane's work."""
        weights, prices = np.array([share, 1 - share]), prices.copy()
        unserved, busy = np.ones(len(prices)), np.zeros(2)
        choose(self.tables, self._work, weights, prices, self._groups, self._choice, unserved, busy)
        value = weights @ self.free + prices.sum() + self._cost_of_fetches()
        return float(value), prices, unserved, self.free + busy

    def _cost_of_fetches(self) -> float:
        """As they were last chosen."""
        return self._choice.costs[RIGHT].sum() + self._groups.least.sum()
