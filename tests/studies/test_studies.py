import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import DATA
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.mating import Mating

from tssp_pymoo import IDBO, InputError
from tssp_pymoo.operators import OrderMoves
from tssp_pymoo.studies import (
    Budget,
    Study,
    Variant,
    grid,
    load_results,
    load_study,
    named_study,
    run_study,
)
from tssp_pymoo.studies.named import STUDIES
from tssp_pymoo.studies.running import runner
from tssp_pymoo.studies.running.fingerprint import fingerprint

TINY = Study(
    "tiny", ["U10"], ["idbo", "cmaes", "ga-default"], runs=2, budget=Budget(evaluations=300)
)
OPERATOR = (
    "def jitter(keys, previous, swarm, rng):\n    return keys + 0.1 * rng.random(keys.shape)\n"
)
TOML = """
instances = ["U10", "U20"]
runs = 8
budget = { generations = 30 }
[[variants]]
algorithm = "idbo"
grid = { dance = ["TangentDance", "mine.py:jitter"], neighbourhood = [true, false] }
"""


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(runner, "write_output", lambda *_: None)


def untimed(results):
    return {
        (*names, seed): replace(outcome, seconds=0, cpu_seconds=0)
        for names, outcomes in results.runs.items()
        for seed, outcome in outcomes.items()
    }


def stored(folder):
    journal = Path(folder, "journal.jsonl")
    return journal.read_bytes().count(b"\n") if journal.exists() else 0


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("name", STUDIES)
def test_each_named_study_runs_when_tiny(name, tmp_path):
    study = named_study(name)
    assert study.runs == 30
    tiny = replace(study, instances=study.instances[:1], runs=1, budget=Budget(evaluations=200))
    if study.live:
        (stream,) = tiny.instances
        tiny = replace(tiny, instances=[replace(stream, orders=stream.orders[:6])])
    if study.tuning:
        tiny = replace(tiny, tuning={**study.tuning, "trials": 2})
    results = run_study(tiny, tmp_path, jobs=1)
    spent = {"construction": [200, 1], "dynamic": [0] * 6}.get(name, [200] * len(study.variants))
    assert [run.evaluations for run in untimed(results).values()] == spent


def test_the_folder_gets_rows_traces_tables_and_plots(tssp):
    Path("k.toml").write_text(
        'instances = ["C30"]\nbudget.generations = 3\n'
        'variants = [{ algorithm = "idbo", name = "$_%", grid.k = [0.1, 0.2] }]'
    )
    status, out, _ = tssp(
        "study", "k.toml", "-o", "out", "--runs", 2, "--instances", "U10", "--jobs", 1
    )
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert (status, "$_% k=0.2" in out) == (0, True)
    assert [(row["instance"], row["seed"], row["evaluations"]) for row in rows] == [
        ("U10", "0", "564"),
        ("U10", "1", "564"),
    ] * 2
    assert r"\$\_\% k=0.1" in Path("out/summary.tex").read_text()
    assert "too few runs" in Path("out/summary.md").read_text("utf-8")
    assert {"traces.csv", "violins.png", "convergence.png", "sensitivity.png"} <= set(
        os.listdir("out")
    )


@pytest.mark.skipif(os.name != "posix", reason="kills a process group")
@pytest.mark.usefixtures("no_plots")
def test_a_killed_study_resumes_to_what_an_uninterrupted_one_gives(tmp_path):
    (tmp_path / "mine.py").write_text(OPERATOR)
    (tmp_path / "study.toml").write_text(TOML)
    command = [
        sys.executable,
        "-m",
        "tssp_pymoo",
        "study",
        "study.toml",
        "-o",
        "cut",
        "--jobs",
        "2",
    ]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as process:
        while stored(tmp_path / "cut") < 3 and process.poll() is None:
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)
    assert 3 <= stored(tmp_path / "cut") < 64
    with (tmp_path / "cut/journal.jsonl").open("a") as journal:
        journal.write('{"key": "cut off in the mid')
    study = load_study(tmp_path / "study.toml")
    resumed, whole = (run_study(study, tmp_path / name, jobs=1) for name in ("cut", "whole"))
    assert untimed(resumed) == untimed(whole)
    assert stored(tmp_path / "cut") == len(untimed(whole)) == 64


@pytest.mark.usefixtures("no_plots")
def test_workers_and_a_dask_cluster_give_the_same_results(tmp_path):
    from distributed import LocalCluster

    mine = Variant("mine", IDBO(dance=lambda keys, previous, swarm, rng: previous))
    study = replace(TINY, variants=[*TINY.variants, mine, Variant("de", DE(20))])
    alone = untimed(run_study(study, tmp_path / "one", jobs=1))
    assert len(alone) == 10
    assert untimed(run_study(study, tmp_path / "two", jobs=2)) == alone
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        results = run_study(study, tmp_path / "dask", scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 10
    assert untimed(results) == alone


@pytest.mark.usefixtures("no_plots")
def test_a_changed_study_reuses_only_the_runs_that_are_the_same(tmp_path):
    study = replace(TINY, variants=[Variant("x", "idbo")])
    changes = [
        ({}, 2),
        ({}, 0),
        ({"runs": 3}, 1),
        ({"variants": [Variant("x", "idbo", {"k": 0.2})]}, 2),
        ({"budget": Budget(evaluations=301)}, 2),
        ({"beta": 1}, 2),
        ({"instances": [replace(TINY.instances[0], orders=TINY.instances[0].orders[1:])]}, 2),
    ]
    for change, new_runs in changes:
        before, changed = stored(tmp_path), replace(study, **change)
        assert len(untimed(run_study(changed, tmp_path, jobs=1))) == changed.runs
        assert stored(tmp_path) - before == new_runs


@pytest.mark.parametrize(
    "source",
    [
        "def op(x): return x * 1",
        "STEP = 1\ndef op(x): return [x * STEP for _ in x]",
        "def inner(): return 1\ndef op(x): return inner()",
        "op = (lambda step: lambda x: x * step)(1)",
        "class Op:\n    def __call__(self, x): return x * 1\nop = Op()",
        "from functools import cache\n@cache\ndef inner(): return 1\ndef op(x): return inner()",
        "import numpy\ninner = numpy.vectorize(lambda x: x * 1)\ndef op(x): return inner(x)",
        "op = {'step': 1}.get",
        "class Op:\n    pass\nop = Op()\nop.step = 1",
    ],
)
def test_editing_a_users_operator_changes_the_fingerprint(source):
    def digest(text):
        exec(text, namespace := {"__name__": "mine"})
        return fingerprint({"dance": namespace["op"]})

    assert digest(source) == digest(f"\n\n{source}") != digest(source.replace("1", "2"))


def test_a_failed_run_is_reported_and_the_others_are_kept(tmp_path):
    broken = Variant("broken", "idbo", {"neighbourhood": lambda *_: 1 / 0})
    results = run_study(replace(TINY, variants=["gwo", broken]), tmp_path, jobs=1)
    assert len(results.values("U10", "gwo")) == len(results.failures) == 2
    assert "broken on U10, seed 0: ZeroDivisionError" in (tmp_path / "failures.txt").read_text()


@pytest.mark.usefixtures("no_plots")
def test_a_budget_of_seconds_goes_past_the_first_generation(tmp_path):
    study = replace(TINY, variants=["gwo", "ls"], budget=Budget(seconds=0.2), runs=1)
    assert [r.generations > 1 for r in untimed(run_study(study, tmp_path, jobs=1)).values()] == [
        True
    ] * 2


def test_a_folder_of_format_1_opens_and_a_newer_one_is_left_alone(tmp_path):
    results = load_results(DATA / "format-1/study")
    assert {names: len(runs) for names, runs in results.runs.items()} == {
        ("U10", "idbo"): 2,
        ("U10", "gwo"): 2,
    }
    assert load_study(DATA / "format-1/study.toml").runs == 2
    manifest = shutil.copytree(DATA / "format-1/study", tmp_path / "study") / "study.json"
    manifest.write_text(newer := manifest.read_text().replace('"format": 1', '"format": 4'))
    with pytest.raises(InputError, match="format 4 is newer"):
        run_study(TINY, manifest.parent)
    assert manifest.read_text() == newer


@pytest.mark.usefixtures("no_plots")
def test_the_runs_of_an_older_release_are_made_again_and_stay_in_the_journal(tmp_path):
    folder = shutil.copytree(DATA / "format-1/study", tmp_path / "study")
    run_study(replace(load_study(DATA / "format-1/study.toml"), runs=3), folder, jobs=1)
    assert (stored(DATA / "format-1/study"), stored(folder)) == (4, 4 + 6)


def test_a_study_of_a_task_list_reports_its_terms(tssp):
    Path("list.csv").write_text("type,x,y,due,prio\nin,9,1,06:00:05,1\nout,9,1,,2\n")
    Path("s.toml").write_text(
        'instances = ["list.csv"]\nvariants = ["idbo", "priority"]\nruns = 1\ngamma = 2\n'
        'budget.generations = 2\nreading = { start = "06:00", priority = "low-first" }'
    )
    assert tssp("study", "s.toml", "-o", "out", "--jobs", 1)[0] == 0
    row = next(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    # The storage is done at 19 s, and its trip brings the retrieval back at 38 s.
    assert [float(row[name]) for name in ("total", "lateness", "priority_wait")] == [85, 14, 19]


def test_a_grid_toggles_components_and_lists_values():
    variants = grid("idbo", local_search=[True, False], encoding=["single"], k={"low": 0.1})
    assert variants[1].name == "idbo local_search=off encoding=single k=low"
    built = [(v.build().local_search is None, v.build().k, v.encoding) for v in variants]
    assert built == [(False, 0.1, "single"), (True, 0.1, "single")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('variants = ["idbo"]\nseed = 3', "unknown key 'seed'"),
        ('variants = ["idbo", "idbo"]', "2 variants are named 'idbo'"),
        ('variants = [{ algorithm = "idbo", kk = 1 }]', "variant 1: .*no option 'kk'"),
        ('variants = [{ algorithm = "idbo", dance = "gone.py:f" }]', "cannot load gone.py:f"),
        ('variants = ["idbo"]\nbudget = { seconds = 1, generations = 2 }', "a budget is one of"),
    ],
)
def test_bad_study_files(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(f'instances = ["U10"]\n{text}')
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        load_study(tmp_path / "s.toml")


def test_other_instances_get_the_study_files_rack(tmp_path):
    (tmp_path / "rack.toml").write_text("handling_time = 20")
    (tmp_path / "s.toml").write_text('instances = ["U10"]\nvariants = ["gwo"]\nrack = "rack.toml"')
    study = replace(load_study(tmp_path / "s.toml"), instances=["U20"])
    assert study.instances[0].rack.handling_time == 20


def test_files_that_are_no_studys_are_not_overwritten(tmp_path):
    (tmp_path / "summary.md").write_text("mine")
    with pytest.raises(InputError, match=r"summary\.md would be overwritten"):
        run_study(TINY, tmp_path)


@pytest.mark.usefixtures("no_plots")
def test_the_trial_before_a_run_does_not_keep_breeding_for_genomes_that_do_not_exist(
    monkeypatch, tmp_path
):
    bred, breed = [], Mating._do
    monkeypatch.setattr(Mating, "_do", lambda *a, **k: bred.append(1) or breed(*a, **k))
    variant = Variant("few genomes", NSGA2(40, mutation=OrderMoves()))
    run_study(
        Study("s", ["C30"], [variant], runs=1, budget=Budget(evaluations=500)), tmp_path, jobs=1
    )
    assert 0 < len(bred) < 100
