"""The rack from the side, with who serves what."""

from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.visits import visits_of
from tssp_pymoo.plotting.style import CRANE_COLOURS, as_text, axes_or_new, legend, shortened

_MOST_LABELLED = 60


def plot_rack(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw who serves what: the rack from the side, with each order in its crane's colour.

    Parameters
    ----------
    schedule : Schedule
        With up to 60 orders, they are labelled, and lines join each trip's stops.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new pyplot figure.

    Returns
    -------
    matplotlib Axes
        The one that was drawn on.
    """
    ax = axes_or_new(ax, (12, 3.8))
    rack, orders = schedule.instance.rack, schedule.instance.orders
    few = len(orders) <= _MOST_LABELLED
    size = 45 if few else max(3, min(22, 15_000 / len(orders)))
    handles, labels = [], []
    for side in rack.sides:
        colour = CRANE_COLOURS[side]
        trips = [visits_of(schedule.instance, trip) for trip in schedule.cranes[side]]
        served = {visit.order.id: visit.order for trip in trips for visit in trip}
        # A storage and a retrieval may share a slot, so they are drawn a little apart.
        for kind, marker, shift in (("storage", "^", 0.1), ("retrieval", "v", -0.1)):
            own = [order for order in served.values() if order.type == kind]
            columns, layers = [o.column for o in own], [o.layer + shift for o in own]
            fill = colour if kind == "retrieval" else "white"
            handles.append(
                ax.scatter(columns, layers, size, fill, marker=marker, edgecolors=colour)
            )
            labels.append(f"{side}: {kind}")
        if moves := [order for order in served.values() if order.to_slot]:
            columns, layers = [o.column for o in moves], [o.layer for o in moves]
            handles.append(ax.scatter(columns, layers, 0.6 * size, colour, marker="o"))
            labels.append(f"{side}: move")
            arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0}
            for order in moves if few else ():
                ax.annotate("", order.to_slot or order.slot, order.slot, arrowprops=arrow)
        if few:
            paths = [[visit.point for visit in trip] for trip in trips if len(trip) > 1]
            ax.add_collection(LineCollection(paths, colors=colour, alpha=0.35, zorder=0))
        ax.plot(*rack.io(side), marker="s", color=colour, markersize=9)
        ax.annotate("I/O", rack.io(side), (0, 7), textcoords="offset points", ha="center", size=8)
    for name, point in rack.stations.items():
        if point not in map(rack.io, rack.sides):
            ax.plot(*point, marker="s", color="#444", markersize=8, fillstyle="none")
        ax.annotate(
            shortened(name, 12),
            point,
            (0, -13),
            textcoords="offset points",
            ha="center",
            size=8,
            **as_text(),
        )
    at_slot = defaultdict(list)
    for order in orders if few else ():
        at_slot[order.slot].append(shortened(order.id, 8))
    for slot, names in at_slot.items():
        # Neighbours in one layer are labelled on opposite sides.
        below = (slot[0] - 1, slot[1]) in at_slot and (slot[0] - 2, slot[1]) not in at_slot
        below = below or (len(names) > 1 and slot[1] == rack.layers)  # clear of the legend
        label, offset = "\n".join(names), (0, -5 - 8 * len(names) if below else 6)
        ax.annotate(
            label, slot, offset, textcoords="offset points", ha="center", size=7, **as_text()
        )
    ax.update_datalim([(0, 0.4 if rack.stations else 0.7), (rack.columns + 1, rack.layers + 0.3)])
    ax.margins(0.02, 0.05)
    ax.set(xlabel="column", ylabel="layer")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.2)
    legend(ax, handles, labels)
    return ax
