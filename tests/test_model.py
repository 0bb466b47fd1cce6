import math

import numpy as np
import pytest

from tssp_pymoo import InputError, Instance, Order, Rack, generate_instance


def test_travel_takes_the_slower_axis():
    assert Rack().travel_time((0, 1), (10, 3)) == 10
    assert Rack().travel_time((0, 1), (10, 9)) == 20


def test_acceleration_adds_a_ramp_or_never_reaches_full_speed():
    rack = Rack(horizontal_speed=2, horizontal_acceleration=0.5)
    assert rack.horizontal_time(20) == 20 / 2 + 2 / 0.5
    assert rack.horizontal_time(2) == 2 * math.sqrt(2 / 0.5)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("horizontal_speed", 0),
        ("vertical_speed", -1),
        ("horizontal_speed", math.nan),
        ("horizontal_speed", math.inf),
        ("vertical_speed", "fast"),
        ("vertical_speed", True),
        ("horizontal_acceleration", 0),
        ("columns", 2.5),
        ("handling_time", -1),
        ("safety_gap", 61),
        ("left_io", [1]),
    ],
)
def test_a_bad_rack_value_is_named(key, value):
    with pytest.raises(InputError) as error:
        Rack(**{key: value})
    assert key in str(error.value)
    assert str(value) in str(error.value)


@pytest.mark.parametrize(
    ("orders", "rack", "message"),
    [
        ([("A", "storage", 61, 1)], {}, "order A: column 61 is outside the rack's 60"),
        ([("A", "storage", 1, 0)], {}, "order A: layer 0"),
        ([("A", "storage", 1, 1), ("A", "storage", 2, 1)], {}, "id A is used 2 times"),
        ([("A", "storage", 30, 1)], {"safety_gap": 40}, "neither crane can reach column 30"),
        ([("A", "move", 1, 1)], {}, "order A: type .* not 'move'"),
        ([(f"A{n}", "storage", 1, 1) for n in range(10_001)], {}, "10,001 .* limit of 10,000"),
    ],
)
def test_bad_orders_are_named(orders, rack, message):
    with pytest.raises(InputError, match=message):
        Instance([Order(*order) for order in orders], Rack(**rack))


@pytest.mark.parametrize(
    ("distribution", "mean", "deviation"),
    [("uniform", 30.5, 17.3), ("poisson", 4.07, 1.94), ("normal", 30.1, 13.2)],
)
def test_generated_columns_follow_the_distribution_cut_to_the_rack(distribution, mean, deviation):
    instance = generate_instance(4000, retrieval_share=0.2, pallets=3, distribution=distribution)
    columns = [order.column for order in instance.orders]
    assert (np.mean(columns), np.std(columns)) == pytest.approx((mean, deviation), rel=0.04)
    assert sum(order.is_retrieval for order in instance.orders) == 800
    assert sorted(instance.pallets) == ["P1", "P2", "P3"]


def test_the_generator_keeps_to_reachable_slots_and_to_its_seed():
    options = {"rack": Rack(safety_gap=40), "distribution": "normal", "deviation": 0.5}
    instance = generate_instance(50, **options)
    assert {order.column for order in instance.orders} == {21}
    assert instance == generate_instance(50, **options) != generate_instance(50, seed=2, **options)
