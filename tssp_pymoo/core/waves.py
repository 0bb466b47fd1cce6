"""A wave as compiled code reads it: each aisle's tables, with what the other aisles deliver."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tssp_pymoo.core.records import LEFT, RIGHT, Plan, Prices, Tables
from tssp_pymoo.core.routes import total_as_timed
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.core.terms import carried
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.wave import rail_time_of, weights_within, with_common_ranks


class AislePart(NamedTuple):
    """All that the wave's total needs to know of one aisle's timed plan."""

    makespan: float
    pallets: np.ndarray
    """Its deliveries, in a row for each of the wave's pallets."""
    cost: float
    """What its lateness and waits add to the total."""


class WaveTables:
    """The tables of all aisles, at the wave's prices."""

    def __init__(self, instances: Sequence[Instance], weights: Weights) -> None:
        names = dict.fromkeys(name for instance in instances for name in instance.pallets)
        position, aisles = {name: at for at, name in enumerate(names)}, with_common_ranks(instances)
        self.pallet_count = len(names)
        self.numbers = [np.array([position[n] for n in aisle.pallets], int) for aisle in aisles]
        """By aisle: the position of each of its pallets among the wave's."""
        common = {"rail_time": rail_time_of(aisles), "pallet_count": max(len(names), 1)}
        self.aisles: list[Tables] = [
            build_tables(aisle, weights_within(weights, aisle, aisles))._replace(**common)  # type: ignore[arg-type]
            for aisle in aisles
        ]

    def part_of(self, aisle: int, plan: Plan) -> AislePart:
        tables = self.aisles[aisle]
        total = total_as_timed(
            tables._replace(prices=Prices(0.0, 0.0, tables.prices.lateness)), plan
        )
        makespan = makespan_of(plan)
        return AislePart(makespan, self._among_all(aisle, plan.pallets), total - makespan)

    def _among_all(self, aisle: int, deliveries: np.ndarray) -> np.ndarray:
        pallets = np.zeros(self.pallet_count, deliveries.dtype)
        pallets["first"], pallets["last"] = np.inf, -np.inf
        pallets[self.numbers[aisle]] = deliveries
        return pallets

    def delivered_so_far(self) -> np.ndarray:
        """By the wave's pallets: what the trips that have begun deliver."""
        return _joined([self._among_all(at, own.pallets) for at, own in enumerate(self.aisles)])

    def parts_of(self, plans: Sequence[Plan]) -> list[AislePart]:
        return [self.part_of(aisle, plan) for aisle, plan in enumerate(plans)]

    def beside(self, aisle: int, parts: Sequence[AislePart]) -> np.ndarray:
        """An aisle's `Tables.pallets`, with the deliveries that the other aisles make."""
        others = (part.pallets for at, part in enumerate(parts) if at != aisle)
        return _joined([self.aisles[aisle].pallets, *(own[self.numbers[aisle]] for own in others)])

    def total_of(self, plans: Sequence[Plan]) -> float:
        parts = self.parts_of(plans)
        tables, pallets = self.aisles[0], _joined([part.pallets for part in parts])
        open_time = (pallets["last"] - pallets["first"]).sum() / tables.pallet_count
        loads = sum(carried(tables, *ends) for ends in pallets[["left", "right"]].tolist())
        total = max(part.makespan for part in parts) + sum(part.cost for part in parts)
        total += tables.prices.open_time * open_time
        return float(total + tables.prices.gathering * tables.rail_time * loads)


def finishes_of(plan: Plan) -> list[float]:
    return [float(plan.trips["end"][side, plan.counts[side] - 1]) for side in (LEFT, RIGHT)]


def makespan_of(plan: Plan) -> float:
    return max(finishes_of(plan))


def _joined(deliveries: list[np.ndarray]) -> np.ndarray:
    joined = deliveries[0].copy()
    first, last, left, right = (joined[name] for name in ("first", "last", "left", "right"))
    for own in deliveries[1:]:
        np.minimum(first, own["first"], out=first)
        np.maximum(last, own["last"], out=last)
        left += own["left"]
        right += own["right"]
    return joined
