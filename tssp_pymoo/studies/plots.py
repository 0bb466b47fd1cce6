"""A study's violin, convergence and sensitivity plots."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tssp_pymoo.plotting.style import as_text, shortened
from tssp_pymoo.studies.results import Results
from tssp_pymoo.studies.runs import Outcome

_MOST_LINES = 16


def violins(results: Results) -> Figure:
    """Figures 18 and 19."""
    figure, axes = _panels(results.instances, height=1.2 + 0.24 * len(results.variants))
    for instance, ax in axes.items():
        for row, variant in enumerate(results.variants):
            totals = results.known(instance, variant)
            if (
                len(totals) and np.ptp(totals) > 1e-9 * abs(totals).max()
            ):  # equal totals have no density
                shape: Any = ax.violinplot(
                    [totals], [row], orientation="horizontal", widths=0.9, showextrema=False
                )
                shape["bodies"][0].set(facecolor=_line(row)["color"], alpha=0.6)
            if len(totals):
                ax.plot(totals.mean(), row, "k|", markersize=9)
        if best := results.instances[instance]:
            ax.axvline(best, color="#777", linestyle=":")
        labels = [shortened(name, 40) for name in results.variants]
        ax.set_yticks(range(len(labels)), labels, size=8, **as_text())
        ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel="total (bar: mean, dotted: best known)")
    return figure


def convergence(results: Results, against: str) -> Figure:
    """The mean best total against `generation` (Figure 16) or `evaluations`."""
    figure, axes = _panels(results.instances, height=3.2, beside=2.2)
    variants, lines = list(results.variants)[:_MOST_LINES], {}
    for instance, ax in axes.items():
        for index, variant in enumerate(variants):
            if runs := [run for run in results.runs[instance, variant].values() if run.trace]:
                (lines[variant],) = ax.plot(*_mean_trace(runs, against), **_line(index))
        ax.set(xlabel=against, ylabel="mean best total")
        if against == "evaluations":
            ax.set_xscale("log")
    cut = f"first {_MOST_LINES} variants" if len(variants) < len(results.variants) else None
    box = figure.legend(lines.values(), "?" * len(lines), loc="outside right center", title=cut)
    for text, name in zip(box.get_texts(), lines, strict=True):
        text.set(text=shortened(name, 32), size=8, **as_text())
    return figure


def _mean_trace(runs: Collection[Outcome], against: str) -> tuple[np.ndarray, np.ndarray]:
    counts = [[getattr(step, against) for step in run.trace] for run in runs]
    first = max(steps[0] for steps in counts)
    last = max(run.evaluations if against == "evaluations" else run.generations for run in runs)
    grid = np.unique(np.rint(np.geomspace(max(first, 1), max(last, 1), 300)))
    curves = [
        np.array([step.total for step in run.trace])[np.searchsorted(steps, grid, "right") - 1]
        for run, steps in zip(runs, counts, strict=True)
    ]
    return grid, np.mean(curves, axis=0)


def sensitivity(results: Results) -> Figure | None:
    """Figure 15: the mean total against each numeric option that the study varies."""
    sweeps = {}
    for name in dict.fromkeys(key for options in results.variants.values() for key in options):
        # Variants that differ only in this option make one line.
        lines = defaultdict(list)
        for variant, options in results.variants.items():
            if name in options:
                others = tuple((key, value) for key, value in options.items() if key != name)
                rest = tuple(word for word in variant.split() if not word.startswith(f"{name}="))
                by_grid = len(rest) < len(variant.split())
                lines[others, rest if by_grid else ()].append((options[name], variant))
        if found := [sorted(line) for line in lines.values() if len(dict(line)) > 1]:
            sweeps[name] = found
    if not sweeps:
        return None
    figure, axes = _panels(sweeps, height=3.2)
    for name, ax in axes.items():
        for line in sweeps[name]:
            means, errors = np.transpose([_mean_and_error(results, variant) for _, variant in line])
            ax.errorbar([value for value, _ in line], means, errors, marker="o", ms=3, capsize=2)
        ax.locator_params(axis="x", nbins=5)
        ax.set_ylabel("mean total ± standard error")
    return figure


def _mean_and_error(results: Results, variant: str) -> tuple[float, float]:
    samples = [results.known(instance, variant) for instance in results.instances]
    if not all(map(len, samples)):
        return math.nan, math.nan
    variance = sum(np.var(s) / max(len(s) - 1, 1) for s in samples)
    return float(np.mean([s.mean() for s in samples])), math.sqrt(variance) / len(samples)


def _line(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "linestyle": "-" if index < 10 else "--"}


def _panels(
    names: Collection[str], height: float, beside: float = 0.0
) -> tuple[Figure, dict[str, Axes]]:
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure = Figure((max(4.2 * columns, 6.5) + beside, height * rows), layout="constrained")
    axes = {name: figure.add_subplot(rows, columns, i) for i, name in enumerate(names, 1)}
    for name, ax in axes.items():
        ax.set_title(shortened(name, 40), **as_text())
        ax.grid(alpha=0.25)
    return figure, axes
