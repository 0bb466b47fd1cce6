"""Genomes to and from order sequences with a crane for each order."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.problems.layers import Layers
from tssp_pymoo.solver.core.decoder import Assignment, earliest_of, rows_of, timed
from tssp_pymoo.solver.core.rows import argsort_rows

_PROBES = 40  # random genomes, among which a gene that matters is sure to differ
_NEARLY_1 = 1 - 1e-6
_RETIMED = (
    0.3  # the share of neighbours that differ in one earliest start, where genomes have those
)


class Encoding(Protocol):
    """What the TSSP's genomes in [0, 1] mean: the protocol for an encoding of your own.

    `TSSP(instance, encoding=MyClass)` builds it as `MyClass(instance)`. Orders are positions in
    `instance.waiting`, and arrays have a row for each genome.

    It may also have `write(sequences, sides)`, which gives genomes that read so. The greedy and
    constructed starts, `OrderMoves`, `TripMoves`, the local search, the rules and `TSSP.encode`
    need that. If `read` gives earliest starts, `write` gets those as a third array.

    Attributes
    ----------
    layers : Layers
        The numbers of keys and bits in a genome.
    """

    layers: Layers

    def read(self, genomes: np.ndarray, /) -> tuple[np.ndarray, ...]:
        """The sequence of the orders and their cranes, for each genome.

        Parameters
        ----------
        genomes : ndarray
            A row of `layers.n_var` values for each genome.

        Returns
        -------
        sequences : ndarray
            By genome: the orders as they are taken, each once.
        sides : ndarray
            By genome and order: its crane, 0 for left and 1 for right. `TSSP` checks each array.
        earliest : ndarray, optional
            By genome and order: the time in seconds before which its trip must not start.
        """


EncodingChoice = str | Callable[[Instance], Encoding]


class DoubleLayer:
    """The encoding of §4.2.1: N keys, then N values that mean the right crane from 0.5 up."""

    def __init__(self, instance: Instance) -> None:
        self.layers = Layers(len(instance.waiting), len(instance.waiting), keys_are_sorted=True)

    def read(self, genomes: np.ndarray) -> Assignment:
        keys, bits = genomes[:, : self.layers.n_keys], genomes[:, self.layers.n_keys :]
        return Assignment(argsort_rows(keys), (bits >= 0.5).view(np.int8))

    def write(self, sequences: np.ndarray, sides: np.ndarray) -> np.ndarray:
        return np.hstack([_keys_for(sequences), sides])


class SingleLayer:
    """An encoding of N + 1 keys. Orders that sort before the last key go left."""

    def __init__(self, instance: Instance) -> None:
        self.layers = Layers(len(instance.waiting) + 1, keys_are_sorted=True)

    def read(self, genomes: np.ndarray) -> Assignment:
        keys, separator = genomes[:, :-1], genomes[:, -1:]
        return Assignment(argsort_rows(keys), (keys > separator).view(np.int8))

    def write(self, sequences: np.ndarray, sides: np.ndarray) -> np.ndarray:
        return _keys_for(tours_of(sequences, sides))


class RankLayer(SingleLayer):
    """An encoding of N + 1 places, each held by the order whose number is its key's rank.

    The least key divides the left crane's places from the right one's, as §5.3 hints.
    """

    def read(self, genomes: np.ndarray) -> Assignment:
        size = genomes.shape[1]
        tours = (_inverse(argsort_rows(genomes)) - 1) % size
        sides = _inverse(tours)
        sequences = tours[tours < size - 1].reshape(len(tours), size - 1)
        return Assignment(sequences, (sides[:, :-1] > sides[:, -1:]).view(np.int8))

    def write(self, sequences: np.ndarray, sides: np.ndarray) -> np.ndarray:
        size = self.layers.n_keys
        return ((tours_of(sequences, sides) + 1) % size + 0.5) / size


class TimedLayer:
    """The double layer, with N more keys after its first N. They say when an order may start.

    Up to 0.5 it need not wait. From there the wait grows without limit, and at 0.75 it is a quarter
    of the time that all orders would take, each on a trip of its own from the nearer end.
    """

    has_times = True

    def __init__(self, instance: Instance) -> None:
        size, rack = len(instance.waiting), instance.rack
        self.layers, self._now = Layers(2 * size, size), instance.shift.at
        trips = (
            2 * rack.travel_time(rack.io(rack.nearer_side(o.column)), o.slot) + rack.handling_time
            for o in instance.waiting
        )
        self._scale = max(sum(trips) / 4, 1.0)

    def read(self, genomes: np.ndarray) -> Assignment:
        keys, waits, bits = np.hsplit(genomes, 3)
        shares = np.clip(2 * waits - 1, 0, _NEARLY_1)
        earliest = np.minimum(self._now + self._scale * shares / (1 - shares), LATEST)
        return timed(Assignment(argsort_rows(keys), (bits >= 0.5).view(np.int8)), earliest)

    def write(self, sequences: np.ndarray, sides: np.ndarray, earliest: np.ndarray) -> np.ndarray:
        waits = np.maximum(earliest - self._now, 0)
        keys = np.where(waits > 0, (1 + waits / (waits + self._scale)) / 2, 0.25)
        return np.hstack([_keys_for(sequences), keys, sides])


ENCODINGS: dict[str, Callable[[Instance], Any]] = {
    "double": DoubleLayer,
    "single": SingleLayer,
    "ranks": RankLayer,
    "timed": TimedLayer,
}


class Checked:
    """A user's encoding with its results checked, since the compiled decoder trusts them."""

    def __init__(self, own: Any, instance: Instance) -> None:
        self.own, self.name, self.size = own, type(own).__name__, len(instance.waiting)
        self.layers: Any = getattr(own, "layers", None)
        if not isinstance(self.layers, Layers) or not hasattr(own, "read"):
            raise InputError(f"encoding {self.name} needs `layers`, a Layers, and a method `read`")

    def read(self, genomes: np.ndarray) -> Assignment:
        sequences, sides, *times = map(np.asarray, self.own.read(genomes.copy()))
        shape = len(genomes), self.size
        if sequences.shape != shape or sides.shape != shape:
            raise InputError(
                f"{self.name}.read must return two arrays of shape {shape}, "
                f"not {sequences.shape} and {sides.shape}"
            )
        for row in np.flatnonzero((np.sort(sequences) != np.arange(self.size)).any(axis=1)):
            raise InputError(f"{self.name}.read must name each order once, not {sequences[row]}")
        for value in sides[(sides != 0) & (sides != 1)]:
            raise InputError(f"{self.name}.read must give cranes as 0 or 1, not {value}")
        found = Assignment(sequences.astype(np.int64), sides.astype(np.int8))
        return timed(found, self._checked_times(times, shape)) if times else found

    def _checked_times(self, times: list[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
        if [own.shape for own in times] != [shape] or times[0].dtype.kind not in "iuf":
            raise InputError(
                f"{self.name}.read may also return earliest starts, as numbers in shape {shape}, "
                f"not {', '.join(f'{own.dtype} in shape {own.shape}' for own in times)}"
            )
        for value in times[0][~((times[0] >= 0) & (times[0] <= LATEST))]:
            raise InputError(f"{self.name}.read must give times from 0 to {LATEST:g}, not {value}")
        return times[0]

    @cached_property
    def has_times(self) -> bool:
        return len(self.own.read(np.full((1, self.layers.n_var), 0.5))) > 2

    def write(self, sequences: np.ndarray, sides: np.ndarray, *earliest: np.ndarray) -> np.ndarray:
        if not can_write(self):
            raise InputError(f"encoding {self.name} has no `write`, which this needs")
        genomes = np.array(self.own.write(sequences, sides, *earliest), float)
        if genomes.shape != (shape := (len(sequences), self.layers.n_var)):
            raise InputError(f"{self.name}.write must return shape {shape}, not {genomes.shape}")
        return genomes

    @cached_property
    def further_genes(self) -> np.ndarray:
        """The genes that `read` ignores, and that `write` fills with a constant or at random."""
        others = np.random.default_rng(0).random((_PROBES, self.layers.n_var))
        first, second = (written(self, self.read(others)) for _ in range(2))
        wanted = self.read(first)

        def ignored_among(genes: np.ndarray) -> list[int]:
            mixed = first.copy()
            mixed[:, genes] = others[:, genes]
            found = self.read(mixed)
            if all(
                map(np.array_equal, (*found, earliest_of(found)), (*wanted, earliest_of(wanted)))
            ):
                return genes.tolist()
            halves = np.array_split(genes, 2) if len(genes) > 1 else ()
            return [gene for half in halves for gene in ignored_among(half)]

        is_unwritten = (first == first[0]).all(axis=0) | (first != second).any(axis=0)
        return np.array(ignored_among(np.flatnonzero(is_unwritten)), int)


def can_write(encoding: Any) -> bool:
    return not isinstance(encoding, Checked) or hasattr(encoding.own, "write")


def has_times(encoding: Any) -> bool:
    return getattr(encoding, "has_times", False)


def written(encoding: Any, batch: Assignment) -> np.ndarray:
    """The genomes of a batch. Earliest starts are kept if the encoding has them."""
    if not has_times(encoding):
        return encoding.write(*batch)
    earliest = earliest_of(batch)
    return encoding.write(*batch, earliest if earliest.size else np.zeros(batch.sides.shape))


def written_near(
    encoding: Any, origins: Assignment, moved: Assignment, trip: float, rng: Generator
) -> np.ndarray:
    """The genomes of neighbours that `moved` from their origins, of which each has equally many.

    Moves know nothing of earliest starts. So a neighbour keeps those of its origin, and some make
    no move but change one start, by about the time of a `trip` or by far more or less.
    """
    if not earliest_of(origins).size:
        return written(encoding, moved)
    count, size = moved.sides.shape
    origins = rows_of(origins, np.arange(count) // (count // len(origins.sides)))
    is_retimed, earliest = rng.random((count, 1)) < _RETIMED, earliest_of(origins)
    changed = np.flatnonzero(is_retimed), rng.integers(size, size=is_retimed.sum())
    steps = trip * rng.lognormal(0, 2, len(changed[0])) * rng.choice([-1, 1], len(changed[0]))
    earliest[changed] = np.clip(earliest[changed] + steps, 0, LATEST)
    kept = (np.where(is_retimed, old, new) for old, new in zip(origins, moved, strict=True))
    return written(encoding, timed(Assignment(*kept), earliest))


def refuse_other_encoding(name: str, choice: Any) -> None:
    if hasattr(choice, "read") and not callable(choice):
        raise InputError(f"{name} must be a class: write {type(choice).__name__} with no brackets")
    if not callable(choice):
        one_of(name, choice, ENCODINGS)


def encoding_for(choice: EncodingChoice, instance: Instance) -> Any:
    refuse_other_encoding("encoding", choice)
    if isinstance(choice, str):
        return ENCODINGS[choice](instance)
    return Checked(choice(instance), instance)


def tours_of(sequences: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Each row's tour: the left crane's orders, N as a separator, and the right crane's."""
    rows, size = sequences.shape
    part = np.hstack([2 * np.take_along_axis(sides, sequences, axis=1), np.ones((rows, 1), int)])
    tokens = np.hstack([sequences, np.full((rows, 1), size)])
    return np.take_along_axis(tokens, np.argsort(part, axis=1, kind="stable"), axis=1)


def _inverse(permutations: np.ndarray) -> np.ndarray:
    rows, size = permutations.shape
    inverse = np.empty_like(permutations)
    inverse[np.arange(rows)[:, None], permutations] = np.arange(size)
    return inverse


def _keys_for(sequences: np.ndarray) -> np.ndarray:
    """Evenly spaced keys in (0, 1) that sort into `sequences`."""
    return (_inverse(sequences) + 0.5) / max(sequences.shape[1], 1)
