"""The routes of an aisle, with no socket."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from unittest.mock import ANY

import pytest
from calling import DONE, FETCH, RACK, STORE, do, keyed, locate, restart, send, timeless
from in_process import Application
from serving import AISLE, order_path

from tssp_pymoo.live.protocols import giving_trips
from tssp_pymoo.service import waiting
from tssp_pymoo.service.waiting import until


@pytest.mark.parametrize("name", ["R7", "a/b c?#%", "托盘", "A/outcome", "%2F"])
def test_an_order_is_new_once_and_then_a_repeat_or_a_conflict(service, name):
    path = order_path(name)
    repeat = FETCH | {"column": 14.0}
    assert [send(service, "PUT", path, body)[0] for body in (FETCH, repeat)] == [201, 200]
    message = f"order {name} is waiting, with the layer 3 and not 4"
    assert send(service, "PUT", path, FETCH | {"layer": 4}) == (
        409,
        {"message": message, "code": "id-in-use"},
    )
    assert send(service, "PATCH", path, {"priority": 5})[1]["priority"] == 5
    pick = do(service)
    assert pick | {"id": ""} == {
        **{"id": "", "crane": "left", "kind": "pick", "order": name, "column": 14, "layer": 3},
        **{"row": None, "station": None, "depth": 1},
    }
    assert (send(service, "GET", path)[1]["state"], send(service, "DELETE", path)[0]) == (
        "under_way",
        409,
    )
    do(service)
    status, order = send(service, "PUT", path, FETCH)
    assert (status, order["state"], order["id"]) == (200, "done", name)


def test_a_cancelled_order_stays_so_until_its_id_is_forgotten(service, wall):
    send(service, "PUT", "/orders/A", FETCH)
    for method, body in [("DELETE", None), ("DELETE", None), ("PUT", FETCH)]:
        status, order = send(service, method, "/orders/A", body)
        assert (status, order["state"]) == (200, "cancelled")
    wall.passed = 86_401
    assert send(service, "GET", "/orders/A")[0] == 404
    assert send(service, "PUT", "/orders/A", FETCH)[0] == 201


CODES = {404: ["unknown-name"], 405: ["unknown-method"], 413: ["too-large"], 422: ["invalid"]}
CODES[409] = ["command-ended", "id-in-use"]


@pytest.mark.parametrize(
    ("request_line", "body", "status", "message"),
    [
        ("GET /orders/B", None, 404, "there is no order 'B'"),
        ("PATCH /orders/B", {}, 404, "cannot change B: there is no such order"),
        ("POST /cranes/middle/next", None, 404, "one of left, right, not 'middle'"),
        ("PUT /cranes/middle", {}, 404, "one of left, right, not 'middle'"),
        ("PUT /commands/7/result", DONE, 404, "there is no command '7'"),
        ("PUT /stations/roof", {"open": False}, 404, "no station 'roof'"),
        ("GET 9", None, 404, "there is no aisle '19', only 1, 2"),
        ("POST /orders/A", None, 405, "Method Not Allowed"),
        ("GET /cranes/middle", None, 404, "one of left, right, not 'middle'"),
        ("GET /stations/roof", None, 404, "no station 'roof'"),
        ("GET /slots?column=61&layer=1", None, 422, "at most 60, not 61"),
        ("PUT /orders/B", FETCH | {"row": "1" * 201}, 422, "row must have at most 200 characters"),
        ("PUT /orders/B", FETCH | {"pallet": "P" * 201}, 422, "pallet must have at most 200"),
        ("PATCH /orders/A", {"station": "S" * 201}, 422, "station must have at most 200"),
        ("PUT /orders/B", dict.fromkeys(map(str, range(101)), 1), 422, "no object has 101 fields"),
        ("POST /orders", {"orders": [{}] * 30_000}, 413, "at most 10000 orders"),
        ("POST /orders", {"orders": [0] * 400_002}, 413, "and 400000 values"),
        ("POST /orders", {"orders": [FETCH | {"id": "{" * 200}] * 400}, 422, "is used 400 times"),
        ("PUT /cranes/left", {"column": 0, "command": "7"}, 409, "command 7 is not the left"),
        ("PUT /orders/B", FETCH | {"column": 61}, 422, "column 61 is outside the rack"),
        ("PUT /orders/B", FETCH | {"column": "9"}, 422, 'column must be a valid integer, not "9"'),
        ("PUT /orders/B", FETCH | {"prio": 1}, 422, "there is no field prio, but 1 is given"),
        ("PUT /orders/B", FETCH | {"id": "C"}, 422, "id is 'C' in the body, but 'B' in the path"),
        ("PUT /orders/B", FETCH | {"after": ["Z"]}, 422, "after Z, which is not known"),
        ("PUT /orders/B", FETCH | {"due": "2030-01-01T06:00"}, 422, "due must be an ISO 8601"),
        ("PUT /orders/B", FETCH | {"due": 600}, 422, "06:00:00Z, not 600"),
        ("PUT /orders/B", FETCH | {"priority": float("nan")}, 422, "priority must be a finite"),
        ("PUT /orders/B", FETCH | {"pallet": "\ud800"}, 422, "surrogates not allowed"),
        ("PUT /orders/B", FETCH | {"pallet": "P" * 70_000}, 413, "at most 65536 bytes"),
        ("PUT /orders/B", {"type": "retrieval"}, 422, "column is missing\nlayer is missing"),
        ("PUT /orders/B", None, 422, "the body is missing"),
        ("PUT /orders/A%0A", FETCH, 422, "no control characters"),
        ("PUT /orders/%FF", FETCH, 422, "must be UTF-8"),
        ("PATCH /orders/A", {"paused": None}, 422, "paused must be a valid boolean, not null"),
        ("PATCH /orders/A", {"priority": 1, "column": 9}, 422, "the column of A to 9"),
        ("PUT /cranes/left", {"column": 99}, 422, "at most 61, not 99"),
        ("PUT /cranes/left", {"sequence": 0.5}, 422, "sequence must be a valid integer"),
        ("PUT /cranes/middle", {"state": "down", "more": 1}, 422, "there is no field more"),
        ("PATCH /orders/A", {"crane": "middle"}, 422, "crane must be 'left' or 'right'"),
        ("PATCH ", {"paused": 1}, 422, "paused must be a valid boolean, not 1"),
        ("PUT /orders/B/outcome", {"state": "done"}, 404, "cannot book off B: there is no such"),
        ("PUT /orders/A/outcome", {"state": "failed"}, 422, "must be 'done' or 'cancelled'"),
        ("PUT /slots", {"column": 61, "layer": 1, "full": True}, 422, "at most 60, not 61"),
        ("GET /orders?state=lost", None, 422, 'not "lost"'),
        ("POST /orders", {"orders": [{"id": "B"}, 7]}, 422, "order B: orders.0.type is missing"),
        ("POST /orders", {"orders": [FETCH]}, 422, "orders.0.id is missing"),
        ("POST /orders", {"orders": [FETCH | {"id": "B\n"}]}, 422, "orders.0.id must match"),
        ("POST /orders", {"orders": [FETCH | {"id": "B"}] * 2}, 422, "id B is used 2 times"),
        ("POST /orders", {"orders": [STORE | {"id": n} for n in "BA"]}, 409, "order A is waiting"),
        (
            "POST /orders",
            {"orders": [FETCH | {"id": "B"}, FETCH | {"id": "C", "layer": 13}]},
            422,
            "order C: layer 13 is outside",
        ),
        ("POST /cranes/left/next?wait=61", None, 422, "wait must be less than or equal to 60"),
        ("POST /cranes/left/next?wiat=5", None, 422, "no query parameter 'wiat'"),
        ("POST /cranes/left/next", {"wait": 5}, 422, "takes no body, but {'wait': 5}"),
    ],
)
def test_a_bad_request_is_named_and_changes_nothing(service, request_line, body, status, message):
    send(service, "PUT", "/orders/A", FETCH)
    before, (code, reply) = timeless(service), send(service, *request_line.split(" "), body)
    assert (code, timeless(service)) == (status, before)
    assert message in reply["message"]
    assert reply["code"] in CODES[status]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"open": true, "open": false}', "open is given twice"),
        ("open=false", "not valid JSON"),
        ("[" * 50_000, "not valid JSON"),
    ],
    ids=["twice", "a form", "deep"],
)
def test_a_body_must_be_plain_json(service, content, message):
    reply = service.client.put(f"{AISLE}/stations/in/1", content=content)
    assert (reply.status_code, message in reply.json()["message"]) == (422, True)


def test_times_are_iso_and_one_that_is_far_off_gets_a_warning(service):
    soon = datetime.now(UTC).replace(microsecond=250_000) + timedelta(hours=1)
    body = FETCH | {"release": soon.isoformat(), "due": "9999-12-31T23:59:59-08:00"}
    for status in (201, 200):
        code, order = send(service, "PUT", "/orders/A", body)
        assert (code, datetime.fromisoformat(order["release"])) == (status, soon)
        assert "due 9999-12-31T23:59:59-08:00 is over a year away" in order["warnings"][0]
    assert send(service, "GET", "/orders/A")[1]["warnings"] == []
    assert send(service, "POST", "/cranes/left/next")[0] == 204


def test_a_crane_that_waits_for_a_command_gets_it_with_the_order_or_its_release(
    service, monkeypatch
):
    waits, is_waiting = [], threading.Event()

    async def noted(event, seconds):
        waits.append(seconds)
        is_waiting.set()
        await until(event, seconds)
        waits.append(event.is_set())

    monkeypatch.setattr("tssp_pymoo.service.waiting.until", noted)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(send, service, "POST", "/cranes/left/next?wait=60")
        is_waiting.wait()
        release = (datetime.now(UTC) + timedelta(seconds=1)).isoformat()
        send(service, "PUT", "/orders/A", FETCH | {"release": release})
        assert reply.result()[1]["order"] == "A"
    assert all(
        woken or seconds <= 1 for seconds, woken in zip(waits[::2], waits[1::2], strict=True)
    )
    assert send(service, "POST", "/cranes/right/next?wait=0.05") == (204, None)


def test_planning_for_one_aisle_holds_up_no_other(service, monkeypatch):
    has_begun, may_end, plan_ahead = threading.Event(), threading.Event(), giving_trips.plan_ahead

    def slow(*arguments):
        has_begun.set()
        assert may_end.wait(60)
        return plan_ahead(*arguments)

    monkeypatch.setattr(giving_trips, "plan_ahead", slow)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(send, service, "POST", "/cranes/left/next")
        has_begun.wait()
        assert service.send("PUT", "/v1/aisles/2/orders/A", FETCH)[0] == 201
        may_end.set()
        assert reply.result()[0] == 204


def test_a_wait_ends_before_a_proxy_would_give_up(service, monkeypatch):
    waits = []

    async def noted(event, seconds):
        waits.append(seconds)
        service.site.end_waits()

    monkeypatch.setattr(waiting, "until", noted)
    assert send(service, "POST", "/cranes/left/next?wait=60")[0] == 204
    assert 40 < waits[0] <= 50


@pytest.mark.parametrize(
    ("text", "minute"),
    [
        ("T06:30:00z", 30),
        ("t07:30:00.000+01:00", 30),
        (" 0730+0100", 30),
        ("T06.5Z", None),
        ("T06:30.5Z", None),
        ("T06:00:00+01:99", None),
    ],
)
def test_a_time_is_read_rightly_or_refused(service, text, minute):
    day = datetime.now(UTC).date().isoformat()
    status, order = send(service, "PUT", "/orders/A", FETCH | {"due": day + text})
    assert (status, order.get("due")) == (
        (201, f"{day}T06:{minute}:00Z") if minute else (422, None)
    )


def test_a_batch_is_taken_whole_in_any_sequence_and_can_be_repeated(service):
    orders = [FETCH | {"id": "OUT", "after": ["IN"]}, STORE | {"id": "IN"}]
    orders += [FETCH | {"id": f"{n:0100}", "column": 1 + n % 50} for n in range(1000)]
    for expected in (201, 200):
        status, reply = send(service, "POST", "/orders", {"orders": orders})
        assert (status, [own["id"] for own in reply["orders"]]) == (
            expected,
            [o["id"] for o in orders],
        )
    assert reply["orders"][0]["why"] == "it waits for IN"
    assert send(service, "POST", "/orders", {"orders": [orders[0], FETCH | {"id": "N"}]})[0] == 201


def test_orders_are_listed_in_pages_by_state_and_by_a_part_of_the_id(service):
    past = (datetime.now(UTC) - timedelta(minutes=1)).isoformat()
    send(service, "PUT", "/orders/Done", FETCH)
    do(service), do(service)
    orders = [FETCH | {"id": f"Job-{n}", "column": n + 1} for n in range(25)]
    send(service, "POST", "/orders", {"orders": [*orders, FETCH | {"id": "Late", "due": past}]})

    def listed(query):
        return [own["id"] for own in send(service, "GET", f"/orders?{query}")[1]["orders"]]

    first = send(service, "GET", "/orders?q=job&limit=10")[1]
    send(service, "DELETE", "/orders/Job-3")  # which moves no order to another page
    assert (len(first["orders"]), first["total"]) == (10, 25)
    assert listed(f"q=job&after={first['next']}") == [f"Job-{n}" for n in range(10, 25)]
    assert send(service, "GET", "/orders?limit=27")[1]["next"] is None
    assert listed("q=B-2&state=waiting") == ["Job-2", *(f"Job-{n}" for n in range(20, 25))]
    assert [listed(f"state={own}") for own in ("cancelled", "overdue")] == [["Job-3"], ["Late"]]
    assert len(listed("state=open")) == 25
    (done,) = send(service, "GET", "/orders?state=done")[1]["orders"]
    assert done["served_by"] == "left"
    began, ended = (datetime.fromisoformat(done[key]) for key in ("began_at", "ended_at"))
    assert datetime.fromisoformat(done["release"]) <= began < ended


def test_a_repeat_is_told_the_first_requests_warnings_again(service, wall):
    send(service, "PUT", "/orders/OLD", STORE)
    do(service), do(service)
    wall.passed = 86_401
    for _ in range(2):
        (warning,) = send(service, "PUT", "/orders/A", FETCH | {"after": ["OLD"]})[1]["warnings"]
        assert "order A is after OLD, which is taken for the one that was done" in warning
    send(service, "PUT", "/orders/B", FETCH | {"column": 3, "after": ["A"]})
    for _ in range(2):
        warnings = send(service, "DELETE", "/orders/A")[1]["warnings"]
        assert warnings == ["order B was after A, and no longer waits for that"]


def test_a_slot_is_corrected_an_aisle_paused_and_an_order_booked_off(service):
    slot = {"column": 14, "layer": 3, "row": "b", "depth": 1, "full": True}
    assert send(service, "PUT", "/slots", slot) == (200, slot | {"warnings": [], "etag": ANY})
    assert send(service, "PUT", "/orders/S", STORE | {"row": "B"})[1]["code"] == "target-full"
    send(service, "PUT", "/slots", slot | {"full": False}, keyed())
    assert send(service, "PATCH", "", {"paused": True})[1]["paused"]
    restart(service)
    locate(service)
    assert send(service, "GET", "/orders/S")[1]["code"] == "aisle-paused"
    send(service, "PATCH", "", {"paused": False}, keyed())
    send(service, "POST", "/cranes/left/next")
    status, refusal = send(service, "PUT", "/orders/S/outcome", {"state": "done"})
    assert (status, refusal["code"]) == (409, "command-open")
    send(service, "PUT", "/cranes/left", {"state": "down"})
    assert send(service, "PUT", "/orders/S/outcome", {"state": "done"})[1]["state"] == "done"


@pytest.mark.parametrize(
    ("path", "methods"),
    [
        (f"{AISLE}/orders/A", "DELETE, GET, HEAD, PATCH, PUT"),
        (f"{AISLE}/orders", "GET, HEAD, POST"),
        (f"{AISLE}/cranes/left/next", "POST"),
        ("/openapi.json", "GET, HEAD"),
    ],
)
def test_allow_names_every_method_and_head_is_one(service, path, methods):
    send(service, "PUT", "/orders/A", FETCH)
    reply = service.client.options(path)
    assert (reply.status_code, reply.headers["Allow"]) == (405, methods)
    assert service.client.head(path).status_code == (200 if "HEAD" in methods else 405)


def test_no_field_that_may_be_left_out_states_a_default(service):
    """A generated TypeScript client would require it."""
    schema = service.send("GET", "/openapi.json")[1]
    operations = [own for path in schema["paths"].values() for own in path.values()]
    bodies = [own["requestBody"]["content"] for own in operations if "requestBody" in own]
    names = {body["application/json"]["schema"]["$ref"].rpartition("/")[2] for body in bodies}
    assert len(names) == 9
    for name in (*names, "NamedOrder"):
        assert not any(
            "default" in own for own in schema["components"]["schemas"][name]["properties"].values()
        )


def test_under_a_prefix_a_proxy_need_not_touch_the_path_and_a_risky_id_gets_a_warning(tmp_path):
    with Application(tmp_path, {"1": RACK}, prefix="/cranes") as service:
        replies = [
            service.send("PUT", f"/cranes{AISLE}{order_path(n)}", FETCH) for n in ("a/b", "a//b")
        ]
        assert [(status, len(own["warnings"])) for status, own in replies] == [(201, 0), (201, 1)]
        assert service.send("GET", "/cranes/openapi.json")[1]["servers"] == [{"url": "/cranes"}]
        found = [
            service.client.get(path).status_code for path in ("/cranes", "/health", "/craneshealth")
        ]
        assert found == [200, 200, 404]
