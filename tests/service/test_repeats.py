"""Requests that come late or twice undo nothing."""

import pytest
from calling import FETCH, do, events, send, timeless


def report(service, **body):
    return send(service, "PUT", "/cranes/left", body)


@pytest.fixture
def command(service):
    """The id of left's pick at column 50."""
    send(service, "PUT", "/orders/FAR", FETCH | {"column": 50, "crane": "left"})
    return send(service, "POST", "/cranes/left/next")[1]["id"]


def test_a_late_position_sends_no_crane_through_one_that_is_down(service, command):
    for body in ({"column": 10}, {"column": 30}):
        report(service, **body, command=command)
    report(service, state="down")
    status, crane = report(service, column=10, command=command)
    assert (status, crane["stretch"], crane["command"]["id"]) == (200, [30, 50], command)
    assert "column 10 is not used" in crane["warnings"][0]
    assert send(service, "PUT", "/orders/R", FETCH | {"column": 20})[1]["why"].endswith(
        "rail up to column 50"
    )
    assert send(service, "POST", "/cranes/right/next")[0] == 204
    assert report(service, state="down", column=31, command=command)[1]["stretch"] == [31, 31]


@pytest.mark.parametrize("column", [5, 50])
def test_a_repeated_breakdown_is_answered_and_undoes_no_repair(service, command, column):
    place = {"column": column}
    for state in ("down", "down", "up"):
        status, crane = report(
            service, state=state, **place, command=command if state == "down" else None
        )
        assert (status, crane["state"]) == (200, state)
    service.kill()
    service.start()
    status, crane = report(service, state="down", **place, command=command)
    assert (status, crane["state"], len(crane["warnings"])) == (200, "up", 1)


def test_a_report_whose_sequence_is_not_above_the_last_changes_nothing(service, command):
    report(service, state="down", column=30, sequence=7)
    service.kill()
    service.start()
    for sequence in (7, 6):
        status, crane = report(service, state="up", column=10, sequence=sequence)
        assert (status, crane["state"], crane["column"], crane["sequence"]) == (200, "down", 30, 7)
        assert crane["warnings"] == [f"sequence {sequence} is not above 7, so nothing changes"]
    assert report(service, column=99, sequence=9)[0] == 422
    assert report(service, state="up", sequence=8)[1]["state"] == "up"
    assert send(service, "PUT", "/cranes/right", {"column": 55, "sequence": 1})[1]["column"] == 55


def test_a_results_sequence_outdates_the_positions_before_it(service, command):
    send(service, "PUT", f"/commands/{command}/result", {"result": "done", "sequence": 3})
    assert report(service, column=10, sequence=2)[1]["stretch"] == [50, 50]


def test_a_second_breakdown_on_one_command_is_no_repeat(service, command):
    for state in ("up", "down", "up", "down"):
        assert report(service, state=state, command=command)[1]["state"] == state


def test_a_breakdown_counts_though_the_crane_has_overshot_or_its_command_has_ended(
    service, command
):
    crane = report(service, state="down", column=50.4, command=command)[1]
    assert (crane["state"], crane["stretch"]) == ("down", [50, 50.4])
    report(service, state="up")
    send(service, "PUT", f"/commands/{command}/result", {"result": "done"})
    assert report(service, state="down", command=command)[0] == 409
    assert report(service, state="down", command=command, sequence=1)[1]["state"] == "down"


@pytest.fixture
def drop(service, command):
    """The id of left's drop at its I/O point, from column 50."""
    do(service)
    return send(service, "POST", "/cranes/left/next")[1]["id"]


def test_a_result_that_is_older_than_the_cranes_position_frees_no_rail(service, drop):
    for sequence, state in [(6, "down"), (7, "up")]:
        report(service, state=state, column=30, sequence=sequence)
    send(service, "PUT", f"/commands/{drop}/result", {"result": "done", "sequence": 5})
    assert send(service, "GET", "/orders/FAR")[1]["state"] == "done"
    assert timeless(service)["cranes"]["left"]["stretch"] == [30, 30]


@pytest.mark.parametrize("news", [{"state": "up"}, {"sequence": 3}])
def test_a_crane_that_was_moved_back_holds_that_rail_again(service, drop, news):
    report(service, column=20, command=drop)
    report(service, state="down", command=drop)
    assert report(service, column=45, command=drop, **news)[1]["stretch"] == [0, 45]


def test_a_refused_report_outdates_those_before_it_too(service, command):
    do(service)
    assert report(service, column=50, command=command, sequence=3)[0] == 409
    assert report(service, state="down", column=20, sequence=2)[1]["stretch"] == [50, 50]


def test_a_controllers_late_word_does_not_overrule_where_an_operator_saw_its_crane(service):
    report(service, state="down", column=40, by_operator=True)
    crane = report(service, state="down", column=10, sequence=1)[1]
    assert (crane["stretch"], len(crane["warnings"])) == ([40, 40], 1)
    assert report(service, state="up", column=5, sequence=2)[1]["stretch"] == [5, 5]


def test_a_repeat_with_a_key_gets_the_first_reply_and_changes_nothing(service, wall):
    send(service, "PUT", "/orders/A", FETCH)
    request = "PATCH", "/orders/A", {"paused": True, "priority": 1}, {"Idempotency-Key": "k"}
    first = send(service, *request)
    send(service, "PATCH", "/orders/A", {"paused": False})
    service.kill()
    service.start()
    before = timeless(service), events(service)
    assert (send(service, *request), (timeless(service), events(service))) == (first, before)
    status, refusal = send(service, "DELETE", "/orders/A", None, request[3])
    assert (status, refusal["code"]) == (422, "key-reused")
    wall.ahead = 86_401
    assert send(service, "DELETE", "/orders/A", None, request[3])[0] == 200


def test_a_refusal_with_a_key_stays_one(service):
    request = "DELETE", "/orders/A", None, {"Idempotency-Key": "k"}
    first = send(service, *request)
    send(service, "PUT", "/orders/A", FETCH)
    assert (first[0], send(service, *request)) == (404, first)
    assert do(service)["order"] == "A"


def test_a_command_that_was_withdrawn_is_not_given_again_for_a_key(service, command):
    key = {"Idempotency-Key": "k"}
    assert send(service, "POST", "/cranes/left/next", None, key)[1]["id"] == command
    report(service, state="down", column=3)
    assert send(service, "POST", "/cranes/left/next", None, key)[0] == 204
