"""Measures of where the cranes are, by sampling. They share nothing with the physical check."""

import numpy as np

from tssp_pymoo import InvalidSchedule, check_schedule
from tssp_pymoo.model.rail.motion import motion_of


def sampled(track, times):
    starts, columns, speeds, rates = np.array(track).T
    at = np.searchsorted(starts, times, side="right") - 1
    passed = times - starts[at]
    return columns[at] + speeds[at] * passed + rates[at] * passed**2 / 2


def least_room(ran):
    """By how much the sampled cranes stay more than the safety gap apart. They must not jump."""
    rack, step = ran.instance.rack, 0.05
    times = np.arange(0, ran.objective.makespan + 1, step)
    left, right = paths = [sampled(track, times) for track in ran.run.tracks.values()]
    assert np.abs(np.diff(paths)).max() <= rack.horizontal_speed * step + 1e-6
    assert np.abs(np.diff(paths, 2)).max() <= (rack.horizontal_acceleration or 1e9) * step**2 + 1e-6
    for side, trips in ran.cranes.items():
        for trip in trips:
            for stop, order in zip(trip.stops, ran.orders_on(trip), strict=True):
                points = [order.slot, order.to_slot, rack.station(order.station)]
                haul = ran.instance.hauls[order.id]
                handling = min(haul.pick_up_time, haul.set_down_time)
                there = sampled(ran.run.tracks[side], stop.start + np.array([0, handling]))
                assert any(np.allclose(there, p[0], atol=1e-5) for p in points if p)
    return (right - left).min() - rack.safety_gap if rack.cranes == 2 else np.inf


def times_of(schedule):
    trips = [trip for own in schedule.cranes.values() for trip in own]
    return [t for trip in trips for t in (trip.start, trip.end, *(s.start for s in trip.stops))]


def is_valid(schedule):
    try:
        check_schedule(schedule)
    except InvalidSchedule:
        return False
    return True


def least_distance(schedule):
    left, right = (np.transpose(motion_of(schedule, side).columns) for side in ("left", "right"))
    times = np.union1d(left[0], right[0])
    return (np.interp(times, *right) - np.interp(times, *left)).min()
