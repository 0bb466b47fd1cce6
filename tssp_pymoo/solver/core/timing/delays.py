"""The times of a plan whose cranes are delayed, for one plan or for many."""

import math
from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import Record, compiled, helper
from tssp_pymoo.solver.core.decoder import (
    Assignment,
    decode_trips,
    earliest_of,
    obeyed,
    write_values,
)
from tssp_pymoo.solver.core.geometry import drive_time, leg, overlap, reach
from tssp_pymoo.solver.core.measuring import arrival, finishes, unhindered, until_done
from tssp_pymoo.solver.core.places import is_set_down, order_of
from tssp_pymoo.solver.core.records import (
    INBOUND,
    LEFT,
    LINKED,
    NONE,
    RIGHT,
    Plan,
    Tables,
    new_plan,
    record_of,
)
from tssp_pymoo.solver.core.terms import VALUES
from tssp_pymoo.solver.core.timing.clearances import clearance
from tssp_pymoo.solver.core.timing.links import note_calls_at_io, note_stop
from tssp_pymoo.solver.core.timing.placing import approach
from tssp_pymoo.solver.core.timing.trip_shapes import calls_at_io

# The times of a plan whose cranes are delayed, and keep to its sequence and right of way.
#
# This is the simulation of a schedule in `live/`, without the cranes' tracks. No stop begins before
# its planned time, and each waits for the other crane's stops that were planned before it.

# What holds up the stop at one place, in one scenario. A stall comes after a share of its drive.
SETBACK = record_of(jitter="f8", before="f8", share_before="f8", after="f8", share_after="f8")

# One stop as it is planned, and then as it runs.
TURN = record_of(
    planned="f8",
    trip_start="f8",  # as planned, like `trip_end`
    trip_end="f8",
    reach="f8",
    to_home="f8",  # the travel to its loading, if its trip has one and this is the first stop
    travel="f8",  # since the stop or the loading before it
    drive_on="f8",  # the time on the rail, of the drive that follows it
    start="f8",
    end="f8",
    place="i4",
    stop="i4",
    trip="i4",
    side="i4",
    own_last="i4",  # its crane's turn before it, or NONE
    its_last="i4",  # the other crane's
    next_place="i4",  # where that drive leads, or NONE for the I/O point
)


class Scenario(NamedTuple):
    turns: np.ndarray
    """Both cranes' stops, in the sequence that decides who yields."""
    stops: int
    """How many of those are in use."""
    setbacks: np.ndarray
    """By place."""


@helper
def _planned(tables: Tables, plan: Plan, side: int, index: int, stop: int) -> float:
    if index == plan.counts[side]:
        return math.inf
    trip = plan.trips[side, index]
    return trip.start + arrival(tables, plan.stops, trip, stop)


@helper
def _enter(tables: Tables, plan: Plan, turn: Record, side: int, index: int, stop: int) -> None:
    trip, stops = plan.trips[side, index], plan.stops
    turn.side, turn.trip, turn.stop, turn.place = side, index, stop, stops[stop].place
    turn.trip_start, turn.trip_end = trip.start, trip.end
    turn.reach = reach(tables, tables.places[turn.place], side)
    turn.next_place, turn.drive_on = NONE, drive_time(tables, abs(turn.reach))
    if stop > trip.first:
        turn.travel = stops[stop].travel - stops[stop - 1].travel
    else:
        turn.to_home = turn.travel = approach(tables, plan, side, plan.trips[side, index - 1], trip)
        if calls_at_io(tables, trip.loaded):
            turn.travel = unhindered(tables, stops, trip, stop)


@helper
def put_in_turn(tables: Tables, plan: Plan, turns: np.ndarray, at: np.ndarray) -> int:
    """Fill `turns` from a timed plan, and count them. `at` is room for 3 numbers for each crane."""
    trips, stops, lasts, count = at[0], at[1], at[2], 0
    for side in range(2):
        trips[side], stops[side], lasts[side] = 1, plan.trips[side, 1].first, NONE
    while True:
        left = _planned(tables, plan, LEFT, trips[LEFT], stops[LEFT])
        right = _planned(tables, plan, RIGHT, trips[RIGHT], stops[RIGHT])
        if min(left, right) == math.inf:
            return count
        side, turn = int(right < left), turns[count]
        trip, stop = plan.trips[side, trips[side]], stops[side]
        _enter(tables, plan, turn, side, trips[side], stop)
        turn.planned, turn.own_last, turn.its_last = min(left, right), lasts[side], lasts[1 - side]
        if lasts[side] != NONE:
            last = turns[lasts[side]]
            via_home = calls_at_io(tables, trip.loaded + plan.trips[side, last.trip].aboard)
            if stop > trip.first or not via_home:
                last.next_place = turn.place
                last.drive_on = drive_time(tables, abs(turn.reach - last.reach))
        lasts[side], stops[side], count = count, stop + 1, count + 1
        if stops[side] == trip.first + trip.size:
            trips[side] += 1
            stops[side] = plan.trips[side, trips[side]].first


@helper
def _stalls_within(scenario: Scenario, turn: Record, seconds: float) -> float:
    """How long a crane stalls in the first so many seconds of its drive from this stop."""
    own, lost = scenario.setbacks[turn.place], 0.0
    if own.share_after * turn.drive_on < seconds:
        lost += own.after
    if turn.next_place != NONE:
        following = scenario.setbacks[turn.next_place]
        if following.share_before * turn.drive_on < seconds:
            lost += following.before
    return lost


@helper
def _clear_of_the_other(tables: Tables, scenario: Scenario, turn: Record, time: float) -> float:
    """The first time from `time` on at which the other crane has let this one get to its stop."""
    position = turn.its_last + 0
    while position != NONE:
        other = scenario.turns[position]
        columns, drive = overlap(tables.span, turn.reach, other.reach), 0.0
        if columns:
            planned_gap = turn.planned - (other.planned + other.end - other.start)
            drive = drive_time(tables, columns)
            # A plan's margin is safe. A crane that keeps its braking distance needs half of it.
            gap = max(min((drive + clearance(tables, columns)) / 2, planned_gap), 0.0)
            time = max(time, other.end + gap + _stalls_within(scenario, other, drive))
        # It had to drive here from its earlier stops, so those cannot matter any more.
        if other.start + drive + tables.rail.ramp_time <= time:
            break
        position = other.own_last + 0
    return time


@helper
def _after_links(tables: Tables, plan: Plan, place: int, time: float) -> float:
    order = tables.orders[order_of(place)]
    for link in range(order.links, order.links_end):
        if tables.links[link].second == place:
            time = max(time, plan.handlings[tables.links[link].first].finished)
    return time


@helper
def _sets_off(tables: Tables, plan: Plan, scenario: Scenario, turn: Record) -> float:
    """When the crane would leave for this stop, if the stall after its last came first."""
    trip, before = plan.trips[turn.side, turn.trip], plan.trips[turn.side, turn.trip - 1]
    time = max(before.end, tables.may_start[turn.side])
    if turn.own_last != NONE:
        last = scenario.turns[turn.own_last]
        if turn.stop > trip.first or not calls_at_io(tables, before.aboard):
            time = last.end + scenario.setbacks[last.place].after
    if turn.stop > trip.first or not calls_at_io(tables, trip.loaded):
        return time
    time = max(time + turn.to_home, turn.trip_start)
    for stop in range(trip.first, trip.first + trip.size if trip.traits & LINKED else 0):
        place = plan.stops[stop].place
        if is_set_down(place) and tables.orders[order_of(place)].kind == INBOUND:
            time = _after_links(tables, plan, place - 1, time)
    trip.start = time
    return time


@helper
def _end_trip(tables: Tables, plan: Plan, scenario: Scenario, turn: Record, trip: Record) -> None:
    trip.end = turn.end
    if calls_at_io(tables, trip.aboard):
        back = leg(tables.places[turn.place], turn.side) + scenario.setbacks[turn.place].after
        unloading = tables.io_handling if trip.aboard else 0.0
        trip.end = max(turn.end + back + unloading, turn.trip_end)
    trip.duration = trip.end - trip.start
    for stop in range(trip.first, trip.first + trip.size if trip.traits & LINKED else 0):
        note_calls_at_io(tables, plan, trip, stop)


@helper
def run_late(tables: Tables, plan: Plan, scenario: Scenario) -> None:
    """Give the plan's trips and stops the times of this scenario."""
    for link in range(len(tables.links)):
        plan.handlings[tables.links[link].first].finished = 0.0
    for position in range(scenario.stops):
        turn = scenario.turns[position]
        trip, setback = plan.trips[turn.side, turn.trip], scenario.setbacks[turn.place]
        time = _sets_off(tables, plan, scenario, turn) + turn.travel + setback.before
        time = _clear_of_the_other(tables, scenario, turn, time)
        if trip.traits & LINKED:
            time = _after_links(tables, plan, turn.place, time)
        turn.start = max(time + setback.jitter, turn.planned)
        turn.end = turn.start + tables.places[turn.place].handling
        if turn.stop == trip.first and not calls_at_io(tables, trip.loaded):
            trip.start = turn.start
        on_time = trip.start + unhindered(tables, plan.stops, trip, turn.stop)
        plan.stops[turn.stop].delay = turn.start - on_time
        if trip.traits & LINKED:
            note_stop(tables, plan, trip, turn.stop)
        if turn.stop + 1 == trip.first + trip.size:
            _end_trip(tables, plan, scenario, turn, trip)


# Decoding that also runs each plan under sampled delays, a row for each assignment.


def run_scenarios(
    tables: Tables, batch: Assignment, setbacks: np.ndarray, with_done: bool
) -> tuple[np.ndarray, np.ndarray]:
    """By row and scenario: the total and its terms, and `with_done` when each order is done.

    `setbacks` are by scenario and place.
    """
    shape, size = (len(batch.sequence), len(setbacks)), len(tables.orders)
    out = np.empty((*shape, VALUES)), np.empty((*shape, size if with_done else 0))
    room = np.zeros(2 * size, TURN), np.zeros((3, 2), np.int64)
    read = (*obeyed(tables, batch), earliest_of(batch))
    _run_all(tables, read, setbacks, new_plan(tables), room, out)
    return out


@helper
def _note_done(tables: Tables, plan: Plan, scenario: Scenario, done: np.ndarray) -> None:
    for position in range(scenario.stops if len(done) else 0):
        turn = scenario.turns[position]
        trip, order = plan.trips[turn.side, turn.trip], order_of(turn.place)
        if finishes(tables.orders[order], turn.place):
            done[order] = trip.start + until_done(tables, plan.stops, trip, turn.stop)


@compiled
def _run_all(
    tables: Tables,
    read: tuple[np.ndarray, np.ndarray, np.ndarray],
    setbacks: np.ndarray,
    plan: Plan,
    room: tuple[np.ndarray, np.ndarray],
    out: tuple[np.ndarray, np.ndarray],
) -> None:
    (sequences, sides, earliest), (turns, at), (values, done) = read, room, out
    for row in range(len(sequences)):
        decode_trips(tables, sequences[row], sides[row], earliest[row], plan)
        count = put_in_turn(tables, plan, turns, at)
        for number in range(len(setbacks)):
            scenario = Scenario(turns, count, setbacks[number])
            run_late(tables, plan, scenario)
            write_values(tables, plan, values[row, number])
            _note_done(tables, plan, scenario, done[row, number])
