"""Orders that take longer, cranes that start anywhere, and plans in which both move in step."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tssp_pymoo import (
    TSSP,
    Dispatcher,
    InputError,
    Instance,
    Order,
    Rack,
    load_instance,
    load_schedule,
    simulate,
    solve,
)
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.exact.rail_bound import least_by_the_rail
from tssp_pymoo.solver.planning import default_search

STARTS = {"left": (30, 1), "right": (50, 1)}


def jobs(columns, times, starts=(2, 4), gap=2):
    """Each is made at one column, after the one before it there."""
    orders = [
        Order(
            f"J{at}",
            "move",
            column,
            1,
            row=f"a{at}",
            to_column=column,
            to_layer=1,
            to_row=f"b{at}",
            extra_time=seconds,
            after=[f"J{at - 1}"] if columns[at - 1 : at] == [column] else [],
        )
        for at, (column, seconds) in enumerate(zip(columns, times, strict=True))
    ]
    points = {"left": (starts[0], 1), "right": (starts[1], 1)}
    rack = Rack(columns=12, layers=1, handling_time=0, safety_gap=gap, dwell="stay", starts=points)
    return Instance(orders, rack)


@pytest.mark.parametrize(
    ("order", "done"),
    [
        (Order("A", "retrieval", 32, 1, extra_time=7), 2 + 12 + 32 + 5),
        (Order("A", "storage", 2, 1, extra_time=7), 30 + 5 + 2 + 12),
        (Order("A", "move", 32, 1, to_column=33, to_layer=1, extra_time=7), 2 + 12 + 1 + 5),
    ],
)
def test_plans_and_shifts_begin_at_the_start_and_take_the_extra_time(order, done, tmp_path):
    instance = Instance([order], Rack(cranes=1, dwell="stay", starts={"left": (30, 1)}))
    solve(instance).schedule.save(tmp_path / "plan.json")
    assert (plan := load_schedule(tmp_path / "plan.json")).instance == instance
    assert plan.objective.total == plan.lower_bound == done
    assert simulate(instance).latest_end == simulate(instance, commands=True).latest_end == done


def test_a_crane_that_is_down_at_its_start_is_in_the_way():
    orders = [Order("A", "retrieval", 20, 1)]
    with pytest.raises(InputError, match="left crane down at column 30"):
        solve(Instance(orders, Rack(dwell="stay", starts=STARTS)), down="left")


def test_a_dispatcher_keeps_both_through_a_restart(tmp_path):
    dispatcher = Dispatcher(Rack(dwell="stay", starts=STARTS))
    dispatcher.add([Order("A", "retrieval", 52, 1, extra_time=7)], 0)
    dispatcher.save(tmp_path / "state.json")
    assert Dispatcher.load(tmp_path / "state.json").next_trip("right", 0).end == 2 + 12 + 9 + 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"starts": STARTS, "dwell": "home"}, 'for a rack with dwell = "stay"'),
        ({"starts": STARTS, "safety_gap": 21}, "does not keep the safety gap of 21"),
        ({"starts": {"left": (60, 1)}, "safety_gap": 2}, "does not keep the safety gap"),
        ({"starts": STARTS, "cranes": 1}, "each key of starts must be"),
        ({"starts": {"right": (99, 1)}}, "off the rail"),
        ({"starts": [30, 1]}, "starts must be as in"),
    ],
)
def test_starts_that_cannot_be_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Rack(**{"dwell": "stay", **keys})


def test_extra_time_is_read_with_its_unit_and_never_dropped():
    rows = [
        {"type": "in", "column": n + 1, "layer": 1, "Extra time": t}
        for n, t in enumerate([4, "1 min", ""])
    ]
    assert [order.extra_time for order in load_instance(rows).orders] == [4, 60, 0]
    with pytest.raises(InputError, match=r"'long' is not a number.*--field extra_time="):
        load_instance([rows[0] | {"Extra time": "long"}])


def test_side_by_side_finds_what_the_search_alone_does_not(monkeypatch):
    rng = np.random.default_rng(3)
    lists = [jobs(sorted(rng.integers(2, 12, 30).tolist()), rng.integers(1, 60, 30)) for _ in "abc"]
    monkeypatch.setattr(default_search, "default_effort", lambda _: 200_000)
    found = [solve(instance) for instance in lists]
    monkeypatch.setattr(default_search, "first_plans", lambda *_: [])
    assert sum(own.total for own in found) < sum(solve(one).total for one in lists) - 5
    assert all(own.schedule.gap < 0.015 for own in found)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(3, 10), st.integers(0, 15)), min_size=1, max_size=4),
    st.tuples(st.integers(0, 9), st.integers(0, 9)),
    st.sampled_from([0, 1, 3]),
)
def test_the_rail_bounds_no_more_than_the_best_of_all_plans(work, starts, gap):
    (left, right), (columns, times) = sorted(starts), map(list, zip(*work, strict=True))
    problem, size = TSSP(jobs(columns, times, (left, right + gap), gap)), len(work)
    genomes = [
        [*(np.array(turns) / size), *sides]
        for turns in permutations(range(size))
        for sides in product((0, 1), repeat=size)
    ]
    bound = least_by_the_rail(build_tables(problem.instance, Weights()))
    assert max(times) <= bound + 1e-9 or not gap
    assert bound <= problem.evaluate(np.array(genomes)).min() + 1e-9
