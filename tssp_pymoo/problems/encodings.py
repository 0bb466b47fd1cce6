"""Genomes to and from order sequences with a crane for each order."""

import numpy as np

from tssp_pymoo.core.decoder import Assignment
from tssp_pymoo.core.records import LEFT
from tssp_pymoo.core.rows import argsort_rows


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
