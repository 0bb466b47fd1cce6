"""A rack fitted to a log."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import AISLES

from tssp_pymoo import InputError, InputWarning, Rack, calibrate, generate_instance, simulate
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.reporting.performance import trips_with_waits

LOG, SHEET = AISLES / "single-log.csv", AISLES / "single.toml"
ROWS = list(csv.DictReader(LOG.read_text().splitlines()))
TIMES = "created", "started", "finished"


def test_the_fitted_rack_predicts_the_true_crane_despite_its_stalls(tmp_path):
    found = calibrate(LOG, SHEET)
    true = replace(found.sheet, handling_time=10.5, horizontal_speed=1.7, vertical_speed=0.5)
    truth = calibrate(ROWS, true).by_sheet
    assert (
        np.mean(abs(found.by_fit / truth - 1))
        < 0.01
        < 0.1
        < np.mean(abs(found.by_sheet / truth - 1))
    )
    assert ("handling_time", "station_time") in found.confounded
    assert found.errors["horizontal_speed"] < 0.03 and found.tasks == 300
    found.save(tmp_path / "fitted.toml")
    assert load_rack(tmp_path / "fitted.toml") == found.rack


@pytest.mark.parametrize("dwell", ["stay", "home"])
def test_a_log_of_the_model_gives_its_figures_and_its_waits_back(dwell):
    true = Rack(cranes=1, dwell=dwell, handling_time=9, station_time=4, horizontal_acceleration=0.4)
    day = generate_instance(90, rack=true, arrival_rate=3, move_share=0.3)
    ran = simulate(day, policy=lambda orders, crane: orders[0]).schedule
    free, rows = 0.0, []
    for trip, *_ in trips_with_waits(ran, "left"):
        order = ran.orders_on(trip)[0]
        times = {"created": order.release, "started": max(free, order.release)}
        rows.append({**order.stated(), **times, "finished": ran.services[order.id].done})
        free = trip.end
    found = calibrate(rows, Rack(cranes=1, dwell=dwell, horizontal_speed=1.3))
    for name in ("handling_time", "station_time", "horizontal_speed", "horizontal_acceleration"):
        assert getattr(found.rack, name) == pytest.approx(getattr(true, name), rel=0.12)
    assert found.waits["model"].mean() == pytest.approx(found.waits["logged"].mean(), rel=0.03)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS[:12], "at least 30 tasks, but of 12"),
        ([], "no header says when a task started"),
        ([ROWS[0] | {"finished": "2026-03-02 06:00:00"}, *ROWS[1:]], "record 1: it finishes at"),
        ([*ROWS[:5], ROWS[5] | {"started": "soon"}], "record 6: the time 'soon'"),
        ([ROWS[0] | {"created": "2026-03-02 07:03"}, *ROWS[1:]], "before its creation at .*07:03"),
        ([r | {k: r[k][:-3] for k in TIMES} for r in ROWS], "steps of 60 s.* tasks of about 60 s"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(rows, words):
    with pytest.raises(InputError, match=words):
        calibrate(rows, SHEET)


def test_a_creation_just_after_the_start_is_warned_of_and_another_clocks_can_be_ignored():
    rows = [ROWS[0] | {"created": ROWS[0]["finished"]}, *ROWS[1:40]]
    with pytest.warns(InputWarning, match="record 1: it starts at .* before its creation"):
        assert calibrate(rows, SHEET).waits["logged"].min() > 0
    rows[0]["created"] = "2026-03-02 09:00"
    assert calibrate(rows, SHEET, fields={"created": ""}).waits == {}


def test_a_log_is_simulated_by_the_remedy_that_its_warning_names(tssp):
    command = "simulate", LOG, "--rack", SHEET, "--policy", "fcfs"
    assert "give --only status=done." in tssp(*command)[2]
    assert "300 orders" in tssp(*command, "--only", "status=done")[1]


def test_twin_cranes_must_be_named_and_open_tasks_are_left_out():
    with pytest.raises(InputError, match="which crane served"):
        calibrate([{k: v for k, v in row.items() if k != "station"} for row in ROWS])
    rows = [
        {"Los" if k == "started" else k: v for k, v in row.items() if k != "created"}
        for row in ROWS
    ]
    rows[7]["finished"], rows[9]["status"] = "NULL", "cancelled"
    found = calibrate(rows, SHEET, fields={"started": "Los"})
    assert (found.tasks, found.waits, found.saving) == (298, {}, None)


def test_the_command_draws_the_fit_and_spares_the_sheet(tssp):
    Path("sheet.toml").write_text(SHEET.read_text())
    command = "calibrate", LOG, "--rack", "sheet.toml", "-o"
    assert "overwrite the data sheet" in tssp(*command, "sheet.toml")[2]
    assert "its ending must be" in tssp(*command, "fitted.json")[2]
    assert tssp(*command, "fitted.toml")[0] == 0 and Path("fitted.png").stat().st_size > 9999
