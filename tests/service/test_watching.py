"""How what happens can be seen: the events, the log, the metrics and silent cranes."""

import logging
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from calling import FETCH, STORE, do, events, keyed, locate, restart, send, tagged
from in_process import Application
from prometheus_client.parser import text_string_to_metric_families

from tssp_pymoo.service import waiting


def metrics(service):
    families = text_string_to_metric_families(service.client.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for own in families for s in own.samples}


def test_each_change_of_any_aisle_is_an_event_and_a_line_of_the_log(service, caplog):
    caplog.set_level(logging.INFO, "tssp")
    earlier = events(service)
    first = earlier[-1]["number"]
    for _ in ("first", "repeat"):
        send(service, "PUT", "/orders/A", FETCH)
        service.send("PUT", "/v1/aisles/2/stations/left", {"open": False})
    pick = do(service, result="slot-empty")
    for method, path, body in [
        ("PATCH", "/orders/A", {"paused": False}),
        ("PUT", "/slots", {"column": 1, "layer": 1, "full": True}),
        ("PUT", "/cranes/left", {"state": "down"}),
        ("PATCH", "", {"paused": True}),
        ("DELETE", "/orders/A", None),
    ]:
        assert [send(service, method, path, body, keyed())[0] for _ in range(2)] == [200, 200]
    found = events(service)[len(earlier) :]
    assert [(own["number"] - first, own["aisle"], own["kind"]) for own in found] == [
        (1, "1", "order-added"),
        (2, "2", "station-closed"),
        (3, "1", "command-given"),
        (4, "1", "command-ended"),
        (5, "1", "order-failed"),
        (6, "1", "order-changed"),
        (7, "1", "slot-corrected"),
        (8, "1", "crane-down"),
        (9, "1", "aisle-paused"),
        (10, "1", "order-cancelled"),
    ]
    failure = {"order": "A", "crane": "left", "command": pick["id"], "result": "slot-empty"}
    assert failure.items() <= found[4].items()
    lines = [record.getMessage() for record in caplog.records if record.name == "tssp"]
    assert all(own["message"] in line for own, line in zip(found, lines, strict=True))
    page = service.send("GET", f"/v1/events?after={first + 2}&limit=3")[1]
    assert page == {"events": found[2:5], "next": first + 5}


def test_a_stock_counts_way_back_is_seen_to_end_too(service):
    send(service, "POST", "/orders", {"orders": [FETCH | {"id": "C"}, STORE | {"id": "C-back"}]})
    assert send(service, "DELETE", "/orders/C")[1]["warnings"] == [
        "order C-back is cancelled with it"
    ]
    assert [own["order"] for own in events(service)[-2:]] == ["C", "C-back"]


def test_a_reader_that_has_missed_events_gets_410_and_where_to_go_on(service, wall):
    for name in "AB":
        send(service, "PUT", f"/orders/{name}", FETCH)
    forgotten, wall.passed = events(service)[-1]["number"], 86_401
    send(service, "PUT", "/orders/C", FETCH)
    last = events(service)[-1]["number"]
    for after, advice in [(forgotten - 1, forgotten), (last + 1, last)]:
        status, refusal = service.send("GET", f"/v1/events?after={after}")
        assert (status, refusal["code"], refusal["next"]) == (410, "events-missed", advice)
    assert service.send("GET", f"/v1/events?after={forgotten}")[1]["events"] == events(service)
    assert service.send("GET", f"/v1/events?after={last}")[1] == {"events": [], "next": last}


@pytest.mark.parametrize("clock_error", [0, -86_400])
def test_a_reader_of_another_history_gets_410_however_many_events_have_happened(
    service, tmp_path, wall, clock_error
):
    def add(own, count):
        orders = [FETCH | {"id": f"O{number}"} for number in range(count)]
        send(own, "POST", "/orders", {"orders": orders})
        return events(own)[-1]["number"]

    shared = events(service)[-1]["number"]
    service.kill()
    shutil.copytree(tmp_path, tmp_path / "backup")
    wall.ahead = clock_error
    service.start()
    lost = add(service, 5)
    assert service.send("GET", f"/v1/events?after={shared}")[0] == 200
    with Application(tmp_path / "backup") as restored:
        add(restored, 50)
        assert [restored.send("GET", f"/v1/events?after={n}")[0] for n in (shared, lost)] == [
            200,
            410,
        ]


def test_a_reader_that_waits_is_woken_by_the_next_event(service, monkeypatch):
    is_waiting, until, last = threading.Event(), waiting.until, events(service)[-1]["number"]

    async def noted(event, seconds):
        is_waiting.set()
        await until(event, seconds)
        assert event.is_set()

    monkeypatch.setattr(waiting, "until", noted)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(service.send, "GET", f"/v1/events?after={last}&wait=60")
        is_waiting.wait()
        send(service, "PUT", "/orders/A", FETCH)
        assert reply.result()[1]["events"][0]["order"] == "A"


def test_metrics_count_orders_waits_cranes_and_requests(service, wall):
    send(service, "PUT", "/orders/A", FETCH)
    do(service)
    wall.passed = 70
    do(service)
    send(service, "PUT", "/orders/B", FETCH)
    do(service, result="slot-empty")
    send(service, "PUT", "/cranes/right", {"state": "down"})
    found = metrics(service)
    assert found["tssp_orders", "1", "failed"] == found["tssp_crane_up", "1", "left"] == 1
    assert found["tssp_orders", "2", "failed"] == found["tssp_crane_up", "1", "right"] == 0
    assert found["tssp_orders_done_total", "1"] == found["tssp_orders_failed_total", "1"] == 1
    assert (found["tssp_orders_done_total", "2"], found["tssp_data_writable",]) == (0, 1)
    assert [found["tssp_wait_seconds_bucket", "1", le] for le in ("60.0", "90.0")] == [0, 1]
    assert found["tssp_request_seconds_count", "put_order", "201"] == 2
    restart(service)
    codes = "position-unknown", "gap-broken"
    assert [metrics(service)["tssp_aisle_stopped", "1", code] for code in codes] == [1, 0]


def test_a_silent_crane_is_shown_and_the_other_serves_what_it_can(service, wall):
    send(service, "PUT", "/cranes/right", {"column": 40}, tagged(service, "/cranes/right"))
    wall.passed = 80
    send(service, "PUT", "/orders/BEYOND", FETCH | {"column": 45})
    send(service, "PUT", "/orders/NEAR", FETCH | {"column": 36})
    send(service, "PUT", "/cranes/left", {})
    assert not send(service, "GET")[1]["cranes"]["right"]["silent"]
    wall.passed = 91
    crane = send(service, "PUT", "/cranes/right", {"column": 40, "by_operator": True}, keyed())[1]
    assert (crane["state"], crane["silent"], bool(crane["last_seen"])) == ("up", True, True)
    assert metrics(service)["tssp_crane_silent", "1", "right"] == 1
    assert [do(service)["order"] for _ in range(2)] == ["NEAR", "NEAR"]
    assert send(service, "GET", "/orders/BEYOND")[1]["why"] == (
        "the right crane is silent, and blocks the rail at column 40"
    )
    locate(service)
    assert do(service, "right")["order"] == "BEYOND"
    own = [event["kind"] for event in events(service) if event["aisle"] == "1"]
    assert [kind for kind in own if kind.startswith("crane")] == ["crane-silent", "crane-heard"]
