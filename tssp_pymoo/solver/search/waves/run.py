"""One run of annealing on a wave, and what all such runs share."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from types import MappingProxyType

import numpy as np
from numpy.random import Generator

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.solver.core.compiling.compiled import compiled
from tssp_pymoo.solver.core.records import Plan, Tables
from tssp_pymoo.solver.core.terms import terms_of
from tssp_pymoo.solver.core.timing.placing import place_all
from tssp_pymoo.solver.core.transfers import Handovers
from tssp_pymoo.solver.core.waves import WaveTables, makespan_of
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import (
    COLD,
    Heat,
    goal_for,
    heat_between,
    mean_trip,
    pallet_stakes_of,
)
from tssp_pymoo.solver.search.starts.construction import pallets_in_step
from tssp_pymoo.solver.search.starts.sharing import price_of
from tssp_pymoo.solver.search.windows import (
    WHOLE_UP_TO,
    WINDOW,
    Stretch,
    Window,
    stretch_at,
    window_positions,
)

# The board on which a wave's aisles tell each other when and where they deliver.
#
# It is an array from `WaveTables.among_all`. To one aisle, another's deliveries are what those
# outside a window are to the window.


@compiled
def read(
    board: np.ndarray, aisle: int, numbers: np.ndarray, own: np.ndarray, out: np.ndarray
) -> None:
    """Write to `out` an aisle's `own` settled deliveries, joined with all the others'.

    `numbers` has the position of each of its pallets among the wave's.
    """
    for index in range(len(numbers)):
        out[index] = own[index]
        pallet = out[index]
        for other in range(len(board)):
            if other != aisle:
                its = board[other, numbers[index]]
                pallet.first, pallet.last = min(pallet.first, its.first), max(pallet.last, its.last)
                pallet.left += its.left
                pallet.right += its.right


@compiled
def post(row: np.ndarray, numbers: np.ndarray, tables: Tables, plan: Plan) -> None:
    """Enter a chain's deliveries in its aisle's row. It leaves the plan's trips at their earliest.

    A pallet's first load counts as the chain has postponed it, but its last as early as it can
    be. Otherwise two aisles that wait for the same load would go on waiting for each other, after
    that load has moved.
    """
    for is_postponed in (True, False):
        terms_of(tables, plan)
        for index in range(len(numbers)):
            if is_postponed:
                row[numbers[index]] = plan.pallets[index]
            row[numbers[index]].last = plan.pallets[index].last
        if is_postponed:
            place_all(tables, plan)


# What all runs on one wave share. Most runs are too short to work it out for themselves.

FROZEN = 0.015  # of what one load matters to its pallet
FEWEST_ORDERS = 15  # that an aisle counts as, since a shorter run would not repay setting it up


class Setting:
    """A wave, and how its aisles are annealed. `free` is as in `SearchState`."""

    def __init__(
        self, wave: WaveTables, plans: Sequence[Plan], moves: MoveSet, *, free: bool
    ) -> None:
        self.wave, self.moves = wave, moves
        self.goal = goal_for(wave.aisles[0], free)
        busy = {aisle: tables for aisle, tables in enumerate(wave.aisles) if len(tables.orders)}
        self.prices = {aisle: price_of(tables, plans[aisle]) for aisle, tables in busy.items()}
        """By aisle that has orders to plan: its `Goal.price`."""
        self.trip = max(map(mean_trip, busy.values()), default=0.0)
        longest = max(len(tables.orders) for tables in wave.aisles)
        self.positions = window_positions(longest)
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

    def heat_of(self, aisle: int, stretch: Stretch, hot: float) -> Heat:
        """The heat at the start of a walk. Its `cooling` is that of the whole walk."""
        tables, key = stretch.tables, (aisle, hot)
        if key not in self._heats or not self.is_short:
            # An aisle with time to spare pays only for its pallets, so it settles far below `COLD`.
            frozen = FROZEN * pallet_stakes_of(tables) / mean_trip(tables)
            cold = min(frozen or COLD, COLD, hot)
            self._heats[key] = heat_between(tables, stretch.goal, hot, cold, 1)
        return self._heats[key]


def _annealed_at_once(tables: Tables) -> int:
    return WINDOW if len(tables.orders) > WHOLE_UP_TO else max(len(tables.orders), FEWEST_ORDERS)


# One run of annealing on a wave: its aisles take short turns, and see what the others deliver.
#
# While it is warm, a pallet's loads drift through the shift. As it cools, they settle at one time
# and end. Two aisles must not take their turns at once: each would move its loads to where the
# other's were, and they would never meet.

TURN = 600  # evaluations of one aisle on average, before it hears of the others again
_FEWEST_TURNS = 10  # from hot to cold
_LURED = 0.4  # the share of a run in which lures take the place of the true deliveries
_SOONER = 0.997  # of a makespan: a floor that keeps the longest aisles trying to shorten it

Lures = Mapping[int, tuple[float, float, int, int]]
"""By pallet of the wave: a `PALLET` record that each aisle is told the others deliver."""


def floor_under(plans: Sequence[Plan]) -> float:
    """The floor for a run that is to end a little sooner than these plans."""
    return _SOONER * max(map(makespan_of, plans))


class WaveRun:
    """A run from these plans, which cools from `hot` at each of the setting's positions.

    Each aisle pays for the time by which it ends after the `floor`, and hardly for any before.
    The aisle that is the `anchor` is never warm, so the others fit their pallets to it.
    """

    def __init__(
        self,
        setting: Setting,
        plans: Sequence[Plan],
        hot: float,
        floor: float,
        rng: Generator,
        *,
        anchor: int | None = None,
        lures: Lures = MappingProxyType({}),
    ) -> None:
        self._setting, self._hot, self._floor, self._rng = setting, hot, floor, rng
        self._anchor, self._lures = anchor, lures
        self.plans = list(plans)
        """Each aisle's plan, as of the last position that is finished. They are in step."""
        self.deliveries = setting.wave.deliveries_of(plans)
        """The board."""
        self._handovers: Handovers | None = None
        self._walks, self._done = list[_Walk](), 0.0  # in positions

    def advance(self, evaluations: int, until: float = 1.0) -> int:
        """Go on until this share of the run is over. Gives the evaluations made: at most these."""
        end, made = round(until * len(self._setting.positions), 9), 0
        while self._done < end:
            stop = min(math.floor(self._done) + 1, end)
            share = (stop - self._done) / (end - self._done)
            made += self._cool(round(share * (evaluations - made)), stop)
            self._done = stop
        return made

    def _cool(self, evaluations: int, stop: float) -> int:
        """Take turns from where the run is until `stop`, which lies at the same position."""
        index, stretch, made = math.floor(self._done), stop - self._done, 0
        self._walks = self._walks or self._walks_at(self._setting.positions[index])
        wanted = evaluations / TURN / max(len(self._walks), 1)
        turns = math.ceil(max(wanted, _FEWEST_TURNS * stretch))
        for turn in range(1, turns + 1):
            cooled = self._done - index + stretch * turn / turns
            shares = self._setting.shared_out(evaluations * turn // turns - made)
            for walk, share in zip(self._walks, shares, strict=True):
                made += self._take_turn(walk, share, cooled)
        if stop == index + 1:
            for walk in self._walks:
                self.plans[walk.aisle], _ = walk.stretch.put_back(walk.chain.current)
            self.plans, self._walks = self._setting.wave.in_step(self.plans), []
        return made

    def _take_turn(self, walk: "_Walk", evaluations: int, cooled: float) -> int:
        # A window's turns are too short to move a load far, so it keeps the times that it was told.
        handovers = None if isinstance(walk.stretch, Window) else self._handovers
        if handovers:
            handovers.tell(walk.aisle, walk.chain.tables)
        made = walk.take_turn(self._shown(cooled), self.deliveries, evaluations, cooled)
        if handovers:
            handovers.hear(walk.aisle, walk.chain.current)
        return made

    def _walks_at(self, position: float) -> list["_Walk"]:
        if self._done:  # a new window shifts all that follows it
            self.deliveries = self._setting.wave.deliveries_of(self.plans)
        if transfers := self._setting.wave.transfers:
            self._handovers = Handovers(transfers, self._setting.wave.aisles, self.plans)
        return [self._walk(aisle, position) for aisle in self._setting.prices]

    def _walk(self, aisle: int, position: float) -> "_Walk":
        setting, hot = self._setting, min(self._hot, COLD) if aisle == self._anchor else self._hot
        goal = setting.goal._replace(floor=self._floor, price=setting.prices[aisle])
        tables = setting.wave.aisles[aisle]
        if self._handovers:
            tables = self._handovers.told(aisle)
        stretch = stretch_at(tables, self.plans[aisle], goal, position)
        return _Walk(setting, aisle, stretch, hot, self._rng)

    def _shown(self, cooled: float) -> np.ndarray:
        if cooled > _LURED or not self._lures:
            return self.deliveries
        shown = self.deliveries.copy()
        for pallet, lure in self._lures.items():
            shown[:, pallet] = lure
        return shown


class _Walk:
    """One aisle's chain on one stretch of its plan."""

    def __init__(
        self, setting: Setting, aisle: int, stretch: Stretch, hot: float, rng: Generator
    ) -> None:
        self.aisle, self.stretch, self.chain = aisle, stretch, stretch.chain(rng, setting.moves)
        self._numbers = setting.wave.numbers[aisle][stretch.pallets]
        self._heat, self._own = setting.heat_of(aisle, stretch, hot), self.chain.tables
        self.chain.tables = self._own._replace(pallets=self._own.pallets.copy())

    def take_turn(
        self, shown: np.ndarray, deliveries: np.ndarray, evaluations: int, cooled: float
    ) -> int:
        """Read the board `shown`, anneal, and post on `deliveries`. Gives the evaluations made."""
        if not evaluations:
            return 0
        chain, temperature = self.chain, self._heat.temperature * self._heat.cooling**cooled
        read(shown, self.aisle, self._numbers, self._own.pallets, chain.tables.pallets)
        made = chain.advance(evaluations, self._heat._replace(temperature=temperature, cooling=1.0))
        post(deliveries[self.aisle], self._numbers, self._own, chain.current)
        return made


def try_a_run(instance: Instance) -> None:
    """Make a tiny run on this aisle, which loads the code that only waves need."""
    wave, rng = WaveTables([instance], Weights()), np.random.default_rng(0)
    plans = pallets_in_step(wave, rng)
    WaveRun(Setting(wave, plans, MoveSet(), free=True), plans, COLD, 0.0, rng).advance(1)
