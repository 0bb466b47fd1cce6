"""A study's figures of how the runs went: convergence, and the ECDF over targets."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from tssp_pymoo.studies.analysis.ecdf import TARGETS, ecdf_of
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.reporting.panels import add_legend, panels, style_of
from tssp_pymoo.studies.reporting.tables import measure_in_words
from tssp_pymoo.studies.runs import Outcome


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
