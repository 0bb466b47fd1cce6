"""A study's figures: how the runs went, how they ended, and why."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tssp_pymoo.model.reporting.summary import printable
from tssp_pymoo.plotting.style import as_text
from tssp_pymoo.studies.analysis.ecdf import TARGETS, ecdf_of
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.analysis.statistics import LEVEL, cliques, critical_difference, friedman
from tssp_pymoo.studies.reporting.tables import effects_title, measure_in_words
from tssp_pymoo.studies.runs import Outcome

# What a study's figures share. They grow with the names in them, so that none is cut.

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


# A study's figures of how the runs ended.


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


# A study's figures of how the runs went: convergence, and the ECDF over targets.


def convergence(results: Results, against: str) -> Figure | None:
    """The mean best total against `generation` (Figure 16) or `evaluations`, with the quartiles."""
    (figure, axes), lines = panels(results.instances, height=3.2), {}
    for instance, ax in axes.items():
        for index, variant in enumerate(results.variants):
            if runs := [run for run in results.runs[instance, variant].values() if run.trace]:
                steps, totals = _on_one_grid(runs, against)
                totals, style = results.sign * totals, style_of(index)
                marker = "o" if len(steps) == 1 else ""
                (lines[results.labels[variant]],) = ax.plot(
                    steps, totals.mean(axis=0), marker=marker, **style
                )
                low, high = np.quantile(totals, [0.25, 0.75], axis=0)
                ax.fill_between(steps, low, high, color=style["color"], alpha=0.15, linewidth=0)
        ax.set(xlabel=against, ylabel=f"best {measure_in_words(results)}: mean, quartiles")
        if against == "evaluations" and ax.lines:
            ax.set_xscale("log")
    if not lines:
        return None
    add_legend(figure, lines)
    return figure


def _on_one_grid(runs: Sequence[Outcome], against: str) -> tuple[np.ndarray, np.ndarray]:
    counts = [[getattr(step, against) for step in run.trace] for run in runs]
    first = max(steps[0] for steps in counts)
    last = max(run.evaluations if against == "evaluations" else run.generations for run in runs)
    grid = np.unique(np.rint(np.geomspace(max(first, 1), max(last, 1), 300)))
    curves = [
        np.array([step.total for step in run.trace])[np.searchsorted(steps, grid, "right") - 1]
        for run, steps in zip(runs, counts, strict=True)
    ]
    return grid, np.array(curves)


def ecdf(results: Results) -> Figure | None:
    if not (curves := ecdf_of(results)):
        return None
    figure, axes = panels([f"{TARGETS} targets on each instance"], height=4)
    (ax,), lines = axes.values(), {}
    last = max(run.evaluations for own in results.runs.values() for run in own.values())
    for index, variant in enumerate(results.variants):
        if variant in curves:
            steps, shares = curves[variant]
            x, y = [steps[0], *steps, last], [0, *shares, shares[-1]]
            (lines[results.labels[variant]],) = ax.step(x, y, where="post", **style_of(index))
    ax.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached", ylim=(0, 1))
    add_legend(figure, lines)
    return figure


# A study's figures of why its algorithms work: diversity, and the success of operators.


def diagnosed(results: Results) -> list[tuple[str, str]]:
    """The pairs of an instance and a variant whose runs have diagnostics."""
    return [
        pair
        for pair, runs in results.runs.items()
        if any(run.diagnostics.get("generations") for run in runs.values())
    ]


def diversity(results: Results, as_share: bool = False) -> Figure | None:
    """The mean diversity over the run, or `as_share` of its greatest, which is the exploration."""
    if not (pairs := diagnosed(results)):
        return None
    (figure, axes), lines = panels(results.instances, height=3.2), {}
    for instance, variant in pairs:
        steps, values = results.diversity(instance, variant)
        if as_share:
            values = values / np.maximum(np.nanmax(values, axis=1, keepdims=True), 1e-12)
        style = style_of(list(results.variants).index(variant))
        # Algorithms differ in the generations that a budget pays for.
        shares, means = 100 * steps / steps[-1], np.nanmean(values, axis=0)
        (lines[results.labels[variant]],) = axes[instance].plot(shares, means, **style)
    label = "exploration (the rest is exploitation)" if as_share else "diversity"
    for ax in axes.values():
        ax.set(xlabel="% of the run's generations", ylabel=label, ylim=(0, 1.02))
    add_legend(figure, lines)
    return figure


def success(results: Results) -> Figure | None:
    """The share of each operator's trials that were kept, on all instances together."""
    counts: dict[tuple[str, str], np.ndarray] = {}
    for instance, variant in diagnosed(results):
        for name, own in results.success(instance, variant).items():
            counts[variant, name] = np.add(counts.get((variant, name), 0), own)
    if not (counts := {key: own for key, own in counts.items() if own[0]}):
        return None
    names = [f"{results.labels[variant]}: {name}" for variant, name in counts]
    figure, axes = panels(["Trials that were kept"], 1.2 + 0.24 * len(names), width_of(names))
    (ax,) = axes.values()
    colours = [style_of(list(results.variants).index(variant))["color"] for variant, _ in counts]
    shares = [100 * kept / tried for tried, kept in counts.values()]
    ax.bar_label(ax.barh(range(len(names)), shares, color=colours), fmt=" %.1f", size=8)
    ax.set(xlabel="% of the operator's trials", xlim=(0, 1.12 * max(*shares, 1)))
    name_rows(ax, names)
    return figure
