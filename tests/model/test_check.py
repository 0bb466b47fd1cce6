from dataclasses import astuple, replace

import numpy as np
import pytest
from helpers import EXAMPLE, example_schedule, random_instance, random_schedule
from judges import is_valid, least_distance

from tssp_pymoo import TSSP, Instance, InvalidSchedule, Order, Rack, Schedule, check_schedule
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.model.visits import visits_of

UNTIMED = ("crane", "station_share", "stations", "move_share", "shuttles")


def without_delay(schedule, side, index):
    trips = list(schedule.cranes[side])
    start = trips[index - 1].end if index else 0
    trips[index] = trips[index].later_by(start - trips[index].start)
    return Schedule.from_trips(
        schedule.instance, {**schedule.cranes, side: trips}, schedule.weights
    )


def test_the_example_collides_without_its_delay():
    with pytest.raises(InvalidSchedule, match=r"collide: left is at R1 .* right at R2"):
        check_schedule(without_delay(example_schedule(), "left", 0))


def test_a_removed_delay_is_rejected_exactly_when_it_was_needed():
    """The judge is whether cranes that always give way still meet."""
    verdicts = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        instance = random_instance(rng, 10, 1, UNTIMED[: 1 + seed % 5])
        rack = instance.rack
        problem = TSSP(Instance([replace(order, after=()) for order in instance.orders], rack))
        schedule = problem.schedule(rng.random(problem.n_var))
        for side, trips in schedule.cranes.items():
            for index, trip in enumerate(trips):
                if trip.start > (trips[index - 1].end if index else 0) + 0.01:
                    hasty = without_delay(schedule, side, index)
                    safe = least_distance(hasty) >= rack.safety_gap - 1e-6
                    verdicts.append(is_valid(hasty))
                    assert verdicts[-1] == safe, seed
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
        for stop in (stop for trip in trips for stop in visits_of(schedule.instance, trip)):
            for time in (stop.start, stop.start + rack.handling_time):
                assert [np.interp(time, *axis) for axis in axes] == pytest.approx(
                    stop.point, abs=1e-6
                )


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ([], "S1 is never served"),
        ([(21, 121, [("S1", 36), ("R1", 71)]), (121, 130, [])], "left trip 2 carries nothing"),
        ([(21, 221, [("S1", 36), ("S1", 41), ("R1", 81)])], "stops 2 times for S1, which needs 1"),
        ([(21, 121, [("S1", 36), ("R1", 71), ("R2", 99)])], "R2 is served 2 times"),
        ([(21, 121, [("S1", 36), ("R1", 71)]), (121, 130, [("Z", 125)])], "Z is not on the list"),
        ([(21, 221, [("R1", 71), ("S1", 136)])], "carries 2 loads at once, and the crane holds 1"),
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
        (ShiftSoFar(at=10), "right trip starts at 0 s, before 10 s"),
        (ShiftSoFar(down="left"), "left crane is down"),
        (ShiftSoFar(urgent=frozenset({"R1"})), "urgent order R1 waits for S1"),
        (
            ShiftSoFar(begun={"left": (Trip(0, 30, (Stop("S1", 15),)),), "right": ()}),
            "have changed",
        ),
    ],
)
def test_the_rules_of_a_replanned_shift_are_checked(shift, message):
    with pytest.raises(InvalidSchedule, match=message):
        check_schedule(replace(example_schedule(), instance=replace(EXAMPLE, shift=shift)))


def test_a_crane_may_not_come_within_the_gap_of_the_parked_one():
    instance = Instance([Order("A", "storage", 59, 1)], Rack(safety_gap=4))
    cranes = {"left": [Trip(0, 128, (Stop("A", 64),))], "right": []}
    with pytest.raises(InvalidSchedule, match="out of the crane's reach"):
        check_schedule(Schedule.from_trips(instance, cranes, Weights()))


# Left loads A (5 s), stores it at 10 (15–20 s), moves M from 12 (22–27 s) to 20 (35–40 s), takes B
# at 22 (42–47 s), sets it down at the station at 25 (50–55 s) and is back at 80 s. Right fetches C
# from 50 between 44 s and 76 s, and picks it up at 55 s.
TASKS = Instance(
    [
        Order("A", "storage", 10, 1, station="left"),
        Order("M", "move", 12, 1, to_column=20, to_layer=1, after=["A"]),
        Order("B", "retrieval", 22, 1, "P", station="mid", due=50),
        Order("C", "retrieval", 50, 1, "P", release=30, priority=7, after=["B"]),
    ],
    Rack(stations={"mid": (25, 1)}),
)
STOPS = [("A", 15), ("M", 22), ("M", 35), ("B", 42), ("B", 50)]


def task_schedule(instance=TASKS, stops=STOPS):
    left = Trip(0, 80, tuple(Stop(*stop) for stop in stops))
    cranes = {"left": [left], "right": [Trip(44, 76, (Stop("C", 55),))]}
    return Schedule.from_trips(instance, cranes, Weights(gamma=2, delta=0.5))


def test_a_task_list_by_hand():
    check_schedule(schedule := task_schedule())
    total = 80 + 21 + 12.2 + 2 * 5 + 0.5 * 46
    # The pallet is open from 55 to 76 s, at both ends. B is 5 s late, and C waits 46 s.
    assert astuple(schedule.objective) == (total, 80, 21, 61, 5, 46, 40.25)
    assert schedule.late == {"B": 5}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("A", {"station": "right"}, "A is not for the left crane"),
        ("M", {"crane": "right"}, "M is not for the left crane"),
        ("C", {"release": 45}, "right trip 1 starts before C is released at 45 s"),
        ("M", {"after": ["C"]}, "M is picked up at 22 s, but C is done at 76 s"),
        ("A", {"after": ["C"]}, "A is picked up at 0 s, but C is done at 76 s"),
        ("M", {"to_column": 21}, "is at M at 35 s, but needs 36 s"),
        ("B", {"station": None}, "stops 2 times for B, which needs 1"),
        ("C", {"station": "mid"}, "stops 1 times for C, which needs 2"),
        ("B", {"due": 49}, "lateness is stated as 5, but the trips give 6"),
        ("C", {"priority": None}, "priority_wait is stated as 46, but the trips give 0"),
    ],
)
def test_each_rule_of_a_task_list_is_checked_on_its_own(name, change, message):
    orders = [replace(o, **change) if o.id == name else o for o in TASKS.orders]
    if change == {"after": ["C"]}:
        orders[3] = replace(orders[3], after=())
    with pytest.raises(InvalidSchedule, match=message):
        check_schedule(replace(task_schedule(), instance=replace(TASKS, orders=orders)))


def test_a_second_load_needs_a_second_fork():
    stops = [("A", 15), ("M", 22), ("B", 37), ("M", 44), ("B", 54)]
    orders = [replace(order, after=()) for order in TASKS.orders]
    slow = task_schedule(replace(TASKS, orders=orders), stops)
    cranes = {**slow.cranes, "left": [replace(slow.cranes["left"][0], end=84)]}
    two = Instance(orders, replace(TASKS.rack, shuttles=2))
    check_schedule(Schedule.from_trips(two, cranes, Weights()))
    with pytest.raises(InvalidSchedule, match="carries 2 loads at once"):
        check_schedule(Schedule.from_trips(slow.instance, cranes, Weights()))


def test_the_cranes_can_collide_at_a_station():
    orders = [Order("B", "retrieval", 2, 1, station="mid"), Order("C", "storage", 40, 1)]
    instance = Instance(orders, Rack(stations={"mid": (45, 1)}))
    left, right = Trip(0, 100, (Stop("B", 2), Stop("B", 50))), Trip(24, 76, (Stop("C", 50),))
    with pytest.raises(InvalidSchedule, match=r"collide: left is at B \(column 45\)"):
        check_schedule(Schedule.from_trips(instance, {"left": [left], "right": [right]}, Weights()))


def test_times_may_be_off_by_a_millisecond_and_no_more():
    def hurried(seconds):
        schedule = example_schedule()
        early = [trip.later_by(-seconds) for trip in schedule.cranes["right"]]
        return Schedule.from_trips(
            schedule.instance, schedule.cranes | {"right": early}, schedule.weights
        )

    check_schedule(hurried(0.0009))
    with pytest.raises(InvalidSchedule, match=r"right trip 1 starts at -0\.002 s"):
        check_schedule(hurried(0.002))
