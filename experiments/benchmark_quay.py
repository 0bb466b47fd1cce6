"""The solver beside a CP-SAT model, on lists for two quay cranes.

Give it a folder with an `optima.csv`, or nothing for generated lists.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median

from quay_lists import by_cp_sat, generated, published
from reporting import publish

from tssp_pymoo import Instance, solve

SECONDS, SEEDS = 2.0, (1, 2, 3)
Trace = list[tuple[float, float]]


def by_us(instance: Instance, seconds: float, seed: int) -> tuple[Trace, float]:
    began, trace = time.perf_counter(), Trace()

    def note(_: float, total: float) -> None:
        trace.append((time.perf_counter() - began, total))

    found = solve(instance, time_limit=seconds, seed=seed, jobs=2, progress=note)
    note(1.0, found.total)
    return trace, found.lower_bound


def table(lists: list[tuple[Instance, float]]) -> list[list[str]]:
    """A run that misses the optimum counts with the whole limit, which flatters it."""
    solve(lists[0][0], time_limit=0.1)  # which loads the compiled code
    solvers, runs = {"Ours": by_us, "CP-SAT": by_cp_sat}, defaultdict(list)
    for instance, optimum in lists:
        found = {name: [own(instance, SECONDS, s) for s in SEEDS] for name, own in solvers.items()}
        if optimum == float("inf"):
            optimum = min(total for own in found.values() for t, _ in own for _, total in t)
        for name, own in found.items():
            for trace, bound in own:
                times = [at for at, total in trace if total <= optimum + 1e-6]
                runs[name].append((bool(times), min(times, default=SECONDS), 1 - bound / optimum))
    rows = [["Solver", "Runs at the optimum", "Mean time to it", "Median", "Bound below it"]]
    for name, results in runs.items():
        hits, taken, gaps = zip(*results, strict=True)
        seconds = (f"{average(taken):.2f} s" for average in (fmean, median))
        rows.append([name, f"{sum(hits)} of {len(hits)}", *seconds, f"{100 * fmean(gaps):.1f} %"])
    return rows


if sys.argv[1:]:
    publish("quay", table(published(Path(sys.argv[1]))))
else:
    sizes = range(15, 45, 5)
    publish(
        "quay-generated", table([(generated(n, s), float("inf")) for n in sizes for s in (10, 11)])
    )
