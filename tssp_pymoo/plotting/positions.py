"""The position–time diagram (the paper's Figure 17)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from tssp_pymoo.files.outputs import refuse_envelopes
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.visits import farthest_column
from tssp_pymoo.plotting.style import (
    CRANE_COLOURS,
    DOWN,
    Span,
    axes_or_new,
    legend,
    outages_of,
    time_axis,
)


def plot_positions(
    schedule: Schedule, ax: Axes | None = None, *, span: Span | None = None, envelopes: bool = False
) -> Axes:
    """Draw each crane's column over time.

    Parameters
    ----------
    schedule : Schedule
        A plan, or a simulated shift, whose cranes are shown as they really ran.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.
    span : (float, float), optional
        The range of time to show, in seconds. By default the whole shift.
    envelopes : bool, default False
        Whether to shade the room that each trip reserves.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.

    Raises
    ------
    InputError
        If `envelopes` are asked for and the cranes stay, since those reserve none.
    """
    ax = axes_or_new(ax, (12, 3.5))
    start, end = time_axis(ax, schedule, span)
    rack, lines, down = schedule.instance.rack, [], []
    if envelopes:
        refuse_envelopes(rack)
    for side in rack.sides:
        colour = CRANE_COLOURS[side]
        times, columns = np.transpose(motion_of(schedule, side).columns)
        lines += ax.plot(times, columns, color=colour, linewidth=1.3, label=side)
        for begins, seconds in outages_of(schedule, side, end):
            meanwhile = np.unique(np.clip([*times, end], begins, begins + seconds))
            there = np.interp(meanwhile, times, columns)
            down = ax.plot(meanwhile, there, color=DOWN["edgecolor"], linewidth=4, linestyle=":")
        if envelopes:
            shapes = _envelopes(schedule, side, (start, end))
            ax.add_collection(PolyCollection(shapes, facecolors=colour, alpha=0.15))
    ends = [
        1,
        rack.columns,
        *(point[0] for point in (rack.left_io, rack.right_io, *rack.stations.values())),
    ]
    low, high = min(ends), max(ends)
    ax.set(ylabel="column", ylim=(low - 0.03 * (high - low), high + 0.03 * (high - low)))
    ax.grid(alpha=0.25)
    legend(ax, lines + down, [f"{side} crane" for side in rack.sides] + ["down"] * len(down))
    return ax


def _envelopes(schedule: Schedule, side: Side, span: Span) -> list[list[tuple[float, float]]]:
    """The corners of each trip's envelope: the triangle of Eq. 1–2, cut off at its reach."""
    rack, shapes = schedule.instance.rack, []
    home = rack.io(side)[0]
    for trip in schedule.cranes[side]:
        if trip.end >= span[0] and trip.start <= span[1]:
            far = farthest_column(schedule.instance, side, trip)
            ramp = rack.geometry.cruise_time(far - home)
            top = [(trip.start + ramp, far), (trip.end - ramp, far)]
            shapes.append([(trip.start, home), *top, (trip.end, home)])
    return shapes
