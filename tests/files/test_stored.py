"""Rack and schedule files. What is in data/format-N must open in every later release."""

import json
import os
import pickle
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

import pytest
from helpers import (
    DATA,
    ROOT,
    example_schedule,
    in_format_3,
    kept_in,
    with_mean_wait,
    without_holds,
)

from tssp_pymoo import (
    InputError,
    check_schedule,
    load_instance,
    load_schedule,
    replan,
)
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.orders import ORDER_FIELDS

RACK = (ROOT / "problems/realistic.toml").read_text()


def test_a_rack_file_of_format_1_opens():
    rack = load_rack(DATA / "format-1/rack.toml")
    assert (rack.right_io, rack.horizontal_acceleration, rack.safety_gap) == ((61, 2), 0.4, 4)


def test_a_schedule_of_format_1_opens_whole(tmp_path):
    stored = DATA / "format-1/schedule.json"
    schedule = load_schedule(stored)
    check_schedule(schedule)
    assert (schedule.instance.shift.down, schedule.instance.shift.urgent) == ("right", {"X1", "X2"})
    schedule.save(tmp_path / "again.json")
    expected = in_format_3(json.loads(stored.read_bytes()))
    expected["weights"] |= {"gamma": 1, "delta": 1}
    expected["objective"] |= {"lateness": 0, "priority_wait": 0}
    expected["rack"] |= {"shuttles": 1, "stations": {}}
    assert without_holds(tmp_path / "again.json") == with_mean_wait(expected, schedule)
    assert replan(schedule, 310, time_limit=0.05).total <= schedule.objective.total


def test_a_schedule_of_format_1_may_serve_a_shared_slot_out_of_list_order(tssp):
    stored, orders = DATA / "format-1/shared-slot.json", DATA / "format-1/shared-slot.csv"
    document = json.loads(stored.read_bytes())
    Path("bare.json").write_text(json.dumps({k: v for k, v in document.items() if k != "orders"}))
    assert load_schedule(stored).services["OUT"].picked >= load_schedule(stored).services["IN"].done
    assert tssp("check", stored)[0] == tssp("check", stored, "--orders", orders)[0] == 0
    status, _, err = tssp("check", "bare.json", "--orders", orders)
    assert (status, "knows no links" in err) == (0, True)
    assert tssp("replan", stored, "--at", 0, "-o", "again.json")[0] == 0
    assert load_schedule("again.json").cranes == load_schedule(stored).cranes
    assert tssp("solve", orders, "--start-from", stored, "-o", "linked.json")[0] == 0
    assert load_schedule("linked.json").instance.by_id["IN"].after == ("OUT",)


def test_files_of_format_2_open_whole(tmp_path):
    stored = DATA / "format-2/schedule.json"
    check_schedule(schedule := load_schedule(stored))
    assert schedule.instance.rack == load_rack(DATA / "format-2/rack.toml")
    assert {name for order in schedule.instance.orders for name in order.stated()} == {
        *takewhile(lambda name: name != "depth", ORDER_FIELDS)
    }
    schedule.save(tmp_path / "again.json")
    expected = with_mean_wait(in_format_3(json.loads(stored.read_bytes())), schedule)
    assert without_holds(tmp_path / "again.json") == expected


def test_files_of_format_3_open_whole(tmp_path):
    stored = DATA / "format-3/schedule.json"
    check_schedule(schedule := load_schedule(stored))
    assert schedule.instance.rack == load_rack(DATA / "format-3/rack.toml")
    assert schedule.instance.rack.reading and schedule.instance.by_id["DEEP"].states_depth
    assert schedule.instance.shift.stands and any(schedule.make_way.values())
    schedule.save(tmp_path / "again.json")
    expected = with_mean_wait(json.loads(stored.read_bytes()), schedule)
    assert json.loads((tmp_path / "again.json").read_bytes()) == expected


def test_a_schedule_with_a_data_sheets_keys_and_a_mean_wait_opens_whole(tmp_path):
    stored = DATA / "format-3/data-sheet.json"
    check_schedule(schedule := load_schedule(stored))
    assert schedule.instance.rack == load_rack(DATA / "format-3/data-sheet.toml")
    assert (schedule.instance.rack.depth_time, schedule.weights.epsilon) == (5, 0.5)
    schedule.save(tmp_path / "again.json")
    old, new = (json.loads(path.read_bytes()) for path in (stored, tmp_path / "again.json"))
    assert kept_in(new, old) == old


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_rack_files_from_windows_editors(tmp_path, encoding):
    (tmp_path / "rack.toml").write_bytes(RACK.replace("\n", "\r\n").encode(encoding))
    assert load_rack(tmp_path / "rack.toml") == load_rack(ROOT / "problems/realistic.toml")


def test_an_empty_rack_file_is_refused(tmp_path):
    (tmp_path / "rack.toml").touch()
    with pytest.raises(InputError, match="sets nothing"):
        load_rack(tmp_path / "rack.toml")


def test_missing_rack_keys_take_defaults_and_g25_brings_its_rack(tmp_path):
    (tmp_path / "rack.toml").write_text("columns = 80")
    rack = load_instance("G25", tmp_path / "rack.toml").rack
    assert (rack.right_io, rack.handling_time) == ((81, 1), 5)
    assert load_instance("G25").rack.handling_time == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("colums = 5", "unknown key 'colums' .*Did you mean columns"),
        ("vertical_speed = nan", "vertical_speed must be a number, not nan"),
        ("vertical_speed = 0,4\n", "line 1.*'vertical_speed = 0,4'"),
        ("format = 4", "format 4 is newer"),
    ],
)
def test_bad_rack_files(tmp_path, text, message):
    (tmp_path / "rack.toml").write_text(text)
    with pytest.raises(InputError, match=f"rack.toml.*{message}"):
        load_rack(tmp_path / "rack.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 3', '"format": 4', "format 4 is newer"),
        ('"pallet": "P"', '"relase": 5', "unknown key 'relase'.*Did you mean release"),
        ('"rack": {', '"rack": ', "damaged one: .* line"),
        ('"end": 82.0', '"end": "soon"', r"cranes: right\[0\]: end must be a number, not 'soon'"),
        ('"end": 82.0', '"end": NaN', "end must be a number, not nan"),
        ('"order": "R1"', '"order": 1', r"left\[0\]: stops\[1\]: order must be text, not 1"),
        ('"alpha"', '"a"', "weights: the key 'alpha' is missing"),
        ('"orders"', '"o"', "holds no orders"),
        ('"down": null', '"down": "up"', "shift: down must be one of left, right, not 'up'"),
    ],
)
def test_damaged_schedules(tmp_path, old, new, message):
    example_schedule().save(path := tmp_path / "plan.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"plan.json: .*{message}"):
        load_schedule(path)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        example_schedule().save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_schedule_that_is_unpickled_in_a_new_process_can_be_saved_and_shown(tmp_path):
    code = "import pickle, sys; plan = pickle.load(sys.stdin.buffer)\n"
    code += "plan.save(sys.argv[1]); assert '<table>' in plan._repr_html_()"
    schedule, path = example_schedule(), tmp_path / "plan.json"
    subprocess.run([sys.executable, "-c", code, path], input=pickle.dumps(schedule), check=True)
    assert load_schedule(path) == schedule
