"""Waves planned together, beside each aisle alone and beside a rule that keeps pallets in step."""

import csv
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from reporting import ROOT, publish

from tssp_pymoo import Instance, Wave, generate_wave, load_aisles, solve_aisles
from tssp_pymoo.files.order_lists import order_list_csv
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.solver.core.plans import schedule_of
from tssp_pymoo.solver.core.records import NONE
from tssp_pymoo.solver.core.waves import WaveTables
from tssp_pymoo.solver.search.starts.construction import homes_of
from tssp_pymoo.solver.search.starts.rules import Preference, dispatch

WAVES, SECONDS, SEEDS = ROOT / "problems/waves", 15, (1, 2, 3)


def in_one_sequence(aisles: list[Instance]) -> Wave:
    """A free crane takes a storage, and then a load of the first pallet that is not complete.

    A load goes to any crane, to its pallet's, or to that of its half of the rail: the best counts.
    """
    wave, found = WaveTables(aisles, Weights()), []
    for way in ("any", "home", "half"):
        schedules = []
        for aisle, tables, numbers in zip(aisles, wave.aisles, wave.numbers, strict=True):
            own = tables.orders["pallet"]
            turns = np.where(own == NONE, NONE, numbers[own])
            halves = tables.places["column"][::2] > (tables.left_home + tables.right_home) / 2
            homes = np.where(own == NONE, halves, homes_of(wave)[numbers[own]])
            sides = {"any": np.full(len(own), NONE), "home": homes, "half": halves}[way]
            plan, _ = dispatch(tables, Preference([turns, turns], sides, patience=1e9))
            schedules.append(schedule_of(aisle, Weights(), tables, plan))
        found.append(Wave(schedules))
    return min(found, key=lambda own: own.objective.total)


def measure(name: str, aisles: list[Instance], limit: float | None, reference: str) -> list[str]:
    def cell(waves: list[Wave]) -> str:
        terms = [(t.total, t.makespan, t.pallet_open_time) for t in (w.objective for w in waves)]
        return "{:.1f} ({:.0f}, {:.0f})".format(*np.mean(terms, axis=0))

    def planned(**options: Any) -> Wave:
        return Wave([own.schedule for own in solve_aisles(aisles, **options)])

    solve_aisles(generate_wave(2, 5, pallets=1), time_limit=0.01)  # loads the compiled code
    began, seeds = time.perf_counter(), SEEDS if reference else SEEDS[:1]
    together = [planned(time_limit=limit, seed=seed) for seed in seeds]
    seconds = (time.perf_counter() - began) / len(seeds)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    against = ""
    if reference:
        excess = [100 * (wave.objective.total / float(reference) - 1) for wave in together]
        against = f"{np.mean(excess):+.2f} % ({max(excess):+.2f} %)"
    return [
        name,
        f"{seconds:.0f} s" + ("" if limit else " by default"),
        cell(together),
        against,
        cell([planned(time_limit=limit or seconds, apart=True)]),
        cell([in_one_sequence(aisles)]),
        f"{100 * np.mean([wave.gap or 0 for wave in together]):.0f} %",
        f"{peak / 1e6:.0f} MB",
    ]


if __name__ == "__main__":
    header = [
        "Wave",
        "Time",
        "Together",
        "Against the reference",
        "Apart",
        "One sequence",
    ]
    with (WAVES / "references.csv").open(encoding="utf-8") as file:
        _, *waves = csv.reader(file)
    cases: list[tuple[str, list[Instance], float | None, str]]
    cases = [(f"`{n}`", load_aisles(WAVES / f"{n}.csv"), SECONDS, total) for n, total in waves]
    long = generate_wave(20, 300, pallets=300)
    linked = load_aisles(list(csv.DictReader(order_list_csv(*long).splitlines())))
    cases += [("20 aisles of 300", long, None, ""), ("The same, from a file", linked, None, "")]
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # a process each, for its memory
        runs = [pool.submit(measure, *case) for case in cases]
        rows = [run.result() for run in runs]
    publish("waves", [[*header, "Above the bound", "Peak memory"], *rows])
