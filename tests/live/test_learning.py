"""The Gymnasium environment, and agents as policies."""

import pickle
import warnings
from copy import deepcopy
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import layout, random_aisle

from tssp_pymoo import DispatchEnv, InputError, Instance, Order, Rack, generate_instance, simulate
from tssp_pymoo.studies import Study, Variant, run_study

DELAYS = {"jitter": 2, "stalls": 0.05}


def stream(dwell="home", size=40, rate=150, **options):
    return generate_instance(size, pallets=0, arrival_rate=rate, rack=Rack(dwell=dwell, **options))


def episode(env, agent, seed=1):
    """The sum of its rewards, and its last info."""
    (observation, _), rewards, is_over = env.reset(seed=seed), 0.0, False
    while not is_over:
        observation, reward, is_over, _, info = env.step(agent(observation, env.action_masks()))
        assert observation in env.observation_space
        assert not info["masked"]
        rewards += reward
    return rewards, info


def whimsical(observation, mask):
    """Any allowed action, as a function of what it sees."""
    rng = np.random.default_rng(observation.round(3).view(np.uint32).sum())
    return rng.choice(np.flatnonzero(mask))


@pytest.mark.parametrize("source", [stream(), [stream(), stream("stay")], lambda n: stream(size=3)])
def test_gymnasiums_check_passes(source):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(DispatchEnv(source, **DELAYS), skip_render_check=True)


@pytest.mark.parametrize("rule", ["nearest", "zones"])
@pytest.mark.parametrize(
    "instance",
    [stream(), stream("stay"), stream(shuttles=2), stream(cranes=1, rate=70)],
    ids=["home", "stay", "forks", "single"],
)
def test_choosing_as_a_rule_does_gives_its_mean_wait(rule, instance):
    env = DispatchEnv(instance, **DELAYS)
    _, info = episode(env, lambda *_: env.action_of(rule), seed=4)
    assert info["mean_wait"] == pytest.approx(
        simulate(instance, policy=rule, **DELAYS, seed=4).mean_wait
    )


def test_the_features_suffice_to_choose_as_nearest_does():
    half, drive, offered = map(DispatchEnv.FEATURES.index, ("own_half", "drive", "offered"))
    instance = stream("stay")
    instance = replace(instance, orders=[replace(o, type="retrieval") for o in instance.orders])

    def nearest(observation, mask):
        own = observation[:, half] * observation[:, offered] > 0
        return np.where(own, observation[:, drive], np.inf).argmin() if own.any() else len(own)

    expected = simulate(instance, policy="nearest").mean_wait
    assert episode(DispatchEnv(instance), nearest)[1]["mean_wait"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(20))
def test_any_agent_is_safe_is_paid_its_waits_and_does_the_same_in_simulate(seed):
    rng = np.random.default_rng([seed, 29])
    instance = random_aisle(rng, 16, 4) if seed > 1 else layout(["side", "cells"][seed])
    env = DispatchEnv(instance, **DELAYS, offers=5)
    rewards, _ = episode(env, whimsical, seed)
    ran = simulate(instance, policy=env.policy(whimsical), **DELAYS, seed=seed)
    assert env.schedule.cranes == ran.schedule.cranes
    assert -rewards == pytest.approx(ran.mean_wait * len(instance.orders))


def test_every_choice_is_carried_out():
    env, chosen = DispatchEnv(stream(), **DELAYS), {"left": [], "right": []}
    (observation, info), is_over = env.reset(seed=1), False
    while not is_over:
        action = whimsical(observation, env.action_masks())
        chosen[info["crane"]] += info["offered"][action : action + 1]
        observation, _, is_over, _, info = env.step(action)
    made = env.schedule.cranes.items()
    assert {side: [s.order for t in trips for s in t.stops] for side, trips in made} == chosen


def test_an_agent_that_always_would_wait_cannot_stall_the_shift():
    rewards, _ = episode(DispatchEnv(stream()), lambda _, mask: np.flatnonzero(mask)[-1])
    assert rewards < 0


def test_an_observation_by_hand():
    orders = [Order("R", "retrieval", 40, 1, due=90), Order("S", "storage", 30, 1, priority=2)]
    env = DispatchEnv(Instance(orders), offers=3)
    first, _ = env.reset()
    assert dict(zip(env.FEATURES, first[0], strict=True)) == pytest.approx(
        dict.fromkeys(env.FEATURES, 0)
        | {
            "offered": 1,
            "retrieval": 1,
            "due_in": np.tanh(0.15),
            "drive": 40 / 60,
            "carry": 40 / 60,
        }
        | {"reach": 40 / 61}
    )
    second, *_, info = env.step(0)
    assert info == {"crane": "right", "time": 0, "offered": ("S",), "masked": False}
    seen = dict(zip(env.FEATURES, second[0], strict=True))
    assert (seen["overlap"], seen["other_busy"]) == pytest.approx((10 / 61, 1.5))
    assert env.action_masks().tolist() == [True, False, False, True]
    assert env.step(2)[4]["masked"]


def test_a_policy_runs_in_a_live_study_and_under_commands(tmp_path, monkeypatch):
    monkeypatch.setattr("tssp_pymoo.studies.running.runner.write_output", lambda *_: None)
    instance = stream("stay", 15)
    policy = DispatchEnv(instance).policy(whimsical)
    study = Study("s", [instance], [Variant("mine", policy)], seeds=[3], live=DELAYS)
    (wait,) = run_study(study, tmp_path, jobs=2).values(instance.name, "mine")
    assert wait == simulate(instance, policy=policy, **DELAYS, seed=3).mean_wait
    assert simulate(instance, policy=policy, commands=True).mean_wait > 0


def test_misuse_is_named():
    env = DispatchEnv(stream())
    with pytest.raises(InputError, match="call reset"):
        env.step(0)
    env.reset()
    for action, words in ((33, "from 0 to 32"), (0.5, "whole number")):
        with pytest.raises(InputError, match=words):
            env.step(action)
    with pytest.raises(InputError, match="not over"):
        _ = env.schedule
    with pytest.raises(InputError, match="its mask forbids"):
        simulate(stream(), policy=env.policy(lambda *_: 31))
    with pytest.raises(InputError, match="at least one order"):
        DispatchEnv(Instance([]))


@pytest.mark.parametrize("twin_of", [deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_the_same_step(twin_of):
    env = DispatchEnv(stream("stay", 12, rate=400, shuttles=2), **DELAYS)
    env.reset(seed=1), env.action_space.seed(0)
    is_over = False
    while not is_over:
        twin, action = twin_of(env), env.action_space.sample(env.action_masks())
        (seen, *rest), (its_seen, *its_rest) = env.step(action), twin.step(action)
        assert (seen == its_seen).all() and rest == its_rest and not rest[-1]["masked"]
        is_over = rest[1]
    assert twin.schedule == env.schedule == twin_of(env).schedule


def test_gymnasium_makes_it_and_every_feature_is_of_a_size_that_a_network_takes():
    orders = [Order("R", "retrieval", 40, 1, due=1e6), Order("S", "storage", 30, 1, priority=900)]
    env = gymnasium.make("Dispatch-v0", instance=Instance(orders), render_mode="ansi")
    assert np.abs(env.reset(seed=1)[0]).max() == 1
    assert env.render().splitlines()[2] == "1: S, storage at (30, 1)"


def test_an_agent_may_answer_as_stable_baselines_does():
    policy = DispatchEnv(instance := stream(size=5)).policy(lambda *_: (np.array(0), None))
    assert simulate(instance, policy=policy).mean_wait > 0
