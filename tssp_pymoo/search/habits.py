"""How the search is tuned for each kind of rack. The figures come from trials, not from theory."""

from typing import NamedTuple

from tssp_pymoo.core.records import Tables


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
