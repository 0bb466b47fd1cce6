"""The aisles of a `TSSP`. Most have one, and a wave has several.

A genome holds each aisle's keys, and then each aisle's bits. An assignment numbers the orders of
all aisles in turn. Both are taken apart here, since compiled code works on one aisle at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, starmap
from typing import Any

import numpy as np
from numpy.random import Generator

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import LATER_TERMS, TERMS, Weights
from tssp_pymoo.model.wave import are_linked, share_of, with_common_ranks
from tssp_pymoo.problems.batch import WaitTerms
from tssp_pymoo.problems.encodings import (
    Checked,
    EncodingChoice,
    encoding_for,
    written,
    written_near,
)
from tssp_pymoo.problems.layers import Layers
from tssp_pymoo.solver.core.decoder import Assignment, earliest_of, timed
from tssp_pymoo.solver.core.records import NONE, Tables
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.core.terms import enter_deliveries
from tssp_pymoo.solver.core.timetables import done_by_row
from tssp_pymoo.solver.core.transfers import Transfers
from tssp_pymoo.solver.core.waves import WaveTables


@dataclass(eq=False)
class Aisle:
    """One aisle's part of a problem."""

    instance: Instance
    tables: Tables
    encoding: Any
    genes: np.ndarray | slice
    """Where its genome lies within the problem's."""
    orders: slice
    """The numbers of its orders among the problem's."""
    transfers: Transfers | None
    """The links between the problem's aisles, if there are any."""

    @cached_property
    def wait_terms(self) -> WaitTerms:
        return WaitTerms(self.instance)

    def part_of(self, whole: Assignment) -> Assignment:
        """Its own orders of an assignment, or of a batch of them, numbered from 0."""
        first, end = self.orders.start, self.orders.stop
        if end - first == whole.sides.shape[-1]:
            return whole
        sides = whole.sides[..., self.orders]
        own = whole.sequence[(first <= whole.sequence) & (whole.sequence < end)] - first
        return timed(
            Assignment(own.reshape(sides.shape), sides), earliest_of(whole)[..., self.orders]
        )

    def neighbours(
        self, genomes: np.ndarray, origins: Assignment, moved: Assignment, rng: Generator
    ) -> np.ndarray:
        """Equally many for each of these genomes, in which this aisle has `moved`."""
        found = np.repeat(genomes, len(moved.sides) // len(genomes), axis=0)
        own = written_near(self.encoding, origins, moved, self.tables.rail_time, rng)
        if isinstance(self.encoding, Checked):
            further = self.encoding.further_genes
            own[:, further] = found[:, self.genes][:, further]
        found[:, self.genes] = own
        return found


def aisles_for(
    instances: Sequence[Instance], weights: Weights, encoding: EncodingChoice
) -> list[Aisle]:
    instances = with_common_ranks(instances) if len(instances) > 1 else instances
    encodings, count = [encoding_for(encoding, own) for own in instances], len(instances)
    sizes = [own.layers.n_keys for own in encodings] + [own.layers.n_bits for own in encodings]
    runs = np.split(np.arange(sum(sizes)), np.cumsum(sizes))
    genes: list[Any] = [np.append(runs[at], runs[count + at]) for at in range(count)]
    ends = pairwise(accumulate((len(own.waiting) for own in instances), initial=0))
    tables = [build_tables(own, weights) for own in instances]
    if transfers := Transfers(instances) if are_linked(instances) else None:
        tables = transfers.sequenced(transfers.entered(tables))
    parts = (
        instances,
        tables,
        encodings,
        genes if count > 1 else [slice(None)],
        starmap(slice, ends),
    )
    return [Aisle(*own, transfers) for own in zip(*parts, strict=True)]


def layers_for(aisles: Sequence[Aisle]) -> Layers:
    own = [aisle.encoding.layers for aisle in aisles]
    keys, bits = sum(layers.n_keys for layers in own), sum(layers.n_bits for layers in own)
    return Layers(keys, bits, keys_are_sorted=own[0].keys_are_sorted)


def joined(aisles: Sequence[Aisle], parts: Sequence[Assignment]) -> Assignment:
    """One assignment or batch, from that of each aisle."""
    if len(parts) == 1:
        return parts[0]
    pairs = zip(aisles, parts, strict=True)
    sequence = np.concatenate([own.sequence + aisle.orders.start for aisle, own in pairs], axis=-1)
    whole = Assignment(sequence, np.concatenate([own.sides for own in parts], axis=-1))
    return timed(whole, np.concatenate([*map(earliest_of, parts)], axis=-1))


def in_step(aisles: Sequence[Aisle], batch: Assignment) -> list[Assignment]:
    """Each aisle's part of a batch, whose trips start only when other aisles' loads have come."""
    parts = [aisle.part_of(batch) for aisle in aisles]
    held = list(parts)

    def done_if(ready: list[np.ndarray]) -> list[np.ndarray]:
        for index, (part, times) in enumerate(zip(parts, ready, strict=True)):
            own = earliest_of(part)
            held[index] = timed(
                part, np.maximum(own if own.size else np.zeros(part.sides.shape), times)
            )
        return [done_by_row(aisle.tables, part) for aisle, part in zip(aisles, held, strict=True)]

    if transfers := aisles[0].transfers:
        transfers.settle(done_if)
    return held


def read_genomes(aisles: Sequence[Aisle], genomes: np.ndarray) -> Assignment:
    return joined(aisles, [aisle.encoding.read(genomes[:, aisle.genes]) for aisle in aisles])


def write_genomes(aisles: Sequence[Aisle], batch: Assignment) -> np.ndarray:
    genomes = np.empty((len(batch.sides), layers_for(aisles).n_var))
    for aisle in aisles:
        genomes[:, aisle.genes] = written(aisle.encoding, aisle.part_of(batch))
    return genomes


def wave_objective(
    wave: WaveTables,
    weights: Weights,
    aisles: Sequence[Aisle],
    objectives: Sequence[Any],
    sides: Sequence[np.ndarray],
    done: Sequence[np.ndarray],
) -> dict[str, np.ndarray]:
    """By row: a wave's total and terms, from each aisle's own, its cranes and its done times."""
    instances = [aisle.instance for aisle in aisles]
    values = _pallet_terms(wave, sides, done)
    values["makespan"] = np.max([own["makespan"] for own in objectives], axis=0)
    for name in LATER_TERMS:
        shares = [share_of(name, own, instances) for own in instances]
        values[name] = shares @ np.array([own[name] for own in objectives])
    total: Any = sum(term.weight(weights) * values[name] for name, term in TERMS.items())
    return {"total": total} | values


def _pallet_terms(
    wave: WaveTables, sides: Sequence[np.ndarray], done: Sequence[np.ndarray]
) -> dict[str, Any]:
    so_far = wave.among_all([tables.pallets for tables in wave.aisles])
    deliveries = np.tile(so_far, (len(done[0]), 1, 1))  # by row, aisle and pallet
    for aisle, tables in enumerate(wave.aisles):
        loads, own = tables.orders["pallet"] != NONE, deliveries[:, aisle].T
        pallets = wave.numbers[aisle][tables.orders["pallet"][loads]]
        ends = tables.orders["end"][loads]
        ends = np.where(ends == NONE, sides[aisle][:, loads], ends)
        enter_deliveries(own, pallets, done[aisle][:, loads].T, ends.T)
    open_time, gathering = wave.pallet_terms(deliveries)
    return {"pallet_open_time": open_time, "gathering_time": gathering / len(wave.aisles)}
