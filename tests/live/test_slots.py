"""No fork goes into a slot that is known to be full, past one, or for a load that never came."""

import json
from dataclasses import replace

import pytest
from commanding import RACK, codes, do, finished, given, store
from control import fetch, served, work_off

from tssp_pymoo import Dispatcher, InputError, InputWarning, Order, Rack

pytestmark = pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")
ONE_CRANE = replace(RACK, cranes=1)
ROWS = replace(RACK, behind={"1": "2"})
# A lane's front and back slot, as each kind of rack names them.
LANES = pytest.mark.parametrize(
    ("rack", "front", "back"), [(RACK, {}, {"depth": 2}), (ROWS, {"row": "2"}, {"row": "1"})]
)


def test_after_a_cancelled_retrieval_its_slot_is_full_until_it_is_corrected():
    dispatcher = given(fetch("OUT", 9), store("IN", 9))
    with pytest.warns(InputWarning, match=r"order IN waits until an order empties \(9, 1\)"):
        dispatcher.cancel("OUT", 0)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"IN": "target-full"})
    dispatcher.set_slot(9, 1, 0, full=False)
    assert finished(dispatcher) == ["IN"]


def test_a_new_retrieval_goes_before_the_storage_that_waits_for_its_slot():
    dispatcher = given(fetch("OUT", 9), store("IN", 9), fetch("OUT2", 9))
    dispatcher.cancel("OUT", 0)
    dispatcher.add(fetch("LATER", 9, after="OUT2"), 0)
    assert finished(dispatcher) == []
    with pytest.warns(InputWarning, match="order AGAIN goes before IN"):
        dispatcher.add(fetch("AGAIN", 9), 0)
    assert finished(dispatcher) == ["AGAIN", "IN", "OUT2", "LATER"]


def test_a_second_storage_waits_for_a_retrieval_of_the_first():
    dispatcher = given(store("A", 9), store("B", 9))
    assert dispatcher.status("B").why.startswith("A will fill its slot (9, 1), and no order")
    assert (finished(dispatcher), codes(dispatcher)) == (["A"], {"B": "target-full"})
    assert finished(given(store("A", 9), store("B", 9), any_slot_order=True)) != ["A"]


@LANES
def test_a_front_load_whose_retrieval_is_cancelled_blocks_its_lane(rack, front, back):
    dispatcher = given(fetch("FRONT", 9, **front), fetch("BACK", 9, **back), rack=rack)
    dispatcher.cancel("FRONT", 0)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"BACK": "lane-blocked"})
    dispatcher.add(fetch("AGAIN", 9, **front), 0)
    assert finished(dispatcher) == ["AGAIN", "BACK"]


@LANES
def test_a_front_slot_that_is_found_full_blocks_its_lane(rack, front, back):
    dispatcher = given(store("S", 9, **front, crane="left"), rack=rack)
    do(dispatcher, "left"), do(dispatcher, "left", "slot-full")
    dispatcher.change("S", 0, column=11)
    dispatcher.add(fetch("BACK", 9, **back), 0)
    assert (finished(dispatcher), codes(dispatcher)) == (["S"], {"BACK": "lane-blocked"})


@pytest.mark.parametrize(("first", "then"), [(1, 2), (0, 1)])
@pytest.mark.parametrize("commands", [True, False])
def test_a_stored_load_blocks_its_lane_before_any_order_has_shown_one(
    first, then, commands, tmp_path
):
    dispatcher = Dispatcher(RACK, commands=commands, remember=10)
    work = finished if commands else lambda own, at: served(work_off(own, at))
    dispatcher.add(store("S", 9, depth=first), 0)
    work(dispatcher, 0)
    dispatcher.set_clock(1000)
    dispatcher.save(tmp_path / "state.json")
    dispatcher = Dispatcher.load(tmp_path / "state.json")
    dispatcher.add(fetch("BACK", 9, depth=then), 1000)
    assert (work(dispatcher, 1000), codes(dispatcher)) == ([], {"BACK": "lane-blocked"})


def test_a_slot_is_empty_from_its_pick_on():
    dispatcher = given(store("F", 9), rack=replace(ONE_CRANE, shuttles=2))
    finished(dispatcher)
    dispatcher.add(fetch("FRONT", 9), 0)
    do(dispatcher, "left")
    dispatcher.change("FRONT", 0, paused=True)
    dispatcher.add(fetch("BACK", 9, depth=2), 0)
    assert finished(dispatcher) == ["BACK"]


@pytest.mark.parametrize("how", ["new target", "cancel", "book off"])
def test_a_retrieval_does_not_fetch_another_load_than_the_one_it_waited_for(how):
    dispatcher = given(store("S", 9), fetch("R", 9), rack=ONE_CRANE)
    with pytest.warns(InputWarning, match="order R waits, since S was to bring its load"):
        if how == "cancel":
            dispatcher.cancel("S", 0)
        else:
            do(dispatcher, "left"), do(dispatcher, "left", "slot-full")
            if how == "book off":
                dispatcher.book_off("S", "cancelled", 0)
            else:
                dispatcher.change("S", 0, column=11)
    assert ("R" in finished(dispatcher), codes(dispatcher)) == (False, {"R": "no-load"})
    dispatcher.set_slot(9, 1, 0, full=how != "cancel")  # which tells nothing new
    assert finished(dispatcher) == []
    dispatcher.change("R", 0, paused=False)
    assert finished(dispatcher) == ["R"]


@pytest.mark.parametrize("how", ["sent back", "another storage", "corrected", "done by hand"])
def test_a_retrieval_goes_on_once_its_load_comes_after_all(how):
    dispatcher = given(store("S", 9), fetch("R", 9))
    if how == "done by hand":
        dispatcher.book_off("S", "done", 0)
    elif how == "sent back":
        for column in (11, 9):
            dispatcher.change("S", 0, column=column)
    else:
        dispatcher.cancel("S", 0)
        if how == "corrected":
            dispatcher.set_slot(9, 1, 0, full=True)
        else:
            dispatcher.add(store("S2", 9), 0)
    assert (finished(dispatcher)[-1], dispatcher.queue) == ("R", ())


def test_a_retrieval_that_is_cancelled_before_its_load_has_come_fills_no_slot():
    dispatcher = given(store("S", 9), fetch("R", 9))
    dispatcher.cancel("R", 0)
    assert finished(dispatcher) == ["S"]


def test_a_cancelled_stock_count_leaves_its_load_for_the_next_retrieval():
    dispatcher = given(fetch("C", 9), store("C-back", 9), fetch("R", 9))
    dispatcher.cancel("C", 0)
    assert finished(dispatcher) == ["R"]


@pytest.mark.parametrize(("result", "done"), [(None, []), ("slot-empty", ["IN"])])
def test_a_retrieval_from_a_slot_that_was_left_empty_is_sent_and_tells_of_a_load(result, done):
    dispatcher = given(fetch("FIRST", 9))
    finished(dispatcher)
    dispatcher.add([fetch("OUT", 9), store("IN", 9)], 0)
    if result:
        assert do(dispatcher, "left", result) == ("pick", "OUT", 9)
    dispatcher.cancel("OUT", 0)
    assert finished(dispatcher) == done


@pytest.mark.parametrize("repeat", [{"column": 11}, {"paused": False}])
def test_a_late_change_does_not_clear_a_newer_slot_full(repeat):
    dispatcher = given(store("S", 9), rack=ONE_CRANE)
    do(dispatcher, "left"), do(dispatcher, "left", "slot-full")
    dispatcher.change("S", 0, column=11)
    do(dispatcher, "left", "slot-full")
    with pytest.warns(InputWarning, match=r"not tried again, as \(11, 1\) is known to be full"):
        dispatcher.change("S", 0, **repeat)
    with pytest.raises(InputError, match=r"its load is on its way, and \(9, 1\) is full"):
        dispatcher.change("S", 0, column=9)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"S": "slot-full"})
    dispatcher.set_slot(11, 1, 0, full=False)
    assert finished(dispatcher) == []
    dispatcher.change("S", 0, paused=False)
    assert finished(dispatcher) == ["S"]


def test_a_refused_drop_is_not_tried_again_by_naming_the_slot_that_it_has():
    dispatcher = given(store("S", 9), rack=ONE_CRANE)
    do(dispatcher, "left"), do(dispatcher, "left", "refused")
    with pytest.warns(InputWarning, match="To try again, set paused to false"):
        dispatcher.change("S", 0, column=9)
    assert finished(dispatcher) == []


def test_a_load_waits_on_its_fork_if_its_slot_turns_out_full_until_the_other_crane_clears_it():
    dispatcher = given(store("S", 30, crane="left"))
    do(dispatcher, "left")
    dispatcher.set_slot(30, 1, 0, full=True)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"S": "target-full"})
    dispatcher.add(fetch("R", 30), 0)
    assert sorted(finished(dispatcher)) == ["R", "S"]


def test_a_move_that_is_cancelled_leaves_one_slot_full_and_the_other_without_its_load():
    move = Order("M", "move", 9, 1, to_column=20, to_layer=2)
    dispatcher = given(move, store("S", 9), fetch("R", 20, 2))
    dispatcher.cancel("M", 0)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"S": "target-full", "R": "no-load"})


def test_whole_trips_keep_out_of_a_full_slot_too():
    dispatcher = Dispatcher(Rack())
    dispatcher.add([fetch("OUT", 9), store("IN", 9), store("OTHER", 10)], 0)
    dispatcher.cancel("OUT", 0)
    assert served(work_off(dispatcher)) == ["OTHER"]


@pytest.mark.parametrize(
    ("slot", "message"),
    [
        ({"column": 61}, "column must be at most 60, not 61"),
        ({"depth": 41}, "depth must be at most 40, not 41"),
        ({"row": 2}, "row must be text, not 2"),
        ({"full": 1}, "full must be true or false, not 1"),
    ],
)
def test_a_slot_that_there_is_not_is_refused(slot, message):
    with pytest.raises(InputError, match=message):
        given().set_slot(at=0, **{"column": 1, "layer": 1, "full": True} | slot)


@pytest.mark.parametrize("is_loaded", [True, False])
def test_no_new_order_goes_before_one_that_it_is_after_by_way_of_another(is_loaded, tmp_path):
    dispatcher = given(store("S", 14, crane="left"), fetch("X", 30, after="S"))
    if is_loaded:
        do(dispatcher, "left")
    dispatcher.set_slot(14, 1, 0, full=True)
    dispatcher.add(fetch("R", 14, after="X"), 0)
    dispatcher.save(tmp_path / "state.json")
    dispatcher = Dispatcher.load(tmp_path / "state.json")
    dispatcher.set_slot(14, 1, 0, full=False)
    assert finished(dispatcher) == ["S", "X", "R"]


@pytest.fixture
def rerouted():
    """The slot at column 9 has turned out to hold an unknown load, so S goes to column 11."""

    def make(*more):
        dispatcher = given(store("S", 9), *more, rack=ONE_CRANE)
        do(dispatcher, "left"), do(dispatcher, "left", "slot-full")
        dispatcher.change("S", 0, column=11)
        return dispatcher

    return make


@pytest.mark.parametrize("is_done", [False, True])
def test_a_retrieval_that_comes_after_its_storage_was_rerouted_waits_too(rerouted, is_done):
    dispatcher = rerouted()
    if is_done:
        finished(dispatcher)
    dispatcher.add([fetch("R", 9, after="S"), fetch("RIGHT", 11, after="S")], 0)
    assert (finished(dispatcher)[-1], codes(dispatcher)) == ("RIGHT", {"R": "no-load"})


def test_neither_a_pause_nor_a_booking_off_makes_light_of_the_unknown_load(rerouted):
    dispatcher = rerouted(fetch("R", 9))
    for paused in (True, False):
        dispatcher.change("R", 0, paused=paused)
    assert (finished(dispatcher), codes(dispatcher)) == (["S"], {"R": "no-load"})
    dispatcher.book_off("R", "done", 0)
    dispatcher.add(store("NEXT", 9), 0)
    assert codes(dispatcher) == {"NEXT": "target-full"}


def test_a_crane_that_was_down_is_not_sent_on_to_a_slot_that_has_turned_out_full():
    dispatcher = given(store("S", 14), rack=ONE_CRANE)
    do(dispatcher, "left")
    dispatcher.next_command("left", 0)
    with pytest.warns(InputWarning, match="S waits until .* may be on its way there already"):
        dispatcher.set_slot(14, 1, 0, full=True)
    dispatcher.down("left", 0, 5)
    dispatcher.repaired("left", 0)
    assert (finished(dispatcher), codes(dispatcher)) == ([], {"S": "target-full"})


def test_orders_that_came_in_any_slot_order_keep_their_sequence_once_that_is_off(tmp_path):
    dispatcher = given(
        fetch("OUT", 9), store("IN", 9, priority=9), rack=ONE_CRANE, any_slot_order=True
    )
    dispatcher.save(path := tmp_path / "state.json")
    document = json.loads(path.read_bytes())
    document["settings"]["any_slot_order"] = False
    path.write_text(json.dumps(document))
    assert finished(Dispatcher.load(path)) == ["OUT", "IN"]
