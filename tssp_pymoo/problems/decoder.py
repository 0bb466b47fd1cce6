"""The decoder (§4.2.1): from each crane's order sequence to timed trips and the objective."""

import numpy as np

from tssp_pymoo.problems.compiled import Record, compiled, helper
from tssp_pymoo.problems.tables import LEFT, NONE, RIGHT, Plan, Tables

TIE = 1e-9  # closer than this is a tie, so that rounding does not decide between the cranes


@helper
def leg(order: Record, side: int) -> float:
    return order.right_leg if side else order.left_leg


@helper
def slot_to_slot(tables: Tables, a: Record, b: Record) -> float:
    return max(
        tables.column_time[abs(a.column - b.column)], tables.layer_time[abs(a.layer - b.layer)]
    )


@helper
def duration(tables: Tables, side: int, storage: int, retrieval: int) -> float:
    """Of the trip that serves these orders, either of which may be NONE."""
    if storage == NONE or retrieval == NONE:
        order = max(storage, retrieval)
        return 0.0 if order == NONE else 2 * (leg(tables.orders[order], side) + tables.handling)
    a, b = tables.orders[storage], tables.orders[retrieval]
    return leg(a, side) + slot_to_slot(tables, a, b) + leg(b, side) + 4 * tables.handling


@helper
def measure(tables: Tables, trip: Record, side: int) -> None:
    """Work out what follows from a trip's orders and its crane."""
    home = tables.right_home if side else tables.left_home
    trip.side, trip.pallet, trip.reach = side, NONE, 0.0
    trip.duration = duration(tables, side, trip.storage, trip.retrieval)
    if trip.storage != NONE:
        trip.reach = abs(tables.orders[trip.storage].column - home)
    if trip.retrieval != NONE:
        trip.reach = max(trip.reach, abs(tables.orders[trip.retrieval].column - home))
        trip.pallet = tables.orders[trip.retrieval].pallet


@helper
def awaits_retrieval(trip: Record) -> bool:
    """Step 2: a storage directly followed by a retrieval forms one trip."""
    return trip.storage != NONE and trip.retrieval == NONE


@helper
def append(tables: Tables, plan: Plan, side: int, order: int) -> None:
    """Give a crane its next order."""
    trip = plan.trips[side, plan.counts[side] - 1]
    is_retrieval = tables.orders[order].is_retrieval
    if not (is_retrieval and awaits_retrieval(trip)):
        trip = plan.trips[side, plan.counts[side]]
        plan.counts[side] += 1
        trip.storage = trip.retrieval = NONE
    if is_retrieval:
        trip.retrieval = order
    else:
        trip.storage = order
    measure(tables, trip, side)


@helper
def out_of_room(tables: Tables, a: Record, b: Record) -> bool:
    """Whether two trips reach so far that they must take turns."""
    return a.reach + b.reach > tables.span + TIE


@helper
def _place(tables: Tables, trips: np.ndarray, side: int, index: int, others: int) -> None:
    """Start a trip as early as the other crane's first `others` trips allow (Eq. 1–2)."""
    trip, start = trips[side, index], trips[side, index - 1].end
    first = others
    while first > 0 and trips[1 - side, first - 1].end - start > tables.crossing:
        first -= 1
    for position in range(first, others):
        other = trips[1 - side, position]
        shared = min(start + trip.duration - other.start, other.end - start)
        if out_of_room(tables, trip, other) and shared > tables.crossing + TIE:
            start = other.end - tables.crossing
    trip.start, trip.end = start, start + trip.duration


@helper
def place_next(tables: Tables, plan: Plan, left: int, right: int) -> tuple[int, int]:
    """Of the cranes' next trips, place the one whose midpoint would come first."""
    trips = plan.trips
    take_left = right == plan.counts[RIGHT] or (
        left < plan.counts[LEFT]
        and trips[LEFT, left - 1].end + trips[LEFT, left].duration / 2
        <= trips[RIGHT, right - 1].end + trips[RIGHT, right].duration / 2 + TIE
    )
    if take_left:
        _place(tables, trips, LEFT, left, right)
        return left + 1, right
    _place(tables, trips, RIGHT, right, left)
    return left, right + 1


@helper
def place_from(tables: Tables, plan: Plan, left: int, right: int) -> None:
    """Time all trips from these positions on."""
    while left < plan.counts[LEFT] or right < plan.counts[RIGHT]:
        left, right = place_next(tables, plan, left, right)


@helper
def finish(plan: Plan, side: int) -> float:
    return plan.trips[side, plan.counts[side] - 1].end


@helper
def carried(tables: Tables, left: int, right: int) -> int:
    """Eq. 6: the loads of one pallet that must be taken to the other end."""
    return abs(left - right) if tables.printed_gathering else min(left, right)


@helper
def pallet_terms(tables: Tables, plan: Plan) -> tuple[float, float]:
    """Eq. 5 and 6: the mean open time and the gathering time of a timed plan."""
    for index in range(len(plan.pallets)):
        plan.pallets[index] = tables.pallets[index]
    for side in range(2):
        for index in range(1, plan.counts[side]):
            trip = plan.trips[side, index]
            if trip.pallet != NONE:
                pallet = plan.pallets[trip.pallet]
                pallet.first, pallet.last = min(pallet.first, trip.end), max(pallet.last, trip.end)
                pallet.left += 1 - side
                pallet.right += side
    open_time, loads = 0.0, 0
    for index in range(len(plan.pallets)):
        pallet = plan.pallets[index]
        open_time += pallet.last - pallet.first
        loads += carried(tables, pallet.left, pallet.right)
    return open_time / tables.pallet_count, loads * tables.rail_time


@compiled
def decode(
    tables: Tables, sequences: np.ndarray, sides: np.ndarray, plan: Plan, out: np.ndarray
) -> None:
    """Fill each row of `out` with the total and its three terms (Eq. 3).

    A row of `sequences` lists orders as they are taken, and `sides` gives each order's crane.
    `plan` is left holding the last row's trips.
    """
    for row in range(len(sequences)):
        plan.counts[LEFT] = plan.counts[RIGHT] = 1
        for order in sequences[row]:
            append(tables, plan, sides[row, order], order)
        place_from(tables, plan, 1, 1)
        makespan = max(finish(plan, LEFT), finish(plan, RIGHT))
        open_time, gathering = pallet_terms(tables, plan)
        out[row, 0] = makespan + tables.alpha * open_time + tables.beta * gathering
        out[row, 1], out[row, 2], out[row, 3] = makespan, open_time, gathering
