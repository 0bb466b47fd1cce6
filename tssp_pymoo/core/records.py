"""The arrays that compiled code works on. Sides are 0 (left) and 1 (right).

An order is its index among the waiting ones. It has two places, `2 * order` where its load is
picked up and `2 * order + 1` where it is set down. A trip stops at those that are not the crane's
own I/O point.
"""

from typing import NamedTuple

import numpy as np

LEFT, RIGHT = 0, 1
TOP = 2  # `Plan.counts[TOP]` is where unused stops begin
NONE = -1
URGENT, ORDINARY = 0, 1
# A load comes from the I/O point, goes to it, or does neither.
INBOUND, OUTBOUND, THROUGH = 0, 1, 2

# What a trip's `traits` can hold. A rule costs nothing on trips without its trait.
LINKED = 1  # an order waits for another, or is waited for
ITEMISED = 2  # its cost is more than one delivery at its end
HELD = 4  # it must not be postponed
NESTED = 8  # stops lie between those of one order, which no genome can express
FAULTY = 16  # no crane may make it


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


PLACE = _record(column="f8", layer="f8", left_leg="f8", right_leg="f8")  # legs: from the I/O points
ORDER = _record(
    release="f8",
    ready="f8",  # when the orders before it that are not in the tables are done
    due="f8",
    rank="f8",
    links="i4",  # the orders before it are `Tables.links[links:links_end]`
    links_end="i4",
    pallet="i2",
    kind="i1",
    end="i1",  # the end that it counts for in gathering, or NONE for its crane's
    tier="i1",  # each crane serves lower numbers first
    only_side="i1",  # NONE where both cranes can serve it
    traits="i1",
)
STOP = _record(place="i8", travel="f8")  # travel, and any pauses, since the I/O point
TRIP = _record(
    duration="f8",
    reach="f8",
    start="f8",
    end="f8",
    release="f8",
    first="i4",  # its stops are `Plan.stops[first:first + size]`
    size="i2",
    pallet="i2",  # of its last delivery
    turn="i2",  # when it was timed, which is after all that it waits for
    awaited="i2",  # the other crane's last trip that this or an earlier one waits for
    side="i1",  # the crane that it was measured for, or NONE
    traits="i1",
    first_tier="i1",
    last_tier="i1",
    loaded="i1",  # loads aboard as it leaves
    aboard="i1",  # loads aboard after its last stop
    peak="i1",
    unfinished="i1",  # loads aboard that still need a stop
    apart="i1",  # whether joining the trip before would leave the cranes waiting for each other
)
PALLET = _record(first="f8", last="f8", left="i4", right="i4")
SERVICE = _record(done="f8", side="i4", trip="i4")


class Axis(NamedTuple):
    speed: float
    acceleration: float
    ramp: float
    """The distance that it takes to reach full speed and stop again."""
    ramp_time: float
    """What that takes longer than at full speed."""


class Tables(NamedTuple):
    orders: np.ndarray
    places: np.ndarray
    links: np.ndarray
    pallets: np.ndarray
    """Each pallet's deliveries so far."""
    under_way: np.ndarray
    """Each crane's last begun trip. It ends when the crane is free."""
    horizontal: Axis
    vertical: Axis
    left_home: float
    right_home: float
    handling: float
    shuttles: int
    span: float
    crossing: float
    """`span` at full speed: how long two conflicting trips may overlap."""
    rail_time: float
    pallet_count: int
    lateness: float
    """Of the orders that are served already, as is `priority_wait`."""
    priority_wait: float
    alpha: float
    beta: float
    gamma: float
    delta: float
    printed_gathering: bool


class Plan(NamedTuple):
    """Timed trips. A crane's are `trips[side, 1:counts[side]]`.

    Position 0 holds the trip under way, so a half-done shift needs no special case.
    `pallets` and `services` are working space.
    """

    trips: np.ndarray
    counts: np.ndarray
    stops: np.ndarray
    pallets: np.ndarray
    services: np.ndarray


def legs_of(tables: Tables) -> np.ndarray:
    """By side and place: the travel from the I/O point."""
    return np.array([tables.places["left_leg"], tables.places["right_leg"]])


def new_plan(tables: Tables) -> Plan:
    size = len(tables.orders)
    trips = np.zeros((2, size + 3), TRIP)
    trips[:, 0] = tables.under_way
    stops, services = np.zeros(4 * size, STOP), np.zeros(size, SERVICE)
    return Plan(
        trips, np.array([1, 1, len(stops)], np.int64), stops, tables.pallets.copy(), services
    )


def as_under_way(trips: np.ndarray, orders: int) -> np.ndarray:
    """Make each crane's last trip fit to stand before a plan of so many orders."""
    # Each crane's stops have half the array, and no order can join these.
    trips["first"], trips["size"], trips["pallet"], trips["awaited"] = (0, 2 * orders), 0, NONE, 0
    trips["peak"] = trips["aboard"] = np.iinfo(np.int8).max
    trips["last_tier"] = np.iinfo(np.int8).min
    return trips


def copy_of(plan: Plan) -> Plan:
    return Plan(*map(padded_copy, plan))


def padded_copy(array: np.ndarray) -> np.ndarray:
    """Threads slow each other down when their small arrays share a cache line."""
    margin = 128 // array.itemsize + 1
    copy = np.zeros(array.size + 2 * margin, array.dtype)[margin:-margin]
    copy.view(np.uint8)[:] = array.reshape(-1).view(np.uint8)
    return copy.reshape(array.shape)


def planned_trips(plan: Plan, side: int) -> np.ndarray:
    return plan.trips[side, 1 : plan.counts[side]]


def trips_by(plan: Plan, field: str) -> np.ndarray:
    """Both cranes' trips, sorted by `start` or `turn`."""
    # `take` copies whole records, where indexing and `concatenate` go field by field.
    trips, (left, right) = plan.trips.reshape(-1), plan.counts[:2].tolist()
    indices = np.append(np.arange(1, left), np.arange(1, right) + plan.trips.shape[1])
    return trips.take(indices[np.argsort(trips[field][indices], kind="stable")])
