"""How near two seconds come to the optimum, on generated lists of 45 to 60 orders."""

import numpy as np
from reporting import publish

from tssp_pymoo import generate_instance, solve

LISTS, SHORT, LONG = 32, 2, 8

above_best, above_bound, proved = [], [], 0
for seed in range(LISTS):
    instance = generate_instance(45 + seed % 16, pallets=3 + seed % 7, seed=100 + seed)
    runs = [short := solve(instance, time_limit=SHORT)]
    if short.status != "optimal":
        runs.append(solve(instance, time_limit=LONG, seed=2))
    proved += any(run.status == "optimal" for run in runs)
    above_best.append(100 * (short.total / min(run.total for run in runs) - 1))
    above_bound.append(100 * (short.total / max(run.lower_bound for run in runs) - 1))
rows = [[f"{LISTS} lists, of which {proved} were proved", "Mean", "Worst", "Lists at 0"]]
for label, own in (("Above the best total", above_best), ("Above the best bound", above_bound)):
    at_zero = sum(value < 1e-6 for value in own)
    rows.append([label, f"{np.mean(own):.3f} %", f"{max(own):.3f} %", str(at_zero)])
publish("short limits", rows)
