"""A crane's reports under commands: late, repeated or inexact ones free no rail."""

import pytest
from commanding import do, given
from control import fetch

from tssp_pymoo import InputError, InputWarning


@pytest.fixture
def outbound():
    """Left is on its way to column 50, and has come to 30."""
    dispatcher = given(fetch("FAR", 50, crane="left"))
    command = dispatcher.next_command("left", 0)
    for column in (10, 30):
        dispatcher.moved("left", 0, column, command=command)
    return dispatcher, command


@pytest.fixture
def inbound():
    """Left is on its way from column 50 to its I/O point."""
    dispatcher = given(fetch("FAR", 50, crane="left"))
    do(dispatcher, "left")
    return dispatcher, dispatcher.next_command("left", 0)


def left(dispatcher):
    return dispatcher.cranes["left"].stretch, dispatcher.cranes["left"].command


def test_a_late_position_is_left_unused(outbound):
    dispatcher, command = outbound
    with pytest.warns(
        InputWarning, match="10 is not used, as the left crane has since come farther"
    ):
        dispatcher.moved("left", 0, 10, command=command)
    assert left(dispatcher) == ((30, 50), command)


def test_a_report_that_names_a_command_frees_no_rail_of_a_crane_that_is_down(outbound):
    dispatcher, command = outbound
    with pytest.warns(InputWarning, match="still holds columns"):
        dispatcher.down("left", 0, 36, command=command)
        dispatcher.moved("left", 0, 10, command=command)
    dispatcher.add(fetch("R", 20), 0)
    assert (left(dispatcher), do(dispatcher, "right")) == (((10, 50), command), None)
    dispatcher.moved("left", 0, 36)
    assert left(dispatcher) == ((36, 36), None)


def test_a_position_beyond_its_commands_column_is_held_even_after_the_result(outbound):
    dispatcher, command = outbound
    with pytest.warns(InputWarning, match="still holds columns 30 to 52"):
        dispatcher.moved("left", 0, 52, command=command.id)
        dispatcher.report(command, "done", 0)
    assert left(dispatcher) == ((30, 52), None)


@pytest.mark.parametrize("pushed_to", [20, 55])
def test_once_a_crane_was_pushed_no_late_word_on_its_command_frees_rail(inbound, pushed_to):
    dispatcher, command = inbound
    dispatcher.down("left", 0, pushed_to)
    dispatcher.repaired("left", 0)
    with pytest.warns(InputWarning, match=f"still holds columns 0 to {pushed_to}"):
        dispatcher.moved("left", 0, 10, command=command)
        dispatcher.report(command, "done", 0)
    assert left(dispatcher) == ((0, pushed_to), None)


@pytest.mark.parametrize(("column", "is_there"), [(13.998, True), (14.05, True), (13.9, False)])
def test_a_column_within_the_tolerance_is_where_the_crane_was_sent(column, is_there):
    dispatcher = given(fetch("R", 14, crane="left"))
    pick = dispatcher.next_command("left", 0)
    dispatcher.down("left", 0, column)
    assert left(dispatcher) == (((14, 14), pick) if is_there else ((column, column), None))


def test_a_crane_that_is_measured_just_within_the_others_gap_stops_nothing(outbound):
    dispatcher, _ = outbound
    dispatcher.moved("right", 0, 53.96)
    assert (dispatcher.cranes["right"].column, dispatcher.stopped) == (54, None)


def test_the_ends_of_the_rail_and_of_the_mast_have_that_tolerance_too():
    dispatcher = given(tolerance=0.2)
    dispatcher.moved("left", 0, 30, 5)
    dispatcher.moved("left", 0, -0.15, 0.9)
    assert (dispatcher.cranes["left"].column, dispatcher.cranes["left"].layer) == (0, 1)
    with pytest.raises(InputError, match=r"column must be at least 0, not -0\.3"):
        dispatcher.moved("left", 0, -0.3)
    with pytest.raises(InputError, match=r"tolerance must be at most 0\.49, not 1"):
        given(tolerance=1)


def test_a_repaired_crane_is_where_it_says():
    dispatcher = given()
    dispatcher.down("left", 0)
    dispatcher.repaired("left", 0, column=30, layer=4)
    assert (left(dispatcher), dispatcher.cranes["left"].layer) == (((30, 30), None), 4)


def test_a_second_refusal_does_not_shrink_the_stretch():
    dispatcher = given(fetch("FAR", 40, crane="left"))
    do(dispatcher, "left", "refused")
    dispatcher.add(fetch("NEAR", 10, crane="left"), 0)
    assert do(dispatcher, "left", "refused") == ("pick", "NEAR", 10)
    assert left(dispatcher) == ((0, 40), None)


def test_after_a_refusal_the_next_way_may_begin_anywhere_on_the_last(inbound):
    dispatcher, command = inbound
    dispatcher.report(command, "refused", 0)  # somewhere between 50 and 0
    dispatcher.change("FAR", 0, station="out")
    command = dispatcher.next_command("left", 0)
    dispatcher.moved("left", 0, 15, command=command)
    assert left(dispatcher) == ((15, 20), command)


@pytest.mark.parametrize("report", ["down", "moved", "repaired"])
def test_any_report_within_the_others_gap_counts_and_withdraws_its_command(outbound, report):
    dispatcher, _ = outbound
    if report != "down":
        dispatcher.down("right", 0)
    with pytest.warns(InputWarning, match="the aisle is stopped"):
        getattr(dispatcher, report)("right", 0, 52)
    assert (dispatcher.cranes["right"].column, left(dispatcher)) == (52, ((30, 50), None))


def test_only_an_operator_releases_a_crane_that_one_has_set_down():
    dispatcher = given()
    dispatcher.down("left", 0, by_operator=True)
    with pytest.warns(InputWarning, match="stays down until an operator releases it"):
        dispatcher.repaired("left", 0)
    dispatcher.repaired("left", 0, by_operator=True)
    assert not dispatcher.cranes["left"].is_down
