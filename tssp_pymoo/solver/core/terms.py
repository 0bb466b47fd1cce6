"""The objective's terms, of a timed plan."""

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.measuring import finishes, until_done
from tssp_pymoo.solver.core.places import order_of
from tssp_pymoo.solver.core.records import ITEMISED, LEFT, NONE, PRICED_TERMS, RIGHT, Plan, Tables
from tssp_pymoo.solver.core.timing.placing import finish

Terms = tuple[float, float, float, float, float]
"""The values of `COMPILED_TERMS`, and then what all waits add to the total."""
COMPILED_TERMS = "makespan", *PRICED_TERMS
OPEN_TIME, WAITS = 1, 4  # in `Terms`
VALUES = 2 + len(COMPILED_TERMS)  # of a decoded genome: its total, and its `Terms`


@helper
def carried(tables: Tables, left: int, right: int) -> int:
    """The loads of a pallet that must be taken to the other end (Eq. 6). It takes arrays too."""
    surplus = abs(left - right)
    fewer = (left + right - surplus) // 2
    return surplus if tables.printed_gathering else fewer


@helper
def _deliver(pallet: Record, time: float, end: int) -> None:
    pallet.first, pallet.last = min(pallet.first, time), max(pallet.last, time)
    pallet.left += 1 - end
    pallet.right += end


def enter_deliveries(
    pallets: np.ndarray, positions: np.ndarray, times: np.ndarray, ends: np.ndarray
) -> None:
    """`_deliver` for many loads at once, each to the record at its position in `pallets`."""
    np.minimum.at(pallets["first"], positions, times)
    np.maximum.at(pallets["last"], positions, times)
    np.add.at(pallets["left"], positions, 1 - ends)
    np.add.at(pallets["right"], positions, ends)


@helper
def terms_of(tables: Tables, plan: Plan) -> Terms:
    """The terms of a timed plan. It leaves each pallet's deliveries in `plan.pallets`."""
    for index in range(len(plan.pallets)):
        plan.pallets[index] = tables.pallets[index]
    lateness, wait = tables.lateness, tables.wait_cost
    for side in range(2):
        for index in range(1, plan.counts[side]):
            trip = plan.trips[side, index]
            if trip.traits & ITEMISED:
                for stop in range(trip.first, trip.first + trip.size):
                    order = tables.orders[order_of(plan.stops[stop].place)]
                    if finishes(order, plan.stops[stop].place):
                        done = trip.start + until_done(tables, plan.stops, trip, stop)
                        lateness += max(done - order.due, 0.0)
                        wait += order.wait_price * (done - order.release)
                        wait += max(done - order.wanted, 0.0)
                        if order.pallet != NONE:
                            end = side if order.end == NONE else order.end
                            _deliver(plan.pallets[order.pallet], done, end)
            elif trip.pallet != NONE:
                _deliver(plan.pallets[trip.pallet], trip.end, side)
    open_time, loads = 0.0, 0
    for index in range(len(plan.pallets)):
        pallet = plan.pallets[index]
        open_time += pallet.last - pallet.first
        loads += carried(tables, pallet.left, pallet.right)
    makespan = max(finish(plan, LEFT), finish(plan, RIGHT))
    return makespan, open_time / tables.pallet_count, loads * tables.rail_time, lateness, wait


@helper
def weighted(tables: Tables, terms: Terms, first: int, total: float) -> float:
    """`total` plus the terms from `first` on, each times its weight."""
    prices = tables.prices
    weights = 1.0, prices.open_time, prices.gathering, prices.lateness, 1.0
    for term in range(first, len(terms)):
        total += weights[term] * terms[term]
    return total


@helper
def total_of(tables: Tables, terms: Terms) -> float:
    """The total of Eq. 3, with the terms that the paper does not have."""
    return weighted(tables, terms, 0, 0.0)
