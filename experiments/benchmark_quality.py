"""How near the solver comes to the best known totals, and what it proves.

A schedule that beats the best known is saved in problems/best-known, and in the table of totals.
"""

import csv
from pathlib import Path
from typing import Any

from reporting import publish

from tssp_pymoo import Solution, load_instance, solve

ROOT = Path(__file__).parents[1]
TOTALS = ROOT / "tssp_pymoo/files/data/best-known.csv"
# For lists of up to so many orders: each run's heading, seeds and options.
RUNS: dict[int, list[tuple[str, int, dict[str, Any]]]] = {
    30: [
        ("Default, 3 seeds", 3, {}),
        ("`exact`, 120 s", 1, {"algorithm": "exact", "time_limit": 120}),
    ],
    60: [("2 s, 10 seeds", 10, {"time_limit": 2}), ("15 s, 2 seeds", 2, {"time_limit": 15})],
    600: [("Default", 1, {}), ("30 s", 1, {"time_limit": 30})],
}


def keep_if_better(entry: dict[str, str], solution: Solution) -> None:
    if solution.total < float(entry["total"]) - 1e-3:
        solution.schedule.save(ROOT / f"problems/best-known/{entry['instance']}.json")
        entry["total"] = f"{solution.total:.3f}"
        lines = [list(entry), *(list(other.values()) for other in entries)]
        TOTALS.write_text("".join(",".join(line) + "\n" for line in lines))


def cells(solutions: list[Solution], best: float) -> list[str]:
    above = 100 * (max(solution.total for solution in solutions) / best - 1)
    gap = max(100 * (solution.schedule.gap or 0) for solution in solutions)
    seconds = max(solution.seconds for solution in solutions)
    return [f"{above:z.3f}", f"{gap:.2f}" if gap else "optimal", f"{seconds:.1f} s"]


entries = list(csv.DictReader(TOTALS.read_text().splitlines()))
tables = {
    most: [
        [
            "List",
            "Best known",
            *(h for name, *_ in runs for h in (f"{name}: above best", "Gap", "Time")),
        ]
    ]
    for most, runs in RUNS.items()
}
for entry in sorted(entries, key=lambda entry: len(load_instance(entry["instance"]).orders)):
    instance = load_instance(entry["instance"])
    most = next(most for most in RUNS if len(instance.orders) <= most)
    found = [
        [solve(instance, seed=seed, **options) for seed in range(1, 1 + seeds)]
        for _, seeds, options in RUNS[most]
    ]
    every = [solution for solutions in found for solution in solutions]
    keep_if_better(entry, min(every, key=lambda solution: solution.total))
    best, star = float(entry["total"]), "\\*" * any(s.status == "optimal" for s in every)
    row = [
        instance.name,
        f"{best:.1f}{star}",
        *(c for solutions in found for c in cells(solutions, best)),
    ]
    tables[most].append(row)
    print(*row, flush=True)
publish("quality", *tables.values())
