"""A request may always add a protection, and lifts one only if it cannot be stale."""

import shutil
from dataclasses import replace

import pytest
from calling import (
    DONE,
    FETCH,
    RACK,
    STORE,
    do,
    events,
    keyed,
    kinds,
    restart,
    send,
    tagged,
    timeless,
)
from in_process import Application
from serving import AISLE

from tssp_pymoo import Rack

SLOT = {"column": 14, "layer": 3}


def report(service, headers=None, crane="left", **body):
    return send(service, "PUT", f"/cranes/{crane}", body, headers)


def stand(service, crane="left", **body):
    """A report that is known to be current."""
    return report(service, tagged(service, f"/cranes/{crane}"), crane, **body)[1]


def ask(service, crane="left"):
    return send(service, "POST", f"/cranes/{crane}/next")[1]


def left(service):
    return send(service, "GET", "/cranes/left")[1]


def stop(service):
    return (send(service, "GET")[1]["stopped"] or {}).get("code")


def farthest_for_right(service):
    """How far right gets towards an order at column 5, while left does not ask."""
    send(service, "PUT", "/orders/ACROSS", FETCH | {"column": 5, "crane": "right"})
    column = send(service, "GET", "/cranes/right")[1]["column"]
    while column > 5 and ask(service, "right"):
        column = do(service, "right")["column"]
    return column


@pytest.fixture
def command(service):
    """The id of left's pick at column 40."""
    send(service, "PUT", "/orders/FAR", FETCH | {"column": 40, "crane": "left"})
    return ask(service)["id"]


# Where a crane is.


def test_a_column_that_may_be_old_only_adds_rail_until_a_drive_shows_where_the_crane_is(service):
    stand(service, column=40)
    crane = report(service, column=0)[1]
    assert crane["stretch"] == [0, 40]
    assert "still holds columns 0 to 40" in crane["warnings"][0]
    assert "If-Match" in crane["warnings"][1]
    assert farthest_for_right(service) >= 44
    assert (do(service)["kind"], do(service, "right")["column"]) == ("drive", 5)


def test_a_position_on_the_way_frees_rail_however_late_it_comes_and_whatever_its_sequence(
    service, command
):
    report(service, column=30, command=command, sequence=9)
    crane = report(service, column=10, command=command, sequence=10)[1]
    assert (crane["stretch"], len(crane["warnings"])) == ([30, 40], 1)
    assert report(service, column=35, command=command, sequence=1)[1]["stretch"] == [35, 40]
    send(service, "PUT", f"/commands/{command}/result", DONE | {"sequence": 0})
    assert report(service, column=10, command=command)[1]["code"] == "command-ended"
    assert left(service)["stretch"] == [40, 40]


@pytest.mark.parametrize("tag", ['"{}"', "{}", 'W/"{}"', '"other", "{}"'])
def test_a_current_breakdown_frees_the_rail_beyond_it(service, command, tag):
    reply = service.client.get(f"{AISLE}/cranes/left")
    assert reply.headers["ETag"] == f'"{reply.json()["etag"]}"'
    headers = {"If-Match": tag.format(reply.json()["etag"])}
    crane = report(service, headers, state="down", column=10)[1]
    assert (crane["stretch"], crane["command"], crane["warnings"]) == ([10, 10], None, [])


@pytest.mark.parametrize("goes_on", [ask, lambda service: report(service, state="up")])
def test_a_breakdown_that_is_delayed_until_its_crane_has_gone_on_frees_nothing(
    service, command, goes_on
):
    seen = tagged(service)
    goes_on(service)
    for headers in (seen, {"If-Match": "*"}, keyed()):
        crane = report(service, headers, state="down", column=10, command=command, sequence=99)[1]
        assert (crane["state"], crane["stretch"]) == ("down", [0, 40])
    assert farthest_for_right(service) == 61


def test_a_breakdown_counts_whatever_its_sequence_its_command_or_its_column(service, command):
    report(service, column=5, command=command, sequence=65_535)
    for body, status in [({"sequence": 1}, 200), ({"command": "?"}, 200), ({"column": 99}, 422)]:
        assert report(service, state="down", **body)[0] == status
        assert (left(service)["state"], ask(service)) == ("down", None)
        assert report(service, state="up")[1]["state"] == "up"


@pytest.mark.parametrize(
    ("more", "headers", "status"),
    [
        ({"layer": 0.9}, None, 422),
        ({"layer": float("nan")}, None, 422),
        ({"speed": 0}, None, 422),
        ({}, {"Idempotency-Key": "used"}, 422),
        ({"sequence": -(2**31)}, None, 200),
    ],
)
def test_no_other_part_of_a_report_undoes_its_protections(service, more, headers, status):
    report(service, {"Idempotency-Key": "used"}, state="up")
    assert report(service, headers, state="down", column=30, **more)[0] == status
    assert (left(service)["state"], left(service)["stretch"]) == ("down", [0, 30])


@pytest.mark.parametrize("state", [{}, {"state": "up"}])
def test_a_crane_on_a_command_that_has_ended_unfinished_only_adds_rail(service, command, state):
    send(service, "PUT", f"/commands/{command}/result", {"result": "refused"})
    for column in (42, 10):
        stand(service, column=column, command=command, **state)
    assert left(service)["stretch"] == [0, 42]


def test_only_its_key_shows_that_a_breakdown_is_a_repeat(service):
    key = keyed()
    report(service, key, state="down")
    report(service, state="up")
    report(service, key, state="down")
    assert left(service)["state"] == "up"


def test_an_up_that_may_be_older_than_the_breakdown_waits_for_the_next(service):
    report(service, state="down", sequence=500)
    assert "may be older" in report(service, state="up", sequence=1)[1]["warnings"][0]
    assert report(service, state="up", sequence=2)[1]["state"] == "up"
    report(service, state="down", sequence=500)
    assert stand(service, state="up", sequence=1)["state"] == "up"


def test_after_a_breakdown_its_command_shows_no_position_since_people_may_have_moved_it(service):
    stand(service, column=40)
    send(service, "PUT", "/orders/NEAR", FETCH | {"crane": "left"})
    name = ask(service)["id"]
    report(service, state="down")
    report(service, column=20, command=name)
    reply = send(service, "PUT", f"/commands/{name}/result", DONE)[1]
    assert (left(service)["stretch"], left(service)["loads"]) == ([14, 40], ["NEAR"])
    assert "may have been moved" in reply["warnings"][0]


def test_one_crane_alone_is_never_stopped_and_is_where_it_says(tmp_path):
    with Application(tmp_path, {"1": Rack(cranes=1)}) as service:
        crane = report(service, column=30)[1]
        assert (stop(service), crane["stretch"], crane["warnings"]) == (None, [30, 30], [])


# Operators.


def test_a_crane_that_an_operator_has_set_down_stays_there_across_a_restart(service):
    stand(service, state="down", column=35, by_operator=True)
    for _ in ("before", "after"):
        crane = stand(service, state="up", column=10)
        assert (crane["state"], crane["column"], crane["stretch"]) == ("down", 35, [10, 35])
        assert "until an operator releases it" in crane["warnings"][-1]
        restart(service)
    crane = stand(service, state="up", column=35, by_operator=True)
    assert (crane["state"], crane["locked_out"], crane["stretch"]) == ("up", False, [35, 35])


def test_a_controller_that_keeps_calling_does_not_outdate_what_an_operator_has_seen(service):
    report(service, state="down", column=0, by_operator=True)
    report(service, state="down", column=3)
    seen = tagged(service)
    report(service, state="down", column=3.01), report(service, state="up"), ask(service)
    assert tagged(service) == seen


def test_an_operators_placement_protects_even_if_it_frees_nothing(service, command):
    seen, body = tagged(service), {"state": "down", "column": 45, "by_operator": True}
    for headers, status in [(None, 428), (seen, 412), (keyed(), 200)]:
        assert report(service, headers, **body)[0] == status
        assert (left(service)["stretch"], left(service)["locked_out"]) == ([0, 45], True)
    assert stand(service, **body)["stretch"] == [40, 45]


# Stops.


def test_new_data_sends_no_crane_anywhere_but_home_until_both_have_shown_where_they_are(started):
    assert (stop(started), farthest_for_right(started)) == ("position-unknown", 61)
    assert send(started, "GET", "/orders/ACROSS")[1]["code"] == "aisle-stopped"
    assert "may still be anywhere" in report(started, column=40)[1]["warnings"][0]
    assert send(started, "GET")[1]["stopped"]["cranes"] == ["left"]
    stand(started, column=40)
    assert (stop(started), farthest_for_right(started)) == (None, 44)
    assert kinds(started, "aisle") == ["aisle-stopped", "aisle-stopped", "aisle-running"]


def test_after_a_restore_no_old_request_shows_where_a_crane_is(service, command, tmp_path):
    """The backup has left on its way to column 40. Since then it has gone on to 55."""
    seen = tagged(service)
    service.kill()
    shutil.copytree(tmp_path, backup := tmp_path / "backup")
    with Application(backup) as restored:
        stand(restored, "right", column=61)
        report(restored, seen, column=0)
        report(restored, column=20, command=command)
        report(restored, tagged(restored), column=50, command="one that came after the backup")
        send(restored, "PUT", f"/commands/{command}/result", DONE)
        assert (stop(restored), farthest_for_right(restored)) == ("position-unknown", 61)
        assert do(restored)["column"] == 0
        assert (stop(restored), left(restored)["stretch"]) == (None, [0, 0])


def test_a_crane_that_only_asks_is_driven_home_and_then_gets_its_command_again(service, command):
    restart(service)
    drive = ask(service)
    restart(service)  # after which that drive proves nothing either
    assert [do(service)["id"] == drive["id"] for _ in range(2)] == [True, False]
    assert (drive["kind"], drive["column"], ask(service)) == ("drive", 0, None)
    do(service, "right")
    assert ask(service)["id"] == command


@pytest.fixture
def overrun(service):
    """Left was sent to column 20, and is down at 22. Gives right's pick at 24."""
    send(service, "PUT", "/orders/L", FETCH | {"column": 20, "crane": "left"})
    ask(service)
    send(service, "PUT", "/orders/R", FETCH | {"column": 24, "crane": "right"})
    pick = ask(service, "right")
    status, crane = report(service, state="down", column=22)
    assert (pick["column"], status, crane["stretch"]) == (24, 200, [0, 22])
    return pick["id"]


def test_a_crane_within_the_gap_stops_the_aisle_until_an_operator_has_placed_both(service, overrun):
    right = send(service, "GET", "/cranes/right")[1]
    assert (right["command"], right["stretch"], ask(service, "right")) == (None, [24, 61], None)
    assert [own["code"] for own in events(service) if own["code"]][-1] == "gap-broken"
    assert service.send("GET", "/health")[1]["stopped"] == {"gap-broken": 1}
    restart(service)
    stand(service, "right", column=30)
    stand(service, column=22, by_operator=True)
    assert (stop(service), ask(service, "right")) == ("gap-broken", None)
    assert "both cranes" in stand(service, "right", column=25, by_operator=True)["warnings"][0]
    for crane, column in [("left", 22), ("right", 26)]:
        stand(service, crane, column=column, by_operator=True)
    assert stop(service) is None


def test_placements_with_only_a_key_end_that_stop_and_the_cranes_then_drive_apart(service, overrun):
    report(service, keyed(), state="up", column=22, by_operator=True)
    report(service, keyed(), "right", column=30, by_operator=True)
    assert stop(service) == "position-unknown"
    assert ([do(service, side)["column"] for side in ("left", "right")], stop(service)) == (
        [0, 61],
        None,
    )


def test_commands_that_a_wider_gap_forbids_are_given_up_when_the_cranes_are_placed(
    service, tmp_path
):
    for crane, column in [("left", 30), ("right", 34)]:
        send(service, "PUT", f"/orders/{crane}", FETCH | {"column": column, "crane": crane})
        ask(service, crane)
    service.kill()
    with Application(tmp_path, {"1": replace(RACK, safety_gap=6)}) as wider:
        do(wider), do(wider, "right")
        assert stop(wider) == "gap-broken"
        for crane, column in [("left", 0), ("right", 61)]:
            stand(wider, crane, column=column, by_operator=True)
        assert stop(wider) is None


def test_a_withdrawn_pick_that_was_made_all_the_same_counts(service, overrun):
    for _ in range(2):
        assert send(service, "PUT", f"/commands/{overrun}/result", DONE)[0] == 200
        restart(service)
    stand(service, state="up", column=10, by_operator=True)
    assert stand(service, "right", column=24, by_operator=True)["loads"] == ["R"]
    assert do(service, "right")["kind"] == "drop"
    assert send(service, "GET", "/orders/R")[1]["state"] == "done"


def test_one_that_no_longer_fits_its_order_keeps_its_crane_down_for_a_check(service, command):
    stand(service, state="down", column=10)
    send(service, "PATCH", "/orders/FAR", {"crane": "right"})
    report(service, state="up")
    (warning,) = send(service, "PUT", f"/commands/{command}/result", DONE)[1]["warnings"][1:]
    assert "checked its forks" in warning
    assert (left(service)["locked_out"], left(service)["stretch"]) == (True, [10, 40])


# Slots, pauses and stations.


@pytest.mark.parametrize("is_down_first", [True, False])
def test_a_command_is_not_given_again_once_a_load_is_known_to_be_in_its_way(service, is_down_first):
    send(service, "PUT", "/orders/BACK", FETCH | {"depth": 2, "crane": "left"})
    ask(service)
    if is_down_first:
        stand(service, state="down", **SLOT)
    send(service, "PUT", "/slots", SLOT | {"full": True})
    report(service, state="up")
    assert (ask(service), send(service, "GET", "/orders/BACK")[1]["code"]) == (None, "lane-blocked")
    send(service, "PUT", "/slots", SLOT | {"full": False}, keyed())
    assert ask(service)["order"] == "BACK"


@pytest.mark.parametrize("asks", [True, False])
def test_a_drop_whose_slot_turns_out_full_is_withdrawn_as_its_crane_calls(service, asks):
    send(service, "PUT", "/orders/S", STORE | {"crane": "left"})
    do(service)
    drop = ask(service)["id"]
    send(service, "PUT", "/slots", SLOT | {"full": True})
    reply = ask(service) if asks else report(service, column=5, command=drop)[1]["command"]
    assert (reply, left(service)["stretch"][1]) == (None, 14)
    assert send(service, "PATCH", "/orders/S", {"column": 9})[0] == 200
    assert do(service)["column"] == 9


def test_a_pick_that_names_no_row_empties_none_that_is_known_to_be_full(service):
    send(service, "PUT", "/slots", SLOT | {"row": "1", "full": True})
    send(service, "PUT", "/orders/R", FETCH)
    do(service), do(service)
    assert send(service, "PUT", "/orders/S", STORE)[1]["code"] == "target-full"


@pytest.mark.parametrize(("told", "row"), [("1", None), (None, "1"), ("1", " 1 "), ("1", " ")])
def test_a_slot_is_full_under_any_name_that_may_be_its_own(service, told, row):
    send(service, "PUT", "/slots", SLOT | {"row": told, "full": True})
    assert send(service, "PUT", "/orders/S", STORE | {"row": row})[1]["code"] == "target-full"
    send(service, "PUT", "/slots", SLOT | {"row": row, "full": False}, keyed())
    assert send(service, "GET", "/orders/S")[1]["code"] == "queued"


def test_where_rows_lie_behind_each_other_an_order_must_name_its_own(tmp_path):
    move = FETCH | {"type": "move", "row": "1", "to_column": 3, "to_layer": 1}
    with Application(tmp_path, {"1": replace(RACK, behind={"1": "2"})}) as service:
        send(service, "PUT", "/orders/S", STORE | {"row": "1"})
        for method, name, body in [
            ("PUT", "A", STORE),
            ("PUT", "A", STORE | {"row": " "}),
            ("PUT", "A", move),
            ("PATCH", "S", {"row": None}),
        ]:
            status, refusal = send(service, method, f"/orders/{name}", body)
            assert (status, "row is missing" in refusal["message"]) == (422, True)


@pytest.mark.parametrize("by_hand", [False, True])
def test_late_news_does_not_empty_a_slot_that_was_filled_since(service, command, wall, by_hand):
    news = f"/commands/{command}/result", DONE
    if by_hand:
        send(service, "PUT", news[0], {"result": "refused"})
        news = "/orders/FAR/outcome", {"state": "done"}
    wall.passed = 1
    send(service, "PUT", "/slots", {"column": 40, "layer": 3, "full": True})
    (warning,) = send(service, "PUT", *news)[1]["warnings"]
    assert "still counts as full" in warning
    assert send(service, "GET", "/slots?column=40&layer=3")[1]["full"]


@pytest.mark.parametrize(
    ("method", "path", "seen", "protects", "lifts"),
    [
        ("PUT", "/slots", "?column=14&layer=3", SLOT | {"full": True}, SLOT | {"full": False}),
        ("PATCH", "", "", {"paused": True}, {"paused": False}),
        ("PATCH", "/orders/A", "", {"paused": True}, {"paused": False}),
        ("PUT", "/stations/left", "", {"open": False}, {"open": True}),
        (
            "PUT",
            "/cranes/left",
            "",
            {"state": "down", "by_operator": True},
            {"state": "up", "by_operator": True},
        ),
    ],
)
def test_a_protection_always_counts_and_is_lifted_only_with_a_current_tag_or_a_key(
    service, method, path, seen, protects, lifts
):
    def holds():
        view = send(service, "GET", path + seen)[1]
        return all(view.get(key, value) == value for key, value in protects.items())

    send(service, "PUT", "/orders/A", FETCH)
    for guard in (lambda: tagged(service, path + seen), keyed):
        assert send(service, method, path, protects, {"If-Match": '"old"'})[0] == 200
        outdated = tagged(service, path + seen)
        send(service, method, path, protects)  # for another reason, perhaps
        refusals = [send(service, method, path, lifts, own) for own in (None, outdated)]
        assert [(status, own["code"]) for status, own in refusals] == [
            (428, "precondition-required"),
            (412, "changed"),
        ]
        assert ("If-Match" in refusals[0][1]["message"], holds()) == (True, True)
        assert (send(service, method, path, lifts, guard())[0], holds()) == (200, False)


@pytest.mark.parametrize("remedy", [{"slot_empty": True}, {"column": 20}])
def test_a_failed_drop_goes_on_by_one_request_that_holds_only_for_what_was_seen(service, remedy):
    send(service, "PUT", "/orders/S", STORE | {"crane": "left"})
    do(service), do(service, result="slot-full")
    seen = tagged(service, "/orders/S")
    send(service, "PUT", "/slots", SLOT | {"full": True})
    assert [send(service, "PATCH", "/orders/S", remedy, own)[0] for own in (None, seen)] == [
        428,
        412,
    ]
    assert send(service, "GET", "/slots?column=14&layer=3")[1]["full"]
    send(service, "PATCH", "/orders/S", remedy, tagged(service, "/orders/S"))
    assert do(service)["column"] == remedy.get("column", 14)
    status, refusal = send(service, "PATCH", "/orders/S", {"slot_empty": True}, keyed())
    assert (status, refusal["code"]) == (409, "order-not-failed")


def test_a_pause_counts_though_the_rest_of_its_request_is_out_of_date(service):
    send(service, "PUT", "/orders/A", FETCH)
    body = {"paused": True, "priority": 3}
    assert send(service, "PATCH", "/orders/A", body, {"If-Match": "old"})[0] == 412
    order = send(service, "GET", "/orders/A")[1]
    assert (order["paused"], order["priority"]) == (True, None)


# Keys.


def test_a_repeat_with_a_key_gets_the_first_reply_and_changes_nothing(service, wall):
    send(service, "PUT", "/orders/A", FETCH)
    request = "PATCH", "/orders/A", {"paused": True, "priority": 1}, {"Idempotency-Key": "k"}
    first = send(service, *request)
    send(service, "PATCH", "/orders/A", {"paused": False}, keyed())
    restart(service)
    before = timeless(service), events(service)
    assert (send(service, *request), (timeless(service), events(service))) == (first, before)
    status, refusal = send(service, "DELETE", "/orders/A", None, request[3])
    assert (status, refusal["code"]) == (422, "key-reused")
    wall.passed = 86_401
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
    stand(service, state="down", column=3)
    assert send(service, "POST", "/cranes/left/next", None, key)[0] == 204
