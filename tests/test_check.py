from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLE, example_schedule, random_schedule

from tssp_pymoo import Instance, InvalidSchedule, Order, Rack, Schedule, check_schedule
from tssp_pymoo.model.instance import Shift
from tssp_pymoo.model.motion import motion_of
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.trips import Stop, Trip, timed_trip


def without_delay(schedule, side, index):
    trips = list(schedule.cranes[side])
    start = trips[index - 1].end if index else 0
    trips[index] = timed_trip(schedule.instance.rack, side, schedule.orders_on(trips[index]), start)
    return Schedule.from_trips(
        schedule.instance, {**schedule.cranes, side: trips}, schedule.weights
    )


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


def test_the_example_collides_without_its_delay():
    with pytest.raises(InvalidSchedule, match=r"collide: left is at R1 .* right at R2"):
        check_schedule(without_delay(example_schedule(), "left", 0))


def test_a_removed_delay_is_rejected_exactly_when_it_was_needed():
    """At constant speed, the judge is whether cranes that always give way still meet."""
    verdicts = []
    for seed in range(150):
        schedule = random_schedule(seed, most=10)
        rack = schedule.instance.rack
        for side, trips in schedule.cranes.items():
            for index, trip in enumerate(trips):
                if trip.start > (trips[index - 1].end if index else 0) + 0.01:
                    hasty = without_delay(schedule, side, index)
                    safe = least_distance(hasty) >= rack.safety_gap - 1e-6
                    verdicts.append(is_valid(hasty))
                    assert verdicts[-1] == (safe and rack.horizontal_acceleration is None), seed
    assert verdicts.count(False) > 100
    assert verdicts.count(True) > 10


@pytest.mark.parametrize("seed", range(60))
def test_drawn_positions_keep_the_gap_and_the_speed_limit_and_make_every_stop(seed):
    schedule = random_schedule(seed)
    rack = schedule.instance.rack
    assert least_distance(schedule) >= rack.safety_gap - 1e-6
    for side, trips in schedule.cranes.items():
        axes = [np.transpose(axis) for axis in motion_of(schedule, side)]
        for (t, x), speed in zip(axes, (rack.horizontal_speed, rack.vertical_speed), strict=True):
            assert (np.abs(np.diff(x)) <= speed * np.diff(t) + 1e-6).all()
        for stop in (stop for trip in trips for stop in trip.stops):
            for time in (stop.start, stop.start + rack.handling_time):
                slot = schedule.instance.by_id[stop.order].slot
                assert [np.interp(time, *axis) for axis in axes] == pytest.approx(slot)


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ([], "S1 is never served"),
        ([(21, 121, [("S1", 36), ("R1", 71), ("R2", 99)])], "R2 is served 2 times"),
        ([(21, 121, [("S1", 36), ("R1", 71)]), (121, 130, [("Z", 125)])], "Z is not on the list"),
        ([(21, 221, [("R1", 71), ("S1", 136)])], "carries retrieval then storage"),
        ([(21, 121, [("S1", 35), ("R1", 71)])], "is at S1 at 35 s, but needs 36 s"),
        ([(21, 120, [("S1", 36), ("R1", 71)])], "ends at 120 s, but needs 121 s"),
        ([(0, 30, [("S1", 15)]), (29, 200, [("R1", 100)])], "the crane is free at 30 s"),
        ([(21, 121, [("S1", float("nan")), ("R1", 71)])], "is at S1 at nan"),
        ([(21, 122, [("S1", 36), ("R1", 71)])], "makespan is stated as 121"),
    ],
)
def test_each_broken_rule_is_named(left, message):
    schedule = example_schedule()
    trips = tuple(Trip(a, b, tuple(Stop(*stop) for stop in stops)) for a, b, stops in left)
    with pytest.raises(InvalidSchedule, match=message):
        check_schedule(replace(schedule, cranes={**schedule.cranes, "left": trips}))


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        (Shift(at=10), "right trip starts at 0 s, before 10 s"),
        (Shift(down="left"), "left crane is down"),
        (Shift(urgent=frozenset({"R1"})), "urgent order R1 waits for S1"),
        (Shift(begun={"left": (Trip(0, 30, (Stop("S1", 15),)),), "right": ()}), "have changed"),
    ],
)
def test_the_rules_of_a_replanned_shift_are_checked(shift, message):
    with pytest.raises(InvalidSchedule, match=message):
        check_schedule(replace(example_schedule(), instance=replace(EXAMPLE, shift=shift)))


def test_a_crane_may_not_come_within_the_gap_of_the_parked_one():
    instance = Instance([Order("A", "storage", 59, 1)], Rack(safety_gap=4))
    cranes = {"left": [timed_trip(instance.rack, "left", instance.orders, 0)], "right": []}
    with pytest.raises(InvalidSchedule, match="out of the crane's reach"):
        check_schedule(Schedule.from_trips(instance, cranes, Weights()))
