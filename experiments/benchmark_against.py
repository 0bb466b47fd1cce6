"""The time to compile, to start, for a move and for a solve, beside that of another revision.

Usage: python experiments/benchmark_against.py REVISION, in a git clone.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from reporting import ROOT, markdown, seconds, started, unpack

# What is measured, on which lists, how often, and how it is shown.
MEASURES = [
    ("A move on", "move", ("C30", "U60", "U600"), 9, "{:.2f} µs"),
    ("The default solve of", "solve", ("C30", "D30-3", "U60", "U150"), 1, "{:.1f} s"),
    ("The default solve of", "solve", ("3000-stay",), 1, "{:.1f} s"),
    ("With a limit of 0.2 s,", "hurry", ("3000-stay", "10000-home"), 5, "{:.2f} s"),
]
WORKER = """
import sys, time
from pymoo.optimize import minimize
from tssp_pymoo import TSSP, Rack, generate_instance, load_instance, solve
from tssp_pymoo.algorithms import get_algorithm
began = time.perf_counter()
solve(load_instance("U10"), time_limit=0.01)
print(time.perf_counter() - began, flush=True)
def named(name):
    size, _, dwell = name.partition("-")
    if not size.isdigit():
        return load_instance(name)
    rack = Rack(columns=200, layers=60, dwell=dwell)
    return generate_instance(int(size), pallets=int(size) // 8, rack=rack)
for seed, line in enumerate(sys.stdin):
    what, name = line.split()
    if what == "move":
        run = minimize(TSSP(load_instance(name)), get_algorithm("ls"), ("n_eval", 10**6), seed=seed)
        print(run.exec_time, flush=True)
    else:
        limit = 0.2 if what == "hurry" else None
        print(solve(named(name), seed=seed, time_limit=limit).seconds, flush=True)
"""


def solve_small(source: Path, cache: Path) -> None:
    process = started(source, cache, "-m", "tssp_pymoo", "solve", "problems/small.csv")
    assert "optimal" in process.communicate()[0]


def answer(worker: subprocess.Popen[str], name: str | None = None) -> float:
    assert worker.stdin and worker.stdout
    if name:
        print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def row(label: str, then: float, now: float, form: str) -> list[str]:
    return [label, form.format(then), form.format(now), f"{now / then:.2f}"]


revision = sys.argv[1]
with tempfile.TemporaryDirectory() as scratch:
    unpack(revision, scratch)
    workers, compiles = list[subprocess.Popen[str]](), []
    trees = [(tree, Path(scratch, f"cache-{n}")) for n, tree in enumerate((Path(scratch), ROOT))]
    for tree in trees:
        workers.append(started(*tree, "-c", WORKER))
        compiles.append(answer(workers[-1]))
    rows = [
        ["", revision, "Now", "Ratio"],
        row("First compile", compiles[0], compiles[1], "{:.1f} s"),
    ]
    then, now = np.median([[seconds(solve_small, *tree) for tree in trees] for _ in range(15)], 0)
    rows.append(row("A warm `tssp solve problems/small.csv`", then, now, "{:.2f} s"))
    for label, what, names, rounds, form in MEASURES:
        for name in names:
            # In turns, so that a slow spell of the machine falls on both alike.
            costs = [[answer(w, f"{what} {name}") for w in workers] for _ in range(rounds)]
            then, now = np.median(costs, axis=0)
            rows.append(row(f"{label} {name}", then, now, form))
    for worker in workers:
        worker.communicate()
print(markdown(rows))
