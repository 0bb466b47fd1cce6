"""Any algorithm, or a user's own rule, as the live policy."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from control import fetch, served, work_off
from helpers import random_aisle
from judges import least_room
from pymoo.algorithms.soo.nonconvex.ga import GA

from tssp_pymoo import (
    IDBO,
    Dispatcher,
    InputError,
    InputWarning,
    Order,
    generate_instance,
    simulate,
)

STREAM = generate_instance(40, pallets=0, arrival_rate=200, seed=3)


def farthest(waiting, crane):
    return max(waiting, key=lambda order: abs(order.column - crane.point[0]))


def test_a_rule_is_offered_what_its_crane_could_begin_and_gets_its_way():
    offers = []

    def rule(waiting, crane):
        offers.append((crane.side, crane.now, [order.id for order in waiting]))
        return farthest(waiting, crane) if crane.side == "left" else None

    dispatcher = Dispatcher(policy=rule)
    orders = [fetch("NEAR", 3), fetch("FAR", 30), fetch("THEN", 50, after="NEAR")]
    dispatcher.add([*orders, fetch("RIGHT", 58, crane="right"), fetch("LATER", 9, release=900)], 5)
    assert served(work_off(dispatcher, 5)) == ["FAR", "NEAR", "THEN", "LATER"]
    assert offers[:2] == [("left", 5, ["NEAR", "FAR"]), ("right", 5, ["NEAR", "RIGHT"])]


def test_orders_that_are_chosen_together_share_a_trip():
    dispatcher = Dispatcher(policy=lambda waiting, crane: [order.id for order in waiting])
    dispatcher.add([Order("S", "storage", 9, 1), fetch("R", 12), fetch("Q", 14)], 0)
    assert list(dispatcher.next_trip("left", 0).orders) == ["S", "R"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("B", "the policy chose B, which the left crane was not offered"),
        (["A", "A"], "the policy chose A twice"),
        (0, "must return orders, their ids or None, not 0"),
    ],
)
def test_an_invalid_choice_changes_nothing(choice, message, tmp_path):
    dispatcher = Dispatcher(policy=lambda waiting, crane: choice)
    dispatcher.add([fetch("A", 5), fetch("B", 9, after="A")], 0)
    dispatcher.save(tmp_path / "before")
    with pytest.raises(InputError, match=message):
        dispatcher.next_trip("left", 7)
    dispatcher.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


def test_a_rule_that_never_chooses_is_named():
    with pytest.raises(InputError, match="the policy <lambda> leaves both cranes idle"):
        simulate(STREAM, policy=lambda waiting, crane: None)


@pytest.mark.parametrize("seed", range(40))
def test_whatever_a_policy_returns_the_cranes_are_safe(seed, unchecked):
    dice = Random(seed)
    options = {"policy": lambda waiting, _: dice.sample(waiting, dice.randint(1, len(waiting)))}
    if seed % 2:
        options = {"policy": "random", "evaluations": 3}
    instance = random_aisle(np.random.default_rng([seed, 5]), 12, 4)
    assert least_room(simulate(instance, jitter=9, stalls=0.3, **options).schedule) > -1e-4


@pytest.mark.parametrize("kind", [IDBO, GA])
def test_an_algorithm_keeps_its_budget_and_starts_from_its_last_plan(kind):
    spent = []

    def dispatcher(evaluations):
        return Dispatcher(policy=kind(10, callback=note), evaluations=evaluations)

    def note(algorithm):
        spent.append(algorithm.evaluator.n_eval)

    first = dispatcher(400)
    first.add([replace(order, release=0) for order in STREAM.orders[:8]], 0)
    first.next_trip("left", 0) or first.next_trip("right", 0)
    assert max(spent) == 400
    state, last = first._state, first.planned
    state.settings = replace(state.settings, evaluations=1)
    first.next_trip("right" if "left" in first.under_way else "left", 0)
    for side, trips in last.items():
        given = [t.trip for t in first.under_way.values() if t.crane == side]
        now = [stop.order for trip in (*given, *first.planned[side]) for stop in trip.stops]
        then = [stop.order for trip in trips for stop in trip.stops]
        assert now[len(now) - len(then) :] == then


def test_idbo_beats_the_zones():
    found = simulate(STREAM, policy=IDBO(20), evaluations=400)
    assert found.policy == "IDBO"
    assert found.mean_wait < simulate(STREAM, policy="zones").mean_wait


@pytest.mark.parametrize("policy", [farthest, IDBO(5), "gwo"])
def test_a_saved_state_asks_for_a_policy_that_is_code(policy, tmp_path):
    dispatcher, path = Dispatcher(policy=policy), tmp_path / "state.json"
    dispatcher.add(STREAM.orders[:4], 0)
    dispatcher.save(path)
    if isinstance(policy, str):
        loaded = Dispatcher.load(path)
    else:
        with pytest.raises(InputError, match=r"its policy was (farthest|IDBO), .* policy="):
            Dispatcher.load(path)
        loaded = Dispatcher.load(path, policy=policy)
    assert work_off(loaded) == work_off(dispatcher) != []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": IDBO}, r"must be an object: write IDBO\(\)"),
        ({"policy": "zones", "evaluations": 9}, "for an algorithm, and the policy is zones"),
        ({"policy": "idbo", "evaluations": 9, "time_limit": 1}, "not both"),
    ],
)
def test_a_policy_that_cannot_be(options, message):
    with pytest.raises(InputError, match=message):
        Dispatcher(**options)


def test_commits_that_is_neither_true_nor_false_is_warned_of():
    def first(orders, crane):
        return orders[0]

    first.commits = "yes"
    with pytest.warns(InputWarning, match="commits of first is 'yes', which counts as False"):
        Dispatcher(policy=first)
