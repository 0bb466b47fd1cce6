"""The sequence in which to serve pallets whose loads are linked.

A load that another pallet's load waits for must come no later than that one. If its own pallet's
turn is later, it opens that pallet early. Windows are too short to mend this.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.decoder import Assignment, in_link_order
from tssp_pymoo.core.records import NONE, Tables
from tssp_pymoo.core.tables import link_pairs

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
