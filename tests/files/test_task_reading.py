"""Reading the fields that the paper does not have."""

import re
import warnings
from datetime import datetime, time

import openpyxl
import pytest
from helpers import ROOT

from tssp_pymoo import (
    InputError,
    InputWarning,
    Order,
    Rack,
    generate_instance,
    load_aisles,
    load_instance,
    load_schedule,
)

RACK = Rack(safety_gap=4, stations={"1006": (0, 1), "Mid": (30, 1)})
CODES = "K{row}-{column}-{layer}"


@pytest.fixture
def read(tmp_path):
    """A list from its extra headers, and each row's extra cells. A warning is an error."""

    def load(headers, *rows, quiet=True, **options):
        lines = [f"{'ABCDE'[n]},out,{10 + n},1,{row}" for n, row in enumerate(rows)]
        (path := tmp_path / "list.csv").write_text(
            "\n".join([f"id,type,column,layer,{headers}", *lines]), "utf-8"
        )
        with warnings.catch_warnings(action="error" if quiet else "always"):
            return load_instance(path, RACK, **options)

    return load


def test_a_control_systems_table_gives_a_plan(tssp):
    files = [ROOT / f"problems/control-system.{ending}" for ending in ("csv", "toml")]
    status, out, err = tssp(
        "solve", files[0], "--rack", files[1], "--location-format", CODES, "-o", "plan.json"
    )
    assert (status, "drop 9003 (25, 1, row 4)" in out) == (0, True)
    assert "port as station" in err and "Not read: created." in err
    assert "larger priorities go first" in err and "line 4: a move needs no station" in err
    plan = load_schedule("plan.json")
    assert {o.id: (o.type, o.station, *o.after) for o in plan.instance.orders} == {
        "9001": ("storage", "1006"),
        "9002": ("retrieval", "1012"),
        "9003": ("move", None),
        "9004": ("retrieval", "1006", "9003"),
        "9005": ("storage", "1012", "9002"),
        "9006": ("retrieval", "1006"),
        "9006-back": ("storage", "1006", "9006"),
        "9007": ("storage", None),
        "9008": ("retrieval", "1012", "9001"),
    }
    assert (plan.services["9001"].side, plan.services["9008"].side) == ("left", "right")


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("port", "1006.0", "station", "1006"),
        ("站台", "mid", "station", "Mid"),
        ("stationCode", "0", "station", None),
        ("station", "L", "station", "left"),
        ("堆垛机", "右", "crane", "right"),
        ("preTaskId", "0", "after", ()),
        ("前置任务", "A", "after", ("A",)),
        ("Depends on", '"A, A"', "after", ("A",)),
        ("排", "02", "row", "2"),
        ("release_time", "2 min", "release", 120),
        ("Due (s)", '"90,5"', "due", 90.5),
        ("deadline", "NULL", "due", None),
    ],
)
def test_the_usual_headers_and_cells(read, header, cell, field, value):
    assert getattr(read(header, "", cell).orders[1], field) == value


@pytest.mark.parametrize("header", ["priority", "prty", "优先级"])
def test_priorities_say_which_way_they_are_read(read, header):
    with pytest.warns(InputWarning, match="larger priorities go first"):
        assert read(header, 1, 5, quiet=False).ranks == {"A": 0, "B": 1}
    assert read(header, 1, 5, priority="low-first").ranks == {"A": 1, "B": 0}
    assert read(header, 5, 5).ranks == {"A": 0, "B": 0}


@pytest.mark.parametrize(
    "cell",
    [
        "06:30",
        "6:30:00 AM",
        "6点30分",
        "2026-03-25 06:30",
        "2026-03-25T06:30:00.000",
        "2026/3/25 6:30",
        "2026年3月25日 06:30",
        "25.03.2026 06:30",
        "3/25/26 6:30 am",
        "25 Mar 2026 06:30",
        "20260325063000",
        "46106.2708333333",
    ],
)
def test_times_as_people_and_spreadsheets_write_them(read, cell):
    instance = read("due", cell, start="2026-03-25 06:00")
    assert (instance.orders[0].due, instance.start) == (1800, datetime(2026, 3, 25, 6))


def test_times_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["type", "column", "layer", "release", "due"])
    book.active.append(["in", 1, 1, time(6, 1), datetime(2026, 3, 2, 7)])
    book.save(tmp_path / "list.xlsx")
    (order,) = load_instance(tmp_path / "list.xlsx", start="06:00").orders
    assert (order.release, order.due) == (60, 3600)


def test_times_around_the_start(read):
    orders = read("release,due", "21:50,01:00", ",2026-03-02", start="2026-03-02 22:00").orders
    assert [(order.release, order.due) for order in orders] == [(0, 3 * 3600), (0, 2 * 3600)]
    with pytest.warns(InputWarning, match="line 2: the due time lies before --start"):
        assert read("due", "21:00", start=time(22), quiet=False).orders[0].due == 0
    assert read("due", "2026-03-02T05:30Z", start="2026-03-02 06:00+01:00").orders[0].due == 1800


def test_a_date_that_could_be_swapped_needs_a_choice_or_another_that_shows_the_order(read):
    start = "2026-03-02 06:00"
    with pytest.raises(InputError, match=r"line 2: the due '02/03/2026 07:00' could be .*--dates"):
        read("due", "02/03/2026 07:00", start=start)
    assert read("due", "02/03/2026 07:00", start=start, dates="day-first").orders[0].due == 3600
    assert read("due", "03/02/2026 07:00", "03/13/2026", start=start).orders[0].due == 3600


@pytest.mark.parametrize(
    ("header", "cells", "field", "message"),
    [
        ("port", ["1006", "1007"], "station", "line 3: the station '1007' .*under .stations"),
        ("due", ["06:30", ""], "due", "line 2: the due '06:30' is a clock time. Give --start"),
        ("due", ["ASAP", "Monday week"], "due", "line 2: the due 'ASAP' is not a time"),
        ("ready", ["yes", ""], "release", "line 2: the release 'yes' is not a time"),
        ("priority", ["high", "1"], "priority", "line 2: the priority 'high' is not a number"),
    ],
)
def test_a_column_that_cannot_be_used_is_an_error_until_it_is_ignored(
    read, header, cells, field, message
):
    with pytest.raises(InputError, match=f"{message}.*give --field {field}="):
        read(header, *cells)
    orders = read(header, *cells, fields={field: "", "status": ""}).orders
    assert [len(order.stated()) for order in orders] == [5, 5]


def test_a_column_of_other_cranes_is_left_out_unless_it_is_named(read):
    with pytest.warns(InputWarning, match="'SC01' is neither left nor.*'crane' is left out"):
        assert read("crane", "SC01", "left", quiet=False).orders[1].crane is None
    with pytest.raises(InputError, match="line 2: the crane 'SC01'"):
        read("crane", "SC01", "left", fields={"crane": "crane"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("after\nA,in,9,1,B\nB,in,8,1,A", r"cycle: . \(line .\) after . \(line .\) after ."),
        ("after\nA,in,9,1,B\nB,out,9,1,", "cycle: .*--any-slot-order"),
        ("station\nA,in,59,1,left", "line 2: station left is served by the left .* column 59"),
        ("station,crane\nA,in,9,1,left,right", "line 2: the right crane cannot serve station left"),
        ("to_column,to_layer\nA,move,2,1,59,1", "line 2: no one crane .* column 2 to column 59"),
        ("release\nA,in,9,1,-5", "line 2: the release '-5' is negative"),
        ("due\nA,in,9,1,60\nB,in,8,1,soon", "line 3: the due 'soon' is not a time"),
        ("due\nA,in,9,1,25:61", "line 2: the due '25:61' is not a time"),
    ],
)
def test_bad_task_lists_name_the_line_and_the_value(tssp, tmp_path, text, message):
    (tmp_path / "list.csv").write_text(f"id,type,column,layer,{text}\n")
    (tmp_path / "rack.toml").write_text("safety_gap = 4")
    status, out, err = tssp("solve", "list.csv", "--rack", "rack.toml")
    assert (status, out) == (2, "")
    assert re.search(message, err)


def test_an_unknown_station_of_an_order_object_is_an_error():
    with pytest.raises(InputError, match="record 1: the station 'dock'"):
        load_instance([Order("A", "storage", 1, 1, station="dock")])


def test_a_link_that_cannot_be_kept_is_taken_as_done_with_a_warning():
    records = [
        {"id": name, "aisle": aisle, "type": "in", "x": 1, "y": 1, "after": after}
        for name, aisle, after in (("A", 1, "gone"), ("B", 2, "A"))
    ]
    message = "A is after gone, which is not on the list"
    with pytest.warns(InputWarning, match=message):
        assert [aisle.orders[0].after for aisle in load_aisles(records)] == [(), ("A",)]


def test_orders_at_one_slot_keep_the_lists_order():
    trips = ["K1-5-5 left", "left K1-5-5", "left K2-5-5", "K01-5-5 K2-5-5", "K2-5-5 K2-5-5"]
    records = [dict(zip(("from", "to"), trip.split(), strict=True)) for trip in trips]
    records.append({"from": "K3-9-9", "to": "right", "after": "M2"})
    orders = load_instance(records, location_format=CODES).orders
    assert [(o.id, o.station or o.crane, *o.after) for o in orders] == [
        ("R1", "left"),
        ("S1", "left", "R1"),
        ("S2", "left"),
        ("M1", None, "S1", "S2"),
        ("M2", None, "M1"),
        ("M2-back", None, "M2"),
        ("R2", "right", "M2-back"),
    ]
    loose = load_instance(records, location_format=CODES, any_slot_order=True).orders
    assert [order.id for order in loose if order.after] == ["M2-back", "R2"]
    assert not any(order.after for order in load_instance("D30-2").orders)


def test_ends_that_the_rack_does_not_know_are_warned_of():
    records = [{"from": name, "to": f"K1-{x}-1"} for x, name in enumerate(("EAST", "WEST"), 1)]
    with pytest.warns(InputWarning, match="no station EAST, WEST"):
        load_instance(records, location_format=CODES)


def test_a_generated_task_list_reads_back(tssp):
    shares = dict.fromkeys(["move", "station", "release", "due", "link"], 0.4)
    flags = [part for name, share in shares.items() for part in (f"--{name}-share", share)]
    tssp("generate", "--size", 99, "--priorities", 3, "--rows", 2, *flags, "-o", "list.csv")
    shares = {f"{name}_share": share for name, share in shares.items()}
    expected = generate_instance(99, priorities=3, rows=2, **shares)
    assert load_instance("list.csv", priority="high-first").orders == expected.orders


def test_late_orders_and_the_links_of_a_cancelled_one_are_printed(tssp, tmp_path):
    (tmp_path / "list.csv").write_text("id,type,x,y,due,after\nA,in,9,1,,\nB,in,8,1,06:00:01,A\n")
    status, out, _ = tssp("solve", "list.csv", "--start", "06:00", "-o", "plan.json")
    assert (status, "B 06:00:01 06:00:46 45.0 s" in " ".join(out.split())) == (0, True)
    _, out, _ = tssp("replan", "plan.json", "--at", 0, "--cancel", "A", "-o", "plan.json")
    assert "no longer waiting for a cancelled order: B" in out


@pytest.mark.parametrize("cell", ["9999-12-31", "31.12.9999 23:59", "inf"])
def test_a_due_time_that_means_never(read, cell):
    assert read("due", cell, start="2026-03-25 06:00").orders[0].due is None


@pytest.mark.parametrize(
    ("cell", "start", "message"),
    [
        ("0630", "06:00", "could be 630 s or 06:30"),
        ("0.2708333", "06:00", "or 06:30:00. Give --time-format seconds or --time-format days"),
        ("2026-03-24 22:00", "06:00", "has a date, and --start has none"),
    ],
)
def test_a_time_that_could_be_another_is_refused(read, cell, start, message):
    with pytest.raises(InputError, match=f"{message}.*give --field release="):
        read("release", cell, start=start)


def test_a_night_shift_gets_its_date_from_the_list(read):
    instance = read("due", "2026-03-26 01:00", start="22:00")
    assert (instance.start, instance.orders[0].due) == (datetime(2026, 3, 25, 22), 3 * 3600)


def test_a_row_that_is_not_given_may_be_any():
    orders = [
        Order("A", "move", 3, 3, row="1", to_column=50, to_layer=9),
        *(Order(name, "retrieval", 50, 9, row=row) for name, row in ("B1", "C2", "D-")),
    ]
    linked = [set(order.after) for order in load_instance(orders).orders]
    assert linked == [set(), {"A"}, {"A"}, {"A", "B", "C"}]


def test_columns_that_only_look_like_task_fields():
    records = [
        {"Row": n, "id": n, "type": "in", "x": 3, "y": 3, "before": n, "after": n}
        for n in range(1, 6)
    ]
    with pytest.warns(InputWarning, match="'Row' seems to count the lines"):
        assert load_instance(records).orders[1].after == ("1",)


def test_a_storage_in_a_list_of_from_and_to_goes_to_its_target():
    places = {"from column": 1, "from layer": 1, "to column": 9, "to layer": 5}
    orders = load_instance([{"type": kind} | places for kind in ("in", "out")]).orders
    assert [order.slot for order in orders] == [(9, 5), (1, 1)]
    with pytest.warns(InputWarning, match="only a move uses to_column"):
        load_instance([{"type": "in", "x": 1, "y": 1, "to column": 9, "to layer": 5}])


def test_a_point_that_may_mark_thousands_is_refused(recwarn):
    def releases(*cells):
        rows = [
            {"type": "pick", "column": n, "layer": 1, "release": c} for n, c in enumerate(cells, 1)
        ]
        return [order.release for order in load_instance(rows).orders]

    assert releases("0.000", "3.600") == releases(0, 3.6) == [0, 3.6]
    assert releases("20", "1.5", "3.600") and not recwarn
    with pytest.raises(InputError, match=r"record 2: the release '3\.600' has a mark"):
        releases("300", "3.600")
