"""A good first plan, pallet by pallet, for one aisle or for a wave."""

import math
from collections.abc import Callable
from copy import deepcopy

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from tssp_pymoo.solver.core.decoder import Assignment, in_link_order, plan_of
from tssp_pymoo.solver.core.durations import durations, single_durations
from tssp_pymoo.solver.core.places import order_of, pick_up_of
from tssp_pymoo.solver.core.plans import Routes, routes_of
from tssp_pymoo.solver.core.records import (
    INBOUND,
    LEFT,
    NONE,
    ORDINARY,
    OUTBOUND,
    RIGHT,
    THROUGH,
    Plan,
    Tables,
    free_times,
    new_plan,
    trips_by,
)
from tssp_pymoo.solver.core.tables import link_pairs
from tssp_pymoo.solver.core.waves import WaveTables
from tssp_pymoo.solver.search.parameters import mean_trip
from tssp_pymoo.solver.search.starts.rules import Preference, dispatch, nearest_first
from tssp_pymoo.solver.search.starts.sharing import share_out

# Deal the storages out to the trips again, so that the work is least.

PAIR = np.dtype([("side", "i8"), ("inbound", "i8"), ("other", "i8")])
"""A trip of an inbound order and then another. Either may be NONE."""

_BLOCK = 400  # the assignment takes cubic time
_FORBIDDEN = 1e15
_LEEWAY = 1.1  # the search will bring each aisle's times forward, but not both alike
_HABIT = 1e-3  # among equals a trip keeps its storage, and so its place among the other crane's


def pair_storages(
    tables: Tables,
    pairs: np.ndarray,
    rng: Generator,
    block: int = _BLOCK,
    starts: np.ndarray | None = None,
) -> None:
    """Deal out `pairs["inbound"]` anew, for the least work within random blocks of one tier.

    With the pairs' `starts`, a wait for a load that comes from another aisle counts as work.
    """
    tier = tables.orders["tier"][np.maximum(pairs["inbound"], pairs["other"])]
    for level in np.unique(tier):
        members = rng.permutation(np.flatnonzero(tier == level))
        for rows in np.array_split(members, math.ceil(len(members) / block)):
            sides, others = pairs["side"][rows, None], pairs["other"][rows, None]
            storages = pairs["inbound"][rows]
            work = durations(tables, sides, storages, others).clip(max=_FORBIDDEN)
            work[(others == NONE) & (storages == NONE)] = _FORBIDDEN
            if starts is not None:
                ready = np.where(storages == NONE, 0, tables.places["ready"][pick_up_of(storages)])
                work += (_LEEWAY * ready - starts[rows, None]).clip(0)
            chosen = linear_sum_assignment(work - _HABIT * np.eye(len(rows)))[1]
            pairs["inbound"][rows] = storages[chosen]


def repaired(tables: Tables, plan: Plan, rng: Generator) -> Routes:
    """The plan's trips, with new storages on those that are pairs and may go at any time."""
    trips, orders = trips_by(plan, "turn"), tables.orders
    sides, sizes, places = routes_of(plan, trips)
    firsts = sizes.cumsum() - sizes
    first, last = order_of(places[firsts]), order_of(places[firsts + sizes - 1])
    pairs = np.zeros(len(trips), PAIR)
    pairs["side"] = sides
    pairs["inbound"] = np.where(orders["kind"][first] == INBOUND, first, NONE)
    pairs["other"] = np.where(orders["kind"][last] == OUTBOUND, last, NONE)
    chosen = sizes == np.add(pairs["inbound"] != NONE, pairs["other"] != NONE, dtype=int)
    chosen &= (trips["traits"] == 0) & (trips["release"] == 0) & (trips["first_tier"] == ORDINARY)
    pairs = pairs[chosen]
    pair_storages(tables, pairs, rng)
    runs = np.split(places, firsts[1:])
    for index, (_, storage, retrieval) in zip(np.flatnonzero(chosen), pairs.tolist(), strict=True):
        runs[index] = np.array([p for p in (2 * storage + 1, 2 * retrieval) if p >= 0])
    return Routes(sides, np.array([len(run) for run in runs]), np.concatenate(runs))


# The sequence in which to serve pallets whose loads are linked.
#
# A load that another pallet's load waits for must come no later than that one. If its own pallet's
# turn is later, it opens that pallet early. Windows are too short to mend this.

_TRIES, _MOST_TRIES = 20, 10_000  # times the squared number of pallets, and at most
_MOST_WORK = 5e7  # pairs that are looked at in all tries together
_HEAT = 2.0  # turns, at first


def pallet_turns(tables: Tables, rng: Generator, is_over: Callable[[], bool]) -> np.ndarray | None:
    """Each pallet's turn, such that few are opened long before it. None if none need be."""
    (waiting, awaited), count = _waiting_pallets(tables), len(tables.pallets)
    if not len(waiting):
        return None

    def earliness(sequence: list[int]) -> int:
        turns = np.argsort(sequence)
        opens = turns.copy()
        np.minimum.at(opens, awaited, turns[waiting])
        return int((turns - opens).sum())

    tries = int(min(_TRIES * count**2, _MOST_TRIES, _MOST_WORK / len(waiting)))
    allowances = np.linspace(_HEAT, 0, tries) * rng.exponential(size=tries)
    cost = earliness(sequence := rng.permutation(count).tolist())
    for (old, new), allowance in zip(rng.integers(count, size=(tries, 2)), allowances, strict=True):
        if is_over():
            break
        trial = sequence.copy()
        trial.insert(new, trial.pop(old))
        if (trial_cost := earliness(trial)) <= cost + allowance:
            sequence, cost = trial, trial_cost
    return np.argsort(sequence)


def _waiting_pallets(tables: Tables) -> tuple[np.ndarray, ...]:
    """Pairs of a pallet and another for one of whose loads it waits, directly or not."""
    size, count, pallets = len(tables.orders), len(tables.pallets), tables.orders["pallet"]
    firsts, seconds = link_pairs(tables)
    sequence = in_link_order(tables, Assignment(np.arange(size), np.zeros(size, np.int8)))
    # By order and pallet. NONE, as an index, is a last column that is dropped.
    waits = np.zeros((size, count + 1), bool)
    for link in np.argsort(np.argsort(sequence)[seconds], kind="stable"):
        waits[seconds[link]] |= waits[firsts[link]]
        waits[seconds[link], pallets[firsts[link]]] = True
    by_pallet = np.zeros((count + 1, count + 1), bool)
    for order in np.unique(seconds):
        by_pallet[pallets[order]] |= waits[order]
    np.fill_diagonal(by_pallet, False)
    return np.nonzero(by_pallet[:NONE, :NONE])


# A good first schedule: pallet by pallet, with the storages paired by assignment.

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
    if (tables.places["ready"] > free_times(tables).max()).any():
        pair_storages(tables, pairs, rng, _QUICK_BLOCK, starts)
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


# A first plan for a wave.


def pallets_in_step(wave: WaveTables, rng: Generator, shaken: bool = False) -> list[Plan]:
    """A first plan for each aisle, in which the pallets have the same turns and ends in all.

    If `shaken`, chance has a say in the ends too.
    """
    turns, homes = rng.permutation(wave.pallet_count), homes_of(wave, rng if shaken else None)

    dice = dict[int, Generator]()

    def in_turn(aisle: int, tables: Tables) -> Plan:
        if not len(tables.orders):
            return new_plan(tables)
        # A load that has come already draws the others to its end.
        own, pallets = wave.numbers[aisle], tables.pallets.copy()
        unopened = pallets["left"] + pallets["right"] == 0
        pallets["left"] += unopened & (homes[own] == LEFT)
        pallets["right"] += unopened & (homes[own] == RIGHT)
        # An aisle that is planned again draws as before, since the others count on its times.
        own_rng = deepcopy(dice[aisle]) if aisle in dice else rng
        dice.setdefault(aisle, deepcopy(rng))
        return construct(tables._replace(pallets=pallets), own_rng, turns[own])[0]

    return wave.planned_by(in_turn)


def homes_of(wave: WaveTables, rng: Generator | None = None) -> np.ndarray:
    """Each pallet's end. Those that lie nearest to the left end go there, up to half the loads."""
    loads, leanings = np.zeros((2, wave.pallet_count))
    for tables, own in zip(wave.aisles, wave.numbers, strict=True):
        has_one, sources = tables.orders["pallet"] != NONE, tables.places[::2]
        pallets = own[tables.orders["pallet"][has_one]]
        np.add.at(loads, pallets, 1)
        np.add.at(leanings, pallets, (sources["left_leg"] - sources["right_leg"])[has_one])
    leanings /= loads.clip(1)
    if rng and len(leanings):
        leanings += rng.normal(0, leanings.std(), len(leanings))
    ranked, homes = np.argsort(leanings), np.empty(wave.pallet_count, int)
    homes[ranked] = loads[ranked].cumsum() - loads[ranked] / 2 > loads.sum() / 2
    return homes
