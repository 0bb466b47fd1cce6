"""Who runs when in a tournament, and for how long: the better ones run again, for longer."""

import math
from typing import Generic, NamedTuple, TypeVar

from tssp_pymoo.solver.search.search_state import LONGEST_STEP

ROUNDS, MOST_ENTRANTS = 4, 48  # for each chain
_SHORTEST_STAGE = 100  # evaluations
_FIRST_STAGES = 16  # Until the pace is known, small steps keep a time limit

Entrant = TypeVar("Entrant")


class Stage(NamedTuple):
    """A stretch of a run that is short enough for one step of the search."""

    evaluations: float
    start: float
    """The share of the run that is over before it."""
    end: float


class Bracket(Generic[Entrant]):
    """The rounds of one tournament. A few entrants run at a time, one for each chain.

    A first run should have about `run` evaluations, and there is budget for `expected` in all.
    Each round gets as much as the others, and the share `kept` of its entrants goes on.
    A search's first tournament is one short round, so that there is a good plan early.
    """

    def __init__(
        self,
        best: Entrant,
        run: int,
        chains: int,
        expected: float,
        *,
        is_first: bool,
        most_entrants: int = MOST_ENTRANTS,
        kept: float = 1 / 2,
    ) -> None:
        wanted = chains * (run if is_first else ROUNDS * most_entrants * run)
        self._is_last = expected < 1.5 * wanted
        self._budget = expected if self._is_last else wanted
        self._rounds = int(min(max(self._budget // (chains * run), 1), ROUNDS))
        # A second chain is worth less than a longer first one, when both would be short.
        turns = int(min(self._budget / self._rounds / run / chains, most_entrants))
        self._field = [best] * max(chains * turns, 1)
        self._kept, self._fewest_stages = kept, _FIRST_STAGES if is_first else 1
        self._next, self._running, self._stage, self._stages = 0, 0, 0, 1
        self.is_first_round = True
        self.results: dict[float, Entrant] = {}
        """By cost: those who may go on to the next round. The caller enters them."""

    @property
    def is_between_runs(self) -> bool:
        return self._stage == 0

    @property
    def is_over(self) -> bool:
        return self._rounds == 0

    def begin_runs(self, chains: int, expected: float, fewest_stages: int = 1) -> list[Entrant]:
        """Those whose turn it is."""
        entrants = self._field[self._next : self._next + chains]
        needed = math.ceil(self._each_run(expected) / LONGEST_STEP)
        self._running, self._stages = len(entrants), max(needed, self._fewest_stages, fewest_stages)
        return entrants

    def stage(self, expected: float) -> Stage:
        """The next stage of the runs under way."""
        evaluations = max(self._each_run(expected) / self._stages, _SHORTEST_STAGE)
        return Stage(evaluations, self._stage / self._stages, (self._stage + 1) / self._stages)

    def _each_run(self, expected: float) -> float:
        # Under a time limit, the estimate changes as the tournament goes on.
        budget = expected if self._is_last else min(self._budget, expected)
        begun = self._next + self._running * self._stage / self._stages
        return budget / (self._rounds * len(self._field) - begun)

    def end_stage(self, evaluations: int) -> None:
        self._budget -= evaluations
        self._stage = (self._stage + 1) % self._stages

    def end_runs(self, chains: int) -> bool:
        """Go on, once the runs' `results` are entered. Gives whether that ends a round."""
        self._next += self._running
        if self._next < len(self._field):
            return False
        ranked = [self.results[cost] for cost in sorted(self.results)] * chains
        self._field = ranked[: chains * math.ceil(len(self._field) * self._kept / chains)]
        self._next, self._rounds, self.is_first_round = 0, self._rounds - 1, False
        self.results = {}
        return True
