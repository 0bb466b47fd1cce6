"""A good first schedule: pallet by pallet, with the storages paired by assignment."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.decoder import Assignment, in_link_order, plan_of
from tssp_pymoo.core.durations import durations, single_durations
from tssp_pymoo.core.records import (
    INBOUND,
    LEFT,
    NONE,
    OUTBOUND,
    RIGHT,
    THROUGH,
    Plan,
    Tables,
    free_times,
)
from tssp_pymoo.core.tables import link_pairs
from tssp_pymoo.search.cooling import mean_trip
from tssp_pymoo.search.starts.dispatching import Preference, dispatch
from tssp_pymoo.search.starts.pairing import PAIR, pair_storages
from tssp_pymoo.search.starts.rules import nearest_first
from tssp_pymoo.search.starts.sharing import share_out

_QUICK_BLOCK = 100
_PATIENCE = 0.02
_NOTICE = 3  # trips before its due time, from when an order presses


def construct(
    tables: Tables, rng: Generator, pallet_turns: np.ndarray | None = None
) -> tuple[Plan, float]:
    """A good first plan, and its total. By default the pallets take their turns at random."""
    pairs, orders = _rough_pairs(tables), tables.orders
    pallets = np.where(pairs["other"] == NONE, NONE, orders["pallet"][pairs["other"]])
    for _ in range(2):  # the better pairs change the balance
        work = durations(tables, [[LEFT], [RIGHT]], pairs["inbound"], pairs["other"])
        pairs["side"], groups, homes, _price = share_out(tables, work, pallets)
        pair_storages(tables, pairs, rng, _QUICK_BLOCK)
    starts = _rough_starts(tables, pairs, groups, homes, rng, pallet_turns)
    served = np.column_stack([pairs["inbound"], pairs["other"]]).ravel()
    trip_of = np.argsort(served)[-len(orders) :]
    times, sides = starts[trip_of // 2], pairs["side"][trip_of // 2]
    assignment = Assignment(np.lexsort((trip_of, times)), sides)
    found = [plan_of(tables, assignment)]
    # The pairs know nothing of times, priorities and links. A dispatcher can make up for that.
    if orders["traits"].any() or orders["release"].any() or (orders["kind"] == THROUGH).any():
        weights, pressing = _stakes(tables, assignment)
        found += [
            dispatch(tables, Preference([times, times], sides, weights, pressing, _PATIENCE)),
            dispatch(
                tables, Preference(nearest_first(tables), NONE, weights, pressing, nearest=True)
            ),
        ]
    return min(found, key=lambda item: item[1])


def _stakes(tables: Tables, assignment: Assignment) -> tuple[np.ndarray, np.ndarray]:
    """Each order's weight and when it presses. It takes on those of the orders that wait for it."""
    trip = mean_trip(tables)
    weights, pressing = tables.orders["wait_price"].copy(), tables.orders["due"] - _NOTICE * trip
    firsts, seconds = link_pairs(tables)
    latest = np.argsort(-np.argsort(in_link_order(tables, assignment))[seconds])
    for first, second in zip(firsts[latest], seconds[latest], strict=True):
        weights[first] = max(weights[first], weights[second])
        pressing[first] = min(pressing[first], pressing[second] - trip)
    return weights, pressing


def _rough_pairs(tables: Tables) -> np.ndarray:
    """Pair orders by column. Of the kind that there are more of, the quickest go alone."""
    orders, alone, parts = tables.orders, single_durations(tables), []
    columns = tables.places["column"][::2]
    for tier in np.unique(orders["tier"]):
        *kinds, through = (
            np.flatnonzero((orders["tier"] == tier) & (orders["kind"] == kind))
            for kind in (INBOUND, OUTBOUND, THROUGH)
        )
        paired, longer = sorted(map(len, kinds))
        pairs = np.full(longer + len(through), NONE, PAIR)
        for name, members in zip(("inbound", "other"), kinds, strict=True):
            members = members[np.argsort(-alone[:, members].min(axis=0), kind="stable")]
            members[:paired] = members[np.argsort(columns[members[:paired]], kind="stable")]
            pairs[name][: len(members)] = members
        pairs["other"][longer:] = through
        parts.append(pairs)
    return np.concatenate(parts)


def _rough_starts(
    tables: Tables,
    pairs: np.ndarray,
    groups: np.ndarray,
    homes: np.ndarray,
    rng: Generator,
    pallet_turns: np.ndarray | None,
) -> np.ndarray:
    """Each pair's start, if the crane that is behind takes its next group, open pallets first."""
    members: dict[int, list[int]] = {}
    for index in rng.permutation(len(pairs)).tolist():
        members.setdefault(int(groups[index]), []).append(index)
    opened = set(np.flatnonzero(tables.pallets["left"] + tables.pallets["right"]).tolist())
    shuffled = rng.permutation(list(members))
    if pallet_turns is not None:  # the last in a queue is taken first
        pallets = shuffled[is_pallet := shuffled < len(pallet_turns)]
        shuffled[is_pallet] = pallets[np.argsort(-pallet_turns[pallets])]
    order = sorted(shuffled.tolist(), key=lambda group: group in opened)
    queues = [[group for group in order if homes[group] == side] for side in (LEFT, RIGHT)]
    clocks, starts = free_times(tables).tolist(), np.empty(len(pairs))
    work = durations(tables, pairs["side"], pairs["inbound"], pairs["other"])
    sides, lengths = pairs["side"].tolist(), np.nan_to_num(work, posinf=0).tolist()
    while any(queues):
        behind = int(clocks[RIGHT] < clocks[LEFT])
        for index in members[(queues[behind] or queues[1 - behind]).pop()]:
            starts[index] = clocks[sides[index]]
            clocks[sides[index]] += lengths[index]
    return starts
