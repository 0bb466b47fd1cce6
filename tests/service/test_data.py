"""The data folder: what it keeps, what it forgets, and the older formats."""

import json
import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from datetime import datetime

import pytest
from calling import (
    FETCH,
    RACK,
    do,
    events,
    keyed,
    kinds,
    locate,
    restart,
    send,
    tagged,
    timeless,
    without,
)
from helpers import DATA, kept_in
from in_process import Application

from tssp_pymoo import InputError, Rack
from tssp_pymoo.service.data import aisles
from tssp_pymoo.service.data.database import DATABASE


def test_a_change_that_cannot_be_stored_is_not_made(service, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(aisles, "_PUT_ENTRY", "INSERT INTO nowhere VALUES (?, ?, ?, ?)")
        assert send(service, "PUT", "/orders/A", FETCH)[0] == 503
    assert (send(service, "GET", "/orders/A")[0], kinds(service, "order")) == (404, [])
    assert send(service, "PUT", "/orders/A", FETCH)[0] == 201


def test_the_data_holds_nothing_of_what_is_forgotten_but_the_slots(service, wall, tmp_path):
    send(service, "PUT", "/orders/A", FETCH | {"pallet": "P"}, {"Idempotency-Key": "1"})
    do(service), do(service)
    query = """SELECT ledger FROM entries UNION SELECT 'replies' FROM replies
        UNION SELECT 'events' FROM events WHERE event LIKE '%order-%'"""
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        kept = " ".join(name for (name,) in database.execute(query))
        assert kept == "ended events fronts histories outcomes pallets replies"
        wall.passed = 86_401
        send(service, "POST", "/cranes/left/next")
        assert database.execute(query).fetchall() == [("fronts",)]


def test_all_aisles_write_through_one_connection_that_syncs_fully(tmp_path, monkeypatch):
    made, connect = [], sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: made.append(a) or connect(*a, **k))
    with Application(tmp_path, dict.fromkeys("123", RACK)) as service:
        send(service, "PUT", "/orders/A", FETCH)
        settings = [
            service.site.database.value(f"PRAGMA {own}") for own in ("synchronous", "fullfsync")
        ]
    assert (len(made), settings) == (1, [2, 1])


def test_a_plain_copy_of_a_running_services_file_starts_with_a_warning(service, tmp_path):
    send(service, "PUT", "/orders/A", FETCH)
    for name, files in [("alone", [DATABASE]), ("whole", [DATABASE, f"{DATABASE}-wal"])]:
        (tmp_path / name).mkdir()
        for file in files:
            shutil.copy(tmp_path / file, tmp_path / name)
    with Application(tmp_path / "alone") as copy:
        assert ["it may lack orders, loads and slots" in own for own in copy.warnings] == [True]
    with Application(tmp_path / "whole") as copy:
        assert (copy.warnings, len(timeless(copy)["queue"])) == ([], 1)


def test_other_settings_keep_the_work_in_hand(service, tmp_path):
    send(service, "PUT", "/orders/A", FETCH)
    command = send(service, "POST", "/cranes/left/next")
    service.kill()
    with Application(tmp_path, priority="low-first", tolerance=0.2) as again:
        assert send(locate(again), "POST", "/cranes/left/next") == command
        assert send(again, "PUT", "/cranes/left", {"column": 13.85})[1]["column"] == 14


def test_a_rack_changes_only_if_the_work_fits_it_and_no_aisle_is_dropped(service, tmp_path):
    send(service, "PUT", "/orders/A", FETCH)
    send(service, "PUT", "/cranes/left", {"column": 30})
    send(service, "PUT", "/cranes/right", {"column": 35})
    service.send("PUT", "/v1/aisles/2/orders/B", FETCH)
    service.send("POST", "/v1/aisles/2/cranes/left/next")
    service.kill()
    for racks, message in [
        ({"1": RACK}, "aisle 2 has open orders, but no --aisle names it"),
        ({"1": Rack(), "2": RACK}, "aisle 1: its two cranes have no safety gap"),
        (
            {"1": Rack(layers=2, safety_gap=4), "2": RACK},
            "(?s)aisle 1: its rack cannot be changed: .*layer 3",
        ),
        ({"1": RACK, "2": Rack(safety_gap=4)}, "aisle 2: .* have work in hand"),
        ({"1": RACK, "2": replace(RACK, safety_gap=48)}, "(?s)aisle 2: .* order B"),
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
    with Application(tmp_path, {"1": Rack(columns=80, safety_gap=4)}) as again:
        assert timeless(again)["cranes"]["right"]["column"] == 61


SAMPLE = DATA / "format-1/service"
REASONS = "why", "code", "since"  # After a start, orders wait for the aisle to go on


def opened_sample(sample, folder, wall):
    """What its aisle showed when it was stored. The clock is set back to then."""
    expected = json.loads((sample / "aisle.json").read_text())
    wall.ahead = datetime.fromisoformat(expected["now"]).timestamp() + 1 - time.time()
    shutil.copy(sample / DATABASE, folder)
    return without(("now", "etag"), expected)


def test_stored_data_of_format_1_opens_whole_and_goes_on(tmp_path, wall):
    expected = opened_sample(SAMPLE, tmp_path, wall)
    for _ in ("as it is migrated", "and after that"):
        with Application(tmp_path) as service:
            assert without(REASONS, kept_in(timeless(service), expected)) == without(
                REASONS, expected
            )
            ended = send(service, "GET", "/orders?limit=2")[1]["orders"]
            assert [(own["id"], own["state"]) for own in ended] == [
                ("A", "done"),
                ("B", "cancelled"),
            ]
    with Application(tmp_path) as service:
        assert do(locate(service), "right") == expected["cranes"]["right"]["command"]
        reply = send(service, "PATCH", "/orders/C", {"paused": False}, keyed())[1]
        assert reply["code"] == "slot-full"
        send(service, "PATCH", "/orders/E", {"paused": False}, keyed())
        restart(service)
        assert not send(service, "GET", "/orders/E")[1]["paused"]


def test_a_refused_start_leaves_data_of_format_1_as_it_is(tmp_path, wall):
    opened_sample(SAMPLE, tmp_path, wall)
    with pytest.raises(InputError, match="aisle 1 has open orders"):
        Application(tmp_path, {"2": RACK})
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)


@pytest.mark.parametrize("version", [2, 3])
def test_later_data_opens_whole_with_its_events_and_replies(tmp_path, wall, version):
    expected = opened_sample(sample := DATA / f"format-{version}/service", tmp_path, wall)
    with Application(tmp_path) as service:
        found = kept_in(send(service, "GET")[1], expected)
        assert without(REASONS, found) == without(REASONS, expected)
        told = json.loads((sample / "events.json").read_text())
        assert kept_in(events(service)[: len(told)], told) == told
        assert service.send("GET", f"/v1/events?after={told[2]['number']}")[0] == 200
        assert send(service, "PATCH", "", {"paused": False}, {"Idempotency-Key": "go"})[0] == 200
        assert timeless(service)["paused"]


def changed_sample(folder, wall, statement):
    opened_sample(DATA / "format-2/service", folder, wall)
    with closing(sqlite3.connect(folder / DATABASE)) as database:
        database.executescript(statement)


def test_an_operators_placement_outlasts_the_upgrade(tmp_path, wall):
    placed = """json_set(controllers, '$.placed_by_operator', json('["left"]'))"""
    changed_sample(tmp_path, wall, f"UPDATE aisles SET controllers = {placed}")
    with Application(tmp_path) as service:
        crane = send(service, "PUT", "/cranes/left", {"state": "up"}, tagged(service))[1]
        assert (crane["state"], crane["column"], crane["locked_out"]) == ("down", 12, True)


def test_data_with_no_safety_gap_gets_one_and_keeps_the_work_in_hand(tmp_path, wall):
    changed_sample(
        tmp_path, wall, "UPDATE aisles SET head = json_set(head, '$.rack.safety_gap', 0)"
    )
    with pytest.raises(InputError, match="Name a rack file with --aisle"):
        Application(tmp_path)
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        rack = Rack(**json.loads(database.execute("SELECT head FROM aisles").fetchone()[0])["rack"])
    with Application(tmp_path, {"1": replace(rack, safety_gap=2)}) as service:
        assert timeless(service)["cranes"]["left"]["loads"] == ["L"]


def test_the_default_rack_has_a_safety_gap_also_in_data_that_was_stored_without(tmp_path):
    with Application(tmp_path, policy="nearest") as service:
        send(locate(service), "PUT", "/orders/A", FETCH | {"column": 60, "crane": "left"})
        pick = send(service, "POST", "/cranes/left/next")[1]
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        database.executescript("UPDATE aisles SET head = json_set(head, '$.rack.safety_gap', 0)")
    with Application(tmp_path) as service:
        assert (timeless(service)["rack"]["safety_gap"], do(locate(service))) == (1, pick)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 4", "format 4 is newer"),
        ("PRAGMA application_id = 0", "it is not the data of `tssp serve`"),
        ("UPDATE aisles SET head = '{'", "is damaged"),
        ("UPDATE aisles SET head = '[]'", "aisle 1: "),
        ("UPDATE entries SET row = '7' WHERE ledger = 'pallets'", "aisle 1: "),
        ("DROP TABLE entries", "no such table: entries"),
        ("DELETE FROM entries WHERE ledger = 'orders'", "is not among the open orders"),
    ],
)
def test_damaged_data_is_refused(tmp_path, damage, message):
    with closing(sqlite3.connect(shutil.copy(SAMPLE / DATABASE, tmp_path))) as database:
        database.executescript(damage)
    with pytest.raises(InputError, match=f"tssp.sqlite: .*{message}"):
        Application(tmp_path)
