"""One run of annealing on a wave: its aisles take short turns, and see what the others deliver.

While it is warm, a pallet's loads drift through the shift. As it cools, they settle at one time and
end. Two aisles must not take their turns at once: each would move its loads to where the other's
were, and they would never meet.
"""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import routes_of
from tssp_pymoo.core.waves import WaveTables, finishes_of, makespan_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.search.chain import Chain, span_of
from tssp_pymoo.search.cooling import COLD
from tssp_pymoo.search.moves.table import MoveSet
from tssp_pymoo.search.search_state import timed_for
from tssp_pymoo.search.starts.in_step import pallets_in_step
from tssp_pymoo.search.waves import board
from tssp_pymoo.search.waves.setting import Setting, heat_for
from tssp_pymoo.search.windows import WHOLE_UP_TO, Window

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
        """Each aisle's plan, as of the last position that is finished."""
        self.deliveries = setting.wave.deliveries_of(plans)
        """The board."""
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
                made += walk.take_turn(self._shown(cooled), self.deliveries, share, cooled)
        if stop == index + 1:
            for walk in self._walks:
                self.plans[walk.aisle] = walk.plan()
            self._walks = []
        return made

    def _walks_at(self, position: float) -> list["_Walk"]:
        if self._done:  # a new window shifts all that follows it
            self.deliveries = self._setting.wave.deliveries_of(self.plans)
        return [self._walk(aisle, position) for aisle in self._setting.prices]

    def _walk(self, aisle: int, position: float) -> "_Walk":
        hot, plan = min(self._hot, COLD) if aisle == self._anchor else self._hot, self.plans[aisle]
        return _Walk(self._setting, aisle, plan, position, hot, self._floor, self._rng)

    def _shown(self, cooled: float) -> np.ndarray:
        if cooled > _LURED or not self._lures:
            return self.deliveries
        shown = self.deliveries.copy()
        for pallet, lure in self._lures.items():
            shown[:, pallet] = lure
        return shown


class _Walk:
    """One aisle's chain at one position: on its whole plan, or on a window of that."""

    def __init__(
        self,
        setting: Setting,
        aisle: int,
        plan: Plan,
        position: float,
        hot: float,
        floor: float,
        rng: Generator,
    ) -> None:
        self.aisle, self._before, self._numbers = aisle, plan, setting.wave.numbers[aisle]
        self._whole = self._own = setting.wave.aisles[aisle]
        self._window: Window | None = None
        goal = setting.goal._replace(floor=floor, price=setting.prices[aisle])
        if len(self._whole.orders) <= WHOLE_UP_TO:
            self._chain = Chain(self._whole, plan, goal, rng, setting.moves)
            self._heat = setting.heat_of(aisle, hot)
        else:
            window = self._window = Window(self._whole, plan, position, goal.price)
            self._own, self._numbers = window.tables, self._numbers[window.pallets]
            # The window has as much time to spare as the whole aisle.
            floor += span_of(window.goal, *finishes_of(window.plan))[0] - makespan_of(plan)
            goal = window.goal._replace(
                floor=floor, retimed=goal.retimed, as_decoded=goal.as_decoded
            )
            self._chain = window.chain(goal, rng, setting.moves)
            self._heat = heat_for(window.tables, goal, hot)
        self._chain.tables = self._chain.tables._replace(pallets=self._own.pallets.copy())

    def take_turn(
        self, shown: np.ndarray, deliveries: np.ndarray, evaluations: int, cooled: float
    ) -> int:
        """Read the board `shown`, anneal, and post on `deliveries`. Gives the evaluations made."""
        if not evaluations:
            return 0
        chain, temperature = self._chain, self._heat.temperature * self._heat.cooling**cooled
        board.read(shown, self.aisle, self._numbers, self._own.pallets, chain.tables.pallets)
        made = chain.advance(evaluations, self._heat._replace(temperature=temperature, cooling=1.0))
        board.post(deliveries[self.aisle], self._numbers, self._own, chain.current)
        return made

    def plan(self) -> Plan:
        """The aisle's whole plan, with every trip as early as it can be."""
        current = self._chain.current
        routes = self._window.spliced(current) if self._window else routes_of(current)
        plan, cost = timed_for(self._chain.goal, self._whole, routes)
        return plan if cost < math.inf else self._before


def try_a_run(instance: Instance) -> None:
    """Make a tiny run on this aisle, which loads the code that only waves need."""
    wave, rng = WaveTables([instance], Weights()), np.random.default_rng(0)
    plans = pallets_in_step(wave, rng)
    WaveRun(Setting(wave, plans, MoveSet(), free=True), plans, COLD, 0.0, rng).advance(1)
