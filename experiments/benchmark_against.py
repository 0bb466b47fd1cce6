"""The cost of a move and the first compile, beside those of an earlier revision.

Usage: python experiments/benchmark_against.py REVISION, in a git clone.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from reporting import publish

ROOT = Path(__file__).parents[1]
LISTS = ("U20", "C30", "D30-2", "P30-3", "U60", "U150", "U600")
ROUNDS = 7
WORKER = """
import sys, time
from tssp_pymoo import load_instance, solve
began = time.perf_counter()
solve(load_instance("U10"), time_limit=0.01)
print(time.perf_counter() - began, flush=True)
for seed, line in enumerate(sys.stdin):
    instance = load_instance(line.strip())
    # Long enough that building, bounding and checking the schedule count for little.
    limit = max(0.5, len(instance.orders) / 200)
    solution = solve(instance, time_limit=limit, seed=seed, jobs=1)
    print(solution.seconds / solution.evaluations * 1e6, flush=True)
"""


def started(source: Path, cache: Path) -> subprocess.Popen[str]:
    settings = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}
    pipe = subprocess.PIPE
    command = [sys.executable, "-c", WORKER]
    return subprocess.Popen(command, cwd=source, env=settings, stdin=pipe, stdout=pipe, text=True)


def answer(worker: subprocess.Popen[str], name: str | None = None) -> float:
    assert worker.stdin and worker.stdout
    if name:
        print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def row(label: str, then: float, now: float, form: str) -> list[str]:
    return [label, form.format(then), form.format(now), f"{now / then:.2f}"]


revision = sys.argv[1]
with tempfile.TemporaryDirectory() as scratch:
    archive = subprocess.run(
        ["git", "archive", revision], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)
    workers, compiles = list[subprocess.Popen[str]](), []
    for source in (Path(scratch), ROOT):
        workers.append(started(source, Path(scratch, f"cache-{len(workers)}")))
        compiles.append(answer(workers[-1]))
    rows = [
        ["", revision, "Now", "Ratio"],
        row("First compile", compiles[0], compiles[1], "{:.1f} s"),
    ]
    for name in LISTS:
        # In turns, so that a slow spell of the machine falls on both alike.
        costs = np.median([[answer(w, name) for w in workers] for _ in range(ROUNDS)], axis=0)
        rows.append(row(f"A move on {name}", costs[0], costs[1], "{:.2f} µs"))
    for worker in workers:
        worker.communicate()
publish("against", rows)
