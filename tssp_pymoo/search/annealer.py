"""The whole search, in short steps, so that its caller can watch the clock between them."""

import math
from collections.abc import Sequence
from functools import cached_property

from tssp_pymoo.core.records import Plan
from tssp_pymoo.search.search_state import SearchState
from tssp_pymoo.search.sweep import Sweep
from tssp_pymoo.search.tournament import Tournament
from tssp_pymoo.search.trial import Trial
from tssp_pymoo.search.windows import WHOLE_UP_TO

_MOST_EFFORT = 60_000_000  # evaluations of several aisles, by default


def default_effort(orders: int) -> int:
    """The evaluations that a search makes by default: about 3 s on two cores for 30 orders."""
    share = orders / 30
    return max(int(9e6 * min(share**2, math.sqrt(share))), 10)


def share_of_effort(sizes: Sequence[int]) -> float:
    """The share of its default effort that each aisle gets, where several have so many orders."""
    return min(_MOST_EFFORT / sum(map(default_effort, sizes)), 1.0) if len(sizes) > 1 else 1.0


class Pace:
    """The rate at which a search has used its budget."""

    _began: float | None = None

    def foreseen(self, spent: float | None, evaluations: int) -> float:
        """The evaluations that the rest of the budget will pay for."""
        if self._began is None:
            self._began = spent
        if spent is None or self._began is None or spent <= self._began:
            return math.inf
        return evaluations * max(1 - spent, 0) / (spent - self._began)


class Annealer(SearchState):
    """Pass after pass of annealing, with the last cut to fit the budget."""

    _pass: Sweep | Tournament | None = None
    _trial: Trial | None = None
    trial_evaluations = _passes = 0

    @cached_property
    def _pace(self) -> Pace:
        return Pace()

    def step(self, spent: float | None, most: float) -> int:
        """Search for a moment, and return the evaluations made, which are at most `most`.

        `spent` is the share of the caller's budget that is used, if it has one.
        """
        before, self.most = self.evaluations, most
        self.expected = min(self._pace.foreseen(spent, before), most)
        if self._trial is not None:
            self._trial = self._trial if self._trial.step() else None
            self.trial_evaluations += self.evaluations - before
            return self.evaluations - before
        if self._pass is None:
            kind = Sweep if len(self.tables.orders) > WHOLE_UP_TO else Tournament
            self._pass, self._passes = kind(self, self._passes), self._passes + 1
        if not self._pass.step():
            self._pass = None
        return self.evaluations - before

    @property
    def takes_suggestions(self) -> bool:
        return self._trial is None

    def suggest(self, plans: Sequence[Plan]) -> None:
        """Have these plans' trips tried next. The pass under way then goes on."""
        self._trial = Trial(self, plans) if plans else None
