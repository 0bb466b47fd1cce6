"""The queue over time."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tssp_pymoo.model.reporting.performance import queue_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.plotting.style import axes_or_new, time_axis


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
