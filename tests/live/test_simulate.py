import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    AISLES,
    DATA,
    EXAMPLE,
    ROOT,
    example_schedule,
    in_format_3,
    layout,
    random_aisle,
    random_instance,
    with_mean_wait,
    without_holds,
)
from judges import least_room

from tssp_pymoo import (
    InputError,
    Instance,
    InvalidSchedule,
    Order,
    Rack,
    check_schedule,
    generate_instance,
    load_instance,
    load_schedule,
    replan,
    simulate,
)
from tssp_pymoo.model.links import with_followers
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.model.reporting.performance import queue_of
from tssp_pymoo.model.visits import visits_of

POLICIES = "rolling", "fcfs", "zones", "priority"


def test_the_figures_of_a_small_shift():
    # Left: A from 100 to 150 s, then B until 180 s. Right waits for the link until A is done.
    orders = [
        Order("A", "retrieval", 20, 1, crane="left", release=100),
        Order("B", "retrieval", 10, 1, crane="left", release=110, due=170),
        Order("C", "storage", 56, 1, crane="right", release=130, after="A"),
    ]
    found = simulate(Instance(orders))
    assert (found.mean_wait, found.longest_wait) == (pytest.approx((50 + 70 + 35) / 3), 70)
    assert (found.p95_wait, found.throughput) == (68, 3 * 3600 / 80)
    assert (found.lateness, found.late_orders) == (10, 1)
    assert found.busy == {"left": 1, "right": 20 / 80}
    assert found.blocked == {"left": 0, "right": 20 / 80}
    queue = [(0, 0), (100, 1), (110, 2), (130, 3), (150, 2), (165, 1), (180, 0)]
    assert queue_of(found.schedule) == queue


def test_time_at_a_hold_is_blocked_and_not_busy():
    delays, ran = Delays(200, 0, 1), simulate(example_schedule(), jitter=200, seed=1).schedule
    own = sum(
        delays.at(stop.order.id, stop.picks_up).before_handling
        for stop in visits_of(EXAMPLE, *ran.cranes["left"])
    )
    assert ran.run.busy["left"] == pytest.approx(100 + own)
    assert 30 < ran.run.blocked["left"] == pytest.approx(ran.cranes["left"][0].end - 100 - own)


def test_an_empty_list_has_figures_of_nothing():
    found = simulate(Instance([]))
    assert (found.throughput, found.mean_wait, found.p95_wait, found.busy["left"]) == (0, 0, 0, 0)


@pytest.mark.parametrize("seed", range(24))
def test_cutting_off_later_orders_changes_no_earlier_trip(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, 16, 8)
    releases = rng.uniform(0, 40 * len(instance.orders), len(instance.orders)).round()
    orders = [replace(o, release=time) for o, time in zip(instance.orders, releases, strict=True)]
    cut = float(np.median(releases))
    firsts = {order.id: order.after for order in orders}
    later = with_followers([order.id for order in orders if order.release >= cut], firsts)
    options = {"policy": POLICIES[seed % 4 * (seed > 11)], "jitter": 3, "stalls": 0.2, "seed": seed}
    whole, part = (
        simulate(Instance(own, instance.rack), **options).schedule
        for own in (orders, [order for order in orders if order.id not in later])
    )

    def until_the_cut(schedule):
        trips = [(side, t) for side, own in schedule.cranes.items() for t in own if t.start < cut]
        return [(s, t.start, [x.order for x in t.stops], t.end < cut and t) for s, t in trips]

    assert until_the_cut(whole) == until_the_cut(part)


def test_the_rolling_plan_beats_every_rule_and_the_rules_form_dual_trips():
    stream = generate_instance(300, pallets=0, arrival_rate=160, seed=7)
    ours, *rules = (simulate(stream, policy=policy) for policy in POLICIES)
    assert ours.mean_wait < 0.9 * min(rule.mean_wait for rule in rules)
    assert ours.p95_wait < min(rule.p95_wait for rule in rules)
    for rule in rules:
        assert sum(len(t.stops) == 2 for own in rule.schedule.cranes.values() for t in own) > 15


def test_a_seed_gives_one_result_and_each_run_takes_the_next():
    options = {"jitter": 2, "stalls": 0.3}
    three = simulate(EXAMPLE, runs=3, seed=4, **options)
    assert three.schedules[2] == simulate(EXAMPLE, seed=6, **options).schedule != three.schedule
    each = [simulate(EXAMPLE, seed=seed, **options).mean_wait for seed in (4, 5, 6)]
    ends = [schedule.objective.makespan for schedule in three.schedules]
    assert (three.mean_end, three.latest_end) == pytest.approx((np.mean(ends), max(ends)))
    assert three.mean_wait == pytest.approx(np.mean(each))


def test_a_time_limit_is_for_each_decision():
    assert simulate(EXAMPLE, time_limit=0.01).mean_wait == simulate(EXAMPLE).mean_wait


def test_the_delays_are_as_asked():
    stops = [(str(n), False) for n in range(3000)]
    jitter = [Delays(2, 0, 1).at(*stop).before_handling for stop in stops]
    assert (min(jitter), np.mean(jitter), max(jitter)) == pytest.approx((0, 1, 2), abs=0.04)
    delays = (Delays(0, 0.3, 1).at(*stop) for stop in stops)
    seconds = np.array([(sum(s[1] for s in a), b, sum(s[1] for s in c)) for a, b, c in delays])
    assert (seconds > 0).mean(axis=0) == pytest.approx([0.1] * 3, abs=0.02)
    assert (seconds[seconds > 0].min(), seconds.max()) == pytest.approx((10, 60), abs=0.5)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("slot", [(20, 1), (2, 9)])
def test_a_stall_costs_its_time_wherever_it_strikes(slot, seed):
    instance = Instance([Order("S", "storage", *slot)])
    there, at, on = Delays(0, 1, seed).at(instance.orders[0].id, False)
    lost = at + sum(stall.seconds for stall in there + on)
    assert simulate(instance, stalls=1, seed=seed).schedule.objective.makespan == pytest.approx(
        50 + lost
    )


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (EXAMPLE, {"policy": "best"}, "policy must be one of rolling, fcfs, .* not 'best'"),
        (EXAMPLE, {"stalls": 3}, "stalls must be at most 1, not 3"),
        (EXAMPLE, {"jitter": -1}, "jitter must be at least 0, not -1"),
        (EXAMPLE, {"runs": 0}, "runs must be at least 1, not 0"),
        (EXAMPLE, {"time_limit": 0}, "time limit must be above 0"),
        ("C30", {}, "expected an Instance"),
        (None, {"policy": "fcfs"}, "takes no policy"),
        (None, {"alpha": 3}, "takes no policy, time limit or weights"),
    ],
)
def test_bad_options_are_named(subject, options, message):
    with pytest.raises(InputError, match=message):
        simulate(subject or example_schedule(), **options)


def test_a_run_is_no_plan_to_replan():
    with pytest.raises(InputError, match="record of a simulated shift"):
        replan(simulate(EXAMPLE).schedule, 10)


def test_a_stored_run_opens_whole_and_its_replay_is_its_tracks(tmp_path):
    check_schedule(ran := load_schedule(stored := DATA / "format-2/run.json"))
    ran.save(tmp_path / "again.json")
    assert without_holds(tmp_path / "again.json") == with_mean_wait(
        in_format_3(without_holds(stored)), ran
    )
    for side, track in ran.run.tracks.items():
        assert {piece[:2] for piece in track} < set(motion_of(ran, side).columns)


def test_the_command_compares_policies_and_writes_each_shift_as_it_ran(tssp):
    assert tssp("generate", "--size", 20, "--arrival-rate", 150, "-o", "day.csv")[0] == 0
    common = "--rack", ROOT / "problems/realistic.toml", "--jitter", 2, "--stalls", 0.2, "--runs", 2
    policies = "--policy", "rolling", "--policy", "zones"
    status, out, _ = tssp("simulate", "day.csv", *common, *policies, "-o", "ran.json")
    assert (status, out.splitlines()[1].split()) == (0, ["Policy", "rolling", "zones"])
    instance = load_instance("day.csv", common[1])
    found = simulate(instance, policy="zones", jitter=2, stalls=0.2, runs=2)
    assert load_schedule("ran-zones.json") == found.schedule
    assert (
        next(x for x in out.splitlines() if "Mean wait" in x).split()[-2]
        == f"{found.mean_wait:.1f}"
    )
    assert "Mean wait" in tssp("check", "ran-rolling.json")[1]
    assert tssp("report", "ran-rolling.json", "-o", "ran.html")[0] == 0
    page = Path("ran.html").read_text("utf-8")
    assert all(
        text in page for text in ('aria-label="Queue"', "stalls at 20 % of the stops", "Replay")
    )


def test_the_command_runs_a_plan_and_refuses_what_it_would_ignore(tssp):
    example_schedule().save("plan.json")
    assert "plan" in tssp("simulate", "plan.json", "--stalls", 1)[1].splitlines()[1]
    for arguments in (["--rack", "r.toml"], ["--policy", "fcfs"], ["-o", "plan.json"]):
        assert tssp("simulate", "plan.json", *arguments)[0] == 2
    assert tssp("solve", "U10", "--alpha", 3, "--algorithm", "fcfs", "-o", "plan.json")[0] == 0
    assert [tssp("simulate", "plan.json", *more)[0] for more in ([], ["--alpha", 1])] == [0, 2]


def test_a_crane_that_waits_while_the_other_is_idle_is_not_blocked():
    plan = replan(example_schedule(), 900, add=[Order("X", "storage", 5, 1)]).schedule
    assert simulate(plan).schedule.run.blocked == {"left": 21, "right": 0}


def test_the_command_takes_the_aisles_one_by_one(tssp):
    reading = ROOT / "problems/export.csv", "--location-format", "{aisle}-{column}-{layer}"
    assert tssp("simulate", *reading, "-o", "ran.json")[1].count("Mean wait") == 2
    assert load_schedule("ran-B.json").instance.aisle == "B"


def test_arrivals_are_a_poisson_stream_with_pallets_one_after_another():
    orders = generate_instance(3000, arrival_rate=120, pallets=12, due_share=1).orders
    gaps = np.diff([order.release for order in orders])
    assert (orders[0].release, gaps.min()) == (0, 0)
    assert (gaps.mean(), gaps.std()) == pytest.approx((30, 30), rel=0.08)
    assert all(order.due > order.release for order in orders)
    pallets = [int(order.pallet[1:]) for order in orders if order.pallet]
    assert pallets == sorted(pallets)
    with pytest.raises(InputError, match="give no release share"):
        generate_instance(arrival_rate=100, release_share=0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_cranes_on_commands_keep_apart_whatever_the_delays(seed):
    instance = random_aisle(np.random.default_rng(seed), 16, 5, ["stay", "home"][seed % 2])
    options = {"jitter": 3, "stalls": 0.3, "report_every": [None, 0, 3][seed % 3]}
    ran = simulate(instance, policy="nearest", commands=True, seed=seed, **options).schedule
    assert least_room(ran) > -1e-6


def test_without_the_rule_of_the_stretches_the_simulated_cranes_collide(monkeypatch):
    for module in ("next_command", "rail"):
        monkeypatch.setattr(f"tssp_pymoo.live.protocols.{module}.room", lambda *_: 1000)
    with pytest.raises(InvalidSchedule, match="collide"):
        simulate(layout("middle"), policy="nearest", commands=True, stalls=0.5, runs=5)


@pytest.mark.parametrize("shuttles", [1, 2])
@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_a_lone_crane_does_the_same_on_commands_as_on_whole_trips(dwell, shuttles):
    orders = generate_instance(12, pallets=0).orders
    instance = Instance(orders, Rack(cranes=1, dwell=dwell, shuttles=shuttles))
    options = {"policy": "zones", "jitter": 4, "stalls": 0.2}
    whole, single = (simulate(instance, commands=own, **options) for own in (False, True))
    assert (single.mean_wait, single.latest_end) == pytest.approx(
        (whole.mean_wait, whole.latest_end)
    )
    assert single.busy == pytest.approx(whole.busy)


def test_positions_on_the_way_shorten_the_waits_and_the_command_takes_both_flags(tssp):
    stream = AISLES / "middle-list.csv", "--rack", AISLES / "middle.toml", "--policy=nearest"
    outs = [
        tssp("simulate", *stream, "--commands", *more)[1] for more in ([], ["--report-every=0"])
    ]
    reported, unreported = (float(re.search(r"Mean wait +([\d.]+)", out)[1]) for out in outs)
    assert reported < 0.95 * unreported
    assert "only cranes on commands report" in tssp("simulate", *stream, "--report-every=2")[2]
    with pytest.raises(InputError, match="nor evaluations, max_wait or commands"):
        simulate(example_schedule(), commands=True)
