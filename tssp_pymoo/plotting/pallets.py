"""When the pallets of a wave are open."""

from matplotlib.figure import Figure

from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.plotting.style import CRANE_COLOURS, as_text, legend, shortened, time_axis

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
