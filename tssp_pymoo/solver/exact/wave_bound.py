"""A lower bound on a wave's total, from those of its aisles."""

from collections.abc import Callable, Sequence

import numpy as np

from tssp_pymoo.solver.core.plans import total_as_timed
from tssp_pymoo.solver.core.records import Plan, Tables
from tssp_pymoo.solver.core.transfers import with_ready
from tssp_pymoo.solver.core.waves import WaveTables, makespan_of
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.exact.term_bounds import least_times, soonest_done

_LONGEST = 3  # aisles. The others seldom give the highest bound


def wave_bound(wave: WaveTables, plans: Sequence[Plan], is_over: Callable[[], bool]) -> float:
    """A total that no plan of the wave can beat.

    It is that of one aisle at the wave's prices, and the others' least lateness and waits. Further
    aisles can only keep a pallet open for longer, and bring more loads to its lesser end.
    """
    costs, bounds, aisles = [], [], _with_the_soonest_transfers(wave)
    for tables in aisles:
        _, lateness, waits = (
            least_times(tables) if len(tables.orders) else (0, tables.lateness, tables.wait_cost)
        )
        costs.append(tables.prices.lateness * lateness + waits)
    for aisle in longest_aisles(plans):
        tables = aisles[aisle]
        if tables.printed_gathering:  # one aisle's surplus at an end may cancel another's
            tables = tables._replace(prices=tables.prices._replace(gathering=0.0))
        own = lower_bound(tables, total_as_timed(tables, plans[aisle]), is_over)
        bounds.append(own + sum(costs) - costs[aisle])
    return max(bounds)


def _with_the_soonest_transfers(wave: WaveTables) -> list[Tables]:
    """The aisles' tables, in which no load is ready before another aisle can have let it out."""
    aisles = list(wave.aisles)

    def done_if(ready: list[np.ndarray]) -> list[np.ndarray]:
        aisles[:] = map(with_ready, wave.aisles, ready)
        return [soonest_done(tables).min(axis=0) for tables in aisles]

    if wave.transfers:
        wave.transfers.settle(done_if)
    return aisles


def longest_aisles(plans: Sequence[Plan]) -> list[int]:
    return sorted(range(len(plans)), key=lambda aisle: -makespan_of(plans[aisle]))[:_LONGEST]
