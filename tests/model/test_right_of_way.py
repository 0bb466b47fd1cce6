"""The holds, and simulated cranes that follow them."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from helpers import EXAMPLE, ROOT, example_schedule, random_instance, random_schedule
from judges import least_room, sampled, times_of

from tssp_pymoo import (
    Hold,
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
from tssp_pymoo.live.simulation import yielding_crane
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rail.recording import Piece
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.plotting import export

POLICIES = "rolling", "oldest", "zones", "priority"


def delayed_run(seed):
    """Odd seeds run a plan, and even ones a dispatcher."""
    rng = np.random.default_rng([seed, 1])
    delays = {"jitter": rng.choice([0, 2, 20]), "stalls": rng.choice([0.03, 0.3, 1]), "seed": seed}
    if seed % 2:
        return simulate(random_schedule(seed, 20, 4), **delays).schedule
    return simulate(random_instance(rng, 14, 4), policy=POLICIES[seed // 2 % 4], **delays).schedule


@pytest.mark.parametrize("seed", range(160))
def test_whatever_the_delays_no_gap_is_broken_and_the_shift_ends(seed, unchecked):
    ran = delayed_run(seed)
    assert least_room(ran) > -1e-4
    assert set(ran.services) == set(ran.instance.by_id)
    check_schedule(ran)


@pytest.mark.parametrize("removed", [["holds"], ["distance"], ["holds", "distance"]])
def test_without_either_rule_cranes_collide_or_never_end(removed, unchecked, monkeypatch):
    if "holds" in removed:
        monkeypatch.setattr(yielding_crane.YieldingCrane, "_limits", lambda *_: [])
    if "distance" in removed:
        monkeypatch.setattr(yielding_crane, "must_brake", lambda *_: np.inf)
    failures = 0
    for seed in range(40):
        try:
            failures += least_room(delayed_run(seed)) < -0.1
        except RuntimeError as error:
            failures += "wait for each other for ever" in str(error)
    assert failures >= 2


@pytest.mark.parametrize("seed", range(90))
def test_without_delays_the_plans_times_are_kept(seed):
    plan = random_schedule(seed)
    if seed < 12:  # retimed, so that trips wait and pause
        plan = solve(random_schedule(seed, 10).instance).schedule
    assert times_of(simulate(plan).schedule) == pytest.approx(times_of(plan), abs=1e-4)


@pytest.mark.parametrize(("name", "rack"), [("MIXED60", "realistic.toml"), ("LINKED30", None)])
def test_a_solved_task_list_keeps_its_times_and_survives_delays(name, rack):
    instance = load_instance(
        ROOT / f"problems/jobs/{name}.csv", rack and ROOT / "problems" / rack, priority="high-first"
    )
    plan = solve(instance, algorithm="priority").schedule
    assert times_of(simulate(plan).schedule) == pytest.approx(times_of(plan), abs=1e-4)
    assert min(map(least_room, simulate(plan, jitter=2, stalls=0.2, runs=3).schedules)) > -1e-4


def test_a_crane_falls_back_between_two_stops_where_a_tight_plan_needs_it():
    orders = [Order(n, "retrieval", 40, 1) for n in "AB"] + [Order("C", "retrieval", 30, 1)]
    # Right needs column 30 from 55 to 60 s, between left's two stops at 40.
    left = Trip(0, 120, (Stop("A", 40), Stop("B", 70)))
    cranes = {"left": [left], "right": [Trip(0, 96, (Stop("C", 55),))]}
    plan = Schedule.from_trips(Instance(orders, Rack(shuttles=2)), cranes, Weights())
    ran = simulate(plan).schedule
    assert (ran.cranes, sampled(ran.run.tracks["left"], np.array([57.0]))) == (plan.cranes, 30)
    assert min(map(least_room, simulate(plan, stalls=1, runs=20).schedules)) > -1e-4


def test_the_holds_of_the_worked_example():
    # Left's second stop, at column 40, comes after right's at 25. Its first, at 10, is clear.
    hold = Hold(before_stop=2, column=25, yields_to="right", trip=1, stop=1, reason="rail")
    assert example_schedule().holds == {("left", 1): (hold,)}


def test_holds_keep_the_gap_and_step_forward_as_the_other_crane_withdraws():
    orders = [Order("S", "storage", 20, 1), Order("R", "retrieval", 35, 1)]
    instance = Instance([*orders, Order("X", "retrieval", 50, 1)], Rack(safety_gap=3))
    right = Trip(0, 102, (Stop("S", 46), Stop("R", 66)))
    cranes = {"left": [Trip(44, 154, (Stop("X", 94),))], "right": [right]}
    check_schedule(plan := Schedule.from_trips(instance, cranes, Weights()))
    assert [(h.stop, h.column) for h in plan.holds["left", 1]] == [(1, 17), (2, 32)]


def linked_plan():
    orders = [
        Order("OUT", "retrieval", 55, 1, crane="right"),
        Order("IN", "storage", 5, 1, crane="left", after="OUT"),
    ]
    return solve(Instance(orders)).schedule


def test_a_link_is_a_hold_and_is_kept_when_the_other_crane_is_late():
    hold = Hold(before_stop=0, column=0, yields_to="right", trip=1, stop=None, reason="link")
    assert linked_plan().holds == {("left", 1): (hold,)}
    found = simulate(linked_plan(), stalls=1)
    services = found.schedule.services
    assert services["IN"].picked == services["OUT"].done > 32
    assert found.schedule.run.blocked == {"left": services["IN"].picked, "right": 0}


def test_a_link_decides_between_equal_times():
    orders = [Order("A", "storage", 60, 1), Order("B", "retrieval", 1, 1, after="A")]
    cranes = {"left": [Trip(0, 2, (Stop("B", 1),))], "right": [Trip(0, 2, (Stop("A", 1),))]}
    plan = Schedule.from_trips(Instance(orders, Rack(handling_time=0)), cranes, Weights())
    assert [hold.reason for hold in plan.holds["left", 1]] == ["link"]


def test_the_schedule_the_dispatch_list_and_the_report_state_the_holds(tmp_path):
    for ending in ("json", "html"):
        export(example_schedule(), tmp_path / f"plan.{ending}")
    cranes = json.loads((tmp_path / "plan.json").read_text())["cranes"]
    assert cranes["left"][0]["holds"] == [vars(*example_schedule().holds["left", 1])]
    assert cranes["right"][0]["holds"] == []
    assert "<td>right trip 1 stop 1</td><td>column 25</td>" in (tmp_path / "plan.html").read_text()
    export(linked_plan(), tmp_path / "linked.csv")
    assert "right trip 1 end,before loading" in (tmp_path / "linked.csv").read_text("utf-8")


def test_holds_that_no_longer_fit_an_edited_file_are_warned_of(tmp_path, recwarn):
    example_schedule().save(path := tmp_path / "plan.json")
    assert (load_schedule(path), len(recwarn)) == (example_schedule(), 0)
    path.write_text(path.read_text().replace('"column": 25.0', '"column": 45.0'))
    with pytest.warns(InputWarning, match="the holds of left trip 1 do not fit"):
        load_schedule(path)


def with_track(ran, side, track):
    return replace(ran, run=replace(ran.run, tracks={**ran.run.tracks, side: tuple(track)}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda track: track[:1], "does not stand at column 10"),
        (lambda track: [], "must begin at 0 s and end at rest"),
        (lambda track: track[:-1], "must begin at 0 s and end at rest"),
        (lambda track: [p._replace(column=p.column + (p.time > 30)) for p in track], "cannot move"),
        (lambda track: [Piece(t / 2, x, 2 * v, 4 * a) for t, x, v, a in track], "cannot move"),
    ],
)
def test_the_check_refuses_a_track_that_is_not_of_the_trips(change, message):
    rack = Rack(horizontal_acceleration=0.5)
    orders = [replace(order, crane="left") for order in EXAMPLE.orders]
    ran = simulate(Instance(orders, rack)).schedule
    with pytest.raises(InvalidSchedule, match=message):
        check_schedule(with_track(ran, "left", change(ran.run.tracks["left"])))


def test_the_check_refuses_speeds_that_jump_and_tracks_that_meet_between_two_stops():
    rack = Rack(horizontal_speed=10, horizontal_acceleration=1)
    ran = simulate(Instance([Order("S", "storage", 45, 1, crane="left")], rack)).schedule
    with pytest.raises(InvalidSchedule, match="right crane cannot move as its track says at 0 s"):
        check_schedule(with_track(ran, "right", [Piece(0, 61, 1), Piece(1, 62)]))
    # It turns round at column 44.5 after 20 s, in the middle of a piece. Left stands at 45 from
    # 18.4 s, when right is still at 45.75, until 23.4 s.
    sally = [Piece(0, 61), Piece(11.5, 61, 0, -1), Piece(14.5, 56.5, -3), Piece(17, 49, -3, 1)]
    sally += [Piece(23, 49, 3), Piece(25.5, 56.5, 3, -1), Piece(28.5, 61)]
    assert all(a.at(b.time)[:3] == b[:3] for a, b in pairwise(sally))
    with pytest.raises(InvalidSchedule, match=r"their tracks are -0\.5 columns apart at 20 s"):
        check_schedule(with_track(ran, "right", sally))
    wide = replace(ran, instance=replace(ran.instance, rack=replace(rack, safety_gap=9)))
    nearer = [Piece(0, 61), Piece(1, 61, 0, -1), Piece(4, 56.5, -3, 1), Piece(7, 52)]
    check_schedule(with_track(ran, "right", nearer))
    with pytest.raises(InvalidSchedule, match="their tracks are 7 columns apart"):
        check_schedule(with_track(wide, "right", nearer))
    abrupt = [Piece(0, 61, 0, -2), Piece(1, 60, -2, 2), Piece(2, 59)]
    with pytest.raises(InvalidSchedule, match="right crane cannot move as its track says at 0 s"):
        check_schedule(with_track(ran, "right", abrupt))


def test_a_run_that_overlaps_its_envelopes_is_valid_and_can_be_started_from():
    plan = solve(load_instance("C30", ROOT / "problems/realistic.toml"), algorithm="fcfs").schedule
    ran = simulate(plan, stalls=0.5).schedule
    check_schedule(replace(ran, run=None))
    again = solve(plan.instance, algorithm="fcfs", start_from=ran)
    assert again.total <= ran.objective.total
