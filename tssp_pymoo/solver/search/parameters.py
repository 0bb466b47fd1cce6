"""How the search is tuned for each kind of rack, what a chain aims for, and how warm it is."""

import math
from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.durations import single_durations
from tssp_pymoo.solver.core.plans import Routes, laid_out
from tssp_pymoo.solver.core.records import ITEMISED, THROUGH, Plan, Tables

# How the search is tuned for each kind of rack. The figures come from trials, not from theory.


class Habits(NamedTuple):
    move_cost: int
    """How long a move takes, against one where cranes go home."""
    crowded_heat: float
    """A factor on the temperature where the cranes wait much, since a move changes those waits."""
    roaming: float
    """How far an order between two places makes a move change only the short drives between."""
    chooses_turns: bool
    """Whether it pays to try other turns at the rail, once the trips are settled."""
    wide_gap: float
    """The total over the bound, from which on a proof is hopeless."""
    hopeless_share: float
    """The share of the budget that the proof then gets."""


_GOING_HOME = Habits(
    move_cost=1,
    crowded_heat=1.0,
    roaming=0.0,
    chooses_turns=False,
    wide_gap=1.03,
    hopeless_share=0.25,
)
# Cranes that stay time every stop, and wait for each other more, which the bound ignores.
_STAYING = Habits(
    move_cost=4,
    crowded_heat=1.8,
    roaming=1.0,
    chooses_turns=True,
    wide_gap=1.015,
    hopeless_share=0.1,
)


def habits_of(tables: Tables) -> Habits:
    return _STAYING if tables.stays else _GOING_HOME


# What a chain aims for, and how warm it is.
#
# Temperatures are shares of what one trip matters, so that they suit any rack and weights.

HOT, WARM, COLD = 0.1, 0.04, 0.008
SLACK = 0.8
# Where trips go from place to place, a move changes only the short drives between them.
ROAMING_SLACK, ROAMING_COLD = 0.14, 0.4  # in place of SLACK, and a factor on COLD
BLEND = 0.3
STAKES = 4.0  # how many orders a badly placed trip is taken to delay
NEAR = 0.8  # the share of moves that stay near in time, where all orders have times


class Goal(NamedTuple):
    """What a chain minimises."""

    rest: tuple[float, float] = (0.0, 0.0)
    """Each crane's work after these orders, where they are a window of a longer list."""
    pressure: tuple[float, float] = (0.0, 0.0)
    """What each second of a crane's finish adds to the later orders' lateness and waits."""
    blend: float = 0.0
    """The share of the makespan that is replaced by the cranes' mean finish."""
    price: float = 0.5
    """Left's weight in that mean."""
    retimed: bool = False
    """Whether trips may wait where that shortens a pallet's open time."""
    as_decoded: bool = True
    """Whether the trips must be those that a genome can give."""
    breaks_ties: bool = False
    """Whether waits only decide between equal totals. They then count as before any retiming."""
    floor: float = 0.0
    """When the other aisles of a wave end. To end before that gains little."""


def goal_for(tables: Tables, free: bool) -> Goal:
    """With `free`, the trips that are best after retiming. Otherwise the decoder's own."""
    return Goal(retimed=free and tables.prices.open_time > 0, as_decoded=not free)


def timed_for(goal: Goal, tables: Tables, routes: Routes) -> tuple[Plan, float]:
    """The trips at their earliest, and their total. The goal says if the decoder forms them."""
    if goal.as_decoded:
        return plan_of(tables, routes.assignment())
    return laid_out(tables, routes)


class Heat(NamedTuple):
    """How a chain walks: how readily it takes a worse plan, and which moves it tries."""

    temperature: float
    cooling: float
    """The factor on the temperature after each evaluation."""
    slack: float
    """The work that a move may add beyond what the temperature allows. Few over that are timed."""
    blend: float
    """A share that steers the walk like `Goal.blend`, but has no say in which plan is best."""
    nearness: float
    """The share of moves that stay near their trip's time."""
    keeps_trips: bool = False
    """Whether only each crane's sequence of trips may change."""
    keeps_sequence: bool = False
    """Whether trips may only change cranes, and keep the sequence of their orders' `rank`."""


def mean_trip(tables: Tables) -> float:
    """The seconds of a trip for one order, on average. It is never quite 0."""
    return max(float(single_durations(tables).min(axis=0).mean()), 1e-9)


def stakes_of(tables: Tables) -> float:
    """The most that a second's delay of one order costs in lateness and waits, on average."""
    orders = tables.orders
    return orders["wait_price"].mean() + tables.prices.lateness * np.isfinite(orders["due"]).mean()


def pallet_stakes_of(tables: Tables) -> float:
    """About what one load costs that comes a trip apart from its pallet, and at the other end."""
    if not len(tables.pallets):
        return 0.0
    open_time = mean_trip(tables) * tables.prices.open_time / tables.pallet_count
    return open_time + tables.prices.gathering * tables.rail_time


def heat_between(tables: Tables, goal: Goal, hot: float, cold: float, evaluations: int) -> Heat:
    trip = mean_trip(tables)
    # About how much one trip, well or badly placed, changes the total.
    scale = max(trip * (1 + sum(goal.pressure) / 2), 1e-9) + pallet_stakes_of(tables)
    # Stakes make some moves far dearer and leave others as cheap, so only the hot end rises.
    rise = 1 + STAKES * stakes_of(tables) * trip / scale
    roaming = habits_of(tables).roaming * float(np.mean(tables.orders["kind"] == THROUGH))
    fall = ROAMING_COLD**roaming
    start, end = (
        float(share * scale * fall * (rise / fall) ** math.log(share / COLD, HOT / COLD))
        for share in (hot, cold)
    )
    timed = (tables.orders["release"] > 0) | (tables.orders["traits"] & ITEMISED > 0)
    slack = scale * (SLACK + roaming * (ROAMING_SLACK - SLACK))
    cooling = (end / start) ** (1 / max(evaluations, 1))
    return Heat(start, cooling, slack, BLEND, NEAR * float(timed.mean()))
