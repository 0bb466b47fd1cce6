"""The drives between trips, and the pauses within them.

A trip is measured from the I/O point and back, in one piece. That is how a crane that goes home
makes it. One that stays cuts it short at both ends, and may pause at any stop for the other crane.
"""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.compiling.compiled import compiled
from tssp_pymoo.solver.core.geometry import leg, travel
from tssp_pymoo.solver.core.places import pick_up_of
from tssp_pymoo.solver.core.records import (
    INBOUND,
    ITEMISED,
    LEFT,
    LINKED,
    RIGHT,
    STANDING,
    Plan,
    Tables,
    planned_trips,
    stop_indices,
    trips_by,
)
from tssp_pymoo.solver.core.timing.placing import approach

_MOST_PLACES = 256  # more would not stay in the processor's cache


class Shortcuts(NamedTuple):
    """What a crane can save of the drives to an order and back from it, by side and order."""

    come_first: np.ndarray
    """The drive to the pick-up from where the crane is when it is free."""
    come_early: np.ndarray
    """The part of the drive from the I/O point that may be made before the release."""
    not_back: np.ndarray
    """The part of the drive back that a crane is spared after its last order."""


def shortcuts_of(tables: Tables, come: np.ndarray, back: np.ndarray) -> Shortcuts:
    """`come` and `back` are the drives from the I/O point and to it."""
    if not tables.stays:
        return Shortcuts(come, np.zeros_like(come), np.zeros_like(back))
    come_first = come.copy()
    _fill_first_drives(tables, come_first)
    return Shortcuts(come_first, come, back)


def with_drives(tables: Tables) -> Tables:
    """The tables with all drives worked out, if cranes stay and the places are few."""
    if not tables.stays or len(tables.places) > _MOST_PLACES:
        return tables
    places = np.append(tables.timing.places, tables.places)
    places["number"], drives = np.arange(len(places)), np.empty((len(places), len(places)))
    timing = tables.timing._replace(places=places[:4].reshape(2, 2), drives=drives)
    _fill_drives(tables, places, drives)
    return tables._replace(places=places[4:], timing=timing)


def approaches_of(tables: Tables, plan: Plan, side: int) -> np.ndarray:
    """The drive to where each of a crane's planned trips starts."""
    drives = np.zeros(plan.counts[side] - 1)
    if tables.stays:
        _fill_approaches(tables, plan, side, drives)
    return drives


def trips_as_worked(tables: Tables, plan: Plan) -> np.ndarray:
    """Both cranes' trips in their turn. A duration is of the way really taken, less waits."""
    if tables.stays:
        plan = plan._replace(trips=plan.trips.copy())
        for side in (LEFT, RIGHT):
            trips, drives = planned_trips(plan, side), approaches_of(tables, plan, side)
            trips["duration"] = drives + trips["end"] - trips["start"] - _pauses(plan, trips)
    return trips_by(plan, "turn")


def take_out_pauses(tables: Tables, plan: Plan, trips: np.ndarray) -> np.ndarray:
    """Take the pauses out of the plan's stops and the trips' durations. Gives each trip's sum."""
    pauses, planned, delays = np.zeros(len(trips)), trips["size"] > 0, plan.stops["delay"]
    if tables.stays:
        pauses[planned] = _pauses(plan, trips[planned])
        firsts, sizes = trips["first"][planned], trips["size"][planned]
        delays[stop_indices(trips)] = np.repeat(delays[firsts], sizes)
        trips["end"] -= pauses
        trips["duration"] = trips["end"] - trips["start"]
    return pauses


def may_gain_by_a_pause(tables: Tables, trips: np.ndarray) -> np.ndarray:
    """By trip: whether a pause between two of its stops could lower the total."""
    return tables.stays | (trips["traits"] & (LINKED | ITEMISED) > 0)


def waits_whole_for_links(tables: Tables) -> bool:
    """Whether a trip may be put off for a link, though its first stops could go ahead."""
    return not tables.stays and bool((tables.orders["traits"] & LINKED).any())


def _pauses(plan: Plan, trips: np.ndarray) -> np.ndarray:
    delays = plan.stops["delay"]
    return delays[trips["first"] + trips["size"] - 1] - delays[trips["first"]]


@compiled
def _fill_drives(tables: Tables, places: np.ndarray, out: np.ndarray) -> None:
    for a in range(len(places)):
        for b in range(a + 1):
            out[a, b] = out[b, a] = travel(tables, places[a], places[b])


@compiled
def _fill_first_drives(tables: Tables, out: np.ndarray) -> None:
    for side in range(2):
        here = tables.timing.places[side, STANDING]
        for order in range(len(tables.orders)):
            if tables.orders[order].kind == INBOUND:
                out[side, order] = leg(here, side)
            else:
                out[side, order] = travel(tables, here, tables.places[pick_up_of(order)])


@compiled
def _fill_approaches(tables: Tables, plan: Plan, side: int, drives: np.ndarray) -> None:
    for index in range(len(drives)):
        before, trip = plan.trips[side, index], plan.trips[side, index + 1]
        drives[index] = approach(tables, plan, side, before, trip)
