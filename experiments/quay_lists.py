"""Lists for two quay cranes, and the usual CP-SAT model of them.

A job is a move between two rows of one column, whose pick lasts the job's time. The jobs of one bay
keep their sequence, and the cranes keep a bay between them.
"""

import csv
import time
import warnings
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from tssp_pymoo import InputWarning, Instance, Order, Rack, load_instance


def generated(size: int, seed: int) -> Instance:
    """So many jobs in 10 bays, which take 1,000 s in all."""
    rng = np.random.default_rng([size, seed])
    columns = np.sort(rng.integers(2, 12, size)).tolist()
    times = np.diff([0, *np.sort(rng.choice(np.arange(1, 1000), size - 1, replace=False)), 1000])
    orders = [
        Order(
            f"J{at}",
            "move",
            column,
            1,
            row=f"a{at}",
            to_column=column,
            to_layer=1,
            to_row=f"b{at}",
            extra_time=float(seconds),
            after=[f"J{at - 1}"] if column in columns[:at] else [],
        )
        for at, (column, seconds) in enumerate(zip(columns, times, strict=True))
    ]
    starts: Any = {"left": (2, 1), "right": (4 + 3 * (seed % 2), 1)}
    rack = Rack(columns=12, layers=1, handling_time=0, safety_gap=2, dwell="stay", starts=starts)
    return Instance(orders, rack, f"Q{size}-{seed}")


def published(folder: Path) -> list[tuple[Instance, float]]:
    """Each list of the folder's `optima.csv`, which has the columns list, rack and optimum."""
    rows = csv.DictReader((folder / "optima.csv").read_text("utf-8").splitlines())
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of the many rows
        return [
            (load_instance(folder / row["list"], folder / row["rack"]), float(row["optimum"]))
            for row in rows
        ]


class _Clock(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.began, self.trace = time.perf_counter(), list[tuple[float, float]]()

    def on_solution_callback(self) -> None:
        self.trace.append((time.perf_counter() - self.began, self.objective_value))


def by_cp_sat(
    instance: Instance, seconds: float, seed: int
) -> tuple[list[tuple[float, float]], float]:
    """When each better makespan was found, and the bound. It has a disjunction for each pair."""
    clock, model, rack, jobs = _Clock(), cp_model.CpModel(), instance.rack, instance.orders
    length, gap = {job.id: round(job.extra_time) for job in jobs}, round(rack.safety_gap)
    latest = sum(length.values()) + len(jobs) * rack.columns
    start = {job.id: model.new_int_var(0, latest, "") for job in jobs}
    right = {job.id: model.new_bool_var("") for job in jobs}
    end, (left_start, right_start) = model.new_int_var(0, latest, ""), map(rack.start, rack.sides)

    def on(job: Order, side: int) -> cp_model.LiteralT:
        return right[job.id] if side else ~right[job.id]

    for job in jobs:
        model.add(end >= start[job.id] + length[job.id])
        for first in job.after:
            model.add(start[job.id] >= start[first] + length[first])
        for side, (column, _) in enumerate((left_start, right_start)):
            model.add(start[job.id] >= round(abs(job.column - column))).only_enforce_if(
                on(job, side)
            )
            if not rack.reaches(rack.sides[side], job.column):
                model.add_bool_or([on(job, 1 - side)])
    for side in (0, 1):  # These follow from the rest, and help it much.
        model.add(end >= sum(length[job.id] * on(job, side) for job in jobs))
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(start[j.id], length[j.id], on(j, side), "")
            for j in jobs
        )
    for a, b in combinations(jobs, 2):
        a_is_first = model.new_bool_var("")
        for one, other in product((0, 1), repeat=2):
            apart = abs(a.column - b.column)
            if one != other and (apart := (a.column - b.column) * (other - one) + gap) <= 0:
                continue
            both = on(a, one), on(b, other)
            model.add(start[b.id] >= start[a.id] + length[a.id] + apart).only_enforce_if(
                a_is_first, *both
            )
            model.add(start[a.id] >= start[b.id] + length[b.id] + apart).only_enforce_if(
                ~a_is_first, *both
            )
    model.minimize(end)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    solver.parameters.random_seed = seed
    solver.solve(model, clock)
    return clock.trace, solver.best_objective_bound
