"""What an empty cache costs: a first solve, and compiling everything."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from reporting import ROOT, publish, seconds


def tssp(cache: Path, *arguments: str) -> None:
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-m", "tssp_pymoo", *arguments]
    subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, check=True)


def row(label: str, first: float, second: float) -> list[str]:
    return [label, f"{first:.1f} s", f"{second:.1f} s", f"{first / second:.2f}"]


with tempfile.TemporaryDirectory() as scratch:
    empty, full, other, new = (Path(scratch, f"cache-{n}") for n in range(4))
    compiles = seconds(tssp, full, "compile"), seconds(tssp, other, "compile", "--jobs=1")
    larger = [seconds(tssp, cache, "solve", "C30") for cache in (new, full)]
    sample = "solve", "problems/small.csv"
    tiny = [[seconds(tssp, cache, *sample) for cache in (empty, full)] for _ in range(7)]
    assert not list(empty.rglob("*.nbi"))
rows = [
    ["Comparison", "First", "Second", "Ratio"],
    row("Solving `small.csv` with an empty cache, to with a full one", *np.median(tiny, 0)),
    row("The same for C30", *larger),
    row("`tssp compile` on two cores, to on one", *compiles),
]
publish("first run", rows)
