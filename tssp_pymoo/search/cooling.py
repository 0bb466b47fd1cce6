"""Temperatures, as shares of what one trip matters, so that they suit any rack and weights."""

from tssp_pymoo.problems.durations import single_durations
from tssp_pymoo.problems.tables import Tables
from tssp_pymoo.search.chain import Heat

HOT, WARM, COLD = 0.1, 0.04, 0.008
SLACK = 0.8
BLEND = 0.3


def trip_scale(tables: Tables) -> float:
    """About how much one trip, well or badly placed, changes the total."""
    trip = float(single_durations(tables).min(axis=0).mean())
    if len(tables.pallets):
        trip = trip * (1 + tables.alpha / tables.pallet_count) + tables.beta * tables.rail_time
    return max(trip, 1e-9)


def heat_between(scale: float, hot: float, cold: float, evaluations: int) -> Heat:
    return Heat(scale * hot, (cold / hot) ** (1 / max(evaluations, 1)), scale * SLACK, BLEND)
