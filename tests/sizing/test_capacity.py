"""What an aisle can do, from its rack alone or at another volume."""

from collections import Counter
from itertools import product
from pathlib import Path
from statistics import fmean

import pytest
from helpers import AISLES, DATA, ROOT

from tssp_pymoo import InputError, Rack, capacity, generate_instance, load_instance, simulate, solve
from tssp_pymoo.live.simulation.simulate import at_volume
from tssp_pymoo.sizing.capacity import cycles_of


@pytest.mark.parametrize("shape", [1.0, 0.6, 0.25])
def test_cycle_times_follow_bozer_and_white(shape):
    # Their rack is continuous, with the I/O point in its corner, and takes 100 s to cross.
    corner = {"left_io": (0.5, 0.5), "cranes": 1, "handling_time": 0}
    rack = Rack(columns=200, layers=100, horizontal_speed=2, vertical_speed=1 / shape, **corner)
    single, double = 1 + shape**2 / 3, 4 / 3 + shape**2 / 2 - shape**3 / 30
    assert cycles_of(rack) == pytest.approx((100 * single, 100 * double), rel=1e-3)


def test_cycle_times_with_stations_ramps_and_lanes_are_the_means_of_all_trips():
    stations = {"stations": {"in": (0, 2), "out": (9, 1)}, "queues": ["in"], "station_time": 3}
    lanes = {"behind": {"1": "2"}, "depth_time": 4}
    rack = Rack(columns=7, layers=3, cranes=1, horizontal_acceleration=0.3, **stations, **lanes)
    slots, way, pair = list(product(range(1, 8), range(1, 4))), rack.travel_time, 3 + 5 + 4 / 2
    single = fmean(2 * way(end, slot) + pair for end in rack.stations.values() for slot in slots)
    legs = fmean(way((0, 2), a) + way(a, b) + way(b, (9, 1)) for a, b in product(slots, slots))
    assert cycles_of(rack) == pytest.approx((single, legs + way((9, 1), (0, 2)) + 2 * pair))


def test_with_no_choice_a_crane_makes_plain_cycles_and_more_hardware_does_more():
    def of(backlog=6, **rack):
        return capacity(Rack(columns=20, layers=4, **rack), backlog=backlog, loads=100)

    alone, chosen = of(1, cranes=1), of(cranes=1)
    assert alone.by_dispatcher == pytest.approx(3600 / alone.single_cycle, rel=0.08)
    assert chosen.by_rule["zones"] == pytest.approx(7200 / chosen.double_cycle, rel=0.12)
    assert of().by_dispatcher > 2 * chosen.by_dispatcher > 2.2 * alone.by_dispatcher


def test_a_volume_keeps_the_days_shape_and_mix():
    day = load_instance(AISLES / "side-stream.csv", AISLES / "side.toml")
    half = max(order.release for order in day.orders) / 2
    for volume in (0.5, 1.3, 10):
        before, after = (
            Counter((order.type, order.release < half) for order in own.orders)
            for own in (day, at_volume(day, volume, seed=1))
        )
        assert all(
            abs(after[key] - volume * count) <= max(volume, 2) for key, count in before.items()
        )


def test_copies_get_in_no_lane_and_a_plan_takes_no_volume():
    day = load_instance(DATA / "lists/cases/lane-order.csv", Rack(cranes=1, behind={"1": "2"}))
    assert len(simulate(day, policy="nearest", volume=3).schedule.services) == 9
    with pytest.raises(InputError, match="takes no volume"):
        simulate(solve(generate_instance(2)).schedule, volume=2)
    with pytest.raises(InputError, match="volume must be above 0"):
        simulate(day, volume=0)


def test_simulate_sets_racks_side_by_side(tssp):
    Path("one.toml").write_text("cranes = 1")
    Path("two.toml").write_text("cranes = 2")
    command = "simulate", ROOT / "problems/small.csv", "--rack", "one.toml", "--rack", "two.toml"
    status, out, _ = tssp(*command, "--volume", 2, "-o", "day.json")
    rows = {line.split("  ")[0]: line.split() for line in out.splitlines()}
    assert status == 0 and "10 orders" in out and rows["Rack"][1:] == ["one", "two"]
    assert float(rows["End"][1]) > float(rows["End"][3]) and Path("day-one.json").exists()
    assert "names of their own" in tssp(*command, "--rack", "elsewhere/one.toml")[2]


def test_a_slow_crane_whose_orders_all_reach_the_wait_limit_keeps_up_with_the_rules():
    slow = Rack(
        cranes=1,
        columns=70,
        layers=15,
        horizontal_speed=5 / 6,
        vertical_speed=1 / 3,
        handling_time=18,
    )
    found = capacity(slow, loads=300)
    assert found.by_dispatcher > 0.965 * max(found.by_rule.values())
