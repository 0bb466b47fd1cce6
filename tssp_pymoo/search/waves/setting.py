"""What all runs on one wave share. Most runs are too short to work it out for themselves."""

from collections.abc import Sequence
from itertools import accumulate

from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.waves import WaveTables
from tssp_pymoo.search.cooling import COLD, Goal, Heat, heat_between, mean_trip, pallet_stakes_of
from tssp_pymoo.search.moves.table import MoveSet
from tssp_pymoo.search.starts.sharing import price_of
from tssp_pymoo.search.windows import WHOLE_UP_TO, WINDOW, window_positions

FROZEN = 0.015  # of what one load matters to its pallet
FEWEST_ORDERS = 15  # that an aisle counts as, since a shorter run would not repay setting it up


class Setting:
    """A wave, and how its aisles are annealed. `free` is as in `SearchState`."""

    def __init__(
        self, wave: WaveTables, plans: Sequence[Plan], moves: MoveSet, *, free: bool
    ) -> None:
        self.wave, self.moves = wave, moves
        self.goal = Goal(retimed=free and wave.aisles[0].prices.open_time > 0, as_decoded=not free)
        busy = {aisle: tables for aisle, tables in enumerate(wave.aisles) if len(tables.orders)}
        self.prices = {aisle: price_of(tables, plans[aisle]) for aisle, tables in busy.items()}
        """By aisle that has orders to plan: its `Goal.price`."""
        self.trip = max(map(mean_trip, busy.values()), default=0.0)
        longest = max(len(tables.orders) for tables in wave.aisles)
        self.positions = window_positions(longest) if longest > WHOLE_UP_TO else [0.0]
        """Where a run anneals, one after another. All long aisles have their windows there."""
        self._sizes = [_annealed_at_once(tables) ** 2 for tables in busy.values()]
        self.size = max(sum(self._sizes), 1)
        """The sum of each aisle's squared number of orders at a position, which effort goes by."""
        self._heats = dict[tuple[int, float], Heat]()

    @property
    def is_short(self) -> bool:
        """Whether no aisle needs windows."""
        return len(self.positions) == 1

    def shared_out(self, evaluations: int) -> list[int]:
        """Each busy aisle's share."""
        ends = [evaluations * size // self.size for size in accumulate(self._sizes)]
        return [end - start for start, end in zip([0, *ends], ends, strict=False)]

    def heat_of(self, aisle: int, hot: float) -> Heat:
        """`heat_for` an aisle that is annealed whole."""
        if (aisle, hot) not in self._heats:
            self._heats[aisle, hot] = heat_for(self.wave.aisles[aisle], self.goal, hot)
        return self._heats[aisle, hot]


def heat_for(tables: Tables, goal: Goal, hot: float) -> Heat:
    """The heat at the start of an aisle's walk. Its `cooling` is that of the whole walk.

    An aisle with time to spare pays only for its pallets, so it settles far below `COLD`.
    """
    frozen = FROZEN * pallet_stakes_of(tables) / mean_trip(tables)
    return heat_between(tables, goal, hot, min(frozen or COLD, COLD, hot), 1)


def _annealed_at_once(tables: Tables) -> int:
    return WINDOW if len(tables.orders) > WHOLE_UP_TO else max(len(tables.orders), FEWEST_ORDERS)
