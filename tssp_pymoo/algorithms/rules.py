"""The rules that warehouses use today. The decoder keeps their cranes apart."""

from typing import Any

import numpy as np
from pymoo.termination.max_gen import MaximumGenerationTermination

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.problems.compiled import compiled
from tssp_pymoo.problems.decoder import append, awaits_retrieval, slot_to_slot
from tssp_pymoo.problems.encodings import Assignment
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Plan, Tables, new_plan
from tssp_pymoo.problems.tssp import require_tssp


def first_come_first_served(tables: Tables) -> Assignment:
    """Each order in list order goes to the crane that has had less work.

    A retrieval right after a storage shares its trip.
    """
    sequence = np.argsort(tables.orders["priority"], kind="stable")
    sides = np.empty(len(sequence), np.int8)
    _deal(tables, sequence, sides, new_plan(tables), tables.under_way["end"].copy())
    return Assignment(sequence, sides)


def fixed_zones(tables: Tables) -> Assignment:
    """Each crane has half the rail. After each storage it takes the nearest waiting retrieval."""
    orders = tables.orders
    right = orders["column"] > (tables.left_home + tables.right_home) / 2
    sides = np.where(orders["only_side"] == NONE, right, orders["only_side"]).astype(np.int8)
    queues = [np.empty(0, np.int64)]
    for priority in np.unique(orders["priority"]):
        for side in (LEFT, RIGHT):
            zone = (sides == side) & (orders["priority"] == priority)
            storages, retrievals = (
                np.flatnonzero(zone & (orders["is_retrieval"] == kind)) for kind in (0, 1)
            )
            _nearest_first(tables, storages, retrievals)
            pairs = min(len(storages), len(retrievals))
            dual = np.column_stack([storages[:pairs], retrievals[:pairs]]).ravel()
            queues += [dual, storages[pairs:], np.sort(retrievals[pairs:])]
    return Assignment(np.concatenate(queues), sides)


RULES = {"fcfs": first_come_first_served, "zones": fixed_zones}


@compiled
def _deal(
    tables: Tables, sequence: np.ndarray, sides: np.ndarray, plan: Plan, work: np.ndarray
) -> None:
    side = LEFT
    for order in sequence:
        last = plan.trips[side, plan.counts[side] - 1]
        if not (tables.orders[order].is_retrieval and awaits_retrieval(last)):
            side = int(work[RIGHT] < work[LEFT])
        if tables.orders[order].only_side != NONE:
            side = tables.orders[order].only_side
        count = plan.counts[side]
        before = plan.trips[side, count - 1].duration
        append(tables, plan, side, order)
        work[side] += plan.trips[side, plan.counts[side] - 1].duration
        work[side] -= before if plan.counts[side] == count else 0.0
        sides[order] = side


@compiled
def _nearest_first(tables: Tables, storages: np.ndarray, retrievals: np.ndarray) -> None:
    """Reorder `retrievals` so that each is the nearest to its storage of those that are left."""
    for turn in range(min(len(storages), len(retrievals))):
        here, nearest, least = tables.orders[storages[turn]], turn, np.inf
        for index in range(turn, len(retrievals)):
            time = slot_to_slot(tables, here, tables.orders[retrievals[index]])
            if time < least:
                nearest, least = index, time
        retrievals[turn], retrievals[nearest] = retrievals[nearest], retrievals[turn]


class _Rule(ArrayAlgorithm):
    """A rule as a pymoo algorithm that ends after one evaluation, whatever its budget."""

    name: str

    def __init__(self, **options: Any) -> None:
        super().__init__(1, **options)

    def _default_termination(self) -> Any:
        return MaximumGenerationTermination(1)

    def _sample(self) -> np.ndarray:
        problem = require_tssp(self.name, self.problem)
        return problem.layers.write(RULES[self.name](problem.tables))[None]

    def _start(self) -> None:
        self.termination.terminate()


class FirstComeFirstServed(_Rule):
    name = "fcfs"


class FixedZones(_Rule):
    name = "zones"
