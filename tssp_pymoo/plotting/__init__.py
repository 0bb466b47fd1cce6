"""Pictures of a schedule. Each takes an optional `Axes`, and returns the one that it drew on."""

from tssp_pymoo.plotting.charts import plot_convergence, plot_queue
from tssp_pymoo.plotting.export import export
from tssp_pymoo.plotting.gantt import plot_gantt
from tssp_pymoo.plotting.positions import plot_positions
from tssp_pymoo.plotting.rack_map import plot_rack

__all__ = ["export", "plot_convergence", "plot_gantt", "plot_positions", "plot_queue", "plot_rack"]
