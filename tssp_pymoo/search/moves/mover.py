"""What makes moves on a plan: its dice, its tally, and the room for a trial."""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.compiling.compiled import helper
from tssp_pymoo.core.records import TOP, Plan, Tables, copy_of, padded_copy
from tssp_pymoo.core.timing.ways import with_drives
from tssp_pymoo.search.moves.dice import Dice, new_dice
from tssp_pymoo.search.moves.own_moves import after_own_move
from tssp_pymoo.search.moves.table import NO_MOVE, TRIED, MoveSet, Odds

Chance = tuple[Odds, Dice, np.ndarray]
"""What compiled code draws moves by, and the tally that it counts them in."""


class Mover:
    """A current plan, and what it takes to try moves on it.

    For a window, `numbers` has the position of each of its orders on the whole list.
    """

    def __init__(
        self,
        tables: Tables,
        plan: Plan,
        rng: Generator,
        moves: MoveSet,
        numbers: np.ndarray | None = None,
    ) -> None:
        self.tables, self.moves, self._dice = with_drives(tables), moves, new_dice(rng)
        self.tally = padded_copy(moves.new_tally())
        self._numbers = np.arange(len(tables.orders)) if numbers is None else numbers
        self.go_to(plan)

    def go_to(self, plan: Plan) -> None:
        """Make this the current plan."""
        # A move writes each stop at most four times, so half of this array is always enough.
        stops = padded_copy(plan.stops.take(np.arange(4 * len(plan.stops) + 16), mode="clip"))
        self.current, self._trial = (copy_of(plan)._replace(stops=stops) for _ in range(2))

    @property
    def _chance(self) -> Chance:
        return self.moves.odds, self._dice, self.tally

    @cached_property
    def _rng(self) -> Generator:
        """For the user's moves. It is the chain's own, so that threads change no result."""
        return np.random.default_rng(self._dice[0])

    def _own_move(self) -> tuple[int, Plan | None]:
        """Draw one of the user's moves. Gives its row in the tally, and what it makes."""
        chances = self.moves.own_chances.cumsum()
        drawn = int(np.searchsorted(chances, self._rng.random() * chances[-1], side="right"))
        name, move = list(self.moves.own.items())[drawn]
        self.tally[row := NO_MOVE + 1 + drawn, TRIED] += 1
        return row, after_own_move(name, move, self.tables, self.current, self._numbers, self._rng)


@helper
def copy_trips(source: Plan, target: Plan) -> None:
    """Copy the trips from one plan to another that shares its stops."""
    target.counts[TOP] = source.counts[TOP]
    for side in range(2):
        target.counts[side] = source.counts[side]
        for index in range(1, source.counts[side]):
            target.trips[side, index] = source.trips[side, index]
