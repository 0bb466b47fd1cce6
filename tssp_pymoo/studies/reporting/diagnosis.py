"""A study's figures of why its algorithms work: diversity, and the success of operators."""

import numpy as np
from matplotlib.figure import Figure

from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.reporting.panels import add_legend, name_rows, panels, style_of, width_of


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
