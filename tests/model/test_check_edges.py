"""Each rule of the physical check, with a schedule that just passes and one that just fails."""

from dataclasses import replace

import pytest

from tssp_pymoo import Instance, InvalidSchedule, Order, Rack, Schedule, check_schedule
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rail.recording import Piece, Recording
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import Stop, Trip

STAY = Rack(dwell="stay")
HAIR = 0.003  # seconds or columns. The check allows a third of it


def trip(start, end, *stops):
    return Trip(start, end, tuple(Stop(*stop) for stop in stops))


def schedule(orders, rack, left, right=(), **shift):
    instance = Instance(orders, rack, shift=ShiftSoFar(**shift))
    return Schedule.from_trips(instance, {"left": left, "right": right}, Weights())


def move(name, column, to_column, **more):
    return Order(name, "move", column, 1, to_column=to_column, to_layer=1, **more)


def out(name, column, layer=1, **more):
    return Order(name, "retrieval", column, layer, **more)


def run(plan, left, right=None):
    tracks = {"left": tuple(left), "right": tuple(right or [Piece(0, 61)])}
    return replace(
        plan,
        run=Recording(policy="", seed=1, jitter=0, stalls=0, busy={}, blocked={}, tracks=tracks),
    )


# Each case takes how far it goes beyond what is allowed.
def first_drive(x):
    return schedule([out("R", 10)], Rack(), [trip(0, 30, ("R", 10 - x))])


def hoist(x):
    return schedule([out("R", 1, 5)], Rack(), [trip(0, 30, ("R", 10 - x))])


def ramps(x):
    rack = Rack(horizontal_speed=10, horizontal_acceleration=1)
    return schedule([out("R", 16)], rack, [trip(0, 26, ("R", 8 - x))])


def loading(x):
    return schedule([Order("S", "storage", 10, 1)], STAY, [trip(0, 20, ("S", 15 - x))])


def unloading(x):
    return schedule([out("R", 10)], STAY, [trip(0, 30 - x, ("R", 10))])


def way_home(x):
    return schedule([Order("S", "storage", 10, 1)], Rack(), [trip(0, 30 - x, ("S", 15))])


def last_set_down(x):
    return schedule([move("M", 10, 20)], STAY, [trip(0, 30 - x, ("M", 10), ("M", 25))])


def start_after_first_stop(x):
    return schedule([move("M", 10, 20)], STAY, [trip(10 + x, 30, ("M", 10), ("M", 25))])


def going_on(x):
    trips = [trip(0, 30, ("M", 10), ("M", 25)), trip(30, 55, ("R", 35 - x), ("R", 50))]
    return schedule([move("M", 10, 20), move("R", 25, 15)], STAY, trips)


def coming_home_to_load(x):
    trips = [trip(0, 30, ("M", 10), ("M", 25)), trip(50 - x, 61, ("S", 56))]
    return schedule([move("M", 10, 20), Order("S", "storage", 1, 1)], STAY, trips)


def one_trip_at_a_time(x):
    trips = [trip(0, 30, ("M", 10), ("M", 25)), trip(30 - x, 55, ("R", 35), ("R", 50))]
    return schedule([move("M", 10, 20), move("R", 25, 15)], STAY, trips)


def release(x):
    return schedule([out("R", 10, release=7 + x)], STAY, [trip(7, 30, ("R", 10))])


def link(x):
    orders = [out("A", 51), out("B", 10, after="A")]
    return schedule(orders, STAY, [trip(0, 50, ("B", 30 - x))], [trip(0, 30, ("A", 10))])


def reach(x):
    return schedule([out("R", 57)], Rack(safety_gap=4 + x), [trip(0, 124, ("R", 57))])


def within_the_gap(x, dwell="home"):
    """Columns 30 and 35 do not cross, but overlap by 5 with a gap of 10."""
    left, right = trip(0, 80, ("A", 30)), trip(0, 80, ("B", 40 - x))
    return schedule([out("A", 30), out("B", 35)], Rack(safety_gap=10, dwell=dwell), [left], [right])


def within_the_gap_right_first(x):
    left, right = trip(0, 80, ("A", 36 - x)), trip(0, 80, ("B", 26))
    return schedule([out("A", 30), out("B", 35)], replace(STAY, safety_gap=10), [left], [right])


def side_by_side(x):
    left, right = trip(0, 80, ("A", 30)), trip(0, 80, ("B", 30))
    return schedule([out("A", 30), out("B", 35)], Rack(safety_gap=5 + x), [left], [right])


def backing_off_with_ramps(x):
    rack = replace(STAY, horizontal_speed=10, horizontal_acceleration=1)
    left, right = trip(0, 80, ("A", 20)), trip(0, 80, ("B", 33 - x))
    return schedule([out("A", 46), out("B", 30)], rack, [left], [right])


def far_apart_in_time(x):
    """The widest overlap that there is."""
    left, right = trip(0, 130, ("A", 60)), trip(0, 200, ("B", 124 - x))
    return schedule([out("A", 60), out("B", 1)], STAY, [left], [right])


def queue(x):
    rack = replace(STAY, stations={"in": (30, 1)}, queues=["in"], handling_time=0)
    orders = [
        Order("A", "storage", 20, 1, station="in"),
        Order("B", "storage", 40, 1, station="in"),
    ]
    left, right = trip(0, 60, ("A", 40), ("A", 50)), trip(0, 60, ("B", 40 - x), ("B", 50))
    return schedule(orders, rack, [left], [right])


def lane(x):
    """The front load is taken at 40 s."""
    rack = replace(STAY, behind={1: 2}, handling_time=0)
    left, right = trip(0, 80, ("F", 40)), trip(0, 80, ("B", 40 - x))
    return schedule([out("F", 30, row="2"), out("B", 30, row="1")], rack, [left], [right])


def lane_filled_again(x):
    rack = replace(STAY, behind={1: 2}, handling_time=0)
    left, right = trip(0, 40, ("F", 40)), trip(0, 80, ("B", 40 + x))
    orders = [out("B", 30, row="1"), Order("F", "storage", 30, 1, row="2")]
    return schedule(orders, rack, [left], [right])


def stand_of_a_replan(x):
    stands = {"left": Stand((20, 1), 30)}
    return schedule([out("R", 10)], STAY, [trip(30, 70, ("R", 40 - x))], at=30, stands=stands)


def track_too_fast(x):
    plan, speed = schedule([move("M", 10, 20)], STAY, [trip(0, 40, ("M", 15), ("M", 35))]), 1 + x
    drives = [Piece(0, 0, speed), Piece(10 / speed, 10), Piece(20, 10, 1), Piece(30, 20)]
    return run(plan, drives)


def leaves_while_it_handles(x):
    plan = schedule([move("M", 10, 20)], STAY, [trip(0, 40, ("M", 15), ("M", 35))])
    return run(plan, [Piece(0, 0, 1), Piece(10, 10), Piece(20 - x, 10, 1), Piece(30 - x, 20)])


def backs_off_while_it_handles(x):
    plan = schedule([move("M", 20, 10)], STAY, [trip(0, 45, ("M", 20), ("M", 40))])
    return run(plan, [Piece(0, 0, 1), Piece(20, 20), Piece(25 - x, 20, -1), Piece(35 - x, 10)])


def arrives_while_it_handles(x):
    plan = schedule([move("M", 10, 20)], STAY, [trip(0, 40, ("M", 15), ("M", 35))])
    return run(plan, [Piece(0, 0, 1), Piece(10, 10), Piece(25 + x, 10, 1), Piece(35 + x, 20)])


def brakes_too_hard(x):
    rack, rate = replace(STAY, horizontal_speed=9, horizontal_acceleration=1), 1 + x
    plan, half = (
        schedule([Order("S", "storage", 16, 1)], rack, [trip(0, 25, ("S", 20))]),
        4 / rate**0.5,
    )
    ramps = [Piece(5, 0, 0, rate), Piece(5 + half, 8, rate * half, -rate), Piece(5 + 2 * half, 16)]
    return run(plan, [Piece(0, 0), *ramps])


def idle_track_in_the_gap(x):
    rack = replace(STAY, safety_gap=10)
    plan = schedule([Order("S", "storage", 40, 1)], rack, [trip(0, 50, ("S", 45))])
    left = [Piece(0, 0), Piece(5, 0, 1), Piece(45, 40)]
    return run(plan, left, [Piece(0, 61, -1), Piece(11 + x, 50 - x)])


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (first_drive, "is at R at 9.997 s, but needs 10 s"),
        (hoist, "is at R at 9.997 s, but needs 10 s"),
        (ramps, "is at R at 7.997 s, but needs 8 s"),
        (loading, "is at S at 14.997 s, but needs 15 s"),
        (unloading, "ends at 29.997 s, but needs 30 s"),
        (way_home, "ends at 29.997 s, but needs 30 s"),
        (last_set_down, "ends at 29.997 s, before its last stop does"),
        (start_after_first_stop, "starts at 10.003 s, after its first stop"),
        (going_on, "is at R at 34.997 s, but needs 35 s"),
        (coming_home_to_load, "is at its I/O point at 49.997 s, but needs 50 s"),
        (one_trip_at_a_time, "the crane is free at 30 s"),
        (release, "before R is released at 7.003 s"),
        (link, "B is picked up at 29.997 s, but A is done at 30 s"),
        (reach, "out of the crane's reach"),
        (within_the_gap, "collide"),
        (within_the_gap_right_first, "collide"),
        (side_by_side, "collide"),
        (backing_off_with_ramps, "collide"),
        (far_apart_in_time, "collide"),
        (queue, "B overtakes A in the queue at station in"),
        (lane, r"a load at \(30, 1, row 2\) is in front of B"),
        (lane_filled_again, "is in front of B at 40.003 s"),
        (stand_of_a_replan, "is at R at 39.997 s, but needs 40 s"),
        (track_too_fast, "cannot move as its track says"),
        (leaves_while_it_handles, "does not stand at column 10"),
        (backs_off_while_it_handles, "does not stand at column 20"),
        (arrives_while_it_handles, "does not stand at column 20"),
        (brakes_too_hard, "cannot move as its track says"),
        (idle_track_in_the_gap, "their tracks are 9.997 columns apart"),
    ],
)
def test_a_rule_holds_to_a_hair(case, message):
    check_schedule(case(0))
    with pytest.raises(InvalidSchedule, match=message):
        check_schedule(case(HAIR))


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_conflicting_stops_a_second_apart_collide(dwell):
    with pytest.raises(InvalidSchedule, match="collide"):
        check_schedule(within_the_gap(4, dwell))


@pytest.mark.parametrize("forks", [1, 2, 3])
@pytest.mark.parametrize("kind", ["storage", "retrieval"])
def test_a_crane_carries_as_many_loads_as_it_has_forks(forks, kind):
    def carrying(loads):
        orders = [Order(f"L{n}", kind, 1 + n, 1) for n in range(loads)]
        stops = [(order.id, 10 * order.column) for order in orders]
        return schedule(orders, Rack(shuttles=forks), [trip(0, 99, *stops)])

    check_schedule(carrying(forks))
    with pytest.raises(InvalidSchedule, match=f"carries {forks + 1} loads at once"):
        check_schedule(carrying(forks + 1))


def test_a_crane_that_is_down_stays_in_the_way_for_good():
    def past(column):
        stands, rack = {"right": Stand((40, 1), 21)}, replace(STAY, safety_gap=4)
        plan = schedule([out("R", column)], rack, [trip(900, 999, ("R", 940))], stands=stands)
        vars(plan.instance)["shift"] = ShiftSoFar(
            down="right", stands=stands
        )  # as if edited by hand
        return plan

    check_schedule(past(36))
    with pytest.raises(InvalidSchedule, match="collide"):
        check_schedule(past(37))


def test_one_crane_has_no_twin():
    check_schedule(
        schedule([out("R", 60)], Rack(cranes=1, safety_gap=9), [trip(0, 130, ("R", 60))])
    )
    with pytest.raises(InvalidSchedule, match="the rack has no right crane"):
        check_schedule(schedule([out("R", 60)], Rack(cranes=1), [], [trip(0, 12, ("R", 1))]))


@pytest.mark.parametrize(("gap", "holds"), [(5, 0), (5.001, 1), (5.4, 1)])
def test_the_least_overlap_has_its_hold(gap, holds):
    left, right = trip(0, 80, ("A", 30)), trip(0, 80, ("B", 40))
    plan = schedule([out("A", 30), out("B", 35)], Rack(safety_gap=gap), [left], [right])
    assert [hold.column for hold in plan.holds.get(("right", 1), ())] == [30 + gap] * holds
