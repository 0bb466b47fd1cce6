"""The solver and the dispatcher on six layouts whose cranes stay, beside references and rules."""

import csv
from pathlib import Path
from statistics import fmean, geometric_mean

from reporting import publish

from tssp_pymoo import Instance, load_instance, simulate, solve

AISLES = Path(__file__).parents[1] / "problems/aisles"
REFERENCES = list(csv.DictReader((AISLES / "references.csv").read_text().splitlines()))
POLICIES = "rolling", "nearest", "zones", "priority", "oldest"


def layout(name: str, kind: str) -> Instance:
    return load_instance(AISLES / f"{name}-{kind}.csv", AISLES / f"{name}.toml")


def lists() -> list[list[str]]:
    rows = [["Layout", "Reference", "Mean", "Worst", "Stated gap", "Saving"]]
    for reference in REFERENCES:
        instance = layout(reference["layout"], "list")
        found = [solve(instance, time_limit=4, seed=seed).schedule for seed in range(1, 6)]
        totals = [one.objective.total for one in found]
        shares = fmean(one.gap or 0 for one in found), fmean(one.saving or 0 for one in found)
        cells = [f"{total:.1f}" for total in (fmean(totals), max(totals))]
        cells += [f"{100 * share:.1f} %" for share in shares]
        rows.append([reference["layout"], reference["list_total"], *cells])
    return rows


def streams() -> list[list[str]]:
    waits = {}
    for reference in REFERENCES:
        stream = layout(reference["layout"], "stream")
        found = (simulate(stream, policy=p, runs=3 if p == "rolling" else 1) for p in POLICIES)
        waits[reference["layout"]] = [
            float(reference["stream_wait"]),
            *(f.mean_wait for f in found),
        ]
    waits["Geometric mean"] = [geometric_mean(own) for own in zip(*waits.values(), strict=True)]
    rows = [[name, *(f"{wait:.1f}" for wait in own)] for name, own in waits.items()]
    return [["Layout", "Reference", *(f"`{policy}`" for policy in POLICIES)], *rows]


publish("aisles", lists(), streams())
