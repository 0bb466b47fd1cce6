"""The Gantt chart (the paper's Figure 2)."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.summary import trips_with_waits
from tssp_pymoo.plotting.style import (
    NO_PALLET,
    Span,
    as_text,
    axes_or_new,
    legend,
    pallet_colours,
    shortened,
    time_axis,
)

_MOST_IN_LEGEND = 10
_LETTER_INCHES = 0.065
_WAIT: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "#b2182b",
    "hatch": "/////",
    "linewidth": 0,
}


def plot_gantt(schedule: Schedule, ax: Axes | None = None, *, span: Span | None = None) -> Axes:
    """Both cranes' trips, coloured by pallet, with waits hatched. `span` picks a time range."""
    ax = axes_or_new(ax, (12, 2.4))
    start, end = time_axis(ax, schedule, span)
    colours = pallet_colours(schedule)
    pallets = sorted(schedule.instance.pallets)
    in_legend = len(pallets) <= _MOST_IN_LEGEND
    letters_per_second = ax.bbox.width / ax.figure.dpi / (end - start) / _LETTER_INCHES
    for row, side in enumerate(SIDES):
        bars, fills, waits = [], [], []
        for trip, wait in trips_with_waits(schedule, side):
            if trip.end < start or trip.start - wait > end:
                continue
            pallet = schedule.orders_on(trip)[-1].delivers_to
            bars.append((trip.start, trip.end - trip.start))
            fills.append(colours[pallet])
            waits.append((trip.start - wait, wait))
            left, right = max(trip.start, start), min(trip.end, end)
            if (letters := int((right - left) * letters_per_second)) >= 4:
                lines = [stop.order for stop in trip.stops]
                lines += [f"[{pallet}]"] if pallet and not in_legend else []
                label = "\n".join(shortened(line, letters) for line in lines)
                ax.text(
                    (left + right) / 2, row, label, ha="center", va="center", size=7, **as_text()
                )
        ax.broken_barh(bars, (row - 0.45, 0.9), facecolors=fills, edgecolor="#444", linewidth=0.5)
        ax.broken_barh(waits, (row - 0.25, 0.5), **_WAIT)
    ax.set_yticks([0, 1], SIDES)
    ax.set_ylim(-0.5, 1.5)
    named = pallets if in_legend else []
    handles = [Patch(facecolor=colours[name]) for name in named]
    handles += [Patch(facecolor=NO_PALLET), Patch(**_WAIT)]
    legend(ax, handles, [*(shortened(name, 10) for name in named), "no pallet", "wait"])
    return ax
