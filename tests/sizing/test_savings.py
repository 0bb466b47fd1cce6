"""A logged day run again, and the saving that is stated over it."""

import csv
import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from helpers import AISLES, DATA, LAYOUTS

from tssp_pymoo import InputError, calibrate, load_instance, simulate
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.live.simulation.stoppages import Span, Stoppages
from tssp_pymoo.model.reporting.performance import trips_with_waits
from tssp_pymoo.model.trips import halts_on

LOGS = DATA / "logs"
SITE = LOGS / "site.toml"
# The crane behind the logs of that site, in columns and layers.
TRUE_SPEEDS = {"horizontal_speed": 2.6 / 1.4, "vertical_speed": 0.7 / 1.875}


def stream(layout, size=80, **changes):
    day = load_instance(AISLES / f"{layout}-stream.csv", AISLES / f"{layout}.toml")
    return replace(day, orders=day.orders[:size], rack=replace(day.rack, **changes))


def log_of(ran):
    """A shift as a control system would log it."""
    day, rows = ran.instance, []
    for side in day.rack.sides:
        for trip, free, _ in trips_with_waits(ran, side):
            free = max(free, *(order.release for order in ran.orders_on(trip)))
            for halt in halts_on(day.rack, day.hauls, side, trip):
                for order in (day.by_id[name] for name, picks_up in halt.handlings if picks_up):
                    row = {k: v for k, v in order.stated().items() if k not in ("release", "after")}
                    times = order.release, free, ran.services[order.id].done
                    row |= zip(("created", "started", "finished"), times, strict=True)
                    rows.append(row | {"crane": side})
                free = halt.end
    return rows


def rows_of(name):
    return list(csv.DictReader((LOGS / name).read_text().splitlines(), delimiter=";"))


def means(found):
    return [found.waits[name].mean() for name in ("logged", "model", "dispatcher")]


@pytest.mark.parametrize("change", [{}, {"shuttles": 2}, {"dwell": "home"}], ids=str)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_nothing_is_saved_over_our_own_dispatcher(layout, change):
    day = stream(layout, **change)
    found = calibrate(log_of(simulate(day).schedule), day.rack)
    assert abs(found.saving) <= 0.03
    assert means(found)[1] == pytest.approx(means(found)[0], rel=0.01)


@pytest.mark.parametrize(
    ("log", "rack"), [("own-paper.csv", None), ("own-middle.csv", AISLES / "middle.toml")]
)
def test_the_replay_keeps_double_cycles_and_the_right_of_way(log, rack):
    found = calibrate(LOGS / log, rack)
    assert found.waits["model"] == pytest.approx(found.waits["logged"], abs=3)
    assert abs(found.saving) < 0.01


def test_the_saving_over_a_rule_is_the_true_one_though_the_sheet_is_wrong():
    day = stream("ends")  # either crane can serve nearly any task, and the rule ties them to zones
    ruled = simulate(day, policy="zones")
    true = 1 - simulate(day).mean_wait / ruled.mean_wait
    found = calibrate(log_of(ruled.schedule), replace(day.rack, handling_time=5))
    assert true > 0.1 and found.saving == pytest.approx(true, abs=0.03)


def test_a_saving_that_is_only_one_runs_luck_is_not_stated(monkeypatch):
    def lucky_at_first(day, stoppages, seed):
        return {order.id: order.release + (10 if seed == 1 else 99.6) for order in day.orders}

    monkeypatch.setattr("tssp_pymoo.sizing.calibration.done_by_dispatcher", lucky_at_first)
    assert abs(calibrate(LOGS / "no-lunch.csv", SITE).saving) < 0.01


def test_both_runs_meet_a_break():
    without, found = (calibrate(LOGS / name, SITE) for name in ("no-lunch.csv", "lunch.csv"))
    assert without.stoppages == {"left": ([], [])}
    ((begins, ends),), stalls = found.stoppages["left"]
    assert ends - begins == pytest.approx(1800, abs=90) and not stalls
    assert means(found)[1] == pytest.approx(means(found)[0], rel=0.01)
    assert 0 < without.saving < found.saving < 0.1  # with no lunch of its own it would be 0.6


def test_both_runs_meet_the_stalls():
    found = calibrate(AISLES / "single-log.csv", AISLES / "single.toml")
    logged, model, dispatcher = means(found)
    assert 6 <= len(found.stoppages["left"].stalls) <= 15  # 3 % of 300 were made to stall
    assert model == pytest.approx(logged, rel=0.02) and dispatcher > 0.85 * logged


def test_a_crane_that_stood_for_long_while_the_other_worked_is_not_used_then():
    day = stream("ends", 120)
    backlog = [replace(o, crane="left", release=1000) for o in day.orders[30:80] if o.column < 57]
    later = [replace(order, release=order.release + 2000) for order in day.orders[80:]]
    ran = simulate(replace(day, orders=[*day.orders[:30], *backlog, *later])).schedule
    found = calibrate(log_of(ran), day.rack)
    ((begins, ends),) = found.stoppages["right"].breaks
    assert ends - begins > 1200 and not found.stoppages["left"].breaks
    assert found.saving < 0.03


@pytest.mark.parametrize("served_by_both", [0, 20])
def test_a_crane_that_never_comes_back_is_not_used_either(served_by_both):
    day = stream("ends")
    alone = [replace(o, crane="left") for o in day.orders[served_by_both:] if o.column < 57]
    ran = simulate(replace(day, orders=[*day.orders[:served_by_both], *alone])).schedule
    found = calibrate(log_of(ran), day.rack)
    assert len(found.tied) > 40 and found.saving < 0.1  # with both cranes it would be over 0.5


def test_links_and_releases_hold_for_our_dispatcher_too():
    day = stream("single")
    chained = [day.orders[0], *(replace(b, after=[a.id]) for a, b in pairwise(day.orders))]
    rows = log_of(simulate(replace(day, orders=chained)).schedule)
    firsts = {order.id: " ".join(order.after) for order in chained}
    assert calibrate(rows, day.rack).saving > 0.05
    assert abs(calibrate([r | {"after": firsts[r["id"]]} for r in rows], day.rack).saving) < 0.01
    rows = log_of(simulate(day).schedule)
    early = [row | {"release": row["created"], "created": 0.0} for row in rows]
    assert abs(calibrate(early, day.rack).saving) < 0.01


def test_dead_time_is_fitted_and_plans_allow_for_it(tmp_path):
    found = calibrate(LOGS / "dead-time.csv", SITE)
    assert found.dead_time == 8 and not found.stoppages["left"].stalls
    assert found.figures["handling_time"] + found.figures["station_time"] == pytest.approx(19, 0.02)
    assert means(found)[1] == pytest.approx(140, rel=0.01)
    found.save(tmp_path / "fitted.toml")
    saved = load_rack(tmp_path / "fitted.toml")
    assert saved.handling_time + saved.station_time == pytest.approx(27, rel=0.02)


def test_tasks_that_start_at_the_load_give_the_true_crane():
    found, usual = (calibrate(LOGS / name, SITE) for name in ("stamped-at-pick.csv", "lunch.csv"))
    assert found.starts_at_load and not usual.starts_at_load
    assert {name: found.figures[name] for name in TRUE_SPEEDS} == pytest.approx(TRUE_SPEEDS, 0.02)
    assert found.saving == pytest.approx(usual.saving, abs=0.01)


def test_a_trips_tasks_may_all_start_at_once():
    day = stream("ends", dwell="home")
    ran = simulate(day).schedule
    starts = {s.order: t.start for trips in ran.cranes.values() for t in trips for s in t.stops}
    found = calibrate([row | {"started": starts[row["id"]]} for row in log_of(ran)], day.rack)
    assert abs(found.saving) <= 0.03


def every_third_task_slower(rows):
    lost, form = timedelta(), "%d.%m.%Y %H:%M:%S"
    for count, row in enumerate(rows):
        for name in ("Created", "Started", "Finished"):
            lost += timedelta(seconds=40 * (name == "Finished" and count % 3 == 0))
            row[name] = f"{datetime.strptime(row[name], form) + lost:{form}}"
    return rows


@pytest.mark.parametrize(
    ("change", "spoil", "words"),
    [
        ({"horizontal_speed": 1.0}, list, "horizontal_speed is 8\\d % above the sheet's"),
        ({"stations": {"IN": (0, 1), "OUT": (49, 8)}}, list, "misses the median task by"),
        ({"dwell": "home", "left_io": (-30, 1)}, list, "The replay's mean wait is"),
        ({"shuttles": 2}, list, "no logged crane ever carries two loads"),
        ({}, every_third_task_slower, "too many for stalls"),
    ],
)
def test_no_saving_is_stated_from_a_model_that_is_not_the_real_day(change, spoil, words):
    found = calibrate(spoil(rows_of("no-lunch.csv")), replace(load_rack(SITE), **change))
    assert found.saving is None
    assert re.search(words, " ".join(found.doubts))


def test_times_of_day_over_several_days_ask_for_dates():
    assert calibrate(LOGS / "two-days-dated.csv", SITE).waits["logged"].min() > 0
    rows = rows_of("two-days.csv")
    with pytest.raises(InputError, match=r"run on for 32 hours.* with their dates"):
        calibrate(rows, SITE)
    day = [{k: v.split()[-1] for k, v in row.items()} for row in rows_of("no-lunch.csv")]
    assert calibrate(day[::-1], SITE).saving == calibrate(LOGS / "no-lunch.csv", SITE).saving
    times = ("Created", "Started", "Finished")
    again = [row | {k: row[k][:-2] + "00" for k in times} | {"TaskNo": "x"} for row in day[50:51]]
    with pytest.raises(InputError, match=r"starts while its crane is busy.* with their dates"):
        calibrate(day + again, SITE)


def test_unfinished_tasks_and_times_with_no_colons():
    found = calibrate(LOGS / "unfinished.csv", LOGS / "small.toml")
    bare = calibrate(LOGS / "hhmmss.csv", LOGS / "small.toml", time_format="%H%M%S")
    assert found.rack == bare.rack and found.rack.handling_time == pytest.approx(10, abs=0.5)


def test_a_stall_that_finds_its_crane_at_rest_waits_for_its_next_trip():
    own = Stoppages([Span(0, 5), Span(5, 8)], [Span(10, 20), Span(32, 35), Span(90, 91)])
    assert (own.next_start(0), own.next_start(12), own.end_of(8, 16)) == (8, 12, 37)
    assert own.after_rest(Span(9, 25)).stalls == [(25, 35), (35, 38), (90, 91)]
    assert own.after_rest(Span(21, 25)) is own


def test_the_command_shows_the_sheets_units_and_says_what_does_not_fit(tssp, tmp_path):
    text = " ".join(tssp("calibrate", LOGS / "dead-time.csv", "--rack", SITE)[1].split())
    assert "horizontal_speed 180 m/min 155 m/min" in text and "before a task 8 s" in text
    assert re.search(r"Our dispatcher saves [5-9]\.\d % of the mean wait", text)
    lines = SITE.read_text().replace("180 m/min", "80 m/min").splitlines()
    sheet = tmp_path / "sheet.toml"
    sheet.write_text("\n".join(line for line in lines if "horizontal_acc" not in line))
    text = " ".join(tssp("calibrate", LOGS / "lunch.csv", "--rack", sheet)[1].split())
    assert "horizontal_acceleration none 0.4" in text and "1 break of 30 min" in text
    assert "No saving can be stated. The fitted horizontal_speed" in text
    assert "Our dispatcher" not in text
