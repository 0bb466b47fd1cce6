"""A control system's task table, as it comes."""

import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from control import served, work_off
from helpers import DATA, ROOT

from tssp_pymoo import (
    Dispatcher,
    InputError,
    InputWarning,
    InvalidSchedule,
    Order,
    Rack,
    check_schedule,
    load_aisles,
    load_instance,
    load_schedule,
    replan,
    solve,
)
from tssp_pymoo.studies import Study

RAW = DATA / "lists/raw"
CODES = "{row}-{column}-{layer}"
EXPORT, SITE = ROOT / "problems/raw-export.csv", ROOT / "problems/raw-export.toml"


def quietly(source, rack=None, **options):
    source = RAW / source if isinstance(source, str) else source
    with warnings.catch_warnings(action="error"):
        return load_instance(source, RAW / rack if isinstance(rack, str) else rack, **options)


def records(text):
    header, *rows = (line.split(",") for line in text.split())
    return [dict(zip(header, row, strict=True)) for row in rows]


def ids(instance):
    return [order.id for order in instance.orders]


def errands(instance):
    return [(o.type, o.slot, o.to_slot or o.station) for o in instance.orders]


def test_a_raw_export_gives_the_orders_that_are_meant_in_one_attempt(tssp):
    Path("bare.toml").write_text(SITE.read_text().partition("[reading]")[0])
    flags = "--location-format L{row}-{column}-{layer} --only state=1,10 --priority high-first"
    meant = quietly("raw-export-meant.csv", Path("bare.toml"), priority="high-first")
    for options in (["--rack", "bare.toml", *flags.split()], ["--rack", SITE]):
        status, _, said = tssp("solve", EXPORT, *options, "-o", "plan.json")
        assert (status, load_schedule("plan.json").instance.orders) == (0, meant.orders)
        assert "Left out 4 lines: 3 whose state is not 1 or 10, 1 flagged as deleted." in said
        assert "line 12: 7011 has no slot yet" in said


@pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")
def test_every_way_in_reads_by_the_racks_options_and_flags_overrule_them(tssp):
    orders = load_instance(EXPORT, SITE).orders
    assert Study("s", [EXPORT], ["gwo"], rack=SITE).instances[0].orders == orders
    assert tssp("simulate", EXPORT, "--rack", SITE, "-o", "ran.json")[0] == 0
    assert load_schedule("ran.json").instance.orders == orders
    assert tssp("solve", EXPORT, "--rack", SITE, "--only", "state=10", "-o", "plan.json")[0] == 0
    assert ids(load_schedule("plan.json").instance) == ["7007"]
    Path("more.csv").write_text(EXPORT.read_text().replace("7007", "8").replace("L4-07", "L4-08"))
    assert tssp("replan", "plan.json", "--at", 0, "--add", "more.csv", "-o", "new.json")[0] == 0
    assert len(load_schedule("new.json").instance.orders) == len(orders) + 1
    assert replan(load_schedule("plan.json"), 0, add=[Order("X", "storage", 1, 1, row="2")]).total


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onyl = 1", "reading: unknown key 'onyl'"),
        ('only = "state=1"', "reading: only must be a table"),
        ("rows_per_aisle = 0", "rows_per_aisle must be at least 1, not 0"),
        ("only = { state = 1 }", "no header is 'state', as --only says.* --only state= lifts"),
        ('hidden_rows = "keep"', "--hidden-rows must be one of plan, skip"),
    ],
)
def test_bad_options_in_a_rack_file(text, message, tmp_path):
    (tmp_path / "rack.toml").write_text(f"[reading]\n{text}")
    with pytest.raises(InputError, match=message):
        load_instance(RAW / "status.csv", tmp_path / "rack.toml")


def test_finished_and_cancelled_tasks_are_left_out_and_counted(tssp):
    assert ids(quietly("status.csv")) == ["T2", "T4"]
    assert "Left out 2 lines: 1 done, 1 cancelled." in tssp("solve", RAW / "status.csv")[2]


@pytest.mark.parametrize(
    ("header", "over", "to_do"),
    [
        ("任务状态", "已完成", "未完成"),
        ("TaskStatus", "3-Finished", "0-New"),
        ("状态", "强制完成", ""),
        ("task_stat", "出库完成(Completed)", "new"),
        ("del_flag", "2", "0"),
        ("是否删除", "是", "否"),
        ("isDeleted", "TRUE", "false"),
        ("deleted_at", "2026-03-25", "NULL"),
    ],
)
def test_a_row_that_is_over_is_not_judged_and_nothing_waits_for_it(header, over, to_do):
    rows = f"id,type,x,y,after,{header} A,in,1,1,,{to_do} B,?,99,x,A,{over} C,in,2,2,B,{to_do}"
    assert [(o.id, *o.after) for o in quietly(records(rows)).orders] == [("A",), ("C", "A")]


def test_codes_that_cannot_be_known_are_counted_in_an_error():
    rows = records("id,type,x,y,state,zone A,in,1,1,1,a B,in,2,1,100,a C,in,3,1,01,b D,in,4,1,1,a")
    with pytest.raises(InputError, match=r'1 \(2×\), 100 \(1×\).*--only "state=CODE'):
        load_instance(rows)
    with pytest.raises(InputError, match=r"failed \(1×\)"):
        load_instance(records("type,x,y,wcs_status in,1,1,done in,2,2,failed"))
    assert ids(quietly(rows, only={"state": 1})) == ["A", "C", "D"]
    assert ids(quietly(rows, only={"status": [1, 7], "zone": "A"})) == ["A", "D"]
    assert len(quietly(rows, fields={"status": ""}).orders) == 4
    with pytest.warns(InputWarning, match="nothing left to plan.*'state' has 1"):
        load_instance(rows, only={"state": 5})
    with pytest.warns(InputWarning, match='give --field "status=host_status"'):
        load_instance(records("type,x,y,host_status in,1,1,done"))


def test_the_limit_counts_the_orders_that_are_kept(tmp_path):
    rows = (
        f"{n},out,{n % 60 + 1},{n % 11 + 1},{'done' if n % 100 else 'open'}" for n in range(50_000)
    )
    (tmp_path / "all.csv").write_text("\n".join(["id,type,column,layer,status", *rows]))
    assert len(quietly(tmp_path / "all.csv").orders) == 500


def test_rows_say_which_aisle():
    path = RAW / "rows-of-three-aisles.csv"
    with pytest.warns(InputWarning, match='--rows-per-aisle N.*--field "aisle=machine"'):
        load_instance(path, location_format=CODES)
    aisles = load_aisles(path, Rack(behind={1: 2}), location_format=CODES, rows_per_aisle=2)
    assert [(a.aisle, [o.row for o in a.orders]) for a in aisles] == [
        ("1", ["1", "2"]),
        ("2", ["4"]),
        ("3", ["5"]),
    ]
    assert aisles[2].rack.behind == {"5": "6"}
    with pytest.raises(InputError, match="from aisle 1 to aisle 2"):
        load_aisles(records("from,to 2-1-1,3-1-1"), location_format=CODES, rows_per_aisle=2)


def test_so_do_machines_and_roadways(recwarn):
    load_instance(RAW / "crane-numbers.csv")
    assert 'give --field "aisle=crane no"' in str(recwarn[0].message)
    assert len(load_aisles(RAW / "crane-numbers.csv", fields={"aisle": "crane no"})) == 3
    for header in ("roadwayNo", "巷道编码"):
        assert len(load_aisles(records(f"type,x,y,{header} in,1,1,1 in,1,1,2"))) == 2


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("depth-in-code.csv", {"location_format": CODES + "-{depth}"}),
        (records("id,type,x,y,depth,due FRONT,in,52,4,1,30 BACK,in,52,4,2,300"), {}),
        (records("id,type,x,y,深位,due BACK,in,52,4,深,300 FRONT,in,52,4,浅,30"), {}),
    ],
)
def test_depth_gives_the_order_in_a_lane(source, options):
    instance = quietly(source, **options)
    plan = solve(instance).schedule
    assert plan.services["BACK"].done < plan.services["FRONT"].done
    (dispatcher := Dispatcher()).add(instance.orders, 0)
    assert served(work_off(dispatcher)) == ["BACK", "FRONT"]
    flat = replace(instance, orders=[replace(o, depth=1, after=()) for o in instance.orders])
    with pytest.raises(InvalidSchedule, match="is in front of BACK"):
        check_schedule(replace(solve(flat).schedule, instance=instance))


@pytest.mark.parametrize("rows", ["type,x,y,depth in,1,1,1200", "type,x,y,width,depth in,1,1,2,3"])
def test_a_loads_size_is_no_depth(rows):
    assert quietly(records(rows)).orders[0].depth == 1


def test_a_loads_tasks_keep_their_sequence():
    with pytest.warns(InputWarning, match='OUT fetches and BACK stores .*--field "load=pallet"'):
        load_instance(RAW / "same-load.csv")
    assert quietly("same-load.csv", fields={"load": "pallet"}).by_id["BACK"].after == ("OUT",)
    assert quietly(records("id,type,x,y,容器号 A,out,1,1,K1 B,in,2,2,K1")).by_id["B"].after == (
        "A",
    )


@pytest.mark.parametrize("header", ["pallet", "container"])
def test_what_several_retrievals_share_is_no_load(header):
    rows = records(f"type,x,y,{header} out,1,1,K1 out,2,2,K1 in,3,3,K1")
    assert not any(order.after for order in quietly(rows).orders)


def test_source_and_destination_in_their_usual_forms():
    assert errands(quietly("loc-and-new-loc.csv", location_format=CODES)) == [
        ("storage", (14, 2), None),
        ("retrieval", (31, 5), None),
        ("move", (8, 1), (9, 1)),
    ]
    names = {"column": "start_col", "layer": "start_level"}
    for fields in ({}, names | {"to_column": "end_col", "to_layer": "end_level"}):
        slots = [order.slot for order in quietly("start-and-end.csv", fields=fields).orders]
        assert slots == [(37, 8), (22, 4), (48, 3)]
    doors = quietly("start-and-end.csv", Rack(stations={"door": (1, 1)})).orders
    assert {order.station for order in doors} == {"door"}
    two = quietly(
        "two-station-columns.csv", "two-station-columns.toml", location_format="R" + CODES
    )
    assert errands(two) == [("storage", (12, 3), "IN1"), ("retrieval", (55, 5), "OUT1")]
    rows = records("类型,库位,新库位 入库,P,1-2-3 移库,1-4-4,1-5-5")
    assert errands(quietly(rows, Rack(stations={"P": (0, 1)}), location_format=CODES)) == [
        ("storage", (2, 3), "P"),
        ("move", (4, 4), (5, 5)),
    ]


def test_a_declared_station_wins_over_a_slot():
    options = {"location_format": CODES, "priority": "high-first"}
    instance = quietly("station-like-slot.csv", "station-like-slot.toml", **options)
    assert {(o.type, o.station) for o in instance.orders} == {("retrieval", "01-030-001")}
    services = solve(instance, delta=10).schedule.services
    assert min(services, key=lambda name: services[name].done) == "RUSH"
    at_zero = quietly(records("from,to 1-0-2,1-5-5"), Rack(stations={"1-0-2": (0, 2)}), **options)
    assert errands(at_zero) == [("storage", (5, 5), "1-0-2")]


def test_a_task_with_no_slot_is_left_out_with_all_that_waits_for_it():
    with pytest.warns(InputWarning, match="line 3: 2 has no slot yet"):
        found = load_instance(RAW / "no-slot-yet.csv", location_format="{aisle}-{column}-{layer}")
    assert ids(found) == ["1", "3"]
    rows = "id,type,from,to,after,lpn M,move,1-5-5,TBD,,K1 SLOT,in,,1-5-5,, LINK,out,1-6-6,,SLOT,"
    rows += " LOAD,out,1-7-7,,,K1 FREE,out,1-8-8,,, ZERO,in,,0-00-00,,"
    with pytest.warns(InputWarning, match="(?s)5 of its tasks.*M has no slot.*LOAD waits for"):
        assert ids(load_instance(records(rows), location_format=CODES)) == ["FREE"]
    with pytest.warns(InputWarning, match="the task on record 2 has no slot yet"):
        assert len(load_instance(records("type,x,y in,1,1 in,,")).orders) == 1


@pytest.mark.parametrize(("down", "side"), [(None, "right"), ("right", "left"), ("left", "right")])
def test_a_stock_count_goes_out_and_back_at_an_end_that_works(down, side):
    instance = quietly("stock-count.csv", location_format="K" + CODES)
    services = solve(instance, down=down).schedule.services
    assert services["C1"].side == services["C1-back"].side == side


def test_a_counted_load_goes_back_from_where_it_came_out():
    orders = quietly("stock-count.csv", location_format="K" + CODES).orders[:2]
    (dispatcher := Dispatcher(Rack(shuttles=1))).add(orders, 0)
    dispatcher.down("right", 0)
    dispatcher.done(trip := dispatcher.next_trip("left", 0), trip.end)
    dispatcher.repaired("right", trip.end)
    assert [trip.crane for trip in work_off(dispatcher, trip.end)] == ["left"]
    plan = solve(load_instance(list(orders)), down="right").schedule
    assert replan(plan, 1, repaired="right").schedule.services["C1-back"].side == "left"
    apart = [replace(orders[0], crane="left"), replace(orders[1], crane="right")]
    split = solve(replace(plan.instance, orders=apart, shift=type(plan.instance.shift)())).schedule
    with pytest.raises(InvalidSchedule, match="part of a stock count"):
        check_schedule(replace(split, instance=replace(split.instance, orders=orders)))


@pytest.mark.parametrize(
    ("name", "start", "field", "values"),
    [
        ("night-shift.xlsx", "22:00", "release", [5400, 9000]),
        ("night-shift.xlsx", "2026-03-25 22:00", "release", [5400, 9000]),
        ("durations.xlsx", "06:00", "release", [120, 300]),
        ("lettered-format.xlsx", None, "id", ["T001", "T002"]),
        ("lettered-format.xlsx", None, "pallet", ["A-01", "B-01"]),
        ("rounding.xlsx", None, "slot", [(7, 3), (3, 2)]),
        ("last-row.xlsb", None, "id", ["T1", "T2"]),
    ],
)
def test_workbooks_from_elsewhere(name, start, field, values):
    assert [getattr(order, field) for order in quietly(name, start=start).orders] == values


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("type,x,y,NwkStatus in,1,1,100 in,2,2,1", "codes of 'NwkStatus'"),
        ("type,x,y,completed in,1,1,TRUE in,2,2,FALSE", "codes of 'completed'"),
        ("type,x,y,is_valid in,1,1,0 in,2,2,1", "codes of 'is_valid'"),
        ("type,x,y,row in,1,1,R01 in,2,2,R06", "rows go from 1 to 6"),
        ("type,x,y,LaneNo in,1,1,1 in,2,2,2", '--field "aisle=LaneNo"'),
    ],
)
def test_what_may_hide_finished_tasks_or_other_aisles_is_warned_of(rows, message):
    with pytest.warns(InputWarning, match=message):
        load_instance(records(rows))


@pytest.mark.parametrize(
    "rows",
    [
        "type,x,y,load_weight out,3,2,500 in,9,2,500",
        "type,x,y,container out,3,2,box in,9,2,box",
        "type,x,y,depth,height in,3,2,1.2,1 in,4,2,1,1 in,5,2,2,1",
        "type,x,y,status,done,is_valid in,1,1,7,35.5,1 in,2,2,7,1,1",
        "type,x,y,row,to in,1,1,L,Berlin in,2,2,R,Bern",
    ],
)
def test_an_ordinary_list_gets_no_warning_link_or_depth(rows):
    assert not any(order.after or order.states_depth for order in quietly(records(rows)).orders)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("type,row,depth,src_col,src_layer,dst_col,dst_layer in,2,2,0,1,37,8", (37, "2", 2, None)),
        ("type,from,to,from_depth,to_depth in,IN1,1-3-2,2,1", (3, "1", 1, "IN1")),
        ("type,x,y,from,to in,3,2,IN1,", (3, None, 1, "IN1")),
        ("type,location,source out,,1-4-2", (4, "1", 1, None)),
        ("type,location,destination in,1-3-2,1-0-1", (3, "1", 1, None)),
    ],
)
def test_a_slot_gets_the_row_depth_and_station_of_its_own_end(rows, expected):
    options = {"location_format": CODES} if "-" in rows else {}
    (order,) = quietly(records(rows), Rack(stations={"IN1": (0, 2)}), **options).orders
    assert (order.column, order.row, order.depth, order.station) == expected


def test_a_count_is_known_by_its_type_too():
    assert ids(quietly(records("id,type,x,y C,盘点,3,2"))) == ["C", "C-back"]


def test_a_racks_options_serve_a_file_that_lacks_their_headers(tmp_path):
    fields = {"pallet": "Shipment", "layer": "Ebene", "started": "Begin"}
    site = Rack(reading={"fields": fields, "only": {"Phase": [1]}, "sheet": "Tasks"})
    export, rush = tmp_path / "export.csv", tmp_path / "rush.csv"
    export.write_text("id,type,x,Ebene,Shipment,Phase\nA,out,1,2,S,1\nB,out,2,2,S,9\n")
    rush.write_text("id,type,column,layer\nC,out,3,4\n")
    plan = solve(load_instance(export, site), algorithm="fcfs").schedule
    orders = replan(
        plan, 0, add=rush, only={"Phase": []}, algorithm="fcfs"
    ).schedule.instance.orders
    assert [(o.id, o.layer, o.pallet) for o in orders] == [("A", 2, "S"), ("C", 4, None)]
    for typed in (
        {"fields": {"pallet": "Shipment"}, "only": {"Phase": []}},
        {"only": {"Phase": 1}},
        {},
    ):
        with pytest.raises(InputError, match="no header is"):
            load_instance(rush, site, **typed)


def test_the_remedy_for_unknown_headers_of_codes_works():
    row = {"Woher": "IN", "Wohin": "1-12-3"}
    with pytest.raises(InputError, match="--field source=HEADER --field destination=HEADER"):
        load_instance([row])
    known = dict(zip(("SourceStorageBin", "DestinationStorageBin"), row.values(), strict=True))
    for rows, fields in ([row], {"source": "Woher", "destination": "Wohin"}), ([known], {}):
        (order,) = load_instance(rows, fields=fields, location_format=CODES).orders
        assert (order.type, order.slot) == ("storage", (12, 3))
