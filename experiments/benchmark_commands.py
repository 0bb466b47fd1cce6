"""What single commands cost beside whole trips with holds, on the six layouts."""

from pathlib import Path

from reporting import publish

from tssp_pymoo import load_instance, simulate

AISLES = Path(__file__).parents[1] / "problems/aisles"
RUNS = 5

rows = [["Layout", "Holds", "Commands, a position each second", "With no positions"]]
for name in ("ends", "side", "floors", "middle", "cells", "single"):
    stream = load_instance(AISLES / f"{name}-stream.csv", AISLES / f"{name}.toml")
    held = simulate(stream, runs=RUNS).mean_wait
    waits = [simulate(stream, runs=RUNS, commands=True, report_every=s).mean_wait for s in (1, 0)]
    rows.append([name, f"{held:.1f}", *(f"{w:.1f} ({100 * (w / held - 1):+.1f} %)" for w in waits)])
    print(*rows[-1], flush=True)
publish("commands", rows)
