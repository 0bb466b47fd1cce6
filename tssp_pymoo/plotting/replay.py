"""The data from which a report's script replays the shift."""

from typing import Any

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.model.reporting.performance import trips_with_waits
from tssp_pymoo.model.reporting.summary import at_station
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import clock_time
from tssp_pymoo.model.visits import Visit, loads_at_io, visits_of


def replay_of(schedule: Schedule) -> dict[str, Any]:
    instance, rack = schedule.instance, schedule.instance.rack
    cranes = {
        side: {
            **motion_of(schedule, side)._asdict(),
            "home": rack.io(side),
            "outages": [own[1:] for own in instance.shift.outages if own.side == side],
            "trips": [
                {
                    "sets_off": sets_off,
                    "start": trip.start,
                    "end": trip.end,
                    "loaded": loads_at_io(instance, trip)[0],
                    "stops": [_stop(instance, visit) for visit in visits_of(instance, trip)],
                }
                for trip, sets_off, _ in trips_with_waits(schedule, side)
            ],
        }
        for side in rack.sides
    }
    return {
        "columns": rack.columns,
        "layers": rack.layers,
        "shuttles": rack.shuttles,
        "stations": rack.stations,
        "start": instance.start and clock_time(instance.start, 0),
        "date": instance.start and clock_time(instance.start, 0, dated=True)[:-9],
        "makespan": schedule.objective.makespan,
        "cranes": cranes,
    }


def _stop(instance: Instance, visit: Visit) -> dict[str, Any]:
    order, (column, layer), start, picks_up = visit
    where = {"column": column, "layer": layer, "at_station": at_station(visit)}
    end = start + instance.hauls[order.id].handling_time(picks_up)
    what = {"id": order.id, "type": order.type, "release": order.release}
    return {**what, **where, "start": start, "end": end, "picks_up": picks_up}
