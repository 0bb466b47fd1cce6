"""The default solver's gap to the best known totals, beside CP-SAT alone and CMA-ES.

A schedule that beats the best known is saved in problems/best-known, and the table of totals is
updated. The gaps of that run still refer to the totals from before it.
"""

import csv
import math
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from reporting import publish

from tssp_pymoo import TSSP, Schedule, check_schedule, load_instance, solve
from tssp_pymoo.core.plans import schedule_of
from tssp_pymoo.exact.solver import MOST_EXACT_ORDERS, solve_exactly

ROOT = Path(__file__).parents[1]
TOTALS = ROOT / "tssp_pymoo/files/data/best-known.csv"
RIVAL_SEEDS = 2


def cp_sat_alone(name: str, limit: float, seed: int) -> float:
    """With no hint, and no more than the warehouse rule's total to limit its times."""
    problem = TSSP(load_instance(name))
    if len(problem.instance.orders) > MOST_EXACT_ORDERS:
        return math.nan
    known = solve(problem.instance, algorithm="zones").total
    if (plan := solve_exactly(problem.tables, known, seconds=limit, seed=seed).plan) is None:
        return math.nan
    check_schedule(schedule := schedule_of(problem.instance, problem.weights, problem.tables, plan))
    return schedule.objective.total


def cma_es(name: str, limit: float, seed: int) -> float:
    return solve(load_instance(name), algorithm="cmaes", time_limit=limit, seed=seed).total


def keep_if_better(entry: dict[str, str], schedule: Schedule) -> None:
    if schedule.objective.total < float(entry["total"]) - 1e-3:
        schedule.save(ROOT / f"problems/best-known/{entry['instance']}.json")
        entry["total"] = f"{schedule.objective.total:.3f}"
        lines = [list(entry), *(list(other.values()) for other in entries)]
        TOTALS.write_text("".join(",".join(line) + "\n" for line in lines))


def gap(totals: list[float], best: float) -> str:
    found = [total for total in totals if not math.isnan(total)]
    return f"{100 * (np.mean(found) / best - 1):z.2f}" if found else "none"


entries = list(csv.DictReader(TOTALS.read_text().splitlines()))
rows = [["List", "Best known", "Limit", "Mean", "Worst", "At 1 s", "Bound", "CP-SAT", "CMA-ES"]]
for entry in sorted(entries, key=lambda entry: len(load_instance(entry["instance"]).orders)):
    name, best, instance = (
        entry["instance"],
        float(entry["total"]),
        load_instance(entry["instance"]),
    )
    size = len(instance.orders)
    limit, seeds = (3, 10) if size <= 30 else (10, 10) if size <= 60 else (20, 3)
    ours, quick = (
        [solve(instance, time_limit=time, seed=seed) for seed in range(seeds)]
        for time in (limit, 1)
    )
    keep_if_better(entry, min(ours + quick, key=lambda solution: solution.total).schedule)
    totals = [solution.total for solution in ours]
    columns = [totals, [max(totals)], [s.total for s in quick], [s.lower_bound for s in ours]]
    columns.append([cp_sat_alone(name, limit, 0)])
    # CMA-ES uses one core, so two of its runs go side by side.
    columns.append(Parallel(2)(delayed(cma_es)(name, limit, seed) for seed in range(RIVAL_SEEDS)))
    rows.append([name, f"{best:.1f}", f"{limit} s", *(gap(column, best) for column in columns)])
    print(*rows[-1], flush=True)
publish("quality", rows)
