"""A lower bound on the total of every schedule, by Lagrangian relaxation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import compiled, helper
from tssp_pymoo.solver.core.durations import parts_of
from tssp_pymoo.solver.core.geometry import travel
from tssp_pymoo.solver.core.records import INBOUND, LEFT, NONE, OUTBOUND, RIGHT, Tables
from tssp_pymoo.solver.core.timing.started_trips import free_at_home
from tssp_pymoo.solver.exact.makespan_bound import least_makespan
from tssp_pymoo.solver.exact.rail_bound import least_by_the_rail
from tssp_pymoo.solver.exact.term_bounds import costs_of, least_times, splits_of

# One step of the lower bound: at given prices, who makes each fetch, and after which drop.


class WorkParts(NamedTuple):
    """The orders that drop and that fetch a load, and by crane and order the parts of the work."""

    drops: np.ndarray
    fetches: np.ndarray
    before: np.ndarray  # up to a drop
    homeward: np.ndarray  # the same, with the way home
    own: np.ndarray  # from a fetch on
    from_home: np.ndarray  # the same, with the way there
    forbidden: float  # what stands for the work of a crane that cannot go there


class FetchGroups(NamedTuple):
    """The fetches by pallet. A split is a group and how many of its loads go left."""

    starts: np.ndarray  # each group's first fetch, and then the number of all
    split_costs: np.ndarray
    keenest: np.ndarray  # within each group, the fetches by how much they prefer the left crane
    running: np.ndarray  # the running sum of what going left adds, in that sequence
    least: np.ndarray  # what each group's best split costs more than all on the right


class RelaxedChoice(NamedTuple):
    """By crane and fetch: its weighted cost, the drop that it follows, and its work."""

    costs: np.ndarray
    partners: np.ndarray
    lengths: np.ndarray
    sides: np.ndarray  # by fetch: the crane that is chosen


@helper
def _weighted(work: WorkParts, weight: float, seconds: float) -> float:
    return work.forbidden if math.isinf(seconds) else weight * seconds


@compiled
def choose_unpaired(
    work: WorkParts,
    weights: np.ndarray,
    counts: np.ndarray,
    groups: FetchGroups,
    choice: RelaxedChoice,
) -> None:
    """Split the groups as if every fetch that `counts` came from home, and the rest were free."""
    for f in range(len(work.fetches)):
        for side in range(2):
            cost = _weighted(work, weights[side], work.from_home[side, f])
            choice.costs[side, f] = cost if counts[f] else 0.0
    _split(groups, choice)


@compiled
def choose(
    tables: Tables,
    work: WorkParts,
    weights: np.ndarray,
    prices: np.ndarray,
    groups: FetchGroups,
    choice: RelaxedChoice,
    unserved: np.ndarray,
    busy: np.ndarray,
) -> None:
    """Cap the prices at what going home costs, and choose each fetch's crane and drop.

    Each drop's uses are taken from `unserved`, and each crane's work is added to `busy`.
    """
    for d in range(len(prices)):
        prices[d] = min(prices[d], _cheapest_way_home(work, weights, d)[0])
    _choose_partners(tables, work, weights, prices, choice)
    _split(groups, choice)
    for f in range(len(work.fetches)):
        side = choice.sides[f]
        busy[side] += min(choice.lengths[side, f], work.forbidden)
        if choice.partners[side, f] != NONE:
            unserved[choice.partners[side, f]] -= 1
    for d in range(len(prices)):
        cost, side = _cheapest_way_home(work, weights, d)
        if unserved[d] == 1 and prices[d] >= cost:
            unserved[d] = 0
            busy[side] += min(work.homeward[side, d], work.forbidden)


@helper
def _cheapest_way_home(work: WorkParts, weights: np.ndarray, drop: int) -> tuple[float, int]:
    """The cost of a drop that no fetch follows, and its crane."""
    left = _weighted(work, weights[LEFT], work.homeward[LEFT, drop])
    right = _weighted(work, weights[RIGHT], work.homeward[RIGHT, drop])
    return min(left, right), LEFT if left <= right else RIGHT


@helper
def _choose_partners(
    tables: Tables, work: WorkParts, weights: np.ndarray, prices: np.ndarray, choice: RelaxedChoice
) -> None:
    """Find the drop after which each crane makes each fetch most cheaply."""
    drops, fetches, share = work.drops, work.fetches, 1 / tables.shuttles
    costs, partners, lengths = choice.costs, choice.partners, choice.lengths
    for f in range(len(fetches)):
        source = tables.places[2 * fetches[f]]
        for side in range(2):
            partners[side, f], lengths[side, f] = NONE, work.from_home[side, f]
            costs[side, f] = _weighted(work, weights[side], lengths[side, f])
        for d in range(len(drops)):
            empty = share * travel(tables, tables.places[2 * drops[d] + 1], source)
            for side in range(2):
                length = work.before[side, d] + empty + work.own[side, f]
                cost = weights[side] * length - prices[d]
                if cost < costs[side, f] and length < math.inf and drops[d] != fetches[f]:
                    costs[side, f], partners[side, f], lengths[side, f] = cost, d, length


@helper
def _split(groups: FetchGroups, choice: RelaxedChoice) -> None:
    """Find each group's cheapest split, and each fetch's crane at that."""
    keenest, running = groups.keenest, groups.running
    for group in range(len(groups.least)):
        start, end = groups.starts[group], groups.starts[group + 1]
        _sort_by_keenness(keenest, start, end, choice.costs)
        for at in range(start, end):
            running[at + 1] = running[at] + _keenness(choice.costs, keenest[at])[0]
        best, least = start, math.inf
        for at in range(start, end + 1):
            cost = groups.split_costs[at + group] + running[at] - running[start]
            if cost < least:
                best, least = at, cost
        groups.least[group] = least
        for at in range(start, end):
            choice.sides[keenest[at]] = LEFT if at < best else RIGHT


@helper
def _keenness(costs: np.ndarray, fetch: int) -> tuple[float, int]:
    """What going left adds, and the fetch itself to break ties."""
    return costs[LEFT, fetch] - costs[RIGHT, fetch], fetch


@helper
def _sort_by_keenness(fetches: np.ndarray, start: int, end: int, costs: np.ndarray) -> None:
    """By insertion, since the last step has left them nearly sorted."""
    for at in range(start + 1, end):
        fetch, to = fetches[at], at
        while to > start and _keenness(costs, fetch) < _keenness(costs, fetches[to - 1]):
            fetches[to] = fetches[to - 1]
            to -= 1
        fetches[to] = fetch


# A lower bound on the total of every schedule, by Lagrangian relaxation.
#
# Collisions are ignored. The makespan is at least any weighted mean of the cranes' work. A crane
# fetches a load on its way from the I/O point, or from where it has just dropped one. Each drop is
# given a price, and the rule that the crane leaves it once is lifted. What is left falls apart by
# pallet: each fetch follows its cheapest drop, and the pallet takes the split between the cranes at
# which work, least open time and gathering cost least. Any prices and any weighting give a true
# bound, and subgradient steps raise it.
#
# With k forks, the loads of each fork would make a trip of a one-fork crane that travels no
# farther. So travel, and handling at the I/O point, count 1/k. Lateness and waits have bounds of
# their own.
#
# A crane that stays does the work of one that goes home, less its first and its last way.

_MOST_STEPS = 400
_MOST_PAIRS = 3e8  # looked at in all steps together, which takes about a second


def lower_bound(tables: Tables, known_total: float, is_over: Callable[[], bool] = bool) -> float:
    """A total that no schedule can beat.

    `known_total` is that of any schedule. It only guides the steps, which end once `is_over`.
    """
    if not len(tables.orders):
        return known_total
    return min(_bound(case, known_total, is_over) for case in _cases(tables))


def narrowed(tables: Tables, known_total: float) -> Tables:
    """The one of the tables' `_cases` that could beat this total, or else the tables."""
    cases = _cases(tables)
    if len(cases) > 1:
        cases = [case for case in cases if _bound(case, known_total, bool) < known_total]
    return cases[0] if len(cases) == 1 else tables


def _cases(tables: Tables) -> list[Tables]:
    """The tables in which a crane that may only start later gets a trip, and those without one.

    A sum of its work can count from its start only in the first case. They no longer know of its
    trip under way, so time no plan by them.
    """
    for side in np.flatnonzero(tables.under_way["end"] < tables.may_start):  # at most one
        orders, under_way = tables.orders.copy(), tables.under_way.copy()
        trip = under_way[side]
        trip["end"], trip["reach"] = tables.may_start[side], -np.inf
        trip["duration"] = trip["end"] - trip["start"]
        working = tables._replace(under_way=under_way)
        if (orders["only_side"] == side).any():
            return [working]
        orders["only_side"][orders["only_side"] == NONE] = 1 - side
        return [working, tables._replace(orders=orders)]
    return [tables]


def _bound(tables: Tables, known_total: float, is_over: Callable[[], bool]) -> float:
    makespan, lateness, wait = least_times(tables)
    if tables.stays and tables.shuttles == 1:
        makespan = max(makespan, least_makespan(tables, is_over))
    if tables.stays:
        makespan = max(makespan, least_by_the_rail(tables))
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
