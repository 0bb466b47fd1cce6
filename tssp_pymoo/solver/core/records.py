"""The arrays that compiled code works on.

Compiled code cannot hold Python objects, so everything here is a number, or a *record* of named
numbers in a numpy array. Things refer to each other by their positions in those arrays:

- A *side* is `LEFT` or `RIGHT`, so `1 - side` is the other crane.
- An *order* is a position in `Tables.orders`, which has only the orders that still wait.
- A *place* is a position in `Tables.places`. Each order has two, as `places.py` explains. A crane
  stops at both, unless one is its own I/O point.
- A *link* says that the handling at one place waits for that at another.

`Tables` is the problem, and does not change. `Plan` is one solution of it, which is changed in
place. A trip does not hold its stops, but points to a run of them:

    plan.trips[LEFT]   [ under way | first=0, size=2  | first=2, size=1 | unused ... ]
    plan.stops                     [ place 1, place 6 | place 4         | unused ... ]

Here left's first trip stores order 0 and fetches order 3, and its second fetches order 2.

A plan is filled in by two steps. `measuring.py` measures each trip by itself: its duration, its
reach and its loads. Then `timing/` times the trips against each other: their starts and ends.
"""

from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.model.geometry import Axis

LEFT, RIGHT = 0, 1
TOP = 2  # `Plan.counts[TOP]` is where unused stops begin
NONE = -1
TIE = 1e-9  # closer than this is a tie, so that rounding does not decide between the cranes
URGENT, ORDINARY = 0, 1  # an order's `tier`
STANDING, AT_HOME = 0, 1  # in `Clearances.places`
# An order's `kind`: its load comes from the I/O point, goes to it, or does neither.
INBOUND, OUTBOUND, THROUGH = 0, 1, 2

# What a trip's `traits` can hold. A rule costs nothing on trips without its trait.
LINKED = 1  # an order waits for another, or is waited for
ITEMISED = 2  # its cost is more than one delivery at its end
HELD = 4  # it must not be postponed
UNCODED = 8  # no genome gives it, as where stops lie between those of one order
FAULTY = 16  # no crane may make it
IN_LINE = 32  # an order waits for another in a queue or a deep lane
PRICED = 64  # its wait costs, so it is postponed only for a pallet's sake


def record_of(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# Where a load is picked up or set down.
PLACE = record_of(
    column="f8",
    layer="f8",
    height="f8",  # of that layer
    handling="f8",  # the seconds that it takes
    left_leg="f8",  # the travel from the left I/O point
    right_leg="f8",
    number="i8",  # in `Clearances.drives`
    yields="f8",  # the seconds by which a stop here lets the other crane's stops go first
    ready="f8",  # when its links to orders that are not in the tables are met
)
# The handling at the place `second` begins only when that at `first` is finished.
LINK = record_of(first="i8", second="i8")
ORDER = record_of(
    release="f8",
    due="f8",
    wanted="f8",  # when another aisle needs it done. Only a wave's search sets this
    wait_price="f8",  # what each second from its release until it is done adds to the total
    rank="f8",  # how many priorities come after its own, which the rules go by
    links="i4",  # those that it waits for are `Tables.links[links:links_end]`
    links_end="i4",
    pallet="i2",  # its position in `Tables.pallets`, or NONE
    kind="i1",
    end="i1",  # the end that it counts for in gathering, or NONE for its crane's
    tier="i1",  # each crane serves lower numbers first
    only_side="i1",  # NONE where both cranes can serve it
    traits="i1",  # those that it gives to any trip that serves it
    leads="i1",  # whether its pick-up must be its trip's first stop
)
# One handling on a trip, away from the I/O point.
STOP = record_of(
    place="i8",
    travel="f8",  # since the I/O point
    handled="f8",  # the seconds of the handlings at the stops before it
    delay="f8",  # what its timing adds to that. It is negative for a crane that comes from nearer
)
TRIP = record_of(
    duration="f8",  # from the I/O point and back, whether or not the crane goes that way
    reach="f8",  # the columns from the I/O point to its farthest stop
    start="f8",
    end="f8",
    release="f8",  # the latest of its orders', or its crane's `may_start`
    first="i4",  # its stops are `Plan.stops[first:first + size]`
    size="i2",
    pallet="i2",  # of its last delivery
    turn="i2",  # when it was timed, which is after all that it waits for
    awaited="i2",  # the other crane's last trip that this or an earlier one waits for
    halts="i2",  # how many of `Plan.halts` its crane has made at its end
    side="i1",  # the crane that it was measured for, or NONE
    traits="i1",
    first_tier="i1",  # of the order at its first stop
    last_tier="i1",
    loaded="i1",  # loads aboard as it leaves
    aboard="i1",  # loads aboard after its last stop
    peak="i1",  # the most loads that are aboard at once
    unfinished="i1",  # loads aboard that still need a stop
    apart="i1",  # whether joining the trip before would leave the cranes waiting for each other
)
# When a pallet's first and last loads arrive, and how many arrive at each end.
PALLET = record_of(first="f8", last="f8", left="i4", right="i4")
# When the handling at a place is finished, and by which crane on which trip. Links read this.
HANDLING = record_of(finished="f8", side="i4", trip="i4")
# A timed stop, which the other crane keeps clear of. `reach` is in columns from the I/O point.
HALT = record_of(reach="f8", start="f8", end="f8")


class Envelopes(NamedTuple):
    """The timing of cranes that go home: trip by trip, as in the paper."""

    crossing: float
    """The time for the span at full speed: how long two conflicting trips may overlap."""

    def room_for_halts(self, orders: int) -> np.ndarray:
        return np.zeros((2, 1), HALT)  # it keeps none


class Clearances(NamedTuple):
    """The timing of cranes that stay: stop by stop."""

    places: np.ndarray
    """Each crane's place when it is free, `STANDING`, and its I/O point, `AT_HOME`."""
    halts: np.ndarray
    """Each crane's last settled halts. Its trip under way says how many there are."""
    drives: np.ndarray = np.zeros((0, 0))
    """The travel between any two places, where a search has had it worked out."""
    whole_trips: bool = False
    """Whether a trip yields to all of the other crane's that set off before it."""
    leads: float = 0.0
    """The seconds by which each stop of the left crane lets the right one's go first."""

    def room_for_halts(self, orders: int) -> np.ndarray:
        """The settled halts, with room after them for those of so many orders."""
        halts = np.zeros((2, self.halts.shape[1] + 2 * orders), HALT)
        halts[:, : self.halts.shape[1]] = self.halts
        return halts


PRICED_TERMS = "pallet_open_time", "gathering_time", "lateness"
"""The names in `model.objective.TERMS` of the fields of `Prices`."""


class Prices(NamedTuple):
    """What a second of each term adds to the total. For waits, each order has its own price."""

    open_time: float
    gathering: float
    lateness: float


class Tables(NamedTuple):
    """An instance and its weights, as compiled code reads them."""

    orders: np.ndarray
    places: np.ndarray
    links: np.ndarray
    pallets: np.ndarray
    """Each pallet's deliveries so far."""
    under_way: np.ndarray
    """Each crane's last begun trip. Its end is the crane's finish, if that gets no other."""
    may_start: tuple[float, float]
    """The time from which each crane may set off, as after a repair. If it gets no trip, that
    time is no part of the makespan. Where it sets off from is in `timing`."""
    timing: Any
    """The way of timing, `Envelopes` or `Clearances`. Code is compiled for the one it is given."""
    rail: Axis
    lift: Axis
    left_home: float
    """The column of the left I/O point."""
    right_home: float
    io_handling: float
    """The seconds of the loading or the unloading at an I/O point."""
    shuttles: int
    span: float
    """The columns that the cranes' distances from their I/O points may add up to."""
    rail_time: float
    """What it costs to gather one load: the rail's length at full speed."""
    pallet_count: int
    """What the sum of the open times is divided by."""
    lateness: float
    """The lateness of the orders that are served already."""
    wait_cost: float
    """What their waits add to the total."""
    prices: Prices
    printed_gathering: bool

    @property
    def stays(self) -> bool:
        return isinstance(self.timing, Clearances)


class Plan(NamedTuple):
    """Timed trips. A crane's are `trips[side, 1:counts[side]]`.

    Position 0 holds the trip under way, so a half-done shift needs no special case.
    `pallets`, `handlings` and `halts` are working space.
    """

    trips: np.ndarray
    counts: np.ndarray
    stops: np.ndarray
    pallets: np.ndarray
    handlings: np.ndarray
    halts: np.ndarray
    """Each crane's stops as they are timed, where cranes stay."""


def free_times(tables: Tables) -> np.ndarray:
    """When each crane can set off for its first planned trip."""
    return np.maximum(tables.under_way["end"], tables.may_start)


def legs_of(tables: Tables) -> np.ndarray:
    """The travel time from the I/O point, by side and place."""
    return np.array([tables.places["left_leg"], tables.places["right_leg"]])


def new_plan(tables: Tables) -> Plan:
    size = len(tables.orders)
    trips = np.zeros((2, size + 3), TRIP)
    trips[:, 0] = tables.under_way
    stops, handlings = np.zeros(4 * size, STOP), np.zeros(2 * size, HANDLING)
    counts, halts = np.array([1, 1, len(stops)], np.int64), tables.timing.room_for_halts(size)
    return Plan(trips, counts, stops, tables.pallets.copy(), handlings, halts)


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
    """A copy with room around it. Threads slow each other down when arrays share a cache line."""
    margin = 128 // array.itemsize + 1
    copy = np.zeros(array.size + 2 * margin, array.dtype)[margin:-margin]
    copy.view(np.uint8)[:] = array.reshape(-1).view(np.uint8)
    return copy.reshape(array.shape)


def planned_trips(plan: Plan, side: int) -> np.ndarray:
    return plan.trips[side, 1 : plan.counts[side]]


def stop_indices(trips: np.ndarray) -> np.ndarray:
    """Where these trips' stops stand in their plan's."""
    sizes = trips["size"].astype(np.int64)
    return np.repeat(trips["first"] - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())


def trips_by(plan: Plan, field: str) -> np.ndarray:
    """Both cranes' trips, sorted by `start` or `turn`."""
    # `take` copies whole records, where indexing and `concatenate` go field by field.
    trips, (left, right) = plan.trips.reshape(-1), plan.counts[:2].tolist()
    indices = np.append(np.arange(1, left), np.arange(1, right) + plan.trips.shape[1])
    return trips.take(indices[np.argsort(trips[field][indices], kind="stable")])
