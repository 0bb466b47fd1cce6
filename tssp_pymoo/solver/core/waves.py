"""A wave as compiled code reads it: each aisle's tables, and the total of their plans."""

from collections.abc import Callable, Sequence
from itertools import starmap

import numpy as np

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.wave import are_linked, rail_time_of, weights_within, with_common_ranks
from tssp_pymoo.solver.core.decoder import Assignment, plan_of
from tssp_pymoo.solver.core.plans import laid_out, routes_of, total_as_timed
from tssp_pymoo.solver.core.records import LEFT, PALLET, RIGHT, Plan, Prices, Tables
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.core.terms import carried
from tssp_pymoo.solver.core.transfers import Transfers, times_of, with_ready

_PLANNING_ROUNDS = 4  # in which a first plan hears when the other aisles' loads will come
_TIMING_ROUNDS = 20  # after which aisles are taken to wait for each other
_SLIGHTLY = 1e-6  # enough to sort the orders of one trip

Planner = Callable[[int, Tables], Plan]
"""A function that plans one aisle, from its position in the wave and its tables."""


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
        self.transfers = Transfers(instances) if are_linked(instances) else None
        if self.transfers:
            self.aisles = self.transfers.entered(self.aisles)

    def in_step(self, plans: Sequence[Plan]) -> list[Plan]:
        """The plans, timed so that the links between them are kept. A deadlock is undone."""
        if not self.transfers:
            return list(plans)
        routes = list(map(routes_of, plans))
        found, is_settled = self._settled(
            lambda aisle, tables: laid_out(tables, routes[aisle])[0], self.aisles, _TIMING_ROUNDS
        )
        if is_settled:
            return found
        # Each order keeps its crane and its time, unless it must wait.
        times = [free + _SLIGHTLY * done for done, free in map(times_of, self.aisles, plans)]
        sequences = self.transfers.sequences(self.aisles, np.concatenate(times))
        wishes = [
            Assignment(a, b.assignment().sides) for a, b in zip(sequences, routes, strict=True)
        ]
        sequenced = self.transfers.sequenced(self.aisles, sequences)
        return self._settled(lambda aisle, tables: plan_of(tables, wishes[aisle])[0], sequenced)[0]

    def planned_by(self, planner: Planner) -> list[Plan]:
        """Its plans for all aisles, in step."""
        return self.in_step(self._settled(planner, self.aisles, _PLANNING_ROUNDS)[0])

    def _settled(
        self, planner: Planner, aisles: Sequence[Tables], rounds: int | None = None
    ) -> tuple[list[Plan], bool]:
        """The plans after these rounds of `Transfers.settle`, and whether they are in step."""
        if not self.transfers:
            return list(starmap(planner, enumerate(aisles))), True
        plans = list[Plan]()

        def done_if(ready: list[np.ndarray]) -> list[np.ndarray]:
            plans[:] = starmap(planner, enumerate(map(with_ready, aisles, ready)))
            return [done for done, _ in map(times_of, aisles, plans)]

        return plans, self.transfers.settle(done_if, rounds)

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

        found = retime_together(self.aisles, plans, self.numbers, transfers=self.transfers)
        return min(list(plans), found or list(plans), key=self.total_of)


def _lateness_and_waits(tables: Tables, plan: Plan) -> float:
    """What an aisle's lateness and waits add to the total."""
    without_pallets = tables._replace(prices=Prices(0.0, 0.0, tables.prices.lateness))
    return total_as_timed(without_pallets, plan) - makespan_of(plan)


def finishes_of(plan: Plan) -> list[float]:
    return [float(plan.trips["end"][side, plan.counts[side] - 1]) for side in (LEFT, RIGHT)]


def makespan_of(plan: Plan) -> float:
    return max(finishes_of(plan))
