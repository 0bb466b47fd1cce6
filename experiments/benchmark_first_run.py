"""What an empty cache costs: the first solve of the sample, and compiling everything.

Usage: python experiments/benchmark_first_run.py [REVISION], in a git clone.
"""

import inspect
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from reporting import ROOT, publish, seconds, started, unpack

from tssp_pymoo.cli.compiling import use_all_compiled_code

SOURCE = inspect.getsource(use_all_compiled_code)
EVERYTHING = f"""
from tssp_pymoo import Rack
Dwell = str
{SOURCE}
use_all_compiled_code("home")
use_all_compiled_code("stay")
"""
SAMPLE = "-m", "tssp_pymoo", "solve", "problems/small.csv"


def run(source: Path, cache: Path, *arguments: str) -> None:
    process = started(source, cache, *arguments)
    process.communicate()
    assert process.returncode == 0


def row(label: str, first: float, second: float) -> list[str]:
    return [label, f"{first:.1f} s", f"{second:.1f} s", f"{first / second:.2f}"]


revision = sys.argv[1] if len(sys.argv) > 1 else "48abe19"
with tempfile.TemporaryDirectory() as scratch:
    unpack(revision, scratch)
    empty, full, other, old = (Path(scratch, f"cache-{n}") for n in range(4))
    then = seconds(run, Path(scratch), old, "-c", re.sub(".*delays=.*", "", EVERYTHING))
    by_command = seconds(run, ROOT, full, "-m", "tssp_pymoo", "compile")
    in_one = seconds(run, ROOT, other, "-c", EVERYTHING)
    solves = [[seconds(run, ROOT, cache, *SAMPLE) for cache in (empty, full)] for _ in range(7)]
    assert not list(empty.rglob("*.nbi"))
rows = [
    ["Comparison", "First", "Second", "Ratio"],
    row("Solving `small.csv` with an empty cache, to with a full one", *np.median(solves, 0)),
    row(f"`tssp compile` to compiling everything at {revision}", by_command, then),
    row("The same in one process", in_one, then),
]
publish("first run", rows)
