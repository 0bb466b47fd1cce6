"""Plans to and from plain arrays of trips, and to and from the model's schedules."""

import math
from typing import NamedTuple

import numpy as np

from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Cranes, Stop, Trip, tidy
from tssp_pymoo.solver.core.compiling.compiled import Record, compiled, helper
from tssp_pymoo.solver.core.decoder import Assignment, plan_of
from tssp_pymoo.solver.core.measuring import arrival, begin, extend, finishes, until_done
from tssp_pymoo.solver.core.places import loads_gained, order_of, place_of
from tssp_pymoo.solver.core.records import (
    FAULTY,
    INBOUND,
    LEFT,
    OUTBOUND,
    RIGHT,
    Plan,
    Tables,
    new_plan,
    planned_trips,
    stop_indices,
    trips_by,
)
from tssp_pymoo.solver.core.terms import terms_of, total_of
from tssp_pymoo.solver.core.timing.drives import approaches_of
from tssp_pymoo.solver.core.timing.placing import place_all

# Trips as plain arrays, for code that cuts plans up and puts them together.


class Routes(NamedTuple):
    """Untimed trips, each crane's in its sequence."""

    sides: np.ndarray
    sizes: np.ndarray
    places: np.ndarray
    """The places of all stops, trip after trip."""

    def assignment(self) -> Assignment:
        """The assignment that the decoder makes these trips from, if it can make them."""
        orders = order_of(self.places)
        sides = np.empty(orders.max(initial=-1) + 1, np.int8)
        sides[orders] = np.repeat(self.sides, self.sizes)
        return Assignment(orders[np.sort(np.unique(orders, return_index=True)[1])], sides)

    def cut_where_empty(self, tables: Tables) -> "Routes":
        """These trips, cut wherever the forks are empty. A crane that stays loses nothing by it."""
        owners = np.repeat(np.arange(len(self.sizes)), self.sizes)
        kinds, ends = tables.orders["kind"][order_of(self.places)], np.cumsum(self.sizes) - 1
        loaded = np.bincount(owners, kinds == INBOUND, len(self.sizes))
        taken_on = np.cumsum(loads_gained(self.places))
        aboard = taken_on + (loaded - np.append(0, taken_on[ends[:-1]]))[owners]
        cuts = np.union1d(np.flatnonzero(aboard == 0), ends)
        return Routes(self.sides[owners[cuts]], np.diff(cuts, prepend=-1), self.places)


def one_trip(tables: Tables, side: int) -> Routes:
    """The trip that serves all orders, one after another."""
    is_stop = np.column_stack([tables.orders["kind"] != kind for kind in (INBOUND, OUTBOUND)])
    return Routes(np.array([side]), np.array([is_stop.sum()]), np.flatnonzero(is_stop))


def routes_of(plan: Plan, trips: np.ndarray | None = None) -> Routes:
    """The routes of these trips of the plan, or of all in their turn."""
    trips = trips_by(plan, "turn") if trips is None else trips
    return Routes(trips["side"], trips["size"], plan.stops["place"][stop_indices(trips)])


def assignment_of(plan: Plan) -> Assignment:
    return routes_of(plan).assignment()


def laid_out(tables: Tables, routes: Routes) -> tuple[Plan, float]:
    """The timed trips and their total, which is infinite if they break a rule."""
    plan = new_plan(tables)
    return plan, lay_out(tables, Routes(*(np.array(part, np.int64) for part in routes)), plan)


@compiled
def total_as_timed(tables: Tables, plan: Plan) -> float:
    return total_of(tables, terms_of(tables, plan))


class StopTimes(NamedTuple):
    """The trip, place and times of each stop of some trips. Times count from its trip's start."""

    trips: np.ndarray
    places: np.ndarray
    arrival: np.ndarray
    done: np.ndarray
    """When its order is done, or NaN if that has another stop to come."""


def stop_times_of(tables: Tables, plan: Plan, trips: np.ndarray) -> StopTimes:
    owners = np.repeat(np.arange(len(trips)), trips["size"])
    times = np.empty((2, len(owners)))
    _fill_stop_times(tables, plan, np.ascontiguousarray(trips), times)
    return StopTimes(owners, plan.stops["place"][stop_indices(trips)], *times)


def done_times(tables: Tables, plan: Plan, trips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By order: which of these trips serves it, and when it is done. They are all the plan's."""
    owners, places, _, done = stop_times_of(tables, plan, trips)
    last = ~np.isnan(done)
    by_order = np.argsort(order_of(places[last]))
    return owners[last][by_order], (trips["start"][owners] + done)[last][by_order]


@compiled
def _fill_stop_times(tables: Tables, plan: Plan, trips: np.ndarray, times: np.ndarray) -> None:
    row = 0
    for index in range(len(trips)):
        trip = trips[index]
        for stop in range(trip.first, trip.first + trip.size):
            place, times[0, row] = plan.stops[stop].place, arrival(tables, plan.stops, trip, stop)
            is_last = finishes(tables.orders[order_of(place)], place)
            times[1, row] = until_done(tables, plan.stops, trip, stop) if is_last else math.nan
            row += 1


@helper
def breaks_a_rule(trip: Record, before: Record) -> bool:
    """Whether no crane may make this trip, or not after the trip `before`."""
    return trip.traits & FAULTY != 0 or trip.unfinished != 0 or trip.first_tier < before.last_tier


@compiled
def lay_out(tables: Tables, routes: Routes, plan: Plan) -> float:
    """`laid_out` into a plan that is there already. The routes must be arrays of `int64`."""
    taken, allowed = 0, True
    plan.counts[LEFT] = plan.counts[RIGHT] = 1
    for index in range(len(routes.sides)):
        side = routes.sides[index]
        before, trip = plan.trips[side, plan.counts[side] - 1], plan.trips[side, plan.counts[side]]
        begin(trip, side, before.first + before.size)
        for stop in range(taken, taken + routes.sizes[index]):
            extend(tables, plan.stops, trip, routes.places[stop])
        plan.counts[side] += 1
        taken += routes.sizes[index]
        allowed = allowed and not breaks_a_rule(trip, before)
    allowed = place_all(tables, plan) and allowed
    return total_of(tables, terms_of(tables, plan)) if allowed else math.inf


# The core's plans to and from the model's schedules.


def schedule_of(instance: Instance, weights: Weights, tables: Tables, plan: Plan) -> Schedule:
    """The schedule of the trips that have begun and then the plan's. It is not checked."""
    new = trips_of(instance, tables, plan)
    cranes = {side: [*instance.shift.begun[side], *new[side]] for side in SIDES}
    return Schedule.from_trips(instance, cranes, weights)


def trips_of(instance: Instance, tables: Tables, plan: Plan) -> dict[Side, tuple[Trip, ...]]:
    cranes = {side: list[Trip]() for side in SIDES}
    for index, side in enumerate(SIDES):
        if not len(trips := planned_trips(plan, index)):
            continue
        owners, places, arrival, _ = stop_times_of(tables, plan, trips)
        times = (trips["start"][owners] + arrival).tolist()
        stops = iter(zip(order_of(places).tolist(), times, strict=True))
        # With nothing to load, a trip is given as starting when its crane sets off.
        drives = np.where(trips["loaded"], 0.0, approaches_of(tables, plan, index))
        starts = np.maximum(trips["start"] - drives, np.minimum(trips["release"], trips["start"]))
        for start, (end, size) in zip(
            starts.tolist(), trips[["end", "size"]].tolist(), strict=True
        ):
            own = (next(stops) for _ in range(size))
            made = tuple(Stop(instance.waiting[order].id, tidy(time)) for order, time in own)
            cranes[side].append(Trip(tidy(start), tidy(end), made))
    return {side: tuple(trips) for side, trips in cranes.items()}


def refuse_other_orders(schedule: Schedule, instance: Instance) -> None:
    served = {name for _, names in _trips_in_turn(schedule.cranes) for name in names}
    faults = [f"{o.id} is not in the schedule" for o in instance.waiting if o.id not in served]
    faults += [f"{name} is not on the list" for name in sorted(served - set(instance.by_id))]
    if faults:
        raise InputError(listing("The schedule is for other orders:", faults))


def appended(cranes: Cranes, instance: Instance) -> Assignment:
    """An assignment in the trips' sequence. Orders that they lack follow, on the nearer crane."""
    served = {name: side for side, names in _trips_in_turn(cranes) for name in names}
    index = {order.id: position for position, order in enumerate(instance.waiting)}
    nearer = (SIDES.index(instance.rack.nearer_side(order.column)) for order in instance.waiting)
    return Assignment(
        np.array([index[name] for name in served | index if name in index], np.int64),
        np.array(list(map(served.get, index, nearer)), np.int8),
    )


def plan_from(cranes: Cranes, instance: Instance, tables: Tables) -> tuple[Plan, float]:
    """A plan and its total: `appended`, decoded, or these very trips if they fit and do better."""
    index = {order.id: position for position, order in enumerate(instance.waiting)}
    kinds, sides, sizes, places = tables.orders["kind"].tolist(), [], [], []
    for side, names in _trips_in_turn(cranes):
        orders = [index[name] for name in names if name in index]
        for turn, order in enumerate(orders):
            places.append(place_of(order, kinds[order] == INBOUND or order in orders[:turn]))
        if orders:
            sides.append(side)
            sizes.append(len(orders))
    options = [plan_of(tables, appended(cranes, instance))]
    needed = [
        place_of(order, end)
        for order, kind in enumerate(kinds)
        for end in (0, 1)
        if kind != (INBOUND, OUTBOUND)[end]
    ]
    if sorted(places) == needed:
        options.append(laid_out(tables, Routes(*map(np.array, (sides, sizes, places)))))
    return min(options, key=lambda option: option[1])


def _trips_in_turn(cranes: Cranes) -> list[tuple[int, list[str]]]:
    trips = [(trip, side) for side, name in enumerate(SIDES) for trip in cranes[name]]
    trips.sort(key=lambda item: item[0].start)
    return [(side, [stop.order for stop in trip.stops]) for trip, side in trips]
