"""Several aisles as one wave."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ROOT
from pymoo.optimize import minimize

from tssp_pymoo import (
    TSSP,
    InputError,
    InputWarning,
    Instance,
    Order,
    Rack,
    Wave,
    check_schedule,
    generate_wave,
    load_aisles,
    load_schedule,
    replan_aisles,
    solve,
    solve_aisles,
)
from tssp_pymoo.algorithms import Diagnostics, get_algorithm
from tssp_pymoo.plotting import export
from tssp_pymoo.problems.tssp import plans_of, wave_tables_of
from tssp_pymoo.solver.planning import default_search
from tssp_pymoo.studies import Budget, Study, run_study

SMALL = ROOT / "problems/wave.csv"
TASKS = {"due_share": 0.3, "priorities": 3, "release_share": 0.3, "link_share": 0.2}


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(
        default_search, "default_wave_effort", lambda wave: 40_000 * len(wave.aisles)
    )


def wave_of(solutions):
    return Wave([solution.schedule for solution in solutions])


def fetch(name, column, pallet="P", **fields):
    return Order(name, "retrieval", column, 1, pallet, **fields)


def mixed(seed, size=6):
    """Three aisles with all task fields, on racks that differ."""
    racks = Rack(), Rack(dwell="stay", safety_gap=2, horizontal_speed=2), Rack(cranes=1, shuttles=2)
    aisles = generate_wave(3, size, pallets=2, move_share=0.2, seed=seed, **TASKS)
    return [replace(aisle, rack=rack) for aisle, rack in zip(aisles, racks, strict=True)]


def test_the_terms_of_a_wave_by_hand():
    # A's left crane is done at 30 s. B's right crane, twice as fast, at 15 s and at 35 s.
    a = Instance([fetch("1", 10, crane="left", due=20, priority=5)], aisle="A")
    orders = [fetch("2", 56, crane="right"), fetch("3", 51, None, crane="right", after=["2"])]
    b = Instance(orders, Rack(horizontal_speed=2), aisle="B")
    terms = wave_of(solve_aisles([a, b], algorithm="fcfs", epsilon=3)).objective
    assert (terms.makespan, terms.pallet_open_time, terms.gathering_time) == (35, 15, 45.75 / 2)
    assert (terms.lateness, terms.priority_wait) == (10 / 2, 30 / 2)
    assert terms.total == pytest.approx(35 + 15 + 0.2 * 22.875 + 5 + 15 + 80)


def test_copies_of_an_aisle_have_its_total():
    one = solve(mixed(1)[0], algorithm="zones", epsilon=1).schedule
    copies = [replace(one, instance=replace(one.instance, aisle=name)) for name in "ABC"]
    assert Wave(copies).objective.total == pytest.approx(one.objective.total)


def test_together_beats_apart_and_does_not_depend_on_the_cores():
    aisles = load_aisles(ROOT / "problems/waves/W2x30.csv", any_slot_order=True)
    one, two = (wave_of(solve_aisles(aisles, jobs=jobs)) for jobs in (1, 2))
    apart = wave_of(solve_aisles(aisles, apart=True, time_limit=0.2))
    assert one.objective == two.objective and one.lower_bound < one.objective.total < 740
    assert apart.objective.pallet_open_time > 1.5 * one.objective.pallet_open_time
    assert apart.record.rule_total == one.record.rule_total and one.saving > 0.25


def test_long_aisles_are_planned_in_windows():
    aisles = generate_wave(3, 130, pallets=20)
    found = wave_of(solve_aisles(aisles))
    apart = wave_of(solve_aisles(aisles, apart=True, time_limit=0.2))
    assert found.objective.total < 0.85 * apart.objective.total


def test_a_short_aisle_waits_for_the_long_one():
    short = Instance([fetch("near", 2)], aisle="A")
    long = Instance([fetch("far", 25, release=500)], aisle="B")
    terms = wave_of(solve_aisles([short, long, Instance([], aisle="C")])).objective
    assert terms.total == terms.makespan == 560


def test_aisles_that_share_no_pallet_are_each_solved_alone():
    aisles = [Instance([fetch("1", 9, name), fetch("2", 50, name)], aisle=name) for name in "AB"]
    assert [own.schedule for own in solve_aisles(aisles)] == [solve(a).schedule for a in aisles]


@pytest.mark.parametrize("seed", range(4))
def test_the_problem_the_search_and_the_bound_agree_with_the_model(seed):
    weights = {"epsilon": seed % 2, "gathering": ("minority", "printed")[seed // 2], "beta": 1}
    first = solve_aisles(mixed(seed), **weights)
    plans = [own.schedule for own in first]
    later = replan_aisles(plans, at=60, add=[fetch("new", 30, "P1")], aisle="2", urgent=True)
    for found in map(wave_of, (first, later)):
        problem, names = (
            TSSP(found.aisles, **weights),
            TSSP(found.aisles, objectives="terms", **weights),
        )
        genomes = np.random.default_rng(seed).random((5, problem.n_var))
        for x, total, terms in zip(
            genomes, problem.evaluate(genomes), names.evaluate(genomes), strict=True
        ):
            own = problem.schedule(x).objective
            assert (
                total
                == pytest.approx(own.total)
                == wave_tables_of(problem).total_of(plans_of(problem, x))
            )
            assert terms == pytest.approx([getattr(own, n) for n in names.objective_names])
            assert own.total >= problem.schedule(x, retime=True).objective.total
        assert found.lower_bound <= found.objective.total <= found.record.rule_total


@pytest.mark.parametrize("name", ["idbo", "idbo-moves", "idbo-ls", "ls", "ga", "zones"])
def test_algorithms_run_on_a_wave(name):
    problem, seen = TSSP(load_aisles(SMALL)), Diagnostics()
    found = minimize(problem, get_algorithm(name), ("n_eval", 1500), seed=1, callback=seen)
    assert found.F[0] == pytest.approx(problem.schedule(found.X).objective.total)
    assert found.F[0] < problem.evaluate(np.random.default_rng(0).random((9, 48))).mean()
    assert name != "ls" or found.algorithm.evaluator.n_eval <= 1500


def test_a_population_plans_a_wave_and_a_rule_says_that_it_does_not(caplog):
    aisles = load_aisles(SMALL)
    assert wave_of(solve_aisles(aisles, algorithm="gwo", time_limit=0.2)).record
    with caplog.at_level("INFO", "tssp_pymoo"):
        solve_aisles(aisles, algorithm="zones")
    assert "each is planned alone: zones plans one aisle at a time" in caplog.text


def test_a_study_takes_a_wave(tmp_path, monkeypatch):
    monkeypatch.setattr("tssp_pymoo.studies.running.runner.write_output", lambda *_: None)
    lists = {"file": SMALL, "made": generate_wave(2, 5, pallets=2)}
    study = Study("w", lists, ["gwo"], runs=1, budget=Budget(evaluations=200), alpha=2, retime=True)
    (run,) = run_study(study, tmp_path, jobs=1).runs["file", "gwo"].values()
    found = TSSP(load_aisles(SMALL), alpha=2).schedule(run.genome, retime=True).objective
    assert (run.total, run.pallet_open_time) == (found.total, found.pallet_open_time)


def test_what_is_no_wave_is_refused():
    a, b, _ = (solve(aisle, algorithm="zones").schedule for aisle in load_aisles(SMALL))
    heavier = solve(b.instance, algorithm="zones", alpha=2).schedule
    for schedules, words in (([a, a], "2 have '1'"), ([a, heavier], "alpha=2"), ([], "at least")):
        with pytest.raises(InputError, match=words):
            Wave(schedules)


def test_a_replan_puts_each_event_in_its_aisle():
    plans = [own.schedule for own in solve_aisles(load_aisles(SMALL))]
    unchanged = wave_of(replan_aisles(plans, at=30)).objective.total
    assert unchanged <= Wave(plans).objective.total
    last = plans[2].cranes["left"][-1].stops[0].order
    new = [{"id": "N", "type": "retrieval", "column": 5, "layer": 1, "aisle": "2"}]
    found = replan_aisles(plans, at=1, add=new, cancel=[last], urgent=True)
    changes = [(own.changes.added, own.changes.cancelled) for own in found]
    assert changes == [((), ()), (("N",), ()), ((), (last,))]
    downs = replan_aisles(plans, at=1, add=new, cancel=[last], down="left", aisle="1")
    assert [own.schedule.instance.shift.down for own in downs] == ["left", None, None]
    assert [(own.changes.added, own.changes.cancelled) for own in downs] == changes
    for events, words in (
        ({"down": "left"}, "say with --aisle"),
        ({"cancel": "X"}, "no such order"),
        ({"add": [fetch("N", 5)]}, "name no aisle"),
        ({"add": [new[0] | {"aisle": "9"}]}, "include aisle 9"),
    ):
        with pytest.raises(InputError, match=words):
            replan_aisles(plans, at=1, **events)


def test_an_id_that_two_aisles_have_is_that_of_the_chosen_one():
    aisles = [Instance([fetch("1", 9, release=50), fetch("2", 8)], aisle=name) for name in "AB"]
    plans = [own.schedule for own in solve_aisles(aisles)]
    with pytest.raises(InputError, match="several aisles have it"):
        replan_aisles(plans, at=0, cancel="1")
    a, b = replan_aisles(plans, at=0, cancel="1", add=[fetch("3", 7, after=["2"])], aisle="A")
    assert (list(a.schedule.services), len(b.schedule.services)) == (["2", "3"], 2)


def test_each_aisle_may_have_its_own_rack():
    fast = Rack(horizontal_speed=3)
    assert [a.rack for a in load_aisles(SMALL, {"02": fast, None: Rack()})] == [
        Rack(),
        fast,
        Rack(),
    ]
    with pytest.raises(InputError, match="no rack is given for aisle 1"):
        load_aisles(SMALL, {"2": fast})
    with pytest.raises(InputError, match=r"(?s)racks for aisle 2 only.*outside the rack's 9"):
        load_aisles(SMALL, {"2": Rack(columns=9)})
    with pytest.raises(
        InputError, match=r"(?s)^\S*wave.csv, aisle 2.*outside the rack's 9 columns"
    ):
        load_aisles(SMALL, {"2": Rack(columns=9), None: Rack()})
    with pytest.warns(InputWarning, match="no orders for aisle Z"):
        load_aisles(SMALL, {"Z": fast, None: Rack()})


def test_the_commands_take_a_waves_files(tssp):
    Path("fast.toml").write_text("horizontal_speed = 2")
    realistic = ROOT / "problems/realistic.toml"
    racks = ["--rack", realistic, "--rack", "2=fast.toml"]
    status, solved, _ = tssp("solve", SMALL, *racks, "-o", "p.json", "-o", "p.csv")
    files = [f"p-{aisle}.json" for aisle in "123"]
    assert status == 0 and load_schedule(files[1]).instance.rack.horizontal_speed == 2
    assert tssp("check", *files)[1].endswith(solved) and "Lower bound" in solved
    rows = list(csv.DictReader(Path("p.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 24 and all(row["id"].startswith(row["aisle"]) for row in rows)

    _, out, err = tssp("check", *files[:2])
    assert "also has aisle 3" in err and "Lower bound" not in out
    assert tssp("replan", *files, "--at", 9, "--aisle", 2, "--down", "left", "-o", "q.json")[0] == 0
    assert load_schedule("q-2.json").instance.shift.down == "left"

    assert "from one solve or replan" in tssp("check", "q-1.json", *files[1:])[2]
    assert not tssp("check", *files)[2]

    broken = json.loads(Path(files[2]).read_text())
    broken["objective"]["total"] += 1
    Path(files[2]).write_text(json.dumps(broken))
    status, _, err = tssp("check", *files)
    assert status == 1 and "p-3.json: The schedule is not valid" in err


def test_the_sites_report_leads_with_a_managers_figures_and_keeps_text_as_text(tmp_path):
    names = {"A": "<b>", "B#": "<b>"}
    aisles = [
        Instance([fetch("1", 9, pallet, due=1)], aisle=name) for name, pallet in names.items()
    ]
    export(wave_of(solve_aisles(aisles)), tmp_path / "my site.html")
    page = (tmp_path / "my site.html").read_text()
    labels = (
        "All done",
        "Loads an hour",
        "Late orders<b>2",
        "Saving",
        "Total",
        "Lower bound",
        "busy",
    )
    assert sorted(labels, key=page.index) == list(labels)
    assert "<td>&lt;b&gt;</td>" in page and 'href="my%20site-B_.html"' in page
    assert (tmp_path / "my site-B_.html").exists()


def test_generate_makes_a_wave_that_reads_back(tssp):
    assert tssp("generate", "--aisles", 11, "--size", 4, "--link-share", 1, "-o", "w.csv")[0] == 0
    made = generate_wave(11, 4, link_share=1)
    assert [a.orders for a in load_aisles("w.csv")] == [a.orders for a in made]
    assert len({aisle.orders[0].slot for aisle in made}) > 1


def test_the_stored_sample_opens():
    wave = Wave([load_schedule(DATA / f"format-3/wave-{aisle}.json") for aisle in "AB"])
    for schedule in wave.schedules:
        check_schedule(schedule)
    assert wave.lower_bound and wave.aisles[0].shift.until == 200 and wave.aisles[1].codes


def test_the_default_effort_is_spent_and_a_finished_wave_needs_none():
    found = solve_aisles(generate_wave(2, 110, pallets=5))
    assert 79_000 < found[0].evaluations <= 80_000
    assert replan_aisles([own.schedule for own in found], at=1e6)[0].evaluations == 0


def test_a_load_waits_for_its_pallets_other_load_however_late_that_is(monkeypatch):
    monkeypatch.undo()  # the default effort
    aisles = [Instance([fetch("1", 5, release=at)], aisle=str(at)) for at in (0, 1800)]
    assert wave_of(solve_aisles(aisles)).objective.total == 1820


@pytest.mark.parametrize("time_limit", [None, 0.001])
def test_a_replan_is_no_worse_than_the_given_plan_with_the_change(time_limit):
    plans = [load_schedule(DATA / f"lists/worse-replan/plan-{aisle}.json") for aisle in "12"]
    found = replan_aisles(plans, at=61, cancel="O2_1", time_limit=time_limit)
    assert wave_of(found).objective.total < 323.2


@pytest.mark.parametrize(
    "options", [{"algorithm": "nearest"}, {"apart": True}, {"algorithm": "exact"}], ids=str
)
def test_a_replan_of_each_aisle_alone_does_not_make_the_wave_worse(options):
    aisles = [Instance([fetch("1", 5, release=at)], aisle=str(at)) for at in (0, 100)]
    problem = TSSP(aisles)
    given = problem.schedule([0.5, 0.5, 0, 0], retime=True)  # the first load waits for the second
    found = replan_aisles(given, at=0, **options)
    assert wave_of(found).objective.total == given.objective.total == 120
    assert [own.status for own in found] == ["feasible", "optimal"]


def test_a_waves_functions_check_their_arguments():
    plans = wave_of(solve_aisles(aisles := load_aisles(SMALL), algorithm="zones"))
    with pytest.raises(InputError, match="apart must be true or false"):
        replan_aisles(plans, at=1, apart="no")
    with pytest.raises(InputError, match="needs a list"):
        solve_aisles(aisles[0])
    found = replan_aisles(plans, at=1, aisle=2, down="left", algorithm="zones")
    assert [own.schedule.instance.shift.down for own in found] == [None, "left", None]


def test_a_proof_of_an_aisles_own_optimum_is_none_of_the_plan_that_is_kept(monkeypatch):
    monkeypatch.setattr("tssp_pymoo.solver.planning.job.AisleJob.goes_on", lambda *_: True)
    aisles = [Instance([fetch("1", 5, release=at)], aisle=str(at)) for at in (0, 100)]
    given = TSSP(aisles).schedule([0.5, 0.5, 0, 0], retime=True)
    waiting, _ = replan_aisles(given, at=0, algorithm="exact")
    assert (waiting.total, waiting.lower_bound, waiting.status) == (120, 20, "feasible")
