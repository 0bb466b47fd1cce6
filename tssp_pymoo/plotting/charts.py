"""Small charts: of a search, a queue, a wave's pallets and a fitted rack."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from pymoo.core.result import Result

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.reporting.performance import queue_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.plotting.style import (
    CRANE_COLOURS,
    as_text,
    axes_or_new,
    legend,
    shortened,
    time_axis,
)
from tssp_pymoo.problems.scores import INFEASIBLE, scores_of

# How the search went.


def plot_convergence(schedule: Schedule | Result, ax: Axes | None = None) -> Axes:
    """Draw the best total against evaluations, with the lower bound and the best warehouse rule.

    Parameters
    ----------
    schedule : Schedule, or pymoo's Result
        A schedule that holds no record of its search gets a note instead. A result has only the
        one curve. Of pymoo's own algorithms it needs `save_history=True`.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.

    Raises
    ------
    InputError
        If a result has several objectives, or no history.
    """
    steps = None if isinstance(schedule, Schedule) else _trace_of(schedule)
    ax = axes_or_new(ax, (12, 3))
    ax.set(xlabel="evaluations", ylabel="best total")
    if steps is not None:
        ax.step(*steps, where="post", label=type(schedule.algorithm).__name__)  # type: ignore[union-attr]
        ax.set_xscale("log")
        ax.grid(alpha=0.25)
        return ax
    if schedule.search is None or not schedule.search.trace:
        note = "This schedule holds no record of its search."
        ax.text(0.5, 0.5, note, ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return ax
    evaluations, totals = zip(*schedule.search.trace, strict=True)
    counts = [max(count, 1) for count in evaluations]
    lines = ax.step(counts, totals, where="post", color="black", marker=".", markevery=[-1])
    lines.append(ax.axhline(schedule.search.rule_total, color="#777", linestyle=":"))
    labels = ["search", "warehouse rule"]
    if schedule.lower_bound is not None:
        lines.append(ax.axhline(schedule.lower_bound, color="#009e73", linestyle="--"))
        labels.append("lower bound")
    ax.set_xscale("log")
    ax.minorticks_off()
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.grid(alpha=0.25)
    legend(ax, lines, labels)
    return ax


def _trace_of(result: Result) -> np.ndarray:
    """The evaluations, and the best feasible value after so many."""
    if not isinstance(result, Result) or result.problem.n_obj != 1:
        raise InputError("plot_convergence needs a Schedule, or a result with one objective")
    if own := getattr(result.algorithm, "trace", None):
        steps = [*own, (result.algorithm.evaluator.n_eval, own[-1][1])]
    elif result.history:
        steps = [(h.evaluator.n_eval, scores_of(h.problem, h.opt).min()) for h in result.history]
    else:
        raise InputError("this result has no history: give minimize save_history=True")
    counts, values = np.array([step for step in steps if step[1] < INFEASIBLE]).reshape(-1, 2).T
    return np.array([counts, np.minimum.accumulate(values)])


# The queue over time.


def plot_queue(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw how many orders are released and not yet done, over time.

    Parameters
    ----------
    schedule : Schedule
        A plan or a simulated shift.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax = axes_or_new(ax, (12, 3))
    time_axis(ax, schedule, None)
    times, counts = zip(*queue_of(schedule), strict=True)
    ax.fill_between(times, counts, step="post", facecolor="#ccc", edgecolor="#444", linewidth=0.8)
    ax.set(ylabel="open orders", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.grid(alpha=0.25)
    return ax


# When the pallets of a wave are open.

_MOST_NAMED = 60


def pallets_figure(wave: Wave) -> Figure:
    """A row for each pallet: a line from its first load to its last, and a dot for each."""
    names = sorted(wave.pallets, key=wave.pallets.__getitem__)
    row_of, shown = {name: row for row, name in enumerate(names)}, min(len(names), _MOST_NAMED)
    ax = Figure((12, 1.1 + 0.17 * shown), layout="constrained").add_subplot()
    time_axis(ax, wave.schedules[0], (0.0, 1.01 * wave.objective.makespan))
    firsts, lasts, *_ = zip(*map(wave.pallets.__getitem__, names), strict=True)
    ax.hlines(range(len(names)), firsts, lasts, color="#999")
    loads = {side: list[tuple[float, int]]() for side in SIDES}
    for schedule in wave.schedules:
        for name, service in schedule.services.items():
            if pallet := schedule.instance.by_id[name].delivers_to:
                end = schedule.instance.rack.nearer_side(service.column)
                loads[end].append((service.done, row_of[pallet]))
    dots = [
        ax.scatter([t for t, _ in own], [row for _, row in own], 14, CRANE_COLOURS[end], zorder=2)
        for end, own in loads.items()
    ]
    named = [shortened(name, 16) for name in names] if len(names) <= _MOST_NAMED else []
    ax.set_yticks(range(len(named)), named, size=8, **as_text())
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.grid(axis="x", alpha=0.25)
    legend(ax, dots, [f"a load at the {end} end" for end in SIDES])
    assert isinstance(ax.figure, Figure)
    return ax.figure


# A rack's durations against those of a log.


def fit_figure(logged: np.ndarray, by_sheet: np.ndarray, by_fit: np.ndarray) -> Figure:
    figure = Figure((10, 4.6), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, title, model in zip(
        axes, ("data sheet", "fitted rack"), (by_sheet, by_fit), strict=True
    ):
        ax.scatter(model, logged, 9, "#0072b2", alpha=0.6, linewidths=0)
        ax.axline((model[0], model[0]), slope=1, color="#444", linewidth=0.8)
        ax.set(xlabel=f"a task's seconds by the {title}")
        ax.grid(alpha=0.25)
    axes[0].set(ylabel="its seconds in the log")
    return figure
