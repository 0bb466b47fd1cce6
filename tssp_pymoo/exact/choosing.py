"""One step of the lower bound: at given prices, who makes each fetch, and after which drop."""

import math
from typing import NamedTuple

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled, helper
from tssp_pymoo.core.geometry import travel
from tssp_pymoo.core.records import LEFT, NONE, RIGHT, Tables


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
