"""How the search went."""

from matplotlib.axes import Axes

from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.plotting.style import axes_or_new, legend


def plot_convergence(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw the best total against evaluations, with the lower bound and the best warehouse rule.

    Parameters
    ----------
    schedule : Schedule
        One that holds no record of its search gets a note instead.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax = axes_or_new(ax, (12, 3))
    ax.set(xlabel="evaluations", ylabel="best total")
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
    ax.grid(alpha=0.25)
    legend(ax, lines, labels)
    return ax
