"""What a pallet costs at least, for each way to split its loads between the cranes."""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.core.records import LEFT, NONE, OUTBOUND, RIGHT, Tables
from tssp_pymoo.core.terms import carried
from tssp_pymoo.core.timing.settled import free_at_home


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
