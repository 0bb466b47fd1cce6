"""A column of times is read in the one spelling that fits it, or is refused."""

import re
import warnings
from datetime import UTC, datetime, timedelta, timezone

import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

from tssp_pymoo import (
    InputError,
    Order,
    Rack,
    load_aisles,
    load_instance,
    load_schedule,
    replan,
    solve,
)

TIMES = ROOT / "tests/data/lists/times"
MORNING = "2026-03-16 06:00"


def releases(cells, **options):
    rows = [{"type": "out", "x": n, "y": 1, "release": cell} for n, cell in enumerate(cells, 1)]
    return [order.release for order in load_instance(rows, **options).orders]


@pytest.mark.parametrize(
    ("name", "options", "field", "values"),
    [
        ("zone-name", {"start": "2026-03-02 06:00+08:00"}, "release", [1800]),
        ("zone-name", {"start": "2026-03-01 17:00 UTC-05:00"}, "release", [1800]),
        ("hhmm", {"start": "14:00", "time_format": "%H%M"}, "release", [1800, 3600]),
        ("hhmm", {"start": "14:00", "time_format": "seconds"}, "release", [1430, 1500]),
        ("hhmm", {}, "release", [1430, 1500]),
        ("hhmmss", {"start": "10:00", "time_format": "%H%M%S"}, "release", [900, 960]),
        ("two-digit-year", {"start": "2026-03-16 23:50"}, "release", [480, 720]),
        ("unix", {"start": f"{MORNING}+00:00"}, "release", [900, 960]),
        ("unix", {"start": "14:00+08:00"}, "release", [900, 960]),
        ("oracle", {"start": MORNING}, "release", [900, 960]),
        ("placeholder-date", {"start": MORNING}, "due", [None, 300]),
        ("status-codes", {"only": {"status": 10}}, "id", ["A", "C"]),
        ("nbsp", {}, "pallet", ["Dock 1"] * 2),
    ],
)
def test_what_systems_write_is_read(name, options, field, values):
    with warnings.catch_warnings(action="error"):
        orders = load_instance(TIMES / f"{name}.csv", **options).orders
    assert [getattr(order, field) for order in orders] == values


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        (
            "hhmm",
            "14:00",
            "line 2: the release '1430' could be 1430 s or 14:30.*--time-format %H%M",
        ),
        ("hhmmss", "10:00", "'101500' could be .*--time-format %H%M%S"),
        ("two-digit-year", "23:50", '--dates day-first or --time-format "%y-%m-%d %H:%M:%S"'),
        ("unix", MORNING, "has a time zone, and --start has none"),
        ("no-start", None, "line 2: the release '06:15' is a clock time. Give --start"),
        ("one-bad-cell", None, "1 bad line:\n.*line 2: the release '1e12'"),
        ("status-codes", None, r'10 \(2×\), 90 \(1×\).*--only "status=CODE'),
        ("na-aisle", None, "line 3: the aisle is empty.*\n.*line 5: the aisle is empty"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_remedy(name, start, message):
    with pytest.raises(InputError, match=message):
        load_aisles(TIMES / f"{name}.csv", start=start)


def test_an_order_that_is_due_in_months_is_never_late(tssp):
    status, out, _ = tssp("solve", TIMES / "never-due.csv", "-o", "plan.html")
    assert status == 0
    assert re.search(r"Lateness +0.0 s", out)


def by(form):
    return form, lambda moment, start: moment.strftime(form)


SPELLINGS = [
    *map(by, ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M", "%H%M%S", "%H.%M", "%H.%M.%S"]),
    *map(by, ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S%z", "%Y/%m/%d %H:%M:%S", "%Y%m%dT%H%M%S"]),
    *map(by, ["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%m/%d/%y %H:%M"]),
    *map(by, ["%y-%m-%d %H:%M:%S", "%y.%m.%d %H:%M", "%Y%m%d%H%M", "%Y%m%d%H%M%S"]),
    *map(by, ["%d-%b-%y %I.%M.%S.%f %p", "%B %d, %Y %H:%M", "%a %b %d %Y %H:%M:%S GMT%z"]),
    *map(by, ["%Y年%m月%d日 %H时%M分", "%y%m%d%H%M", "%d%m%Y %H%M", "%y%m%d%H%M%S"]),
    ("seconds", lambda moment, start: f"{(moment - start).total_seconds():.0f}"),
    ("seconds", lambda moment, start: f"{(moment - start).total_seconds():06.0f}"),
    ("seconds", lambda moment, start: f"{(moment - start).total_seconds():.3f}"),
    ("unix", lambda moment, start: f"{moment.timestamp():.0f}"),
    ("unix", lambda moment, start: f"{1000 * moment.timestamp():.0f}"),
    (
        "days",
        lambda moment, start: str(
            (moment.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)
        ),
    ),
    ("%H%M", lambda moment, start: f"{moment.hour or '00'}{moment:%M}"),
]


@settings(max_examples=1500, deadline=None, derandomize=True)
@given(
    st.sampled_from(SPELLINGS),
    st.datetimes(datetime(2020, 1, 1), datetime(2035, 1, 1)),
    st.sampled_from([-5, 0, 8]),
    st.lists(st.integers(1, 600), min_size=1, max_size=5),
)
def test_a_column_is_read_rightly_or_refused_and_rightly_with_its_format(
    spelling, start, zone, minutes
):
    start = start.replace(second=0, microsecond=0, tzinfo=timezone(timedelta(hours=zone)))
    name, written = spelling
    cells = [written(start + timedelta(minutes=own), start) for own in minutes]
    expected = [60 * own for own in minutes]
    assert releases(cells, start=start, time_format=name) == expected
    try:
        found = releases(cells, start=start)
    except InputError as error:
        found = re.search("--time-format|--dates", str(error)) and expected
    assert found == expected


@pytest.mark.parametrize("cell", ["1900-01-01", "1970-01-01 00:00:00", "0000-00-00", "0"])
def test_a_placeholder_is_no_time(cell):
    assert releases([cell, "2026-03-16 06:05"], start=MORNING) == [0, 300]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2026-03-16 06:05", "17/03/2026 06:05"], "record 2: .* is not a time like '2026-03-16"),
        (["06:05", "06:10", "90"], "record 3: the release '90' is not a time like '06:05'"),
        (["1899-12-30 06:30"], "is no likely time"),
        (["9999-12-31"], "is no likely time"),
        (["06:30 CST"], "is not a time"),
        (["14.30"], "could be 14.3 s or 14:30"),
        (["1,500"], "could be decimal or stand at the thousands"),
    ],
)
def test_a_column_that_no_one_spelling_fits(cells, message):
    with pytest.raises(InputError, match=message):
        releases(cells, start=MORNING)


@pytest.mark.parametrize("name", ["hhmm", "%Q", "%d.%m. %H:%M", "%M:%S", "%H%H", ""])
def test_a_time_format_must_give_a_time(name):
    with pytest.raises(InputError, match="--time-format must be"):
        releases(["90"], time_format=name)


def test_orders_have_seconds_whatever_the_clock():
    orders = [Order("A", "storage", 1, 1, release=1430)]
    assert load_instance(orders, start="14:00").orders[0].release == 1430


def test_an_option_is_read_as_a_cell_is_and_the_racks_format_only_settles_a_doubt():
    rows = [{"type": "out", "x": 9, "y": 1, "release": "23:00"}]
    start = datetime(2026, 3, 16, 14, tzinfo=UTC)
    plain, site = (
        solve(load_instance(rows, Rack(reading=own), start=start), algorithm="fcfs").schedule
        for own in ({}, {"time_format": "%H%M"})
    )

    def at(plan, text):
        return replan(plan, text, algorithm="fcfs").schedule.instance.shift.at

    assert [at(site, text) for text in ("1430", "120", "22:30 GMT+8")] == [1800, 120, 1800]
    with pytest.raises(InputError, match="--at 1430 could be 1430 s or 14:30"):
        at(plain, "1430")


@pytest.mark.parametrize("year", [1, 1900, 1970, 2300])
def test_a_stored_start_opens_though_a_cell_with_it_would_be_no_time(year, tmp_path):
    start = datetime(year, 1, 1)
    instance = load_instance([Order("A", "storage", 1, 1)], start=start)
    solve(instance, algorithm="fcfs").schedule.save(tmp_path / "plan.json")
    assert load_schedule(tmp_path / "plan.json").instance.start == start
