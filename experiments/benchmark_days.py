"""A day's list on each of six layouts, and longer lists with queues, deep lanes and links."""

import csv
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from reporting import ROOT, publish

from tssp_pymoo import Instance, load_instance, solve

AISLES = ROOT / "problems/aisles"


def load(name: str, layout: str) -> Instance:
    return load_instance(AISLES / f"{name}.csv", AISLES / f"{layout}.toml")


def like_side_long(size: int) -> Instance:
    """Orders of `side-long.csv`, drawn at random, each with another slot."""
    given, rng = load("side-long", "side"), np.random.default_rng(1)
    rack, orders = given.rack, []
    for count, index in enumerate(rng.integers(len(given.orders), size=size)):
        order, slot = given.orders[index], rng.integers(1, [rack.columns + 1, rack.layers + 1])
        if order.type != "move":
            order = replace(order, column=slot[0], layer=slot[1])
        orders.append(replace(order, id=f"O{count}", after=()))
    return Instance(orders, rack)


def in_deep_lanes(lanes: int) -> Instance:
    """Of each lane, both loads are fetched and a new one is stored, in a shuffled list."""
    rack = replace(load("side-list", "side").rack, layers=20, behind={"1": "2"}, queues=())
    rng, orders = np.random.default_rng(1), []
    for lane in rng.permutation(rack.columns * rack.layers)[:lanes]:
        column, layer = 1 + lane % rack.columns, 1 + lane // rack.columns
        end = rng.integers(1, 3)  # either pair of conveyors, so that the cranes meet
        steps = ("retrieval", "2", "out"), ("retrieval", "1", "out"), ("storage", "1", "in")
        times = np.sort(rng.random() + 0.02 * rng.random(3))
        for time, (kind, row, station) in zip(times, steps, strict=True):
            fields = {"type": kind, "column": column, "layer": layer, "row": row}
            orders.append((time, fields | {"station": f"{station}-{end}"}))
    return load_instance([fields for _, fields in sorted(orders, key=lambda item: item[0])], rack)


def with_repeated_slots(size: int, pallets: int) -> Instance:
    """A generated list as it is read from a file, so that orders at one slot keep their turns."""
    rack, command = ROOT / "problems/realistic.toml", [sys.executable, "-m", "tssp_pymoo"]
    with tempfile.TemporaryDirectory() as folder:
        command += ["generate", f"--size={size}", f"--pallets={pallets}", f"--rack={rack}"]
        subprocess.run([*command, "--output", path := Path(folder, "list.csv")], check=True)
        return load_instance(path, rack)


def measure(label: str, instance: Instance, limit: float | None, known: list[str]) -> list[str]:
    solve(load("side-list", "side"), time_limit=0.01)  # loads the compiled code
    found = solve(instance, time_limit=limit)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    reference = f"{100 * (found.total / float(known[0]) - 1):+.1f} %" if known else ""
    return [
        f"{label}, {len(instance.orders):,} orders",
        f"{found.seconds:.1f} s" + ("" if limit else " by default"),
        f"{found.total:.0f}",
        reference,
        f"{100 * (found.schedule.saving or 0):.1f} %",
        f"{found.lower_bound:.1f}",
        known[1] if known else "",
        f"{100 * (found.schedule.gap or 0):.1f} %",
        f"{peak / 1e6:.0f} MB",
    ]


if __name__ == "__main__":
    header = ["List", "Time", "Total", "Against the reference", "Saving"]
    header += ["Bound", "Reference bound", "Above the bound", "Peak memory"]
    with (AISLES / "days.csv").open(encoding="utf-8") as file:
        _, *days = csv.reader(file)
    cases: list[tuple[str, Instance, float | None, list[str]]]
    cases = [(f"`{name}`", load(f"{name}-day", name), 5, known) for name, *known in days]
    cases.append(("Queues", load("side-long", "side"), 20, []))
    cases += [("Queues", like_side_long(10_000), limit, []) for limit in (20, None)]
    cases.append(("Deep lanes", in_deep_lanes(1000), 20, []))
    cases.append(("20 pallets that share slots", with_repeated_slots(600, 20), None, []))
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # a process each, for its memory
        runs = [pool.submit(measure, *case) for case in cases]
        publish("days", [header, *(run.result() for run in runs)])
