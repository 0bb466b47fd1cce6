"""The figures in a study's folder: its plots as panels, which grow so that no name is cut."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import combinations
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tssp_pymoo.plotting.style import as_text
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.analysis.statistics import friedman
from tssp_pymoo.studies.reporting import plots
from tssp_pymoo.studies.reporting.tables import effects_title

_LETTER, _LINE, _ROW = 0.07, 0.2, 0.24  # inches

_Plot = Callable[..., Axes]
"""A plot that lacks only its `ax`."""


def figures_of(results: Results) -> dict[str, Figure | None]:
    """Each figure by its name. It is None if the study has nothing to show in it."""
    runs = [run for own in results.runs.values() for run in own.values()]
    traced = list(results.instances) if any(run.trace for run in runs) else []
    known = [name for name in traced if results.instances[name] is not None]
    diagnosed = list(results.instances) if plots.diagnosed(results) else []
    labels = results.labels.values()

    def each(plot: _Plot, names: Collection[str], **options: Any) -> Figure | None:
        return _panels([partial(plot, results, name, **options) for name in names], names)

    return {
        "violins": _violins(results),
        "convergence": each(plots.plot_curves, traced, against="generation"),
        "convergence-by-evaluations": each(plots.plot_curves, traced),
        "error": each(plots.plot_curves, known, measure="error"),
        "ecdf": _panels([partial(plots.plot_ecdf, results)] if traced else [], height=4),
        "critical-difference": _ranks(results, labels),
        "sensitivity": each(plots.plot_sensitivity, plots.sweeps_of(results)),
        "effects": _rows(
            partial(plots.plot_effects, results),
            plots.effect_names(results),
            effects_title(results).split(". "),
        ),
        "fronts": _fronts(results),
        "diversity": each(plots.plot_diversity, diagnosed),
        "exploration": each(plots.plot_diversity, diagnosed, as_share=True),
        "success": _rows(partial(plots.plot_success, results), plots.success_rates(results)),
    }


def _width_of(names: Collection[str]) -> float:
    """The width of the longest name, in inches."""
    return _LETTER * max((sum(1 + (ord(c) > 0x2E7F) for c in name) for name in names), default=0)


def _panels(
    drawn: Sequence[_Plot], titles: Collection[str] = (), height: float = 3.2, labels: float = 0.0
) -> Figure | None:
    """A figure with a panel for each plot. `labels` is the inches that a row's labels take."""
    if not drawn:
        return None
    columns = min(len(drawn), 3)
    rows, width = math.ceil(len(drawn) / columns), max(4.0, 1.5 * _width_of(titles)) * columns
    figure = Figure((max(width, 5.5) + labels, height * rows), layout="constrained")
    for count, plot in enumerate(drawn, 1):
        plot(ax=figure.add_subplot(rows, columns, count))
    _join_legends(figure)
    return figure


def _join_legends(figure: Figure) -> None:
    handles: dict[str, Any] = {}
    for own in filter(None, (ax.get_legend() for ax in figure.axes)):
        handles |= zip(
            (text.get_text() for text in own.get_texts()), own.legend_handles, strict=True
        )
        own.remove()
    if handles:
        width, height = figure.get_size_inches()
        figure.set_size_inches(
            width + _width_of(handles) + 0.7, max(height, _LINE * len(handles) + 0.3)
        )
        box = figure.legend(
            handles.values(), ["?"] * len(handles), loc="outside right center", fontsize=8
        )
        for text, name in zip(box.get_texts(), handles, strict=True):
            text.set(text=name, **as_text())


def _rows(plot: _Plot, names: Collection[str], title: Collection[str] = ()) -> Figure | None:
    """A figure of one plot, which has a row for each of these names."""
    return _panels([plot] if names else [], title, 1.3 + _ROW * len(names), _width_of(names))


def _violins(results: Results) -> Figure | None:
    drawn = [partial(plots.plot_violins, results, name) for name in results.instances]
    height, labels = 1.2 + _ROW * len(results.variants), _width_of(results.labels.values())
    figure = _panels(drawn, results.instances, height, labels)
    for count, ax in enumerate(figure.axes if figure else ()):
        ax.tick_params(labelleft=count % 3 == 0)
    return figure


def _ranks(results: Results, labels: Collection[str]) -> Figure | None:
    if friedman([list(results.scores(name).values()) for name in results.instances])[1] is None:
        return None
    figure = Figure(layout="constrained")
    depth, _ = plots.plot_ranks(results, figure.add_subplot()).get_ylim()
    figure.set_size_inches(5 + 2 * _width_of(labels), 1.2 + 0.22 * depth)
    return figure


def _fronts(results: Results) -> Figure | None:
    drawn = [
        partial(plots.plot_fronts, results, instance, objectives=pair)
        for instance, point in results.reference_points.items()
        for pair in combinations(point, 2)
    ]
    return _panels(drawn, results.reference_points, height=3.4)
