"""The core's plans to and from the model's schedules."""

import numpy as np

from tssp_pymoo.core.decoder import Assignment, plan_of
from tssp_pymoo.core.places import order_of, place_of
from tssp_pymoo.core.records import INBOUND, OUTBOUND, Plan, Tables, planned_trips
from tssp_pymoo.core.routes import Routes, laid_out, stop_times_of
from tssp_pymoo.core.timing.ways import approaches_of
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Cranes, Stop, Trip, tidy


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
