"""A study's figures of how the runs ended."""

import math
from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tssp_pymoo.model.reporting.summary import printable
from tssp_pymoo.plotting.style import as_text
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.analysis.statistics import LEVEL, cliques, critical_difference, friedman
from tssp_pymoo.studies.reporting.panels import add_legend, name_rows, panels, style_of, width_of
from tssp_pymoo.studies.reporting.tables import effects_title, measure_in_words


def violins(results: Results) -> Figure:
    """The spread of each variant's totals, as in Figures 18 and 19."""
    height = 1.2 + 0.24 * len(results.variants)
    figure, axes = panels(results.instances, height, width_of(results.labels.values()))
    for count, (instance, ax) in enumerate(axes.items()):
        for row, variant in enumerate(results.variants):
            if not len(totals := results.sign * results.known(instance, variant)):
                continue
            if np.ptp(totals) > 1e-9 * abs(totals).max():  # equal totals have no density
                shape: Any = ax.violinplot(
                    [totals], [row], orientation="horizontal", widths=0.9, showextrema=False
                )
                shape["bodies"][0].set(facecolor=style_of(row)["color"], alpha=0.6)
            ax.plot(totals.mean(), row, "k|", markersize=9)
        if (best := results.instances[instance]) is not None:
            ax.axvline(best, color="#777", linestyle=":")
        name_rows(ax, results.labels.values())
        ax.tick_params(labelleft=count % 3 == 0)
        marks = "bar: mean" if best is None else "bar: mean, dotted: best known"
        ax.set_xlabel(f"{measure_in_words(results)} ({marks})")
    return figure


def effects(results: Results) -> Figure | None:
    """The grids' effects with their intervals. Main effects are filled, and interactions hollow."""
    if not (found := results.effects()):
        return None
    several = len({effect.grid for effect in found}) > 1
    names = [f"{effect.grid}, " * several + effect.label for effect in found]
    figure, axes = panels([effects_title(results)], 1.3 + 0.24 * len(found), width_of(names))
    (ax,) = axes.values()
    for row, effect in enumerate(found):
        ax.plot([effect.low, effect.high], [row, row], color="C0")
        ax.plot(effect.size, row, "oC0", mfc="white" if len(effect.factors) > 1 else "C0")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel("change, with its 95 % interval")
    name_rows(ax, names)
    return figure


def critical_differences(results: Results) -> Figure | None:
    """Demšar's diagram: the mean ranks, with a bar over those that do not differ significantly."""
    scores = [list(results.scores(name).values()) for name in results.instances]
    ranks, p = friedman(scores)
    if p is None:
        return None
    difference, count = critical_difference(scores), len(ranks)
    bars, half = cliques(ranks, difference), math.ceil(count / 2)
    depth = 0.5 * len(bars) + half + 1
    size = 5 + 2 * width_of(results.labels.values()), 1.2 + 0.22 * depth
    ax = (figure := Figure(size, layout="constrained")).add_subplot()
    for place, (rank, name) in enumerate(sorted(zip(ranks, results.labels.values(), strict=True))):
        is_left = place < half
        x, y = 0.8 if is_left else count + 0.2, depth - half + min(place, count - 1 - place)
        ax.plot([rank, rank, x], [0, y, y], color="#555", linewidth=0.8)
        label, side = f" {printable(name)} ({rank:.2f}) ", "right" if is_left else "left"
        ax.text(x, y, label, ha=side, va="center", size=8, **as_text())
    for row, (low, high) in enumerate(bars, 1):
        ax.plot([low, high], [0.5 * row] * 2, color="black", linewidth=3, solid_capstyle="round")
    ax.set(xlim=(0.8, count + 0.2), ylim=(depth, 0), yticks=[])
    ax.xaxis.tick_top()
    ax.locator_params(axis="x", integer=True)
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    test = f"Nemenyi's critical difference at {LEVEL} is {difference:.2f}"
    ax.set_title(f"Mean rank. {test}", size=10)
    return figure


def fronts(results: Results) -> Figure | None:
    """The front of each variant's run of median hypervolume, for each two objectives."""
    pairs = {
        f"{instance} {a} {b}": (instance, a, b, list(point))
        for instance, point in results.reference_points.items()
        for a, b in combinations(range(len(point)), 2)
    }
    if not pairs:
        return None
    (figure, axes), dots = panels(pairs, height=3.4), dict[str, Any]()
    for (instance, a, b, names), ax in zip(pairs.values(), axes.values(), strict=True):
        for index, variant in enumerate(results.variants):
            runs = sorted(results.runs[instance, variant].values(), key=lambda run: run.score)
            if runs and len(points := np.array(runs[len(runs) // 2].front)):
                style: Any = {"color": style_of(index)["color"], "marker": "os^Dv"[index % 5]}
                dots[results.labels[variant]] = ax.scatter(
                    points[:, a], points[:, b], s=14, alpha=0.7, **style
                )
        ax.set_title(printable(instance), size=11, **as_text())
        ax.set_xlabel(printable(names[a]), **as_text())
        ax.set_ylabel(printable(names[b]), **as_text())
    add_legend(figure, dots)
    return figure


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
    figure, axes = panels(sweeps, height=3.2)
    for name, ax in axes.items():
        for line in sweeps[name]:
            means, errors = np.transpose([_mean_and_error(results, variant) for _, variant in line])
            ax.errorbar([value for value, _ in line], means, errors, marker="o", ms=3, capsize=2)
        ax.locator_params(axis="x", nbins=5)
        ax.set_ylabel(f"{measure_in_words(results)}: mean ± standard error")
    return figure


def _mean_and_error(results: Results, variant: str) -> tuple[float, float]:
    samples = [results.sign * results.known(instance, variant) for instance in results.instances]
    if not all(map(len, samples)):
        return math.nan, math.nan
    variance = sum(np.var(s) / max(len(s) - 1, 1) for s in samples)
    return float(np.mean([s.mean() for s in samples])), math.sqrt(variance) / len(samples)
