"""The whole search of a wave, in short steps: pass after pass of runs, side by side.

Which pallets go together, and to which end, is settled early in a run. So the first passes all
start from the heat, and the later ones warm up the best plans that those have found.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from numpy.random import Generator

from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.timing.retiming import retime_together
from tssp_pymoo.core.waves import WaveTables
from tssp_pymoo.search.annealer import Pace, default_effort
from tssp_pymoo.search.cooling import HOT, WARM, mean_trip
from tssp_pymoo.search.habits import habits_of
from tssp_pymoo.search.moves.table import MoveSet
from tssp_pymoo.search.search_state import CHAINS, LONGEST_STEP
from tssp_pymoo.search.starts.in_step import pallets_in_step
from tssp_pymoo.search.waves.run import WaveRun, floor_under, wanted_for
from tssp_pymoo.search.windows import WHOLE_UP_TO

SCOUTING = 0.15  # the first pass's share of a usual one. It finds out when the wave can end
FROM_THE_HEAT = 0.25  # of the budget
REHEAT = WARM / 2  # Any warmer, and a run forgets the plans that it started from
_LATER_FLOOR = 3  # Every so many runs from the heat may end up to half a trip later
_OTHER_KIND = 4  # Every so many runs are of the kind that has done worse
_MOST_EFFORT = 60_000_000  # evaluations, by default


def default_wave_effort(wave: WaveTables) -> int:
    """The evaluations that its aisles would make alone, up to a limit."""
    own = sum(default_effort(len(tables.orders)) for tables in wave.aisles)
    return min(own, _MOST_EFFORT) // max(habits_of(tables).move_cost for tables in wave.aisles)


class WaveAnnealer:
    """A wave's best plans so far, and the runs under way. `free` is as in `SearchState`.

    The longest aisle may end soonest in one narrow way, which it would not find among the others.
    An `anchor` is its number and such a plan. Runs then keep close to that, or do not. Most are of
    the kind that has given the best plans so far.
    """

    def __init__(
        self,
        wave: WaveTables,
        start: Sequence[Plan],
        rng: Generator,
        *,
        free: bool,
        jobs: int,
        moves: MoveSet | None = None,
        anchor: tuple[int, Plan] | None = None,
    ) -> None:
        self._wave, self._rng, self._free, self._moves = wave, rng, free, moves or MoveSet()
        self.jobs, self.chains, self.evaluations, self._pace = jobs, CHAINS, 0, Pace()
        sizes = [len(tables.orders) for tables in wave.aisles]
        self._is_short, self._wanted = (
            max(sizes) <= WHOLE_UP_TO,
            max(sum(map(wanted_for, sizes)), 1),
        )
        self._results = {self._cost_of(start): list(start)}
        self._runs, self._has_scouted, self._anchor = list[WaveRun](), False, anchor
        self._runs_begun, self._anchoring_pays = 0, True

    @property
    def best_cost(self) -> float:
        return min(self._results)

    @property
    def best(self) -> list[Plan]:
        return self._results[self.best_cost]

    def step(self, spent: float | None, most: float) -> int:
        """As `Annealer.step`."""
        expected = min(self._pace.foreseen(spent, self.evaluations), most)
        if not self._runs:
            self._begin_runs(self.evaluations / (self.evaluations + expected + 1))
        work = partial(self._advance, expected / self.chains, most / self.chains)
        if self.jobs > 1:
            with ThreadPoolExecutor(self.jobs) as pool:
                made = sum(pool.map(work, self._runs))
        else:
            made = sum(map(work, self._runs))
        self.evaluations += made
        if all(run.done == 1 for run in self._runs):
            self.end_runs()
        return made

    def _begin_runs(self, spent: float) -> None:
        hot = HOT if spent < FROM_THE_HEAT and self._is_short else REHEAT
        ranked = [self._results[cost] for cost in sorted(self._results)] * self.chains
        for plans in ranked[: self.chains]:
            self._runs_begun, anchor = self._runs_begun + 1, None
            if hot == HOT and self._has_scouted:  # even the heat leaves most pallets at their ends
                plans = pallets_in_step(self._wave, self._rng, shaken=True)
            is_usual = self._runs_begun % _OTHER_KIND > 0
            if self._anchor and is_usual == self._anchoring_pays:
                anchor, own = self._anchor
                plans = [*plans[:anchor], own, *plans[anchor + 1 :]] if hot == HOT else plans
            settings = self._rng, self._free, hot, self._floor_for(hot), self._moves, anchor
            self._runs.append(WaveRun(self._wave, plans, *settings))

    def _floor_for(self, hot: float) -> float:
        """The next run's floor. Some get a later one, since a longer shift may pay for itself."""
        if not self._has_scouted:
            return 0.0
        is_later = hot == HOT and self._runs_begun % _LATER_FLOOR == 0
        trip = max((mean_trip(own) for own in self._wave.aisles if len(own.orders)), default=0.0)
        return floor_under(self.best) + (trip * self._rng.random() / 2 if is_later else 0.0)

    def _advance(self, expected: float, most: float, run: WaveRun) -> int:
        """Make rounds of a run for a moment. It shares what is `expected` with later runs."""
        made = 0
        while run.done < 1 and made < LONGEST_STEP:
            rest, left = 1 - run.done, max(expected - made, 0)
            if not self._has_scouted:
                left = min(rest * self._wanted, left) * SCOUTING
            elif left < math.inf:
                left *= rest / (max(round(left / self._wanted + run.done), 1) - run.done)
            else:
                left = rest * self._wanted
            made += run.step(left, most - made)
        return made

    def end_runs(self) -> None:
        """Take the runs' plans as they are now."""
        for run in self._runs:
            cost = self._cost_of(plans := run.plans)
            if cost < self.best_cost and run.hot == HOT:
                self._anchoring_pays = run.anchor is not None
            self._results[cost] = plans
            self._has_scouted = True
        self._results = {cost: self._results[cost] for cost in sorted(self._results)[: self.chains]}
        self._runs = []

    def _cost_of(self, plans: Sequence[Plan]) -> float:
        wave, pays = self._wave, self._free and self._is_short
        retimed = retime_together(wave.aisles, plans, wave.numbers) if pays else None
        return wave.total_of(retimed or plans)
