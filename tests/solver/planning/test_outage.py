"""A crane that is down until a known time, and the other cases of `data/lists/cases`."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from enumeration import assert_bounds_below_enumeration
from helpers import DATA, ROOT, random_aisle, random_weights
from judges import least_room

from tssp_pymoo import (
    TSSP,
    InputError,
    InputWarning,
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
    solve,
)
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.solver.planning import default_search

CASES = DATA / "lists/cases"
QUICK = {"algorithm": "nearest"}


def one_crane(dwell):
    orders = [Order(f"R{n}", "retrieval", 10, n, due=200) for n in (1, 2, 3)]
    return solve(Instance(orders, Rack(cranes=1, dwell=dwell))).schedule


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_the_only_cranes_orders_wait_for_its_repair(dwell, tmp_path):
    with pytest.raises(InputError, match="--until"):
        replan(one_crane(dwell), at=10, down="left")
    found = replan(one_crane(dwell), at=10, down="left", until=150)
    assert [trip.end for trip in found.schedule.cranes["left"]] == [30, 180, 210]
    assert len(found.changes.newly_late) == 1 and found.lower_bound >= 210

    found.schedule.save(tmp_path / "plan.json")
    plan = load_schedule(tmp_path / "plan.json")
    assert replan(plan, at=50).schedule.objective.makespan == 210
    assert replan(plan, at=50, until=100).schedule.objective.makespan == 160
    assert replan(plan, at=50, repaired="left").schedule.objective.makespan == 110
    assert replan(plan, at=160).schedule.instance.shift.down is None
    later = replace(plan.instance, shift=replace(plan.instance.shift, until=151))
    with pytest.raises(InvalidSchedule):
        check_schedule(replace(plan, instance=later))


@pytest.mark.parametrize(
    ("events", "words"),
    [({"until": 99}, "needs --down"), ({"down": "left", "until": 10}, "no later than --at")],
)
def test_a_bad_until_is_refused(events, words):
    with pytest.raises(InputError, match=words):
        replan(one_crane("home"), at=10, **events)


@pytest.mark.parametrize("dwell", ["home", "stay"])
@pytest.mark.parametrize("seed", range(4))
def test_a_crane_that_is_down_stands_still_and_is_never_hit(dwell, seed):
    rack = Rack(dwell=dwell, safety_gap=2, horizontal_acceleration=0.5)
    plan = solve(generate_instance(14, rack=rack, move_share=0.2, seed=seed), **QUICK).schedule
    found = replan(plan, at=30, down="right", until=260, time_limit=0.05)
    new, rests = found.schedule, found.schedule.instance.shift.stands.get("right")
    check_schedule(new)
    still = np.linspace(rests.time if rests else new.instance.shift.begun["right"][-1].end, 260)
    assert np.ptp(np.interp(still, *np.transpose(motion_of(new, "right").columns))) == 0
    assert new.new_trips("right") and found.lower_bound <= found.total
    assert least_room(simulate(new, jitter=3).schedule) > -1e-6


@pytest.mark.parametrize(
    ("down", "other", "near", "far"), [(*SIDES, 30, 20), (*SIDES[::-1], 31, 41)]
)
def test_an_old_plan_that_counts_on_the_repair_is_not_kept(down, other, near, far):
    first = Order("FIRST", "storage", near, 1, crane=down)
    orders = [first, Order("PAST", "move", far, 1, to_column=far, to_layer=2, release=300)]
    tied = Instance([first, replace(orders[1], crane=other)], Rack(dwell="stay"))
    old = replace(solve(tied).schedule, instance=replace(tied, orders=orders))
    # The repair is due long before the other crane comes by. But it may be late.
    new = replan(old, at=1, down=down, until=100, **QUICK).schedule
    assert new.new_trips(down) and not new.new_trips(other)
    with pytest.raises(InvalidSchedule, match=f"PAST at column {far} is not clear of the {down}"):
        check_schedule(replace(new, cranes=old.cranes))


def test_a_repair_that_comes_too_late_is_not_waited_for():
    plan = solve(generate_instance(6)).schedule
    for_good, late = (replan(plan, at=1, down="left", until=until) for until in (None, 9000))
    assert late.lower_bound <= late.total == for_good.total


def test_a_cancelled_load_in_front_is_warned_of(recwarn):
    plan = solve(load_instance(CASES / "cancel-front.csv", CASES / "lane.toml")).schedule
    with pytest.warns(InputWarning, match=r"FRONT stays at \(10, 1, row 2\).* BACK.*--add"):
        replan(plan, at=1, cancel="FRONT")
    away = Order("AWAY", "move", 10, 1, row="2", to_column=20, to_layer=1, to_row="2")
    assert replan(plan, at=1, cancel="FRONT", add=[away]).schedule.services["BACK"].picked > 11
    replan(plan, at=1, cancel=["FRONT", "BACK"])
    assert not recwarn


def test_a_lane_goes_by_release():
    assert solve(load_instance(CASES / "lane-order.csv", CASES / "lane.toml")).total == 330


def test_the_dispatch_list_says_when_to_set_off_and_keeps_the_codes(tssp):
    def rows():
        return list(csv.DictReader(Path("d.csv").read_text("utf-8-sig").splitlines()))

    rack = ROOT / "problems/one-crane.toml"
    tssp("solve", CASES / "set-off.csv", "--rack", rack, "--start", "06:00", "-o", "d.csv")
    (row,) = rows()
    assert (row["trip_start"], row["sets_off"], row["sets_off_clock"]) == (
        "60.0",
        "0.0",
        "06:00:00",
    )

    Path("l.csv").write_text("id,from,to\nM,a-07-02,A-09-03\nS,IN,A-11-01\n")
    Path("more.csv").write_text("id,from,to\nR,A-12-01,OUT\n")
    codes = ["--location-format", "{aisle}-{column}-{layer}"]
    tssp("solve", "l.csv", *codes, "-o", "p.json")
    tssp("replan", "p.json", "--at", 1, "--add", "more.csv", *codes, "-o", "d.csv")
    assert {(row["id"], row["aisle"], row["location"], row["to_location"]) for row in rows()} == {
        ("M", "A", "a-07-02", "A-09-03"),
        ("S", "A", "A-11-01", ""),
        ("R", "A", "A-12-01", ""),
    }


def test_the_summary_names_epsilon_only_if_the_rule_waits_clearly_less(tssp):
    command = (
        "solve",
        ROOT / "problems/needless-waits.csv",
        "--rack",
        ROOT / "problems/one-crane.toml",
    )
    assert "The rule's is 100.0 s: give --epsilon" in tssp(*command)[1]
    assert "--epsilon" not in tssp(*command, "--algorithm", "fcfs")[1]


def test_no_generated_retrieval_goes_to_a_queue():
    rack = Rack(stations={"in": (0, 1), "out": (30, 1)}, queues=["in"])
    orders = generate_instance(80, station_share=1, rack=rack).orders
    assert {o.station for o in orders if o.is_retrieval} == {"out", "right"}


def test_the_other_crane_keeps_clear_of_the_last_trip_before_the_repair():
    far, later = (Order(name, "retrieval", 55, 1, crane="left") for name in ("FAR", "LATER"))
    plan = solve(Instance([far, later])).schedule
    new = [Order("NEW", "retrieval", 10, 1, crane="right")]
    found = replan(plan, at=1, add=new, down="left", until=500).schedule
    assert found.cranes["right"][0].start == 120 - 61


@pytest.mark.parametrize("dwell", ["home", "stay"])
@pytest.mark.parametrize("algorithm", ["ls", "idbo", "fcfs", "nearest"])
def test_a_repaired_crane_that_gets_no_trip_adds_nothing_to_the_total(dwell, algorithm):
    orders = [Order("R", "retrieval", 50, 1, release=9)]
    plan = solve(Instance(orders, Rack(dwell=dwell)), algorithm="zones").schedule
    found, for_good = (
        replan(plan, at=0, down="left", until=until, algorithm=algorithm, time_limit=0.05)
        for until in (900, None)
    )
    assert found.lower_bound == found.total == for_good.total <= 41
    problem = TSSP(found.schedule.instance)
    assert problem.evaluate(problem.encode(found.schedule)) == found.total


@pytest.mark.parametrize(("until", "total"), [(30, 60), (100, 130), (200, 154)])
@pytest.mark.parametrize("algorithm", ["ls", "exact"])
def test_it_is_proved_whether_to_wait_for_the_repair(until, total, algorithm):
    # NEAR takes the left crane 30 s and the right one 112 s. OWN takes the right one 42 s.
    orders = [Order("NEAR", "retrieval", 10, 1), Order("OWN", "retrieval", 45, 1)]
    plan = solve(Instance(orders)).schedule
    found = replan(plan, at=0, down="left", until=until, algorithm=algorithm)
    assert (found.total, found.status) == (total, "optimal")


@pytest.mark.parametrize("seed", range(24))
def test_no_bound_is_above_an_enumeration_of_both_cases(seed):
    rng = np.random.default_rng([seed, 28])
    aisle, weights = random_aisle(rng, 4, 2, ("home", "stay")[seed % 2]), random_weights(rng)
    plan = solve(aisle, algorithm="zones", **weights).schedule
    down, until = str(rng.choice(aisle.rack.sides)), rng.uniform(0.1, 1.2) * plan.objective.makespan
    found = replan(plan, at=0, down=down, until=until + 1, **QUICK)
    assert_bounds_below_enumeration(TSSP(found.schedule.instance, **weights))


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_on_a_long_list_the_repaired_crane_does_its_share(dwell, monkeypatch):
    monkeypatch.setattr(default_search, "default_effort", lambda orders: 150_000)
    plan = solve(generate_instance(200, rack=Rack(dwell=dwell)), **QUICK).schedule
    found = replan(plan, at=50, down="left", until=1500)
    ends = [trips[-1].end for trips in found.schedule.cranes.values()]
    assert max(ends) < 1.1 * min(ends) and found.schedule.gap < 0.15


def test_a_delayed_crane_does_not_set_off_before_its_repair():
    found = replan(one_crane("stay"), at=10, down="left", until=150).schedule
    problem = TSSP(found.instance, delays={"stalls": 1}, scenarios=50)
    at_once = replace(found.instance, shift=replace(found.instance.shift, until=50))
    sooner = TSSP(at_once, delays={"stalls": 1}, scenarios=50)
    genome = problem.encode(found)
    ends = [own.decode(genome).objective["makespan"][0] for own in (problem, sooner)]
    assert ends[0] == pytest.approx(ends[1] + 100)
