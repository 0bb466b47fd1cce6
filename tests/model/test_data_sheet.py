"""A rack from its data sheet: uneven layers, slower deep slots, and a time at stations."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, random_instance, sometimes_uneven

from tssp_pymoo import (
    TSSP,
    Dispatcher,
    InputError,
    InputWarning,
    Instance,
    InvalidSchedule,
    Order,
    Rack,
    Schedule,
    check_schedule,
    load_instance,
    load_schedule,
    simulate,
    solve,
)
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.checking.physics import least_travel
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.studies.running.fingerprint import fingerprint

LIFT = {"layers": 3, "layer_height": ["1 m", "2 m", "400 cm"], "vertical_speed": "0.1 m/s"}
SHEET = Rack(
    **LIFT, depth_time="3 s", station_time=2, behind={1: 2, 2: 3}, stations={"out": (9, 1)}
)


@pytest.mark.parametrize(
    ("layer", "metres"), [(1, 0), (2, 1), (3, 3), (2.25, 1.5), (0, -1), (4.5, 9), (-0.5, -1.5)]
)
def test_a_layer_lies_as_high_as_those_below_it_sum_to(layer, metres):
    ends = (0, 1), (0, layer)
    assert SHEET.travel_time(*ends) == pytest.approx(10 * abs(metres))
    assert least_travel(SHEET, *ends) == pytest.approx(10 * abs(metres))
    assert SHEET.geometry.layer_at(SHEET.geometry.height_of(layer)) == pytest.approx(layer)


@pytest.mark.parametrize("dwell", ["home", "stay"])
@pytest.mark.parametrize(
    ("order", "seconds"),
    [
        (Order("A", "retrieval", 4, 3, row="3"), 30 + 5 + 30 + 2),
        (Order("A", "retrieval", 4, 1, row="02"), 4 + (5 + 3) + 4 + 2),
        (Order("A", "retrieval", 4, 1, row="1"), 4 + (5 + 6) + 4 + 2),
        (Order("A", "retrieval", 4, 1, row="3", depth=4), 4 + (5 + 9) + 4 + 2),
        (Order("A", "retrieval", 4, 1, row="2", station="out"), 4 + (5 + 3) + 5 + 2),
        (Order("A", "storage", 4, 1, row="2"), 2 + 4 + (5 + 3)),
        (Order("A", "move", 4, 1, row="3", to_column=6, to_layer=1, to_row="1"), 4 + 5 + 2 + 11),
    ],
)
def test_each_handling_takes_its_own_time_in_a_plan_and_live(order, seconds, dwell):
    instance = Instance([replace(order, crane="left")], replace(SHEET, dwell=dwell))
    solution = solve(instance)
    assert solution.schedule.services["A"].done == pytest.approx(seconds)
    assert solution.lower_bound == solution.total
    assert TSSP(instance).decode([0, 0]).done[0, 0] == pytest.approx(seconds)
    for commands in (False, True):
        assert simulate(instance, commands=commands).mean_wait == pytest.approx(seconds)


def test_a_dispatcher_plans_with_the_depth_of_a_slot():
    dispatcher = Dispatcher(replace(SHEET, cranes=1))
    dispatcher.add(Order("A", "retrieval", 4, 1, row="2", depth=2), at=0)
    assert dispatcher.next_trip("left", at=0).end == 4 + (5 + 6) + 4 + 2


@pytest.mark.parametrize(
    "slower",
    [{"depth_time": 3.1}, {"station_time": 2.1}, {"relative_heights": [0.5, 0.9, 1.6]}],
)
def test_the_check_finds_a_plan_that_is_too_quick_for_its_rack(slower):
    orders = [Order("A", "retrieval", 4, 3, row="1")]
    plan = solve(Instance(orders, SHEET)).schedule
    other = Instance(orders, replace(SHEET, **slower))
    with pytest.raises(InvalidSchedule, match="but needs"):
        check_schedule(Schedule.from_trips(other, plan.cranes, plan.weights))


def test_the_forks_are_drawn_at_the_layer_of_each_stop():
    plan = solve(Instance([Order("A", "retrieval", 4, 3, crane="left")], SHEET)).schedule
    times, layers = np.transpose(motion_of(plan, "left").layers)
    assert np.interp([0, 30, 35, 65], times, layers) == pytest.approx([1, 3, 3, 1])


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_method_is_never_beaten(seed):
    rng = np.random.default_rng([seed, 5])
    plain = random_instance(rng, 5, 3, ["due_share"])
    rack = replace(sometimes_uneven(plain.rack), station_time=1, depth_time=4)
    orders = [replace(order, row=order.id, depth=rng.integers(1, 4)) for order in plain.orders]
    exact, found = (solve(Instance(orders, rack), algorithm=name) for name in ("exact", "ls"))
    assert exact.status == "optimal"
    assert found.lower_bound - 1e-6 <= exact.total <= found.total + 1e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (LIFT | {"layers": 4}, "layer_height lists 3 heights, but layers is 4"),
        (LIFT | {"vertical_speed": 0.4}, "vertical_speed needs its unit.* It is 0.4"),
        (LIFT | {"vertical_acceleration": 1}, "vertical_acceleration needs its unit"),
        (LIFT | {"layer_height": ["1 m", 2, "3 m"]}, "layer_height of layer 2 must be a length"),
        (LIFT | {"layer_height": ["1 m", "0 m", "3 m"]}, "of layer 2 must be above 0"),
        (LIFT | {"layer_height": []}, "layer_height lists no height"),
        (LIFT | {"relative_heights": [1, 1, 1]}, "either a list in layer_height"),
        ({"relative_heights": [1, 1]}, "relative_heights lists 2 heights, but layers is 12"),
        ({"relative_heights": 2}, "relative_heights must list a number for each layer"),
        ({"column_width": ["1 m"]}, "column_width must be a length"),
        ({"depth_time": -1}, "depth_time must be at least 0, not -1"),
        ({"depth_time": "-4 s"}, "depth_time must not be negative, as '-4 s' is"),
        (LIFT | {"layer_height": ["1200 m"] * 3}, "too low for a layer_height of 1200 m"),
        ({"station_time": "6 m"}, "station_time must be a time"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        Rack(**keys)


def test_depths_that_count_from_0_are_refused_and_a_needless_depth_time_is_warned_of():
    with pytest.raises(InputError, match="order A: its depth is 0, but the rack's depth_time"):
        Instance([Order("A", "storage", 1, 1, depth=0)], SHEET)
    with pytest.warns(InputWarning, match="depth_time has no effect"):
        load_instance([Order("A", "storage", 1, 1)], Rack(depth_time=5))


def test_it_is_stored_whole_and_leaves_no_trace_until_it_is_used(tmp_path):
    rack = load_rack(ROOT / "problems/racks/data-sheet.toml")
    orders = [Order("A", "retrieval", 4, 11, row="1")]
    solve(Instance(orders, rack)).schedule.save(tmp_path / "plan.json")
    assert load_schedule(tmp_path / "plan.json").instance.rack == rack
    Dispatcher(rack).save(tmp_path / "state.json")
    assert Dispatcher.load(tmp_path / "state.json")._state.rack == rack
    solve(Instance(orders)).schedule.save(tmp_path / "plan.json")
    assert "depth_time" not in (tmp_path / "plan.json").read_text("utf-8")
    assert fingerprint(Instance(orders)) != fingerprint(Instance(orders, Rack(station_time=4)))
