"""Deal the storages out to the trips again, so that the work is least."""

import math

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from tssp_pymoo.problems.durations import durations
from tssp_pymoo.problems.tables import NONE, Tables

_BLOCK = 400  # the assignment takes cubic time
_FORBIDDEN = 1e15
_HABIT = 1e-3  # among equals a trip keeps its storage, and so its place among the other crane's


def pair_storages(tables: Tables, trips: np.ndarray, rng: Generator, block: int = _BLOCK) -> None:
    """Edit `trips["storage"]`, exactly within random blocks of trips of one priority."""
    priority = tables.orders["priority"][np.maximum(trips["storage"], trips["retrieval"])]
    for level in np.unique(priority):
        members = rng.permutation(np.flatnonzero(priority == level))
        for rows in np.array_split(members, math.ceil(len(members) / block)):
            sides, retrievals = trips["side"][rows, None], trips["retrieval"][rows, None]
            storages = trips["storage"][rows]
            work = durations(tables, sides, storages, retrievals).clip(max=_FORBIDDEN)
            work[(retrievals == NONE) & (storages == NONE)] = _FORBIDDEN
            chosen = linear_sum_assignment(work - _HABIT * np.eye(len(rows)))[1]
            trips["storage"][rows] = storages[chosen]
