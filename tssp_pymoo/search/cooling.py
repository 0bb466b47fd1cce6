"""Temperatures, as shares of what one trip matters, so that they suit any rack and weights."""

import math

import numpy as np

from tssp_pymoo.core.durations import single_durations
from tssp_pymoo.core.records import ITEMISED, Tables
from tssp_pymoo.search.chain import Goal, Heat

HOT, WARM, COLD = 0.1, 0.04, 0.008
SLACK = 0.8
BLEND = 0.3
STAKES = 4.0
NEAR = 0.8


def heat_between(tables: Tables, goal: Goal, hot: float, cold: float, evaluations: int) -> Heat:
    trip = float(single_durations(tables).min(axis=0).mean())
    # About how much one trip, well or badly placed, changes the total.
    scale = trip * (1 + np.mean(goal.pressure))
    if len(tables.pallets):
        scale += trip * tables.alpha / tables.pallet_count + tables.beta * tables.rail_time
    # Due times and ranks make some moves far dearer, but leave others as cheap as they were.
    orders = tables.orders
    stakes = tables.delta * orders["rank"].mean() + tables.gamma * np.isfinite(orders["due"]).mean()
    top, bottom = max(scale + STAKES * stakes * trip, 1e-9), max(scale, 1e-9)

    def temperature(share: float) -> float:
        return share * bottom * (top / bottom) ** (math.log(share / COLD) / math.log(HOT / COLD))

    timed = np.mean((orders["release"] > 0) | (orders["traits"] & ITEMISED > 0))
    cooling = (temperature(cold) / temperature(hot)) ** (1 / max(evaluations, 1))
    return Heat(temperature(hot), cooling, scale * SLACK, BLEND, NEAR * timed)
