"""What the experiments share. Their figures go straight into the docs."""

import os
import platform
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parents[1]


def seconds(call: Callable[..., object], *arguments: object, **options: object) -> float:
    began = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - began


def markdown(*tables: Sequence[Sequence[object]]) -> str:
    blocks = []
    for header, *rows in tables:
        rule = ["---", *["---:"] * (len(header) - 1)]
        blocks.append("\n".join(f"| {' | '.join(map(str, r))} |" for r in (header, rule, *rows)))
    return "\n\n".join(blocks)


def put(page: str, name: str, text: str) -> None:
    """Print the text, and put it between the markers of this name in the docs."""
    print(text)
    path = ROOT / "docs" / page
    before, opening, rest = path.read_text("utf-8").partition(f"<!-- {name} -->\n")
    _, closing, after = rest.partition(f"\n<!-- /{name} -->")
    if not closing:
        raise ValueError(f"{page} lacks the markers of {name}, with a line between them")
    path.write_text(before + opening + text + closing + after, "utf-8")


def publish(name: str, *tables: Sequence[Sequence[object]]) -> None:
    libraries = ", ".join(f"{n} {version(n)}" for n in ("numpy", "numba", "pymoo"))
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    put("benchmarks.md", name, f"{markdown(*tables)}\n\nMeasured on {machine}, {libraries}.")
