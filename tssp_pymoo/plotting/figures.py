"""Whole pages of pictures. A long shift is cut into strips, so that its trips stay legible."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from tssp_pymoo.model.reporting.summary import title_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import left_out_of
from tssp_pymoo.plotting.charts import plot_convergence, plot_queue
from tssp_pymoo.plotting.gantt import plot_gantt
from tssp_pymoo.plotting.positions import plot_positions
from tssp_pymoo.plotting.rack_map import plot_rack
from tssp_pymoo.plotting.style import as_text

TITLES = {
    "gantt": "Trips",
    "positions": "Positions on the rail",
    "rack": "Who serves what",
    "convergence": "Search",
    "queue": "Queue",
}
_WIDTH = 12  # inches
_MARGINS = 0.8, 0.25, 0.3, 0.5  # inches to the left, the right, the top and the bottom
_TRIPS_PER_STRIP = 20
_MOST_STRIPS = 12


class _Panel(NamedTuple):
    """One strip of a page: what draws it, its height, and its title if it is a picture's first."""

    draw: Callable[..., Any]
    inches: float
    title: str | None
    is_last: bool = True


def pictures_for(schedule: Schedule) -> list[str]:
    always = ["gantt", "positions", "rack"]
    if schedule.run:
        return ["queue", *always]
    # In a wave, an aisle's own total is not what was searched for.
    return always if left_out_of([schedule]) else [*always, "convergence"]


def wide_figure(schedule: Schedule, name: str, envelopes: bool) -> Figure:
    """One picture for a page that scrolls, with its strips side by side.

    Its margins are fixed, since working them out would take longer than all the drawing.
    """
    (first, *others), (left, right, top, bottom) = _panels(schedule, name, envelopes), _MARGINS
    width, height = _WIDTH * (1 + len(others)), (first.inches if name != "positions" else 2.6) + 0.6
    box = left / width, bottom / height, 1 - (left + right) / width, 1 - (top + bottom) / height
    figure = Figure((width, height))
    ax = first.draw(schedule, figure.add_axes(box), **{"span": None} if others else {})
    if others:
        ax.get_legend().set(loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def figure_of(schedule: Schedule, pictures: Sequence[str], *, envelopes: bool = False) -> Figure:
    panels = [panel for name in pictures for panel in _panels(schedule, name, envelopes)]
    heights = [panel.inches for panel in panels]
    figure = Figure((_WIDTH, sum(heights) + 0.5 * len(pictures) + 0.4), layout="constrained")
    grid = figure.add_gridspec(len(panels), height_ratios=heights)
    for row, panel in enumerate(panels):
        ax = panel.draw(schedule, figure.add_subplot(grid[row]))
        if panel.title is None:
            ax.get_legend().remove()
        else:
            ax.set_title(panel.title, loc="left", size=11)
        if not panel.is_last:
            ax.set_xlabel("")
    total = "" if left_out_of([schedule]) else f": total {schedule.objective.total:.1f}"
    figure.suptitle(title_of(schedule) + total, **as_text())
    return figure


def _panels(schedule: Schedule, name: str, envelopes: bool) -> list[_Panel]:
    if name == "rack":
        return [_Panel(plot_rack, 3.4, TITLES[name])]
    if draw_whole := {"convergence": plot_convergence, "queue": plot_queue}.get(name):
        return [_Panel(draw_whole, 2.0, TITLES[name])]
    most_trips = max(1, *map(len, schedule.cranes.values()))
    strips = min(math.ceil(most_trips / _TRIPS_PER_STRIP), _MOST_STRIPS)
    length = (schedule.objective.makespan or 1) / strips
    draw = partial(plot_gantt) if name == "gantt" else partial(plot_positions, envelopes=envelopes)
    inches = 1.35 if name == "gantt" or strips > 2 else 2.6
    return [
        _Panel(
            partial(draw, span=(strip * length, (strip + 1) * length)),
            inches,
            None if strip else TITLES[name],
            strip == strips - 1,
        )
        for strip in range(strips)
    ]
