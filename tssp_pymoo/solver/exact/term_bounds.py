"""Lower bounds on single terms: those of pallets, the makespan, lateness and waits."""

from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.solver.core.durations import parts_of
from tssp_pymoo.solver.core.records import (
    IN_LINE,
    INBOUND,
    LEFT,
    NONE,
    OUTBOUND,
    RIGHT,
    THROUGH,
    Tables,
    free_times,
)
from tssp_pymoo.solver.core.tables import link_pairs
from tssp_pymoo.solver.core.terms import carried
from tssp_pymoo.solver.core.timing.started_trips import free_at_home

# What a pallet costs at least, for each way to split its loads between the cranes.


class Splits(NamedTuple):
    """A pallet's least times, with 0, 1, ... of its members on the left crane."""

    members: np.ndarray
    """The loads that go to their crane's I/O point. The end of the others is fixed."""
    open_time: np.ndarray
    gathering_time: np.ndarray


def splits_of(tables: Tables, alone: np.ndarray) -> list[Splits]:
    """Each pallet's splits. `alone` is each order's finite duration on each crane."""
    orders, delivered = tables.orders, tables.pallets.copy()
    for end, name in enumerate(("left", "right")):
        fixed = orders["pallet"][orders["end"] == end]
        np.add.at(delivered[name], fixed[fixed != NONE], 1)
    groups = np.where(orders["kind"] == OUTBOUND, orders["pallet"], NONE) + 1
    sizes = np.bincount(groups, minlength=len(delivered) + 1)
    members = np.split(np.argsort(groups, kind="stable"), sizes.cumsum())[1:-1]
    return [_splits(tables, *pair, alone) for pair in zip(delivered, members, strict=True)]


def _splits(tables: Tables, pallet: np.void, members: np.ndarray, alone: np.ndarray) -> Splits:
    size, forks = len(members), tables.shuttles
    # quickest[side, n]: the least time that the trips for n of its loads take that crane.
    quickest = np.zeros((2, size + 1))
    quickest[:, 1:] = np.sort(alone[:, members]).cumsum(axis=1) / forks
    open_time = quickest[:, (np.arange(size + 1) - forks).clip(0)]
    since_first = free_at_home(tables)[:, None] + quickest[:, 1:] - pallet["first"]
    open_time[:, 1:] = np.maximum(open_time[:, 1:], since_first)
    least = np.maximum(open_time[LEFT], open_time[RIGHT, ::-1])
    left, right = int(pallet["left"]), int(pallet["right"])
    loads = [carried(tables, left + n, right + size - n) for n in range(size + 1)]
    gathering = tables.rail_time * np.array(loads)
    return Splits(members, least.clip(pallet["last"] - pallet["first"]), gathering)


def costs_of(tables: Tables, splits: Splits) -> np.ndarray:
    open_time = tables.prices.open_time * splits.open_time / tables.pallet_count
    return open_time + tables.prices.gathering * splits.gathering_time


# Lower bounds on the makespan, the lateness and the waits, from the orders' times.

_MOST_LEVELS = 50  # above that, neighbouring prices share one queue's bound


def soonest_done(tables: Tables) -> np.ndarray:
    """By crane and order: the time before which it cannot be done."""
    orders, free = tables.orders, free_times(tables)
    _, come, carrying, _, (come_first, come_early, _) = parts_of(tables)
    picked = np.maximum(free[:, None] + come_first, orders["release"] + (come - come_early))
    # A schedule may keep a queue or a lane more tightly than our links for it do.
    is_stated = orders["traits"] & IN_LINE == 0
    picked = np.maximum(picked, tables.places["ready"][::2] * is_stated)
    _follow_links(tables, is_stated, picked, carrying)
    return picked + carrying


def least_times(tables: Tables) -> tuple[float, float, float]:
    """The makespan, the lateness and the cost of waits that no schedule can go below."""
    orders, by_crane = tables.orders, soonest_done(tables)
    alone, come, carrying, back, (_, _, not_back) = parts_of(tables)
    done, back = by_crane.min(axis=0), back - not_back
    # Each fork carries one load at a time, and can be seen as a machine of its own.
    forks = tables.shuttles * np.isfinite(alone).any(axis=1).sum()
    latest = np.argsort(-orders["release"])
    backlog = orders["release"][latest] + carrying.min(axis=0)[latest].cumsum() / forks
    last_back = (by_crane + back).min(axis=0).max()
    makespan = max(last_back, tables.under_way["end"].max(), backlog.max())
    lateness = np.maximum(done - orders["due"], 0).sum()

    # Σ price × done is the sum, over the steps from one price to the next, of the step times the
    # done times of all orders from that price up.
    prices = orders["wait_price"]
    wait, levels = -prices @ orders["release"], np.unique(np.append(0, prices))
    levels = levels[
        np.unique(np.linspace(0, len(levels) - 1, _MOST_LEVELS + 1).round().astype(int))
    ]
    for level, step in zip(levels[1:], np.diff(levels), strict=True):
        own = prices >= level
        # Loads from the I/O point need a trip of their fork each, and so do those that go to it.
        by_kind = _queued(carrying[:, own & (orders["kind"] == THROUGH)], forks)
        for kind in (INBOUND, OUTBOUND):
            chosen = own & (orders["kind"] == kind)
            by_kind += _queued(alone[:, chosen], forks) - alone[:, chosen].min(axis=0).sum()
            by_kind += carrying[:, chosen].min(axis=0).sum()
            by_kind += come[:, chosen].min(axis=0).sum()
        queued = (
            max(by_kind, _queued(carrying[:, own], forks)) + free_at_home(tables).min() * own.sum()
        )
        wait += step * max(queued, done[own].sum())
    wait = max(wait, prices @ (done - orders["release"]))
    return float(makespan), tables.lateness + lateness, tables.wait_cost + float(wait)


def _follow_links(
    tables: Tables, chosen: np.ndarray, picked: np.ndarray, carrying: np.ndarray
) -> None:
    """Raise `picked` for the chosen orders, to when those that they wait for can be done."""
    spans, awaited = (
        enumerate(tables.orders[["links", "links_end"]].tolist()),
        link_pairs(tables)[0],
    )
    firsts = {order: awaited[a:b].tolist() for order, (a, b) in spans if a < b and chosen[order]}
    for order in TopologicalSorter(firsts).static_order():
        if before := firsts.get(order):
            ready = (picked[:, before] + carrying[:, before]).min(axis=0).max()
            picked[:, order] = picked[:, order].clip(ready)


def _queued(lengths: np.ndarray, machines: int) -> float:
    """The least sum of finishing times: the shortest go first, each on its quicker side."""
    longest = np.sort(lengths.min(axis=0))[::-1]
    return float(longest @ (np.arange(len(longest)) // machines + 1))


def ticks_per_second(parts: Iterable[ArrayLike]) -> int | None:
    """The coarsest tick that all these times are multiples of, if there is one."""
    times = np.unique(np.concatenate([np.ravel(part) for part in parts]))
    times = times[np.isfinite(times)]
    fits = (n for n in range(1, 121) if np.abs(times * n - np.rint(times * n)).max() < 1e-9)
    return next(fits, None)
