"""Genomes to and from order sequences with a crane for each order."""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.problems.sorting import argsort_rows
from tssp_pymoo.problems.tables import LEFT, NONE, Plan, Tables, all_planned_trips


class Assignment(NamedTuple):
    """Orders as they are taken, and each order's crane. A batch has a row of each per genome."""

    sequence: np.ndarray
    sides: np.ndarray


class DoubleLayer:
    """N keys, then N values that mean the right crane from 0.5 up (§4.2.1)."""

    def __init__(self, orders: int) -> None:
        self.n_keys, self.n_var = orders, 2 * orders

    def read(self, genomes: np.ndarray) -> Assignment:
        keys, bits = genomes[:, : self.n_keys], genomes[:, self.n_keys :]
        return Assignment(argsort_rows(keys), (bits >= 0.5).view(np.int8))

    def write(self, assignment: Assignment) -> np.ndarray:
        return np.concatenate([_spread(assignment.sequence), assignment.sides])


class SingleLayer:
    """N + 1 keys. Orders that sort before the last key go left."""

    def __init__(self, orders: int) -> None:
        self.n_keys = self.n_var = orders + 1

    def read(self, genomes: np.ndarray) -> Assignment:
        keys, separator = genomes[:, :-1], genomes[:, -1:]
        return Assignment(argsort_rows(keys), (keys > separator).view(np.int8))

    def write(self, assignment: Assignment) -> np.ndarray:
        sequence, sides = assignment
        left = sides[sequence] == LEFT
        return _spread(np.concatenate([sequence[left], [len(sequence)], sequence[~left]]))


ENCODINGS: dict[str, type[DoubleLayer | SingleLayer]] = {
    "double": DoubleLayer,
    "single": SingleLayer,
}


def _spread(sequence: np.ndarray) -> np.ndarray:
    """Evenly spaced keys in (0, 1) that sort into `sequence`."""
    keys = np.empty(len(sequence))
    keys[sequence] = (np.arange(len(sequence)) + 0.5) / max(len(sequence), 1)
    return keys


def obey(tables: Tables, batch: Assignment) -> Assignment:
    """Overrule the genes where a crane cannot serve an order, or an order is urgent."""
    sequence, sides = batch
    only_side, priority = tables.orders["only_side"], tables.orders["priority"]
    if (only_side != NONE).any():
        sides = np.where(only_side == NONE, sides, only_side)
    if (priority != priority[:1]).any():
        first = np.argsort(priority[sequence], axis=1, kind="stable")
        sequence = np.take_along_axis(sequence, first, axis=1)
    # One layout and type, or numba would compile the decoder again for each.
    return Assignment(
        np.ascontiguousarray(sequence, np.int64), np.ascontiguousarray(sides, np.int8)
    )


def assignment_of(plan: Plan) -> Assignment:
    """What decodes to a timed plan, with the two cranes' orders merged by time."""
    return assignment_from(all_planned_trips(plan))


def assignment_from(trips: np.ndarray) -> Assignment:
    return assignment_by_stops(*stops_of(trips[np.argsort(trips["start"], kind="stable")]))


def stops_of(trips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The trips' orders in turn, and the crane at each."""
    orders = np.column_stack([trips["storage"], trips["retrieval"]]).ravel()
    return orders[orders != NONE], np.repeat(trips["side"], 2)[orders != NONE]


def assignment_by_stops(orders: np.ndarray, cranes: np.ndarray) -> Assignment:
    sides = np.empty(len(orders), np.int8)
    sides[orders] = cranes
    return Assignment(orders.astype(np.int64), sides)
