"""Between the decoder's arrays and the model's schedules."""

import numpy as np

from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import timed_trip
from tssp_pymoo.problems.decoder import decode
from tssp_pymoo.problems.encodings import Assignment, obey
from tssp_pymoo.problems.tables import NONE, Plan, Tables, new_plan, planned_trips


def decode_batch(tables: Tables, batch: Assignment, plan: Plan) -> np.ndarray:
    """A row per assignment: total, makespan, pallet open time, gathering time."""
    values = np.empty((len(batch.sequence), 4))
    decode(tables, *obey(tables, batch), plan, values)
    return values


def plan_of(tables: Tables, assignment: Assignment) -> tuple[Plan, float]:
    """One assignment's timed trips, and its total."""
    plan = new_plan(tables)
    batch = Assignment(assignment.sequence[None], assignment.sides[None])
    return plan, float(decode_batch(tables, batch, plan)[0, 0])


def schedule_of(instance: Instance, weights: Weights, plan: Plan) -> Schedule:
    """The whole shift: the trips that have begun, then the plan's. It is not checked."""
    cranes = {side: list(instance.shift.begun[side]) for side in SIDES}
    for index, side in enumerate(SIDES):
        for *stops, start in planned_trips(plan, index)[["storage", "retrieval", "start"]].tolist():
            orders = [instance.waiting[stop] for stop in stops if stop != NONE]
            cranes[side].append(timed_trip(instance.rack, side, orders, start))
    return Schedule.from_trips(instance, cranes, weights)


def assignment_in(schedule: Schedule, instance: Instance) -> Assignment:
    """The sequence and cranes that `schedule` gives to the waiting orders of `instance`."""
    served = _cranes_in_turn(schedule)
    faults = [f"{o.id} is not in the schedule" for o in instance.waiting if o.id not in served]
    faults += [f"{name} is not on the list" for name in served if name not in instance.by_id]
    if faults:
        raise InputError(listing("The schedule is for other orders:", faults))
    return appended(schedule, instance)


def appended(schedule: Schedule, instance: Instance) -> Assignment:
    """The schedule's sequence, then the orders that it lacks, each on the nearer crane."""
    served, rack = _cranes_in_turn(schedule), instance.rack
    middle = (rack.left_io[0] + rack.right_io[0]) / 2
    index = {order.id: position for position, order in enumerate(instance.waiting)}
    return Assignment(
        np.array([index[name] for name in served | index if name in index], np.int64),
        np.array([served.get(o.id, o.column > middle) for o in instance.waiting], np.int8),
    )


def _cranes_in_turn(schedule: Schedule) -> dict[str, int]:
    trips = [(trip, side) for side, name in enumerate(SIDES) for trip in schedule.cranes[name]]
    trips.sort(key=lambda item: item[0].start)
    return {stop.order: side for trip, side in trips for stop in trip.stops}
