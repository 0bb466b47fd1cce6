"""Compiled functions as plain Python, which a tiny job uses while the cache is empty."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, random_aisle, random_instance, random_weights

from tssp_pymoo import Order, generate_instance, replan, solve
from tssp_pymoo.solver.core.compiling.cache import note_a_miss
from tssp_pymoo.solver.core.compiling.interpreting import TooSlow, interpreting
from tssp_pymoo.solver.planning import default_search, pipeline
from tssp_pymoo.solver.search import quick_retiming


@pytest.fixture
def brief(monkeypatch):
    for module in (default_search, default_search):
        monkeypatch.setattr(module, "default_effort", lambda orders: 600)
    monkeypatch.setattr(quick_retiming, "_FEWEST_TRIES", 20)


@pytest.fixture
def cold(monkeypatch):
    """Every warm-up finds the cache empty. Gives those that went on to compile."""
    compiled = []
    monkeypatch.setattr(pipeline, "warm_up", lambda *_: compiled.append(note_a_miss()))
    return compiled


def outcome(solution):
    return solution.schedule, solution.schedule.search, solution.evaluations, solution.status


@pytest.mark.usefixtures("brief")
@pytest.mark.parametrize("seed", range(16))
def test_a_seed_gives_the_same_either_way(seed):
    rng = np.random.default_rng([seed, 26])
    instance = (random_aisle if seed % 3 else random_instance)(rng, 8, 4)
    weights = random_weights(rng)
    expected = solve(instance, seed=seed, **weights)
    with interpreting(300):
        assert outcome(solve(instance, seed=seed, jobs=1, **weights)) == outcome(expected)


def test_interpreting_ends_in_time():
    instance = generate_instance(30)
    solve(instance, time_limit=0.01)
    with pytest.raises(TooSlow), interpreting(0.05):
        solve(instance, jobs=1)


@pytest.mark.usefixtures("brief")
def test_only_a_tiny_job_with_no_time_limit_goes_without_compiling(cold):
    tiny = generate_instance(4)
    replan(solve(tiny).schedule, 10, add=[Order("N", "retrieval", 3, 1)], urgent=True)
    solve(tiny, algorithm="fcfs")
    assert not cold
    solve(tiny, time_limit=0.01)
    solve(tiny, algorithm="random")
    solve(generate_instance(9))
    assert len(cold) == 3


@pytest.mark.usefixtures("brief")
def test_a_tiny_job_that_takes_too_long_is_compiled_after_all(cold, monkeypatch):
    instance = generate_instance(5, seed=11)
    interpreted = solve(instance)
    monkeypatch.setattr(pipeline, "_PATIENCE", 0)
    assert outcome(solve(instance)) == outcome(interpreted)
    assert len(cold) == 1


@pytest.mark.parametrize("disable_jit", ["0", "1"])
def test_the_first_solve_of_the_sample_compiles_nothing(tmp_path, tssp, disable_jit):
    sample = ROOT / "problems/small.csv"
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": disable_jit}
    patient = "from tssp_pymoo.solver.planning import pipeline; pipeline._PATIENCE = 100;"
    command = [sys.executable, "-c", f"{patient} from tssp_pymoo.cli import run; run()"]
    command += ["solve", sample]
    first = subprocess.run(command, env=settings, capture_output=True, text=True)
    assert (first.returncode, first.stdout, first.stderr) == tssp("solve", sample)
    assert not list(tmp_path.rglob("*.nbi"))
