"""A wave as compiled code reads it: each aisle's tables, and the total of their plans."""

from collections.abc import Sequence

import numpy as np

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.wave import rail_time_of, weights_within, with_common_ranks
from tssp_pymoo.solver.core.plans import total_as_timed
from tssp_pymoo.solver.core.records import LEFT, PALLET, RIGHT, Plan, Prices, Tables
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.core.terms import carried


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

    def among_all(self, by_aisle: Sequence[np.ndarray]) -> np.ndarray:
        """Each aisle's `PALLET` records as a row, with a column for each of the wave's pallets."""
        deliveries = np.zeros((len(by_aisle), self.pallet_count), PALLET)
        deliveries["first"], deliveries["last"] = np.inf, -np.inf
        for row, numbers, own in zip(deliveries, self.numbers, by_aisle, strict=True):
            row[numbers] = own
        return deliveries

    def deliveries_of(self, plans: Sequence[Plan]) -> np.ndarray:
        """`among_all` for these timed plans."""
        for tables, plan in zip(self.aisles, plans, strict=True):
            total_as_timed(tables, plan)  # which leaves them in the plan
        return self.among_all([plan.pallets for plan in plans])

    def pallet_terms(self, deliveries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The open time, and the gathering time before its division by the number of aisles.

        The last two axes of `deliveries` are as in `among_all`.
        """
        tables = self.aisles[0]
        first, last = deliveries["first"].min(axis=-2), deliveries["last"].max(axis=-2)
        loads = carried(tables, deliveries["left"].sum(axis=-2), deliveries["right"].sum(axis=-2))
        open_time = (last - first).sum(axis=-1) / tables.pallet_count
        return open_time, np.sum(loads, axis=-1) * tables.rail_time

    def total_of(self, plans: Sequence[Plan], deliveries: np.ndarray | None = None) -> float:
        """The wave's total. `deliveries` may stand in for those of the plans as they are timed."""
        prices = self.aisles[0].prices
        deliveries = self.deliveries_of(plans) if deliveries is None else deliveries
        open_time, gathering = self.pallet_terms(deliveries)
        total = max(map(makespan_of, plans)) + sum(map(_lateness_and_waits, self.aisles, plans))
        return float(total + prices.open_time * open_time + prices.gathering * gathering)

    def retimed(self, plans: Sequence[Plan]) -> list[Plan]:
        """The plans at their best times."""
        from tssp_pymoo.solver.core.timing.retiming import (
            retime_together,  # only this needs the LP solver
        )

        found = retime_together(self.aisles, plans, self.numbers)
        return min(list(plans), found or list(plans), key=self.total_of)


def _lateness_and_waits(tables: Tables, plan: Plan) -> float:
    """What an aisle's lateness and waits add to the total."""
    without_pallets = tables._replace(prices=Prices(0.0, 0.0, tables.prices.lateness))
    return total_as_timed(without_pallets, plan) - makespan_of(plan)


def finishes_of(plan: Plan) -> list[float]:
    return [float(plan.trips["end"][side, plan.counts[side] - 1]) for side in (LEFT, RIGHT)]


def makespan_of(plan: Plan) -> float:
    return max(finishes_of(plan))
