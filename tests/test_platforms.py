"""What differs on Windows, and with other versions of our libraries."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from threading import Thread

import highspy
import numpy as np
import pytest
from scipy.sparse import random_array

from tssp_pymoo import generate_instance, solve_aisles
from tssp_pymoo.solver.core.highs import interrupted_once, program_for, run
from tssp_pymoo.solver.planning import interrupts


def test_an_output_that_is_open_elsewhere_is_refused_before_the_search(tssp, monkeypatch):
    def shown_by_excel(path, mode="r", *rest, opened=Path.open, **options):
        if path.name == "open.xlsx" and mode != "rb":
            raise PermissionError(13, "The file is being used by another process")
        return opened(path, mode, *rest, **options)

    Path("open.xlsx").write_text("old")
    monkeypatch.setattr(Path, "open", shown_by_excel)
    status, out, said = tssp("solve", "U10", "-o", "open.xlsx")
    assert (status, out, "it is open in another program" in said) == (2, "", True)


def test_ids_that_a_console_cannot_show_stay_apart(tmp_path):
    (tmp_path / "list.csv").write_text("id,type,x,y\n甲,in,1,1\n乙,in,2,2\n", "utf-8")
    command = [sys.executable, "-m", "tssp_pymoo", "solve", tmp_path / "list.csv"]
    out = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp437"}, capture_output=True
    )
    assert rb"\u7532" in out.stdout and rb"\u4e59" in out.stdout


def test_the_main_thread_waits_for_aisles_only_in_short_spells(monkeypatch):
    spells, wait = [], interrupts.wait
    monkeypatch.setattr(interrupts, "wait", lambda f, t: spells.append(f[0]) or wait(f, t))
    solutions = solve_aisles([generate_instance(4, seed=seed) for seed in (1, 2)], jobs=1)
    awaited = [future.result()[1] for future in spells if future.result()]
    assert all(any(own is one for own in awaited) for one in solutions)


def program():
    matrix, ones = random_array((60, 60), density=0.2, rng=0).tocsc(), np.ones(60)
    return program_for(-ones, (0 * ones, 9 * ones), matrix, (-np.inf * ones, ones), presolve="off")


def test_highs_takes_one_thread_unless_the_user_has_started_more():
    def solved(threads):
        if threads:
            (own := program()).setOptionValue("threads", threads)
            own.run()
        found.append((run(highs := program()), highs.getOptionValue("threads")[1]))

    found = []
    for threads in (0, 3):  # each thread has its own pool in HiGHS
        (thread := Thread(target=solved, args=[threads])).start()
        thread.join()
    assert found == [(highspy.HighsModelStatus.kOptimal, threads) for threads in (1, 0)]


@pytest.mark.parametrize(
    ("event", "error"),
    [
        (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt),
        (lambda: 1 / 0, ArithmeticError),
    ],
)
def test_what_happens_in_a_callback_of_highs_is_not_swallowed(event, error):
    highs = program()
    with pytest.raises(error), interrupted_once(highs, lambda: bool(event())):
        status = run(highs)
    assert status == highspy.HighsModelStatus.kInterrupt
