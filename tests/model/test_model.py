import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tssp_pymoo import InputError, InputWarning, Instance, Order, Rack, generate_instance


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
        ("shuttles", 0),
        ("shuttles", 9),
        ("shuttles", 1.5),
        ("stations", [1, 2]),
        ("horizontal_speed", "160 m/min"),
        ("column_width", 1300),
        ("column_width", "1,300 m"),
        ("layer_height", "2 m/s"),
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
        ([("A", "count", 1, 1)], {}, "order A: type .* not 'count'"),
        ([("A", "move", 1, 1)], {}, "order A: to_column must be a number, not None"),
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


def test_a_rack_can_be_typed_from_a_data_sheet():
    sheet = {"column_width": "1300 mm", "layer_height": "1,8 m", "safety_gap": "5.2 m"}
    sheet |= {"horizontal_speed": "156 m/min", "vertical_speed": "0.9 m/s"}
    sheet |= {"horizontal_acceleration": "0.65 m/s²", "handling_time": "7.5 s"}
    rack = Rack(**sheet)
    typed = rack.horizontal_speed, rack.vertical_speed, rack.horizontal_acceleration
    assert (*typed, rack.safety_gap, rack.handling_time) == pytest.approx((2, 0.5, 0.5, 4, 7.5))
    assert replace(rack, columns=60) == rack in {rack}
    with pytest.warns(InputWarning, match="horizontal_speed is 2.6 with no unit"):
        Rack(column_width="1.3 m", horizontal_speed=2.6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"station": "dock"}, "no station 'dock', only left, right, up"),
        ({"station": "right"}, "station right is served by the right crane, which cannot reach"),
        ({"station": "up", "crane": "right"}, "the right crane cannot serve station up"),
        ({"crane": "right"}, "the right crane cannot reach its stops"),
        ({"type": "move", "to_column": 59, "to_layer": 1}, "no one crane can move a load from"),
        ({"type": "move", "to_column": 5, "to_layer": 13}, "layer 13 is outside"),
        ({"to_column": 5}, "a storage has no to_column"),
        ({"release": -1}, "release must be at least 0, not -1"),
        ({"due": "soon"}, "due must be a number, not 'soon'"),
        ({"after": ["Z"]}, "A is after Z, which is not on the list"),
        ({"after": "B"}, "cycle: (A after B after A|B after A after B)"),
        ({"after": 3}, "after must list ids"),
    ],
)
def test_bad_task_fields_are_named(fields, message):
    rack, other = (
        Rack(safety_gap=4, stations={"up": (0, 6)}),
        Order("B", "storage", 9, 1, after="A"),
    )
    with pytest.raises(InputError, match=message):
        order = Order(**{"id": "A", "type": "storage", "column": 2, "layer": 1} | fields)
        Instance([order, other], rack)


@pytest.mark.parametrize(
    ("priority", "ranks"), [("high-first", [1, 3, 2, 0, 3]), ("low-first", [0, 1, 2, 3, 1])]
)
def test_ranks_count_the_distinct_priorities_that_go_later(priority, ranks):
    orders = [
        Order(f"S{n}", "storage", 1, 1, priority=p) for n, p in enumerate([None, 9, 5, -1, 9])
    ]
    assert list(Instance(orders, priority=priority).ranks.values()) == ranks


def test_a_generated_task_list_has_its_shares_and_keeps_slot_order():
    shares = {"move_share": 0.2, "station_share": 0.5, "release_share": 0.3, "due_share": 0.4}
    orders = generate_instance(3000, priorities=3, rows=2, **shares).orders
    found = [
        np.mean([bool(getattr(o, f)) for o in orders])
        for f in ("to_slot", "station", "release", "due")
    ]
    assert found == pytest.approx([0.2, 0.5 * 0.8, 0.3, 0.4], abs=0.03)
    assert {(o.priority, o.row) for o in orders} == set(product((1, 2, 3), "12"))
    first, second, *_ = (
        o
        for o in orders
        if (o.row, orders[0].slot) in ((orders[0].row, o.slot), (orders[0].row, o.to_slot))
    )
    assert first.id in second.after
