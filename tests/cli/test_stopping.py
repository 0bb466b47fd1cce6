"""Ctrl-C, closed pipes, threads and clusters."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import matplotlib
import psutil
import pytest
from distributed import LocalCluster
from helpers import EXAMPLE, example_schedule

import tssp_pymoo
from tssp_pymoo import InputError, InputWarning, Instance, Order, generate_instance, plotting
from tssp_pymoo.solver.exact import bound
from tssp_pymoo.solver.planning import job, pipeline
from tssp_pymoo.studies import Budget, Study, Variant, load_results, run_study
from tssp_pymoo.studies.running import missing_runs, runner, workers

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pipes")
TSSP = [sys.executable, "-m", "tssp_pymoo"]
STUDY = Study("s", ["U10"], ["gwo"], runs=3, budget=Budget(evaluations=200))
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}


@posix
@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        (["solve", "U10", "-o", "a.json", "-o", "a.csv", "-o", "a.xlsx"], 4),
        (["check", "p.json"], 1),
    ],
)
def test_a_closed_pipe_loses_no_file_and_is_no_failure(tmp_path, arguments, files):
    example_schedule().save(tmp_path / "p.json")
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*TSSP, *arguments], cwd=tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert (result.returncode, len(os.listdir(tmp_path))) == (0, files)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_list_that_does_not_fit_on_the_disk_is_no_success():
    with open("/dev/full", "w") as full:
        result = subprocess.run([*TSSP, "generate"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, "No space left" in result.stderr) == (2, True)


def test_a_bug_does_not_look_like_a_failed_schedule(tssp, monkeypatch):
    monkeypatch.setattr(tssp_pymoo, "solve", lambda *_, **__: 1 / 0)
    status, _, err = tssp("solve", "U10")
    assert (status, "ZeroDivisionError" in err) == (70, True)


def test_a_file_that_cannot_be_written_does_not_lose_the_others(tssp, monkeypatch):
    def replace_unless_csv(draft, target, move=os.replace):
        if target.suffix == ".csv":
            raise PermissionError(13, "it is open in Excel")
        move(draft, target)

    example_schedule().save("p.json")
    monkeypatch.setattr(os, "replace", replace_unless_csv)
    status, _, err = tssp("report", "p.json", "-o", "a.csv", "-o", "a.xlsx")
    assert (status, sorted(os.listdir()), "a.csv: it is open" in err) == (
        2,
        ["a.xlsx", "p.json"],
        True,
    )


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    """On Windows, `tempfile` would try it 2³¹ times."""
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("it would hang"))
    example_schedule().save(tmp_path / "p.json")
    assert os.listdir(tmp_path) == ["p.json"]


def test_export_from_threads_leaves_warnings_and_settings_as_they_were(tmp_path):
    schedule = tssp_pymoo.solve(Instance([Order("入库", "storage", 5, 1)])).schedule
    paths = [tmp_path / f"{n}.svg" for n in range(6)]
    plotting.export(schedule, tmp_path / "first.svg", picture="gantt")
    before = dict(matplotlib.rcParams), list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda path: plotting.export(schedule, path, picture="gantt"), paths))
    assert (dict(matplotlib.rcParams), warnings.filters, warnings.showwarning) == before
    assert {path.read_bytes() for path in paths} == {(tmp_path / "first.svg").read_bytes()}


def test_a_letter_that_no_font_has_is_warned_of_once(tmp_path):
    schedule = tssp_pymoo.solve(Instance([Order("\U00013000", "storage", 5, 1)])).schedule
    with pytest.warns(InputWarning, match="No installed font") as caught:
        plotting.export(schedule, tmp_path / "plan.png")
    assert [w.category for w in caught if "font" in str(w.message)] == [InputWarning]


def ctrl_c(*_):
    """Once, however often it is called, and from any thread."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler and not ctrl_c.pressed:
        ctrl_c.pressed = True
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            time.sleep(0.001)


@posix
def test_after_ctrl_c_no_waiting_aisle_raises_its_bound(monkeypatch):
    steps, solve, ctrl_c.pressed = [], bound._Relaxation.solve, False
    monkeypatch.setattr(
        bound._Relaxation, "solve", lambda *a: steps.append(ctrl_c.pressed) or solve(*a)
    )
    aisles = [generate_instance(40, seed=seed) for seed in range(6)]
    monkeypatch.setattr("tssp_pymoo.solver.planning.pipeline._AFTER_CTRL_C", 600)
    solutions = tssp_pymoo.solve_aisles(aisles, jobs=1, progress=ctrl_c)
    assert ([s.status for s in solutions], any(steps)) == (["interrupted"] * 6, False)


@posix
def test_aisles_that_would_delay_ctrl_c_are_named_and_the_rest_kept(tssp, monkeypatch):
    Path("list.csv").write_text("aisle,type,x,y\n" + "".join(f"{a},in,9,1\n" for a in "ABC"))
    monkeypatch.setattr("tssp_pymoo.solver.planning.pipeline._AFTER_CTRL_C", -1)
    monkeypatch.setattr(job.AisleJob, "goes_on", lambda self, *_: ctrl_c() or False)
    ctrl_c.pressed = False
    status, _, err = tssp("solve", "list.csv", "--jobs", 1, "-o", "p.json")
    assert (status, "have no schedule: B, C" in err) == (130, True)
    assert sorted(os.listdir()) == ["list.csv", "p-A.json"]


@posix
def test_ctrl_c_waits_neither_for_the_compiler_nor_for_retiming(monkeypatch):
    released = threading.Event()

    def stuck(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(60)
        ended.append(True)

    ended = []
    tssp_pymoo.solve(EXAMPLE)
    monkeypatch.setattr(job, "retime", stuck)
    assert tssp_pymoo.solve(generate_instance(9)).status == "interrupted"
    monkeypatch.setattr(pipeline, "warm_up", stuck)
    with pytest.raises(KeyboardInterrupt):
        tssp_pymoo.solve(EXAMPLE)
    assert not ended
    released.set()


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(runner, "write_output", lambda *_: None)


@pytest.mark.usefixtures("no_plots")
def test_a_run_that_a_cluster_cannot_load_or_survive_fails_alone(tmp_path, monkeypatch):
    import dask

    one_life = dask.config.set({"distributed.scheduler.allowed-failures": 0})
    with one_life, LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        (tmp_path / "only_here.py").write_text("def dance(keys, *_): return keys")
        monkeypatch.syspath_prepend(tmp_path)
        variants = [
            "gwo",
            Variant("absent", "idbo", {"dance": __import__("only_here").dance}),
            Variant("fatal", "idbo", {"neighbourhood": lambda *_: os._exit(1)}),
        ]
        study = replace(STUDY, variants=variants, runs=1)
        results = run_study(study, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert len(results.values("U10", "gwo")) == 1
    assert "absent on U10, seed 0: ModuleNotFoundError" in results.failures[0]
    assert "fatal on U10, seed 0" in results.failures[1] and "KilledWorker" in results.failures[1]


def test_a_cluster_without_workers_and_a_lost_scheduler_get_messages(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "WITHOUT_WORKERS", 0.5)
    monkeypatch.setattr(workers, "CONNECTING", 2)
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        address = cluster.scheduler_address
        with pytest.warns(InputWarning), pytest.raises(InputError, match=r"has no workers\. Start"):
            run_study(STUDY, tmp_path, scheduler=address)
        cluster.scale(1)

        def store_and_lose(*run, store=missing_runs.append_runs):
            store(*run)
            cluster.close()

        monkeypatch.setattr(workers, "WITHOUT_WORKERS", 60)
        monkeypatch.setattr(missing_runs, "append_runs", store_and_lose)
        with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="is lost"):
            run_study(replace(STUDY, runs=50), tmp_path, scheduler=address)
    assert len(load_results(tmp_path).values("U10", "gwo")) >= 1


def test_a_journal_that_cannot_be_written_gets_a_message(tmp_path, monkeypatch):
    def disk_full(_):
        if (tmp_path / "journal.jsonl").exists():
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"journal\.jsonl: No space left.*same command continues"):
        run_study(STUDY, tmp_path, jobs=1)


@posix
def test_workers_end_when_their_study_is_killed(tmp_path):
    (tmp_path / "s.toml").write_text('instances = ["U10"]\nvariants = ["gwo"]\nruns = 5000')
    command = [*TSSP, "study", "s.toml", "-o", "out", "--jobs", "2"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as study:
        while not (tmp_path / "out/journal.jsonl").exists() and study.poll() is None:
            time.sleep(0.05)
        children = psutil.Process(study.pid).children()
        study.kill()

    def running():
        return [child for child in children if child.is_running() and child.status() != "zombie"]

    for _ in range(300):
        time.sleep(0.1 * bool(running()))
    left = running()
    for child in left:
        child.kill()
    assert (len(children) >= 2, left) == (True, [])
