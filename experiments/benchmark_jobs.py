"""The default solver on task lists, beside their references and the best warehouse rule."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from reporting import publish

from tssp_pymoo import load_instance, solve

PROBLEMS = Path(__file__).parents[1] / "problems"
SEEDS = 5

rows = [["List", "Rack", "Reference", "Limit", "Mean", "Worst", "Bound", "Best rule", "Gap"]]
rows[0] += ["Under `stay`"]
for name, rack, total in list(csv.reader((PROBLEMS / "jobs/references.csv").open()))[1:]:
    path = next(PROBLEMS.rglob(f"{rack}.toml"), None)
    instance = load_instance(PROBLEMS / f"jobs/{name}.csv", path, priority="high-first")
    limit = 4 if len(instance.orders) <= 40 else 10
    solutions = [solve(instance, time_limit=limit, seed=seed) for seed in range(SEEDS)]
    totals, search = [solution.total for solution in solutions], solutions[0].schedule.search
    assert search
    figures = float(np.mean(totals)), max(totals), solutions[0].lower_bound, search.rule_total
    gaps = [f"{100 * (figure / float(total) - 1):z.2f}" for figure in figures]
    stated = np.mean([100 * (solution.schedule.gap or 0) for solution in solutions])
    stays = solve(replace(instance, rack=replace(instance.rack, dwell="stay")), time_limit=limit)
    gaps += [f"{stated:.2f}", f"{100 * (stays.total / float(total) - 1):z.2f}"]
    rows.append([name, rack, f"{float(total):.1f}", f"{limit} s", *gaps])
    print(*rows[-1], flush=True)
publish("jobs", rows)
