"""A study's plots. Each takes an optional `Axes`, and returns the one that it drew on."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.reporting.summary import printable
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.plotting.style import as_text, axes_or_new, legend
from tssp_pymoo.studies.analysis.ecdf import TARGETS, ecdf_of
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.analysis.statistics import LEVEL, cliques, critical_difference, friedman
from tssp_pymoo.studies.reporting.tables import effects_title, measure_in_words
from tssp_pymoo.studies.runs import Outcome

_DASHES = ("-", "--", ":", "-.")
_SIZE = 6.0, 4.0  # inches


def _style_of(results: Results, variant: str) -> dict[str, Any]:
    index = list(results.variants).index(variant)
    return {"color": f"C{index % 10}", "linestyle": _DASHES[index // 10 % len(_DASHES)]}


def _titled(ax: Axes | None, title: str) -> Axes:
    ax = axes_or_new(ax, _SIZE)
    ax.set_title(printable(title), size=11, **as_text())
    ax.grid(alpha=0.25)
    return ax


def _name_rows(ax: Axes, names: Collection[str]) -> None:
    ax.set_yticks(range(len(names)), list(map(printable, names)), size=8, **as_text())
    ax.set_ylim(len(names) - 0.4, -0.6)


def _name_lines(ax: Axes, results: Results, lines: Mapping[str, Artist]) -> None:
    if lines:
        legend(ax, [*lines.values()], [printable(results.labels[n]) for n in lines], loc="best")


def plot_violins(results: Results, instance: str, ax: Axes | None = None) -> Axes:
    """Draw the spread of each variant's totals, as in the paper's Figures 18 and 19.

    Parameters
    ----------
    results : Results
        A study's runs.
    instance : str
        The name of one of its instances.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    samples = {name: results.sign * results.known(instance, name) for name in results.variants}
    ax = _titled(ax, instance)
    for row, (variant, totals) in enumerate(samples.items()):
        if len(totals) and np.ptp(totals) > 1e-9 * abs(totals).max():  # or it has no density
            shape: Any = ax.violinplot(
                [totals], [row], orientation="horizontal", widths=0.9, showextrema=False
            )
            shape["bodies"][0].set(facecolor=_style_of(results, variant)["color"], alpha=0.6)
        if len(totals):
            ax.plot(totals.mean(), row, "k|", markersize=9)
    if (best := results.instances[instance]) is not None:
        ax.axvline(best, color="#777", linestyle=":")
    _name_rows(ax, results.labels.values())
    marks = "bar: mean" if best is None else "bar: mean, dotted: best known"
    ax.set_xlabel(f"{measure_in_words(results)} ({marks})")
    return ax


def plot_curves(
    results: Results,
    instance: str,
    ax: Axes | None = None,
    *,
    against: Literal["evaluations", "generation"] = "evaluations",
    measure: Literal["total", "error"] = "total",
) -> Axes:
    """Draw each variant's mean best so far, with the quartiles, as in the paper's Figure 16.

    Parameters
    ----------
    results, instance, ax
        As in `plot_violins`.
    against : "evaluations" or "generation", default "evaluations"
        What the horizontal axis counts.
    measure : "total" or "error", default "total"
        The error has a logarithmic axis. One of 0 is drawn below the least of the others.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.

    Raises
    ------
    InputError
        If an option is not valid, or the error is asked for where no optimum is known.
    """
    one_of("the instance", instance, results.instances)
    one_of("against", against, ("evaluations", "generation"))
    one_of("measure", measure, ("total", "error"))
    curves = {
        variant: _on_one_grid(runs, against)
        for variant in results.variants
        if (runs := [run for run in results.runs[instance, variant].values() if run.trace])
    }
    if measure == "error":
        curves = _as_errors(results, instance, curves)
    ax, lines = _titled(ax, instance), {}
    ax.set_yscale("log" if measure == "error" else "linear")
    for variant, (steps, values) in curves.items():
        style, values = (
            _style_of(results, variant),
            values * (results.sign if measure == "total" else 1),
        )
        marker = "o" if len(steps) == 1 else ""
        (lines[variant],) = ax.plot(steps, values.mean(axis=0), marker=marker, **style)
        low, high = np.quantile(values, [0.25, 0.75], axis=0)
        ax.fill_between(steps, low, high, color=style["color"], alpha=0.15, linewidth=0)
    name = "error" if measure == "error" else f"best {measure_in_words(results)}"
    ax.set(xlabel=against, ylabel=f"{name}: mean, quartiles")
    if lines and measure == "total" and against == "evaluations":
        ax.set_xscale("log")
    _name_lines(ax, results, lines)
    return ax


_Curves = dict[str, tuple[np.ndarray, np.ndarray]]


def _as_errors(results: Results, instance: str, curves: _Curves) -> _Curves:
    if (best := results.instances[instance]) is None:
        raise InputError(f"{instance} has no known optimum: give it in the study's optima")
    errors = {name: totals - results.sign * best for name, (_, totals) in curves.items()}
    least = min((own[own > 0].min(initial=1) for own in errors.values()), default=1) / 10
    return {name: (curves[name][0], own.clip(least)) for name, own in errors.items()}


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


def plot_ecdf(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the share of all runs' targets that each variant has reached after so many evaluations.

    Parameters
    ----------
    results, ax
        As in `plot_violins`.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax, lines = _titled(ax, f"{TARGETS} targets on each instance"), {}
    last = max(
        (run.evaluations for own in results.runs.values() for run in own.values()), default=1
    )
    for variant, (steps, shares) in ecdf_of(results).items():
        x, y = [steps[0], *steps, last], [0, *shares, shares[-1]]
        (lines[variant],) = ax.step(x, y, where="post", **_style_of(results, variant))
    ax.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached", ylim=(0, 1))
    _name_lines(ax, results, lines)
    return ax


def effect_names(results: Results) -> list[str]:
    found = results.effects()
    several = len({effect.grid for effect in found}) > 1
    return [f"{effect.grid}, " * several + effect.label for effect in found]


def plot_effects(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the grids' effects with their intervals. Main effects are filled, interactions hollow.

    Parameters
    ----------
    results, ax
        As in `plot_violins`.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax = _titled(ax, effects_title(results))
    ax.title.set_text(ax.get_title().replace(". ", "\n"))
    for row, effect in enumerate(results.effects()):
        ax.plot([effect.low, effect.high], [row, row], color="C0")
        ax.plot(effect.size, row, "oC0", mfc="white" if len(effect.factors) > 1 else "C0")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel("change, with its 95 % interval")
    _name_rows(ax, effect_names(results))
    return ax


def plot_ranks(results: Results, ax: Axes | None = None) -> Axes:
    """Draw Demšar's diagram: the mean ranks, with a bar over those that do not differ.

    Parameters
    ----------
    results, ax
        As in `plot_violins`.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.

    Raises
    ------
    InputError
        If there are fewer than three variants, or only one run of each.
    """
    scores = [list(results.scores(name).values()) for name in results.instances]
    ranks, p = friedman(scores)
    if p is None:
        raise InputError("ranks need three variants, and several instances or seeds")
    ax, difference, count = axes_or_new(ax, _SIZE), critical_difference(scores), len(ranks)
    bars, half = cliques(ranks, difference), math.ceil(count / 2)
    depth = 0.5 * len(bars) + half + 1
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
    return ax


def plot_fronts(
    results: Results, instance: str, ax: Axes | None = None, *, objectives: Sequence[str] = ()
) -> Axes:
    """Draw the front of each variant's run of median hypervolume.

    Parameters
    ----------
    results, instance, ax
        As in `plot_violins`.
    objectives : two str, optional
        The names of the objectives on the two axes. By default the first two.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.

    Raises
    ------
    InputError
        If that instance has no fronts, or no such objectives.
    """
    one_of("an instance with fronts", instance, results.reference_points)
    names = list(results.reference_points[instance])
    if len(chosen := list(objectives or names[:2])) != 2 or not set(chosen) <= set(names):
        raise InputError(f"objectives must be two of {', '.join(names)}, not {objectives!r}")
    ax, dots = _titled(ax, instance), {}
    for index, variant in enumerate(results.variants):
        runs = sorted(results.runs[instance, variant].values(), key=lambda run: run.score)
        if runs and len(points := np.array(runs[len(runs) // 2].front)):
            style: Any = {
                "color": _style_of(results, variant)["color"],
                "marker": "os^Dv"[index % 5],
            }
            x, y = (points[:, names.index(name)] for name in chosen)
            dots[variant] = ax.scatter(x, y, s=14, alpha=0.7, **style)
    ax.set_xlabel(printable(chosen[0]), **as_text())
    ax.set_ylabel(printable(chosen[1]), **as_text())
    _name_lines(ax, results, dots)
    return ax


def sweeps_of(results: Results) -> dict[str, list[list[tuple[float, str]]]]:
    """By numeric option: the lines of variants that differ in it alone, each with its value."""
    sweeps = {}
    for name in dict.fromkeys(key for options in results.variants.values() for key in options):
        lines = defaultdict(list)
        for variant, options in results.variants.items():
            if name in options:
                others = tuple((key, value) for key, value in options.items() if key != name)
                rest = tuple(word for word in variant.split() if not word.startswith(f"{name}="))
                by_grid = len(rest) < len(variant.split())
                lines[others, rest if by_grid else ()].append((options[name], variant))
        if found := [sorted(line) for line in lines.values() if len(dict(line)) > 1]:
            sweeps[name] = found
    return sweeps


def plot_sensitivity(results: Results, option: str, ax: Axes | None = None) -> Axes:
    """Draw the mean total against a numeric option, as in the paper's Figure 15.

    Parameters
    ----------
    results, ax
        As in `plot_violins`.
    option : str
        One that the study varies, such as "s".

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    one_of("an option that varies", option, sweeps := sweeps_of(results))
    ax = _titled(ax, option)
    for line in sweeps[option]:
        means, errors = np.transpose([_mean_and_error(results, variant) for _, variant in line])
        ax.errorbar([value for value, _ in line], means, errors, marker="o", ms=3, capsize=2)
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylabel(f"{measure_in_words(results)}: mean ± standard error")
    return ax


def _mean_and_error(results: Results, variant: str) -> tuple[float, float]:
    samples = [results.sign * results.known(instance, variant) for instance in results.instances]
    if not all(map(len, samples)):
        return math.nan, math.nan
    variance = sum(np.var(s) / max(len(s) - 1, 1) for s in samples)
    return float(np.mean([s.mean() for s in samples])), math.sqrt(variance) / len(samples)


def diagnosed(results: Results) -> list[tuple[str, str]]:
    """The pairs of an instance and a variant whose runs have diagnostics."""
    return [
        pair
        for pair, runs in results.runs.items()
        if any(run.diagnostics.get("generations") for run in runs.values())
    ]


def plot_diversity(
    results: Results, instance: str, ax: Axes | None = None, *, as_share: bool = False
) -> Axes:
    """Draw each variant's mean diversity over the run, in a study with `diagnostics`.

    Parameters
    ----------
    results, instance, ax
        As in `plot_violins`.
    as_share : bool, default False
        Whether it is a share of each run's greatest, which is the exploration.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    one_of("the instance", instance, results.instances)
    ax, lines = _titled(ax, instance), {}
    for variant in (variant for name, variant in diagnosed(results) if name == instance):
        steps, values = results.diversity(instance, variant)
        if as_share:
            values = values / np.maximum(np.nanmax(values, axis=1, keepdims=True), 1e-12)
        # Algorithms differ in the generations that a budget pays for.
        shares, means = 100 * steps / steps[-1], np.nanmean(values, axis=0)
        (lines[variant],) = ax.plot(shares, means, **_style_of(results, variant))
    label = "exploration (the rest is exploitation)" if as_share else "diversity"
    ax.set(xlabel="% of the run's generations", ylabel=label, ylim=(0, 1.02))
    _name_lines(ax, results, lines)
    return ax


def success_rates(results: Results) -> dict[str, tuple[str, float]]:
    """By the label of a variant's operator: that variant, and the percentage that was kept."""
    counts: dict[tuple[str, str], np.ndarray] = {}
    for instance, variant in diagnosed(results):
        for name, own in results.success(instance, variant).items():
            counts[variant, name] = np.add(counts.get((variant, name), 0), own)
    return {
        f"{results.labels[variant]}: {name}": (variant, 100 * kept / tried)
        for (variant, name), (tried, kept) in counts.items()
        if tried
    }


def plot_success(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the share of each operator's trials that were kept, in a study with `diagnostics`.

    Parameters
    ----------
    results, ax
        As in `plot_violins`.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax, rates = _titled(ax, "Trials that were kept"), success_rates(results)
    colours = [_style_of(results, variant)["color"] for variant, _ in rates.values()]
    shares = [share for _, share in rates.values()]
    ax.bar_label(ax.barh(range(len(rates)), shares, color=colours), fmt=" %.1f", size=8)
    ax.set(xlabel="% of the operator's trials", xlim=(0, 1.12 * max([*shares, 1])))
    _name_rows(ax, rates)
    return ax
