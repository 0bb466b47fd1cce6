"""What the benchmarks share. Their figures go straight into docs/benchmarks.md."""

import os
import platform
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path


def seconds(call: Callable[..., object], *arguments: object, **options: object) -> float:
    began = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - began


def publish(name: str, *tables: Sequence[Sequence[object]]) -> None:
    """Print the tables, and put them between the markers of this name in the docs."""
    lines = []
    for header, *rows in tables:
        rule = ["---", *["---:"] * (len(header) - 1)]
        lines += [f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows)] + [""]
    libraries = ", ".join(f"{n} {version(n)}" for n in ("numpy", "numba", "pymoo"))
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    text = "\n".join([*lines, f"Measured on {machine}, {libraries}."])
    print(text)
    page = Path(__file__).parents[1] / "docs" / "benchmarks.md"
    before, opening, rest = page.read_text("utf-8").partition(f"<!-- {name} -->\n")
    _, closing, after = rest.partition(f"\n<!-- /{name} -->")
    page.write_text(before + opening + text + closing + after, "utf-8")
