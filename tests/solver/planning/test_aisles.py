"""Racks with one crane, cranes that stay, queues and deep lanes, as a user meets them."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import AISLES, LAYOUTS, layout, served

from tssp_pymoo import (
    TSSP,
    InputError,
    Instance,
    Order,
    Rack,
    check_schedule,
    load_schedule,
    replan,
    simulate,
    solve,
)
from tssp_pymoo.plotting import plot_gantt, plot_positions

STAY = Rack(dwell="stay", safety_gap=4)
REFERENCES = {row["layout"]: row for row in csv.DictReader((AISLES / "references.csv").open())}


def move(name, column, to_column, **fields):
    return Order(name, "move", column, 1, to_column=to_column, to_layer=1, **fields)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_reference_is_valid_and_the_bound_is_below_it(name):
    check_schedule(best := load_schedule(AISLES / f"references/{name}-list.json", layout(name)))
    assert best.objective.total == pytest.approx(float(REFERENCES[name]["list_total"]), abs=0.05)
    found = solve(layout(name), algorithm="nearest")
    assert 0.85 * best.objective.total < found.lower_bound <= best.objective.total + 1e-3


@pytest.mark.parametrize("name", ["side", "middle", "single"])
def test_on_a_stream_the_dispatcher_beats_the_nearest_load(name):
    stream = layout(name, "stream")
    stream = replace(stream, orders=stream.orders[:100])
    rolling, nearest = (simulate(stream, policy=p).mean_wait for p in ("rolling", "nearest"))
    assert rolling < nearest


@pytest.mark.parametrize(("dwell", "total"), [("stay", 72), ("home", 104)])
def test_the_way_home_is_the_racks_choice(dwell, total):
    found = solve(Instance([move("A", 20, 30), move("B", 42, 32)], Rack(dwell=dwell, cranes=1)))
    assert (found.total, found.lower_bound, found.status) == (total, total, "optimal")


def test_stops_that_overlap_are_as_far_apart_as_the_drive():
    """Right could be at column 28 after 33 s, but that overlaps left's stop by 6 columns."""
    orders = [Order("L", "storage", 30, 1), Order("R", "retrieval", 28, 1)]
    problem = TSSP(Instance(orders, replace(STAY, handling_time=0)))
    left, right = (trips[0].stops[0] for trips in problem.schedule([0, 1, 0, 1]).cranes.values())
    assert (left.start, right.start) == (30, 36)


def test_a_crane_with_no_trip_left_is_told_to_make_way():
    plan = solve(
        Instance([move("L", 10, 30, crane="left"), move("R", 50, 20, crane="right")], STAY)
    )
    ways = plan.schedule.make_way
    assert [(hold.before_stop, hold.column) for hold in ways["left"]] == [(None, 16)]


def test_the_rule_nearest_keeps_to_its_half_and_goes_on_from_where_it_ends():
    orders = [move("FAR", 28, 3), move("NEXT", 21, 27), move("FIRST", 8, 20), move("R", 22, 58)]
    found = solve(Instance(orders, Rack(dwell="stay")), algorithm="nearest").schedule
    left, right = ([trip[0] for trip in trips] for trips in served(found))
    assert (left, right) == (["FIRST", "NEXT", "FAR"], ["R"])


@pytest.mark.parametrize("algorithm", ["ls", "nearest", "fcfs", "ga"])
def test_a_queue_and_a_lane_overrule_the_shorter_way(algorithm):
    orders = [Order(f"S{c}", "storage", c, 1, station="left") for c in (40, 3, 20)]
    orders += [
        Order("BACK", "retrieval", 9, 1, row="1"),
        Order("FRONT", "retrieval", 9, 1, row="2"),
    ]
    instance = Instance(orders, Rack(cranes=1, dwell="stay", queues=["left"], behind={1: 2}))
    services = solve(instance, algorithm=algorithm, time_limit=0.1).schedule.services
    for first, second in (("S40", "S3"), ("S3", "S20"), ("FRONT", "BACK")):
        assert services[first].picked < services[second].picked


@pytest.fixture
def left_in_the_aisle():
    return solve(Instance([move("L", 30, 40, crane="left")], STAY)).schedule


def test_a_replan_goes_on_from_where_the_crane_is(left_in_the_aisle):
    new = replan(left_in_the_aisle, 60, add=[move("N", 42, 45, crane="left")]).schedule
    assert new.services["N"].picked == 62


def test_a_crane_is_down_where_it_stands_unless_it_is_pushed_aside(left_in_the_aisle):
    options = {"add": [move("N", 43, 50)], "down": "left"}
    with pytest.raises(InputError, match=r"down at column 40(.|\n)*--parked-at(.|\n)*order N"):
        replan(left_in_the_aisle, 60, **options)
    new = replan(left_in_the_aisle, 60, parked_at=39, **options).schedule
    assert new.services["N"].side == "right"
    with pytest.raises(InputError, match="--parked-at must be at most 40, not 41"):
        replan(left_in_the_aisle, 60, parked_at=41, **options)
    with pytest.raises(InputError, match="--parked-at 3 is for a crane that is down"):
        replan(left_in_the_aisle, 60, parked_at=3)


HEAD = "id,type,column,layer,row,station,crane,after\n"
PLAIN = "A,storage,5,1,1,,,"
LINED = "A,storage,5,1,1,left,,B\nB,storage,6,1,1,left,,"
LANE = "A,retrieval,5,1,2,,,B\nB,retrieval,5,1,1,,,"


@pytest.mark.parametrize(
    ("rack", "rows", "flags", "message"),
    [
        ('dwell = "park"', PLAIN, "", "rack.toml: dwell must be one of home, stay, not 'park'"),
        ("cranes = 3", PLAIN, "", "rack.toml: cranes must be at most 2, not 3"),
        ("cranes = 1", "A,storage,5,1,1,,right,", "", "line 2: it is tied to the right crane"),
        (
            'queues = ["in"]',
            PLAIN,
            "",
            "rack.toml: each of queues must be one of left, right, not 'in'",
        ),
        ('queues = "left"', PLAIN, "", "queues must list stations"),
        (
            "behind = { 1 = 2, 2 = 1 }",
            PLAIN,
            "",
            "behind goes in a circle: row 1 behind 2 behind 1",
        ),
        ('queues = ["left"]', LINED, "", "in a queue behind A"),
        (
            "behind = { 1 = 2 }",
            LANE,
            "",
            "order B needs the slot (5, 1, row 2) in front of it empty",
        ),
        ("cranes = 1", PLAIN, "--down right", "the right crane cannot be down"),
        ("cranes = 1", PLAIN, "--down left", "With the only crane down"),
        ('dwell = "stay"', PLAIN, "--algorithm exact", 'dwell is "stay"'),
        ('dwell = "stay"', PLAIN, "--envelopes", "there are no envelopes to draw"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tssp, rack, rows, flags, message):
    Path("rack.toml").write_text(rack)
    Path("list.csv").write_text(HEAD + rows)
    status, _, err = tssp(
        "solve", "list.csv", "--rack", "rack.toml", "-o", "a.json", *flags.split()
    )
    assert (status, Path("a.json").exists()) == (2, False)
    assert message in " ".join(err.split())


@pytest.mark.parametrize(
    ("rack", "rows", "told"),
    [
        ("columns = 60", "A,storage,5,1,1,left,,", True),
        ('dwell = "home"', "A,storage,5,1,1,left,,", False),
        ("columns = 60", PLAIN, False),
    ],
)
def test_a_planner_with_stations_hears_that_cranes_can_stay(tssp, rack, rows, told):
    Path("rack.toml").write_text(rack)
    Path("list.csv").write_text(HEAD + rows)
    status, _, err = tssp("solve", "list.csv", "--rack", "rack.toml")
    assert (status, err.count('dwell = "stay"')) == (0, told)


def test_orders_with_no_row_on_a_rack_with_lanes_are_warned_of(tssp):
    Path("rack.toml").write_text("behind = { 1 = 2 }")
    Path("list.csv").write_text(HEAD + "A,storage,5,1,,,,")
    assert "state no row" in " ".join(tssp("solve", "list.csv", "--rack", "rack.toml")[2].split())


def test_outputs_show_one_crane(tssp):
    files = AISLES / "single-list.csv", "--rack", AISLES / "single.toml"
    outputs = "-o", "a.json", "-o", "a.csv", "-o", "a.html"
    status, out, _ = tssp("solve", *files, "--algorithm", "nearest", *outputs)
    assert (status, "Left crane" in out, "Right crane" in out) == (0, True, False)
    assert "right crane" not in Path("a.html").read_text("utf-8").lower().split("<script")[0]
    assert json.loads(Path("a.json").read_bytes())["cranes"]["right"] == []
    plan = load_schedule("a.json")
    assert len(plot_positions(plan).lines) == len(plot_gantt(plan).get_yticks()) == 1
    status, out, _ = tssp("simulate", *files, "--policy", "nearest")
    assert (status, "Left crane busy" in out, "Right" in out) == (0, True, False)
