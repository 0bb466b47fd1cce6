"""Deal the storages out to the trips again, so that the work is least."""

import math

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from tssp_pymoo.core.durations import durations
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import INBOUND, NONE, ORDINARY, OUTBOUND, Plan, Tables, trips_by
from tssp_pymoo.core.routes import Routes, routes_of

PAIR = np.dtype([("side", "i8"), ("inbound", "i8"), ("other", "i8")])
"""A trip of an inbound order and then another. Either may be NONE."""

_BLOCK = 400  # the assignment takes cubic time
_FORBIDDEN = 1e15
_HABIT = 1e-3  # among equals a trip keeps its storage, and so its place among the other crane's


def pair_storages(tables: Tables, pairs: np.ndarray, rng: Generator, block: int = _BLOCK) -> None:
    """Deal out `pairs["inbound"]` anew, for the least work within random blocks of one tier."""
    tier = tables.orders["tier"][np.maximum(pairs["inbound"], pairs["other"])]
    for level in np.unique(tier):
        members = rng.permutation(np.flatnonzero(tier == level))
        for rows in np.array_split(members, math.ceil(len(members) / block)):
            sides, others = pairs["side"][rows, None], pairs["other"][rows, None]
            storages = pairs["inbound"][rows]
            work = durations(tables, sides, storages, others).clip(max=_FORBIDDEN)
            work[(others == NONE) & (storages == NONE)] = _FORBIDDEN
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
