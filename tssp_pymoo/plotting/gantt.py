"""The Gantt chart (the paper's Figure 2)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from tssp_pymoo.model.reporting.performance import pauses_of, trips_with_waits
from tssp_pymoo.model.reporting.summary import pallets_on
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.plotting.style import (
    DOWN,
    NO_PALLET,
    Span,
    as_text,
    axes_or_new,
    legend,
    outages_of,
    pallet_colours,
    shortened,
    time_axis,
)

TRIP_LABEL = "trip"
"""The `gid` of the text on a trip's bar."""
_MOST_IN_LEGEND = 10
_MOST_LINES = 4
_LETTER_INCHES = 0.065
_IDLE: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "#c4c4c4",
    "hatch": "/////",
    "linewidth": 0,
}


def plot_gantt(schedule: Schedule, ax: Axes | None = None, *, span: Span | None = None) -> Axes:
    """Draw a Gantt chart of the cranes' trips, coloured by pallet, with idle time hatched.

    Parameters
    ----------
    schedule : Schedule
        Its late orders are marked with "!", and its last replan with a dashed line. The time for
        which a crane is down is crossed in red.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.
    span : (float, float), optional
        The range of time to show, in seconds. By default the whole shift.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax = axes_or_new(ax, (12, 2.4))
    start, end = time_axis(ax, schedule, span)
    colours, late = pallet_colours(schedule), schedule.late
    pallets = sorted(schedule.instance.pallets)
    in_legend = len(pallets) <= _MOST_IN_LEGEND
    letters_per_second = ax.bbox.width / ax.figure.dpi / (end - start) / _LETTER_INCHES
    sides = schedule.instance.rack.sides
    for row, side in enumerate(sides):
        waits, bands = [], []
        for trip, sets_off, wait in trips_with_waits(schedule, side):
            if trip.end < start or sets_off - wait > end:
                continue
            own = pallets_on(schedule, trip)
            # A trip for several pallets has a band for each.
            edges = np.linspace(row - 0.45, row + 0.45, max(len(own), 1) + 1)
            fills = [colours[pallet] for pallet in own] or [NO_PALLET]
            for fill, low, high in zip(fills, edges, edges[1:], strict=False):
                corners = [(sets_off, low), (sets_off, high), (trip.end, high), (trip.end, low)]
                bands.append((corners, fill))
            waits.append((sets_off - wait, wait))
            left, right = max(sets_off, start), min(trip.end, end)
            if (letters := int((right - left) * letters_per_second)) >= _fewest_letters(trip):
                lines = [f"{s.order}!" if s.order in late else s.order for s in trip.stops]
                lines = _fitted(list(dict.fromkeys(lines)), letters)
                lines += [f"[{', '.join(own)}]"] if own and not in_legend else []
                label = "\n".join(shortened(line, letters) for line in lines)
                centred: dict[str, Any] = {"ha": "center", "va": "center", **as_text()}
                ax.text((left + right) / 2, row, label, size=7, gid=TRIP_LABEL, **centred)
        shapes, fills = [shape for shape, _ in bands], [fill for _, fill in bands]
        ax.add_collection(PolyCollection(shapes, facecolors=fills, edgecolor="#444", linewidth=0.5))
        ax.broken_barh(waits, (row - 0.25, 0.5), **_IDLE)
        if outages := outages_of(schedule, side, end):
            ax.broken_barh(outages, (row - 0.45, 0.9), **DOWN)
        # Low in its bar, clear of the label.
        if pauses := list(pauses_of(schedule, side)):
            ax.broken_barh(pauses, (row - 0.44, 0.2), **_IDLE)
    ax.set_yticks(range(len(sides)), sides)
    ax.set_ylim(-0.5, len(sides) - 0.5)
    named = pallets if in_legend else []
    handles = [Patch(facecolor=colours[name]) for name in named]
    handles += [Patch(facecolor=NO_PALLET), Patch(**_IDLE)]
    labels = [*(shortened(name, 10) for name in named), "no pallet", "idle"]
    if schedule.instance.shift.outages:
        handles, labels = [*handles, Patch(**DOWN)], [*labels, "down"]
    if late:
        handles, labels = [*handles, Patch(visible=False)], [*labels, "! late"]
    legend(ax, handles, labels)
    return ax


def _fewest_letters(trip: Trip) -> int:
    """The letters that a trip's bar must hold to get a label."""
    return min(4, max(len(stop.order) for stop in trip.stops))


def _fitted(ids: list[str], letters: int) -> list[str]:
    """The ids on as many lines as a bar holds."""
    if len(ids) <= _MOST_LINES:
        return ids
    each = -(-len(ids) // _MOST_LINES)
    lines = [" ".join(ids[first : first + each]) for first in range(0, len(ids), each)]
    if max(map(len, lines)) <= letters:
        return lines
    return [*ids[: _MOST_LINES - 1], f"+{len(ids) - _MOST_LINES + 1}"]
