"""A dispatcher that gives single commands, and the exceptions that cranes report."""

from dataclasses import replace

import pytest
from commanding import RACK, codes, do, finished, given, handlings, store, why
from control import SIDES, fetch

from tssp_pymoo import Dispatcher, InputError, InputWarning, Order, Rack


def test_a_command_names_its_slot_or_station_and_stays_until_it_has_a_result():
    dispatcher = given(Order("S", "storage", 14, 3, row="2", station="in", crane="left"))
    pick = dispatcher.next_command("left", 0)
    assert (pick.kind, pick.point, pick.station, pick.row) == ("pick", (10, 1), "in", None)
    assert dispatcher.next_command("left", 5) == pick
    for _ in range(2):
        dispatcher.report(pick.id, "done", 6)
    with pytest.raises(InputError, match="has the result done already, and not refused"):
        dispatcher.report(pick.id, "refused", 6)
    drop = dispatcher.next_command("left", 6)
    assert (drop.kind, drop.point, drop.station, drop.row) == ("drop", (14, 3), None, "2")
    assert dispatcher.cranes["left"].loads == ("S",)
    with pytest.raises(InputError, match="slot-empty is for a pick, not a drop"):
        dispatcher.report(drop, "slot-empty", 7)


def test_a_position_gives_back_the_rail_behind_a_crane():
    dispatcher = given(fetch("L", 40, crane="left"))
    do(dispatcher, "left")
    assert dispatcher.next_command("left", 0).column == 0
    dispatcher.add(fetch("R", 30, crane="right"), 0)
    while step := do(dispatcher, "right"):
        assert step == ("drive", None, 44)
    dispatcher.moved("left", 0, 26.5)
    assert dispatcher.cranes["left"].stretch == (0, 26.5)
    while step := do(dispatcher, "right"):
        assert step == ("drive", None, 31)
    dispatcher.moved("left", 0, 26)
    assert do(dispatcher, "right") == ("pick", "R", 30)


def test_a_crane_that_is_in_the_way_gets_a_drive():
    dispatcher = given(fetch("R", 15, crane="right"))
    dispatcher.moved("left", 0, 30)
    while step := do(dispatcher, "right"):
        assert step == ("drive", None, 34)
    assert do(dispatcher, "left") == ("drive", None, 11)
    assert do(dispatcher, "right") == ("pick", "R", 15)


def test_a_position_within_the_others_stretch_stops_both_until_an_operator_has_placed_them(
    tmp_path,
):
    dispatcher = given(fetch("L", 40, crane="left"))
    dispatcher.next_command("left", 0)
    with pytest.warns(InputWarning, match="the safety gap was broken"):
        dispatcher.down("right", 0, 43)
    dispatcher.save(tmp_path / "state.json")
    dispatcher = Dispatcher.load(tmp_path / "state.json")
    with pytest.warns(InputWarning, match=r"only an operator can place it|gap was broken"):
        dispatcher.moved("left", 0, 10)
        dispatcher.moved("right", 0, 44, by_operator=True)
    assert (dispatcher.stopped.code, dispatcher.cranes["left"].stretch) == ("gap-broken", (0, 40))
    assert (dispatcher.next_command("left", 0), dispatcher.ask_again("left")) == (None, None)
    dispatcher.moved("left", 0, 10, by_operator=True)
    assert (dispatcher.stopped, finished(dispatcher)) == (None, ["L"])


def test_no_command_comes_before_its_orders_release():
    dispatcher = given(fetch("R", 5, release=50))
    assert (dispatcher.next_command("left", 0), dispatcher.ask_again("left")) == (None, 50)
    assert why(dispatcher, "R") == ("waiting", "it is not released yet")
    assert dispatcher.next_command("left", 50).order == "R"


def test_a_crane_that_goes_home_is_driven_there():
    dispatcher = given(Order("S", "storage", 9, 1), rack=Rack())
    assert [do(dispatcher, "left") for _ in range(4)][1:] == [
        ("drop", "S", 9),
        ("drive", None, 0),
        None,
    ]


@pytest.mark.parametrize("result", ["slot-empty", "refused"])
def test_after_a_failed_pick_its_followers_wait_on_and_nothing_is_tried_again(result):
    dispatcher = given(fetch("A", 5), fetch("B", 6, after="A"))
    do(dispatcher, "left", result)
    dispatcher.add(fetch("C", 7), 0)
    assert handlings(dispatcher) == [("pick", "C", 7), ("drop", "C", 0)]
    assert why(dispatcher, "A") == ("failed", f"{result}: the pick at (5, 1) failed")
    assert why(dispatcher, "B") == ("waiting", "it waits for A")
    dispatcher.change("A", 0, priority=3)
    assert handlings(dispatcher) == []
    dispatcher.change("A", 0, paused=False)
    assert [name for _, name, _ in handlings(dispatcher)] == ["A", "A", "B", "B"]


def test_after_a_full_slot_the_load_stays_on_the_fork_until_it_has_a_new_target():
    dispatcher = given(Order("S", "storage", 8, 1, crane="left"))
    do(dispatcher, "left"), do(dispatcher, "left", "slot-full")
    dispatcher.add([fetch("L", 3, crane="left"), fetch("R", 6, crane="right")], 0)
    assert handlings(dispatcher) == [("pick", "R", 6), ("drop", "R", 61)]  # left has made way
    assert (why(dispatcher, "S")[0], dispatcher.cranes["left"].loads) == ("failed", ("S",))
    assert why(dispatcher, "L") == ("waiting", "the left crane cannot set its load down")
    with pytest.raises(InputError, match="cannot cancel S"):
        dispatcher.cancel("S", 0)
    with pytest.raises(InputError, match="left crane cannot reach"):
        dispatcher.change("S", 0, column=60)
    dispatcher.change("S", 0, column=9)
    assert handlings(dispatcher) == [("drop", "S", 9), ("pick", "L", 3), ("drop", "L", 0)]


def test_a_crane_that_refuses_a_drive_is_down_and_keeps_its_stretch():
    dispatcher = given(fetch("R", 15, crane="right"))
    dispatcher.moved("left", 0, 30)
    dispatcher.next_command("right", 0)
    do(dispatcher, "left", "refused")
    assert (dispatcher.cranes["left"].is_down, handlings(dispatcher)) == (True, [])
    assert why(dispatcher, "R")[1] == "the left crane is down, and blocks the rail at column 30"


def test_after_a_refusal_a_crane_may_be_anywhere_on_its_way_until_it_says():
    dispatcher = given(fetch("L", 40, crane="left"))
    do(dispatcher, "left", "refused")
    assert dispatcher.cranes["left"].stretch == (0, 40)
    dispatcher.moved("left", 0, 12)
    assert dispatcher.cranes["left"].stretch == (12, 12)


def test_a_closed_station_keeps_cranes_from_it_and_a_load_can_go_elsewhere():
    dispatcher = given(fetch("A", 5, station="out", crane="left"))
    do(dispatcher, "left")
    dispatcher.set_station("out", 0, open=False)
    dispatcher.add(fetch("B", 50, station="out"), 0)
    assert (handlings(dispatcher), dispatcher.stations["out"]) == ([], False)
    assert why(dispatcher, "A") == ("under_way", "station out is closed")
    assert why(dispatcher, "B") == ("waiting", "station out is closed")
    dispatcher.change("A", 0, station="left")
    assert handlings(dispatcher) == [("drop", "A", 0)]
    dispatcher.set_station("out", 0, open=True)
    assert handlings(dispatcher) == [("pick", "B", 50), ("drop", "B", 20)]


def test_a_paused_load_waits_on_its_fork_and_its_follower_is_planned_when_it_goes_on():
    dispatcher = given(fetch("A", 5, crane="left"), fetch("B", 55, after="A", crane="right"))
    do(dispatcher, "left")
    dispatcher.change("A", 0, paused=True)
    assert (handlings(dispatcher), why(dispatcher, "A")[1]) == ([], "it is paused")
    dispatcher.change("A", 0, paused=False)
    assert do(dispatcher, "right")[0] == "drive"
    assert [own[:2] for own in handlings(dispatcher)] == [
        ("drop", "A"),
        ("pick", "B"),
        ("drop", "B"),
    ]


def test_a_crane_that_is_down_holds_only_where_it_stands_once_that_is_known():
    dispatcher = given(fetch("FAR", 55, crane="left"))
    dispatcher.next_command("left", 0)
    dispatcher.down("left", 0)
    dispatcher.add(fetch("R", 40), 0)
    assert dispatcher.next_command("right", 0) is None
    dispatcher.moved("left", 0, 2)
    assert dispatcher.next_command("left", 0) is None
    assert handlings(dispatcher) == [("pick", "R", 40), ("drop", "R", 61)]
    dispatcher.repaired("left", 0)
    assert handlings(dispatcher) == [("pick", "FAR", 55), ("drop", "FAR", 0)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"column": 9}, "cannot change the column of A to 9: a retrieval's target is its station"),
        ({"station": "roof"}, "no station 'roof'"),
        ({"paused": "yes"}, "paused must be true or false, not 'yes'"),
        ({"due": -1, "paused": True}, "due must be at least 0, not -1"),
    ],
)
def test_a_bad_change_changes_nothing(changes, message):
    dispatcher = given(fetch("A", 5))
    before = dispatcher.queue
    with pytest.raises(InputError, match=message):
        dispatcher.change("A", 0, **changes)
    assert dispatcher.queue == before


def test_a_target_does_not_change_while_a_crane_is_on_its_way_there():
    dispatcher = given(Order("S", "storage", 8, 1, crane="left"))
    do(dispatcher, "left")
    dispatcher.next_command("left", 0)
    with pytest.raises(InputError, match="a crane has been sent there"):
        dispatcher.change("S", 0, column=9)


def test_a_storage_with_a_new_slot_follows_the_retrieval_from_there():
    dispatcher = given(Order("S", "storage", 3, 1, priority=9), fetch("R", 30))
    dispatcher.change("S", 0, column=30)
    assert [name for _, name, _ in handlings(dispatcher)] == ["R", "R", "S", "S"]


def test_trips_and_commands_are_not_mixed():
    with pytest.raises(InputError, match="next_trip is for a Dispatcher with commands=False"):
        given().next_trip("left", 0)
    with pytest.raises(InputError, match="next_command is for a Dispatcher with commands=True"):
        Dispatcher().next_command(SIDES[0], 0)


def test_orders_that_a_refusal_leaves_waiting_for_each_other_hold_up_no_others():
    dispatcher = given(rack=replace(RACK, queues=["in"]))
    dispatcher.add(Order("A", "storage", 12, 3, station="in", crane="left"), 9)
    pick = dispatcher.next_command("left", 9)
    dispatcher.add(Order("B", "storage", 13, 3, station="in", after="A", release=1), 9)
    dispatcher.report(pick, "refused", 9)
    dispatcher.change("A", 9, paused=False)
    with pytest.warns(InputWarning, match="the links form a cycle"):
        dispatcher.add(fetch("C", 3), 9)
    assert why(dispatcher, "A")[1].endswith("waits for A: cancel or change one of them")
    assert [name for _, name, _ in handlings(dispatcher, 9)] == ["C", "C"]
    dispatcher.cancel("B", 9)
    assert [name for _, name, _ in handlings(dispatcher, 9)] == ["A", "A"]


@pytest.mark.parametrize(("crane", "column"), [(None, 0), ("right", 61)])
def test_a_counted_load_goes_back_from_where_it_came_out_unless_a_crane_is_stated(crane, column):
    dispatcher = given(fetch("C", 45, crane="left"))
    do(dispatcher, "left")
    dispatcher.change("C", 0, paused=True)
    dispatcher.add(Order("C-back", "storage", 45, 1, crane=crane), 0)
    dispatcher.change("C", 0, paused=False)
    do(dispatcher, "right")
    assert handlings(dispatcher)[1] == ("pick", "C-back", column)
    assert dispatcher.status("C-back").order.crane == (crane or "left")


def test_a_front_slot_that_is_found_empty_blocks_its_lane_no_longer():
    dispatcher = given(Order("F", "storage", 5, 1), Order("X", "storage", 7, 1, depth=2))
    handlings(dispatcher)
    dispatcher.add([fetch("FRONT", 5), fetch("BACK", 5, depth=2)], 0)
    assert do(dispatcher, "left", "slot-empty")[1] == "FRONT"
    dispatcher.cancel("FRONT", 0)
    assert handlings(dispatcher)[0] == ("pick", "BACK", 5)


@pytest.mark.parametrize("depth", [1, 2])
def test_a_load_on_a_fork_is_not_sent_where_it_would_wait_for_another_order(depth):
    dispatcher = given(Order("S", "storage", 10, 1, depth=2), rack=replace(RACK, cranes=1))
    do(dispatcher, "left"), do(dispatcher, "left", "slot-full")
    dispatcher.add(fetch("R", 20), 0)
    with pytest.raises(InputError, match="the open order R must be there first"):
        dispatcher.change("S", 0, column=20, depth=depth)


def test_a_storages_station_does_not_change_while_its_pick_is_open():
    dispatcher = given(store("S", 8, station="in", crane="left"))
    dispatcher.next_command("left", 0)
    with pytest.raises(InputError, match="the station of S to 'out': a crane has been sent there"):
        dispatcher.change("S", 0, station="out")


def test_a_pick_waits_for_what_its_drop_waits_for():
    """Or else a failure at the front of the lane would strand the load on its fork."""
    dispatcher = given(fetch("FRONT", 50, crane="right"))
    assert dispatcher.next_command("right", 0).order == "FRONT"
    dispatcher.add(store("BACK", 50, depth=2, crane="left"), 0)
    assert dispatcher.next_command("left", 0) is None
    assert dispatcher.status("BACK").crane == "left"
    do(dispatcher, "right")
    assert do(dispatcher, "left") == ("pick", "BACK", 0)


def test_a_load_that_gets_another_slot_is_not_passed_in_its_queue():
    orders = (
        store(name, column, station="in") for name, column in [("A", 12), ("B", 13), ("C", 14)]
    )
    dispatcher = given(*orders, rack=replace(RACK, queues=["in"], shuttles=3, cranes=1))
    do(dispatcher, "left")
    assert dispatcher.status("C").crane == "left"
    dispatcher.change("B", 0, column=30)
    assert [name for kind, name, _ in handlings(dispatcher) if kind == "pick"] == ["B", "C"]


def test_a_load_whose_drop_is_held_up_is_not_passed_in_its_queue():
    rack = replace(RACK, queues=["in"], shuttles=3)
    dispatcher = given(store("BACK", 45, depth=2, crane="right"), rack=rack)
    dispatcher.next_command("right", 0)
    line = [("HEAD", 12), ("FRONT", 45), ("LAST", 14)]
    dispatcher.add([store(name, at, depth=1, station="in", crane="left") for name, at in line], 0)
    assert do(dispatcher, "left") == ("pick", "HEAD", 10)
    assert dispatcher.status("LAST").crane == "left"
    dispatcher.change("BACK", 0, paused=True)
    assert finished(dispatcher) == ["HEAD"]
    dispatcher.change("BACK", 0, paused=False)
    assert [name for kind, name, _ in handlings(dispatcher) if kind == "pick"] == ["FRONT", "LAST"]


def test_an_order_gets_another_crane_or_either_until_it_has_begun():
    dispatcher = given(fetch("A", 5, crane="right"))
    dispatcher.down("right", 0)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"A": "crane-down"})
    dispatcher.change("A", 0, crane=None)
    assert do(dispatcher, "left") == ("pick", "A", 5)
    with pytest.raises(InputError, match="crane of A to 'right': the left crane has begun it"):
        dispatcher.change("A", 0, crane="right")
    dispatcher.change("A", 0, crane="left")
    assert finished(dispatcher) == ["A"]


def test_in_a_paused_aisle_the_loads_on_the_forks_are_finished_and_no_other_is_begun():
    dispatcher = given(fetch("A", 5), fetch("B", 6), rack=replace(RACK, cranes=1, shuttles=2))
    _, first, _ = do(dispatcher, "left")
    dispatcher.set_aisle(0, paused=True)
    assert (finished(dispatcher), [*codes(dispatcher).values()]) == ([first], ["aisle-paused"])
    dispatcher.set_aisle(0, paused=False)
    assert len(finished(dispatcher)) == 1


def test_a_paused_aisle_gives_out_no_whole_trip():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("A", 5), 0)
    dispatcher.set_aisle(0, paused=True)
    assert (dispatcher.next_trip("left", 0), dispatcher.ask_again("left")) == (None, None)
    dispatcher.set_aisle(1, paused=False)
    assert list(dispatcher.next_trip("left", 1).orders) == ["A"]
    with pytest.raises(InputError, match="first report the trip left-1 as done"):
        dispatcher.book_off("A", "done", 1)


@pytest.mark.parametrize("outcome", ["done", "cancelled"])
def test_a_load_that_is_lifted_off_the_only_crane_is_booked_off(outcome):
    dispatcher = given(store("S", 8), rack=replace(RACK, cranes=1))
    do(dispatcher, "left")
    drop = dispatcher.next_command("left", 0)
    dispatcher.add(fetch("R", 30), 0)
    with pytest.raises(InputError, match="the left crane has a command for it"):
        dispatcher.book_off("S", outcome, 0)
    dispatcher.down("left", 0)
    for _ in range(2):
        dispatcher.book_off("S", outcome, 5)
    with pytest.raises(InputError, match=f"cannot book off S: it is {outcome}"):
        dispatcher.book_off("S", "done" if outcome == "cancelled" else "cancelled", 5)
    with pytest.warns(InputWarning, match="was withdrawn, and order S has gone on without it"):
        dispatcher.report(drop, "done", 5)
    status, crane = dispatcher.status("S"), dispatcher.cranes["left"]
    assert (status.state, status.began_at, status.ended_at, status.served_by) == (
        outcome,
        0,
        5,
        "left",
    )
    assert (crane.loads, crane.command, crane.stretch) == ((), None, (0, 8))
    dispatcher.repaired("left", 5)
    assert finished(dispatcher, 5) == ["R"]
