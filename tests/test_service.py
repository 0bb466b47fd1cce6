"""The service's routes, its guards and its data, with no socket."""

import json
import shutil
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from helpers import DATA
from in_process import Application
from prometheus_client.parser import text_string_to_metric_families
from serving import AISLE, order_path

from tssp_pymoo import InputError, Rack
from tssp_pymoo.live import giving_trips
from tssp_pymoo.service import clock, store
from tssp_pymoo.service.aisle import until

RACK = Rack(dwell="stay", safety_gap=4, stations={"in/1": (10, 1)})
FETCH = {"type": "retrieval", "column": 14, "layer": 3}
DONE = {"result": "done"}


@pytest.fixture
def service(tmp_path):
    with Application(tmp_path, {"1": RACK, "2": RACK}, policy="nearest") as application:
        yield application


def send(service, method, path="", body=None):
    return service.send(method, AISLE + path, body)


def do(service, crane="left", result="done"):
    status, command = send(service, "POST", f"/cranes/{crane}/next")
    assert (
        status == send(service, "PUT", f"/commands/{command['id']}/result", {"result": result})[0]
    )
    return command


def timeless(service):
    return send(service, "GET")[1] | {"now": None}


@pytest.fixture
def wall(monkeypatch):
    """The system's clock, as the service reads it."""
    wall = SimpleNamespace(ahead=0, monotonic=time.monotonic)
    wall.time = lambda: time.time() + wall.ahead
    monkeypatch.setattr(clock, "time", wall)
    return wall


@pytest.mark.parametrize("name", ["R7", "a/b c?#%", "托盘"])
def test_an_order_is_new_once_and_then_a_repeat_or_a_conflict(service, name):
    path = order_path(name)
    repeat = FETCH | {"column": 14.0}
    assert [send(service, "PUT", path, body)[0] for body in (FETCH, repeat)] == [201, 200]
    message = f"order {name} is waiting, with the layer 3 and not 4"
    assert send(service, "PUT", path, FETCH | {"layer": 4}) == (409, {"message": message})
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
    wall.ahead = 86_401
    assert send(service, "GET", "/orders/A")[0] == 404
    assert send(service, "PUT", "/orders/A", FETCH)[0] == 201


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
        ("PUT /cranes/left", {"column": 3, "command": "7"}, 409, "command 7 is not the left"),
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
        ("PUT /cranes/left", {"state": "down", "column": 99}, 422, "at most 61, not 99"),
        ("POST /cranes/left/next?wait=61", None, 422, "wait must be less than or equal to 60"),
        ("POST /cranes/left/next?wiat=5", None, 422, "no query parameter 'wiat'"),
        ("POST /cranes/left/next", {"wait": 5}, 422, "takes no body, but {'wait': 5}"),
    ],
)
def test_a_bad_request_is_named_and_changes_nothing(service, request_line, body, status, message):
    send(service, "PUT", "/orders/A", FETCH)
    before, (code, reply) = timeless(service), send(service, *request_line.split(), body)
    assert (code, timeless(service)) == (status, before)
    assert message in reply["message"]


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


def test_the_clock_never_goes_back_nor_runs_out(service, wall):
    due = (datetime.now(UTC) + timedelta(days=700)).replace(microsecond=0)
    send(service, "PUT", "/orders/A", body := FETCH | {"due": due.isoformat()})
    times = []
    for years in (1.5, -1, 4):
        wall.ahead = years * clock.YEAR
        assert send(service, "PATCH", "/orders/A", {"priority": years})[0] == 200
        service.kill()
        service.start()
        times.append(datetime.fromisoformat(send(service, "GET")[1]["now"]))
        if years < 4:
            assert send(service, "PUT", "/orders/A", body)[0] == 200
    assert times[0] <= times[1] < times[0] + timedelta(minutes=1)
    assert (times[2] - datetime.now(UTC)).days in (1459, 1460)
    assert do(service)["order"] == "A"


def test_the_clock_runs_on_at_half_speed_once_the_systems_is_set_back(wall):
    own = clock.ServiceClock()
    before, wall.ahead = own.now(), -3600
    wall.monotonic = lambda: time.monotonic() + 600
    assert 300 <= round(own.now() - before) < 330


def test_a_crane_that_waits_for_a_command_gets_it_with_the_order_or_its_release(
    service, monkeypatch
):
    waits, is_waiting = [], threading.Event()

    async def noted(event, seconds):
        waits.append(seconds)
        is_waiting.set()
        await until(event, seconds)
        waits.append(event.is_set())

    monkeypatch.setattr("tssp_pymoo.service.routes.until", noted)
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


def test_metrics_count_orders_cranes_and_requests(service):
    send(service, "PUT", "/orders/A", FETCH)
    do(service, result="slot-empty")
    send(service, "PUT", "/cranes/right", {"state": "down"})
    families = text_string_to_metric_families(service.client.get("/metrics").text)
    found = {(s.name, *s.labels.values()): s.value for own in families for s in own.samples}
    assert found["tssp_orders", "1", "failed"] == found["tssp_crane_up", "1", "left"] == 1
    assert found["tssp_orders", "2", "failed"] == found["tssp_crane_up", "1", "right"] == 0
    assert found["tssp_request_seconds_count", "put_order", "201"] == 1


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1", "Sec-Fetch-Site": "same-origin"}, 201),
        ({"Host": "localhost:8000"}, 201),
        ({"Host": "[::1]:8000"}, 201),
        ({"Origin": "https://shop.example"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "shop.example", "Origin": "http://shop.example"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403),
    ],
)
def test_with_no_key_a_foreign_web_page_is_refused(service, headers, status):
    assert (
        service.client.put(f"{AISLE}/orders/A", json=FETCH, headers=headers).status_code == status
    )
    assert len(timeless(service)["queue"]) == (status == 201)


def test_with_a_key_all_but_health_needs_it(tmp_path):
    with Application(tmp_path, key="secret") as service:
        client = service.client

        def put(**options):
            return client.put(f"{AISLE}/orders/A", json=FETCH, **options).status_code

        assert client.get("/health").json() == {"status": "ok"}
        for path in ("/", "/metrics", "/openapi.json", AISLE, "/health/", "/nowhere"):
            assert (
                client.get(path).status_code == client.get(path, auth=("", "no")).status_code == 401
            )
        assert client.get("/").headers["WWW-Authenticate"].startswith("Basic")
        assert client.get("/", auth=("anyone", "secret")).status_code == 200
        for wrong in ("Bearer secreT", "Bearer", "secret", "Basic %%%"):
            assert put(headers={"Authorization": wrong}) == 401
        assert put(auth=("", "secret")) == 401  # a browser would send that from any page
        assert put(headers={"Authorization": "Bearer secret", "Host": "wcs.example"}) == 201


@pytest.mark.parametrize(
    ("flags", "key", "message"),
    [
        ("--host 0.0.0.0", None, "host '0.0.0.0' could move the cranes. Set TSSP_API_KEY"),
        ("", "", "TSSP_API_KEY must be"),
        ("--aisle a.toml", None, "--aisle takes NAME=FILE"),
        ("--aisle A/B=a.toml", None, "unlike 'A/B'"),
        ("--aisle A=missing.toml", None, "missing.toml"),
        ("--remember 0", None, "remember must be above 0"),
        ("--port 70000", None, "port must be at most 65535"),
    ],
)
def test_a_bad_start_is_refused_before_it_listens_or_writes(
    tssp, tmp_path, monkeypatch, flags, key, message
):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it listens"))
    monkeypatch.delenv("TSSP_API_KEY", raising=False)
    if key is not None:
        monkeypatch.setenv("TSSP_API_KEY", key)
    status, _, err = tssp("serve", *flags.split())
    assert (status, message in err, [*tmp_path.iterdir()]) == (2, True, []), err


def test_without_the_extra_it_says_what_to_install(tssp, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    status, _, err = tssp("serve")
    assert (status, 'pip install ".[serve]"' in err) == (2, True)


def test_a_change_that_cannot_be_stored_is_not_made(service, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(store, "_PUT_ENTRY", "INSERT INTO nowhere VALUES (?, ?, ?, ?)")
        assert send(service, "PUT", "/orders/A", FETCH)[0] == 503
    assert send(service, "GET", "/orders/A")[0] == 404
    assert send(service, "PUT", "/orders/A", FETCH)[0] == 201


def test_the_data_holds_nothing_of_what_is_forgotten(service, wall, tmp_path):
    send(service, "PUT", "/orders/A", FETCH | {"pallet": "P"})
    do(service), do(service)
    with closing(sqlite3.connect(tmp_path / store.DATABASE)) as database:
        query = "SELECT ledger FROM entries ORDER BY ledger"
        assert [*map("".join, database.execute(query))] == [
            "ended",
            "outcomes",
            "outcomes",
            "pallets",
        ]
        wall.ahead = 86_401
        send(service, "POST", "/cranes/left/next")
        assert database.execute(query).fetchall() == []


def test_a_rack_changes_only_if_the_work_fits_it_and_no_aisle_is_dropped(service, tmp_path):
    send(service, "PUT", "/orders/A", FETCH)
    send(service, "PUT", "/cranes/left", {"column": 30})
    send(service, "PUT", "/cranes/right", {"column": 35})
    service.send("PUT", "/v1/aisles/2/orders/B", FETCH)
    service.send("POST", "/v1/aisles/2/cranes/left/next")
    service.kill()
    for racks, message in [
        ({"1": RACK}, "aisle 2 has open orders, but no --aisle names it"),
        ({"1": Rack(layers=2), "2": RACK}, "(?s)aisle 1: its rack cannot be changed: .*layer 3"),
        ({"1": Rack(safety_gap=6), "2": RACK}, "within the new safety gap"),
        ({"1": Rack(safety_gap=5), "2": Rack()}, "aisle 2: .* have work in hand"),
    ]:
        with pytest.raises(InputError, match=message):
            Application(tmp_path, racks)
    for racks, gap in [(None, 4), ({"1": Rack(safety_gap=5), "2": RACK}, 5), (None, 5)]:
        with Application(tmp_path, racks) as again:
            aisle = timeless(again)
            assert (aisle["rack"]["safety_gap"], aisle["queue"][0]["id"]) == (gap, "A")


def test_a_longer_rack_moves_no_crane(service, tmp_path):
    send(service, "PUT", "/orders/A", FETCH)
    do(service), do(service)
    service.kill()
    with Application(tmp_path, {"1": Rack(columns=80)}) as again:
        assert timeless(again)["cranes"]["right"]["column"] == 61


SAMPLE = DATA / "format-1/service"


def test_stored_data_of_format_1_opens_whole_and_goes_on(tmp_path, wall):
    expected = json.loads((SAMPLE / "aisle.json").read_text())
    wall.ahead = datetime.fromisoformat(expected["now"]).timestamp() - time.time()
    shutil.copy(SAMPLE / store.DATABASE, tmp_path)
    with Application(tmp_path) as service:
        assert timeless(service) == expected | {"now": None}
        assert [send(service, "GET", f"/orders/{n}")[1]["state"] for n in "AB"] == [
            "done",
            "cancelled",
        ]
        assert do(service, "right") == expected["cranes"]["right"]["command"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 2", "format 2 is newer"),
        ("PRAGMA application_id = 0", "it is not the data of `tssp serve`"),
        ("UPDATE aisles SET head = '{'", "is damaged"),
        ("UPDATE aisles SET head = '[]'", "aisle 1: "),
        ("UPDATE entries SET row = '7' WHERE ledger = 'pallets'", "aisle 1: "),
        ("DROP TABLE entries", "no such table: entries"),
        ("DELETE FROM entries WHERE ledger = 'orders'", "is not among the open orders"),
    ],
)
def test_damaged_data_is_refused(tmp_path, damage, message):
    with closing(sqlite3.connect(shutil.copy(SAMPLE / store.DATABASE, tmp_path))) as database:
        database.executescript(damage)
    with pytest.raises(InputError, match=f"tssp.sqlite: .*{message}"):
        Application(tmp_path)
