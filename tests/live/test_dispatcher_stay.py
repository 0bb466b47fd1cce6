"""The dispatcher on racks whose cranes stay, with one crane, queues and deep lanes."""

import pytest
from control import fetch, served, work_off

from tssp_pymoo import Dispatcher, InputError, InputWarning, Order, Rack

STAY = Rack(dwell="stay", safety_gap=4)
POLICIES = "rolling", "nearest", "fcfs", "zones", "priority"


def move(name, column, to_column, **fields):
    return Order(name, "move", column, 1, to_column=to_column, to_layer=1, **fields)


@pytest.fixture
def left_at_40():
    dispatcher = Dispatcher(STAY)
    dispatcher.add(move("M", 30, 40, crane="left"), 0)
    trip = dispatcher.next_trip("left", 0)
    assert trip.end == 30 + 5 + 10 + 5
    dispatcher.done(trip, 50)
    return dispatcher


def test_the_next_trip_begins_where_the_last_ended(left_at_40):
    left_at_40.add(move("N", 42, 45, crane="left"), 60)
    assert [stop.start for stop in left_at_40.next_trip("left", 60).stops] == [62, 70]


def test_an_idle_crane_makes_way_with_no_trip_of_its_own(left_at_40):
    assert left_at_40.make_way("left") == ()
    left_at_40.add(move("N", 35, 20, crane="right"), 60)
    trip = left_at_40.next_trip("right", 60)
    (hold,) = left_at_40.make_way("left")
    assert (hold.before_stop, hold.column, hold.trip, hold.stop) == (None, 16, 1, 2)
    left_at_40.done(trip, 200)
    left_at_40.add(move("O", 10, 12, crane="left"), 200)
    assert left_at_40.next_trip("left", 200).stops[0].start == 200 + 6


def test_a_crane_that_is_down_blocks_the_rail_until_it_is_pushed_aside(left_at_40):
    left_at_40.down("left", 50)
    left_at_40.add(move("BEHIND", 43, 50), 50)
    assert served(work_off(left_at_40, 50, ["right"])) == []
    left_at_40.add(move("CLEAR", 44, 52), 50)
    assert served(work_off(left_at_40, 50, ["right"])) == ["CLEAR"]
    left_at_40.moved("left", 500, 39)
    assert served(work_off(left_at_40, 500, ["right"])) == ["BEHIND"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("left", 60, 70), "column must be at most 61, not 70"),
        (("left", 60, 59), "the left crane cannot reach column 59"),
        (("left", 60, 10, 40), "layer must be at most 12, not 40"),
        (("up", 60, 10), "crane must be one of left, right, not 'up'"),
    ],
)
def test_a_move_to_nowhere_is_refused(left_at_40, arguments, message):
    with pytest.raises(InputError, match=message):
        left_at_40.moved(*arguments)


def test_a_crane_that_goes_home_is_never_moved():
    with pytest.raises(InputError, match='only on a rack with dwell = "stay"'):
        Dispatcher().moved("left", 0, 3)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_one_crane_serves_the_whole_aisle(policy, dwell):
    dispatcher = Dispatcher(Rack(cranes=1, dwell=dwell, safety_gap=9), policy=policy)
    dispatcher.add([fetch("A", 60, station="right"), fetch("B", 2)], 0)
    trips = work_off(dispatcher, cranes=["left"])
    assert (sorted(served(trips)), [trip.holds for trip in trips if trip.holds]) == (["A", "B"], [])
    with pytest.raises(InputError, match="crane must be one of left, not 'right'"):
        dispatcher.next_trip("right", 1000)


@pytest.mark.parametrize("policy", POLICIES)
def test_no_load_passes_another_in_its_queue(policy):
    rack = Rack(dwell="stay", stations={"in": (30, 1)}, queues=["in"])
    dispatcher, columns = Dispatcher(rack, policy=policy), [2, 31, 58, 29, 30]
    for column in columns:
        dispatcher.add(Order(str(column), "storage", column, 9, station="in"), 0)
    picks = [stop for trip in work_off(dispatcher) for stop in trip.stops if stop.picks_up]
    assert [stop.order.column for stop in sorted(picks, key=lambda stop: stop.start)] == columns


@pytest.mark.parametrize("policy", POLICIES)
def test_a_load_behind_another_waits_for_the_order_that_takes_that_out(policy):
    dispatcher = Dispatcher(Rack(dwell="stay", behind={1: 2}), policy=policy)
    dispatcher.add(Order("IN", "storage", 9, 1, row="2"), 0)
    (trip,) = work_off(dispatcher)
    with pytest.warns(InputWarning, match=r"BACK waits until an order empties \(9, 1, row 2\)"):
        dispatcher.add(fetch("BACK", 9, row="1"), trip.end)
    assert work_off(dispatcher, trip.end) == []
    dispatcher.add(fetch("FRONT", 9, row="2"), 100)
    assert served(work_off(dispatcher, 100)) == ["FRONT", "BACK"]


def test_an_order_that_contradicts_its_queue_changes_nothing():
    dispatcher = Dispatcher(Rack(queues=["left"]))
    first = Order("A", "storage", 5, 1, station="left", after="B")
    with pytest.raises(InputError, match=r"cycle: .*in a queue behind"):
        dispatcher.add([first, Order("B", "storage", 6, 1, station="left")], 0)
    assert dispatcher.waiting == ()


def test_a_crane_that_is_early_leaves_the_front_slot_as_its_last_order_does():
    dispatcher = Dispatcher(Rack(dwell="stay", behind={1: 2}, cranes=1))
    for at, order in enumerate([Order("IN", "storage", 50, 1, row="2"), fetch("OUT", 50, row="2")]):
        dispatcher.add(order, at)
        dispatcher.done(dispatcher.next_trip("left", at), at + 1)
    dispatcher.add(fetch("BACK", 50, row="1"), 2)
    assert served(work_off(dispatcher, 2, ["left"])) == ["BACK"]
