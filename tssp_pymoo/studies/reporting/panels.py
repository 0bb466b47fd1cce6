"""What a study's figures share. They grow with the names in them, so that none is cut."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tssp_pymoo.model.reporting.summary import printable
from tssp_pymoo.plotting.style import as_text

_LETTER, _LINE = 0.07, 0.2  # inches
_DASHES = ("-", "--", ":", "-.")


def width_of(names: Collection[str]) -> float:
    """The width of the longest name, in inches."""
    return _LETTER * max((sum(1 + (ord(c) > 0x2E7F) for c in name) for name in names), default=0)


def style_of(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "linestyle": _DASHES[index // 10 % len(_DASHES)]}


def panels(
    names: Collection[str], height: float, labels: float = 0.0
) -> tuple[Figure, dict[str, Axes]]:
    """A figure with a panel for each name. `labels` is the inches that a row's labels take."""
    columns = min(len(names), 3)
    rows, width = math.ceil(len(names) / columns), max(4.0, 1.5 * width_of(names)) * columns
    figure = Figure((max(width, 5.5) + labels, height * rows), layout="constrained")
    axes = {name: figure.add_subplot(rows, columns, i) for i, name in enumerate(names, 1)}
    for name, ax in axes.items():
        ax.set_title(printable(name), size=11, **as_text())
        ax.grid(alpha=0.25)
    return figure, axes


def name_rows(ax: Axes, names: Collection[str]) -> None:
    ax.set_yticks(range(len(names)), list(map(printable, names)), size=8, **as_text())
    ax.set_ylim(len(names) - 0.4, -0.6)


def add_legend(figure: Figure, handles: Mapping[str, Artist]) -> None:
    width, height = figure.get_size_inches()
    figure.set_size_inches(width + width_of(handles) + 0.7, max(height, _LINE * len(handles) + 0.3))
    box = figure.legend(
        handles.values(), "?" * len(handles), loc="outside right center", fontsize=8
    )
    for text, name in zip(box.get_texts(), handles, strict=True):
        text.set(text=printable(name), **as_text())
