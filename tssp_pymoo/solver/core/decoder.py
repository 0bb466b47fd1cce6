"""The decoder (§4.2.1): from a sequence of orders with their cranes to timed trips."""

from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import compiled, helper
from tssp_pymoo.solver.core.measuring import begin, can_join, extend, first_place
from tssp_pymoo.solver.core.places import order_of, pick_up_of
from tssp_pymoo.solver.core.records import (
    LEFT,
    LINKED,
    NONE,
    RIGHT,
    THROUGH,
    Plan,
    Tables,
    new_plan,
)
from tssp_pymoo.solver.core.terms import VALUES, terms_of, total_of
from tssp_pymoo.solver.core.timing.placing import place_all
from tssp_pymoo.solver.core.timing.trip_shapes import worth_joining


class Assignment(NamedTuple):
    """Orders as they are taken, and each order's crane. A batch has a row of each per genome."""

    sequence: np.ndarray
    sides: np.ndarray


class TimedAssignment(Assignment):
    """An assignment with an `earliest` start for each order. It still unpacks into two."""

    earliest: np.ndarray


def timed(assignment: Assignment, earliest: np.ndarray) -> Assignment:
    """The assignment with these earliest starts, unless there are none."""
    if not earliest.shape[-1]:
        return assignment
    found = TimedAssignment(*assignment)
    found.earliest = np.ascontiguousarray(earliest, float)
    return found


def earliest_of(assignment: Assignment) -> np.ndarray:
    """When each order's trip may start. It has no columns if that is left to the decoder."""
    if isinstance(assignment, TimedAssignment):
        return assignment.earliest
    return np.empty((*assignment.sequence.shape[:-1], 0))


def rows_of(batch: Assignment, rows: Any) -> Assignment:
    """The batch, indexed as an array is. None makes a batch of one assignment."""
    return timed(Assignment(batch.sequence[rows], batch.sides[rows]), earliest_of(batch)[rows])


def decode_batch(tables: Tables, batch: Assignment, plan: Plan) -> np.ndarray:
    """The total and its terms, in a row for each assignment. `plan` is left holding the last."""
    values = np.empty((len(batch.sequence), VALUES))
    _decode(tables, *obeyed(tables, batch), earliest_of(batch), plan, values)
    return values


def plan_of(tables: Tables, assignment: Assignment) -> tuple[Plan, float]:
    """One assignment's timed trips, and its total."""
    plan, batch = new_plan(tables), rows_of(assignment, None)
    return plan, float(decode_batch(tables, batch, plan)[0, 0])


def in_link_order(tables: Tables, assignment: Assignment) -> np.ndarray:
    """The sequence with each order after those it waits for, and the urgent ones first."""
    (sequence,), _ = obeyed(tables, rows_of(assignment, None))
    return sequence[np.argsort(tables.orders["tier"][sequence], kind="stable")]


def obeyed(tables: Tables, batch: Assignment) -> Assignment:
    """Overrule the genes where a crane cannot serve an order, or it is urgent or linked."""
    sequence, sides = batch
    only_side, tier = tables.orders["only_side"], tables.orders["tier"]
    if (only_side != NONE).any():
        sides = np.where(only_side == NONE, sides, only_side)
    if (tier != tier[:1]).any():
        first = np.argsort(tier[sequence], axis=1, kind="stable")
        sequence = np.take_along_axis(sequence, first, axis=1)
    # One layout and type, or numba would compile the decoder again for each.
    sequence, sides = np.ascontiguousarray(sequence, np.int64), np.ascontiguousarray(sides, np.int8)
    if len(tables.links):
        wished, sequence = sequence, np.empty_like(sequence)
        _follow_links(tables, wished, sides, np.zeros(wished.shape, bool), sequence)
    return Assignment(sequence, sides)


@helper
def _awaited(tables: Tables, taken: np.ndarray, order: int) -> int:
    """An order that this one waits for and that is not yet taken, or NONE."""
    for link in range(tables.orders[order].links, tables.orders[order].links_end):
        first = order_of(tables.links[link].first)
        if not taken[first]:
            return first
    return NONE


@helper
def _next_of(side: int, index: int, wish: np.ndarray, sides: np.ndarray, taken: np.ndarray) -> int:
    while index < len(wish) and (taken[wish[index]] or sides[wish[index]] != side):
        index += 1
    return index


@compiled
def _follow_links(
    tables: Tables, wishes: np.ndarray, sides: np.ndarray, marks: np.ndarray, out: np.ndarray
) -> None:
    """Write each wished sequence to `out`, with every order after those that it waits for.

    While one crane's next order must wait, the other crane goes on. So each keeps its own
    sequence where the links allow it. When both must wait, what the earlier one waits for is
    brought forward.
    """
    for row in range(len(wishes)):
        wish, taken, left, right = wishes[row], marks[row], 0, 0
        for turn in range(len(wish)):
            left = _next_of(LEFT, left, wish, sides[row], taken)
            right = _next_of(RIGHT, right, wish, sides[row], taken)
            order, later = wish[min(left, right)], max(left, right)
            first = _awaited(tables, taken, order)
            if first != NONE and later < len(wish) and _awaited(tables, taken, wish[later]) == NONE:
                order, first = wish[later], NONE
            while first != NONE:
                order, first = first, _awaited(tables, taken, first)
            out[row, turn], taken[order] = order, True


@helper
def _last_awaited(tables: Tables, plan: Plan, side: int, order: int) -> int:
    """The other crane's last trip that this order waits for, or 0."""
    awaited = 0
    for link in range(tables.orders[order].links, tables.orders[order].links_end):
        first = plan.handlings[tables.links[link].first]
        if first.side != side:
            awaited = max(awaited, first.trip)
    return awaited


@helper
def append(tables: Tables, plan: Plan, side: int, order: int, may_join: bool) -> None:
    """Give a crane its next order: on its last trip where it can, and else on a new one."""
    index = plan.counts[side] - 1
    trip, own = plan.trips[side, index], tables.orders[order]
    joins, awaited = may_join and can_join(tables, plan.stops, trip, order), trip.awaited
    deadlock = False
    if own.traits & LINKED:
        other = _last_awaited(tables, plan, side, order)
        deadlock, awaited = plan.trips[1 - side, other].awaited >= index, max(awaited, other)
        for place in range(pick_up_of(order), pick_up_of(order + 1)):
            plan.handlings[place].side = side
            plan.handlings[place].trip = index + (deadlock or not joins)
    if deadlock or not joins:
        before, trip = trip, plan.trips[side, index + 1]
        begin(trip, side, before.first + before.size)
        # Until it is timed, this is when its crane would be free if the other were not there.
        trip.start = max(before.start, before.release) + before.duration
        plan.counts[side], trip.apart = index + 2, joins
    trip.awaited = awaited
    first = first_place(tables, order)
    for place in range(first, first + 1 + (own.kind == THROUGH)):
        extend(tables, plan.stops, trip, place)


@helper
def give(tables: Tables, plan: Plan, side: int, order: int) -> None:
    """Append an order, but let no trip wait for one that it could be back for."""
    trip = plan.trips[side, plan.counts[side] - 1]
    append(tables, plan, side, order, worth_joining(tables, tables.orders[order], trip, trip.start))


@helper
def _hold_back(plan: Plan, earliest: np.ndarray) -> None:
    """Let no trip start before the earliest start of any of its orders."""
    for side in range(2 if len(earliest) else 0):
        for index in range(1, plan.counts[side]):
            trip = plan.trips[side, index]
            for stop in range(trip.first, trip.first + trip.size):
                trip.release = max(trip.release, earliest[order_of(plan.stops[stop].place)])


@helper
def decode_trips(
    tables: Tables, sequence: np.ndarray, sides: np.ndarray, earliest: np.ndarray, plan: Plan
) -> None:
    """Decode an assignment that is `obeyed` into `plan`."""
    plan.counts[LEFT] = plan.counts[RIGHT] = 1
    for order in sequence:
        give(tables, plan, sides[order], order)
    _hold_back(plan, earliest)
    place_all(tables, plan)


@helper
def write_values(tables: Tables, plan: Plan, out: np.ndarray) -> None:
    """Write a timed plan's total, and then its terms."""
    terms = terms_of(tables, plan)
    out[0] = total_of(tables, terms)
    for term in range(len(terms)):
        out[1 + term] = terms[term]


@compiled
def _decode(
    tables: Tables,
    sequences: np.ndarray,
    sides: np.ndarray,
    earliest: np.ndarray,
    plan: Plan,
    out: np.ndarray,
) -> None:
    for row in range(len(sequences)):
        decode_trips(tables, sequences[row], sides[row], earliest[row], plan)
        write_values(tables, plan, out[row])
