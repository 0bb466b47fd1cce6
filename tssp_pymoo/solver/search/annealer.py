"""The annealing of one aisle: its three kinds of pass, and the search that is made of them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tssp_pymoo.solver.core.plans import total_as_timed
from tssp_pymoo.solver.core.records import LEFT, RIGHT, Plan, Tables
from tssp_pymoo.solver.core.timing.drives import trips_as_worked
from tssp_pymoo.solver.core.timing.retiming import retime
from tssp_pymoo.solver.search.bracket import Bracket, Stage
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.parameters import (
    COLD,
    HOT,
    WARM,
    Heat,
    habits_of,
    heat_between,
    stakes_of,
    timed_for,
)
from tssp_pymoo.solver.search.search_state import LONGEST_STEP, SearchState
from tssp_pymoo.solver.search.starts.construction import repaired
from tssp_pymoo.solver.search.starts.sharing import price_of
from tssp_pymoo.solver.search.windows import WHOLE_UP_TO, Window, grafted, window_positions

# A pass over a long list: window after window, from the best plan so far.

FIRST_SWEEP = 5000  # evaluations of one chain in one window. Each sweep doubles it
SHORTEST_WINDOW = 1000  # fewer would not repay cutting the window out


class Sweep:
    def __init__(self, state: SearchState, number: int) -> None:
        self._state, self._plan = state, state.fresh_start or state.best
        state.fresh_start = None
        self._positions = window_positions(len(state.tables.orders))
        self._step, self._steps = 0, len(self._positions)
        # New pairs upset the waits, so there must be budget to mend them.
        if number and state.expected > FIRST_SWEEP * self._steps:
            self._plan, _ = timed_for(
                state.goal, state.tables, repaired(state.tables, state.best, state.rng)
            )
        self._goal = state.goal._replace(retimed=False, price=price_of(state.tables, self._plan))
        wanted, affordable = (
            FIRST_SWEEP * 2 ** min(number, 12),
            state.expected / self._steps / state.chains,
        )
        self._size = min(affordable if affordable < 2 * wanted else wanted, LONGEST_STEP)

    def step(self) -> bool:
        """Anneal the next window. Gives False when the pass is over."""
        state, position = self._state, self._positions[self._step]
        window = Window(state.tables, self._plan, self._goal, position)
        chains = [window.chain(state.rng, state.moves) for _ in range(state.chains)]
        affordable = state.expected / (self._steps - self._step) / state.chains
        size = max(min(self._size, affordable), SHORTEST_WINDOW)
        heat = heat_between(window.tables, window.goal, WARM, COLD, int(size))
        best = state.advance(chains, size, heat)
        self._plan, cost = window.put_back(best.best)
        if cost < state.best_cost - 1e-9:
            state.best, state.best_cost = self._plan, cost
        self._step += 1
        return self._step < self._steps


# A short pass from trips that someone suggests: put them in sequence, then let them change.

_RUN = 10  # evaluations, times the squared number of orders
_SHORTEST_RUN = 15_000
# Far below the usual, since good trips differ only in how their times fit together.
_SEQUENCING, _CHANGING, _FROZEN = 0.02, 0.008, 0.001
_ALMOST = 1.0005


class Trial:
    def __init__(self, state: SearchState, plans: Sequence[Plan]) -> None:
        self._state, self._plans, self._is_sequenced = state, plans, False
        self._goal = state.goal._replace(price=price_of(state.tables, state.best))

    def step(self) -> bool:
        """Put the trips in sequence, or next time let them change. False when the pass is over."""
        state, goal = self._state, self._goal
        size = min(max(_RUN * len(state.tables.orders) ** 2, _SHORTEST_RUN), LONGEST_STEP)
        size = max(int(min(size, state.expected / len(self._plans))), 1)
        heat = heat_between(
            state.tables, goal, _CHANGING if self._is_sequenced else _SEQUENCING, _FROZEN, size
        )
        chains = [Chain(state.tables, plan, goal, state.rng, state.moves) for plan in self._plans]
        best = state.advance(chains, size, heat._replace(keeps_trips=not self._is_sequenced))
        state.offer(best.best, best.best_cost)
        if goal.retimed:
            self._offer_retimed(chains)
        self._plans, self._is_sequenced = [chain.best for chain in chains], not self._is_sequenced
        return self._is_sequenced

    def _offer_retimed(self, chains: Sequence[Chain]) -> None:
        # A chain's own retiming cannot shift a whole pallet, which may be all that is missing.
        state = self._state
        for chain in sorted(chains, key=lambda chain: chain.best_cost):
            if chain.best_cost < _ALMOST * state.best_cost:
                plan = state.at_the_earliest(chain.best)
                if retimed := retime(state.tables, plan):
                    state.offer(plan, total_as_timed(state.tables, retimed))


# A pass over a short list: many short runs, of which the better half run again, twice as long.
#
# Which pallets and trips go together is settled early in a run, and a longer one seldom settles it
# better. So only the first round starts from the heat.

FIRST_RUN = 40  # evaluations, times the squared number of orders
MUCH_WAITING = 0.06  # of the cranes' time
_STILL = Heat(0.0, 1.0, 0.0, 0.0, 0.0)


class Tournament:
    def __init__(self, state: SearchState, number: int) -> None:
        """Plan the pass that has so many before it."""
        self._state, run = state, FIRST_RUN * len(state.tables.orders) ** 2
        self._bracket = Bracket(state.best, run, state.chains, state.expected, is_first=not number)
        self._bracket.results[state.best_cost] = state.best
        self._chains: list[Chain] = []
        self._goal = state.goal._replace(price=price_of(state.tables, state.best))
        # Steering by the cranes' mean finish misleads where they often wait for each other, unless
        # it pays anyway that both are early.
        hurried = stakes_of(state.tables) > 0
        self._steered = hurried or _waiting_share(state.tables, state.best) < MUCH_WAITING

    def step(self) -> bool:
        """Anneal the next stage of the runs under way. Gives False when the pass is over."""
        state, bracket, before = self._state, self._bracket, self._state.evaluations
        if bracket.is_between_runs:
            plans = bracket.begin_runs(state.chains, state.expected)
            self._chains = [
                Chain(state.tables, plan, self._goal, state.rng, state.moves) for plan in plans
            ]
        stage = bracket.stage(state.expected)
        best = state.advance(self._chains, stage.evaluations, self._heat(stage))
        state.offer(best.best, best.best_cost)
        bracket.end_stage(state.evaluations - before)
        if bracket.is_between_runs:
            self._end_runs()
        return not bracket.is_over

    def _heat(self, stage: Stage) -> Heat:
        tables, hot = self._state.tables, HOT if self._bracket.is_first_round else WARM
        start, end = (hot * (COLD / hot) ** done for done in (stage.start, stage.end))
        heat = heat_between(tables, self._goal, start, end, int(stage.evaluations))
        if self._steered:
            return heat
        rise = habits_of(tables).crowded_heat
        return heat._replace(blend=0.0, temperature=rise * heat.temperature)

    def _end_runs(self) -> None:
        state, bracket = self._state, self._bracket
        for chain in self._chains:
            plan = bracket.results[chain.best_cost] = state.at_the_earliest(chain.best)
            if not self._goal.as_decoded:  # a genome could not always follow
                self._judge(grafted(state.tables, state.best, plan))
                self._judge(grafted(state.tables, plan, state.best))
        if bracket.end_runs(state.chains):
            bracket.results[state.best_cost] = state.best

    def _judge(self, graft: Plan | None) -> None:
        """Keep a graft if it is the best plan yet, by the cost that a chain would give it."""
        if graft is not None:
            judge = Chain(self._state.tables, graft, self._goal, self._state.rng)
            judge.advance(1, _STILL)
            if judge.best_cost < self._state.best_cost - 1e-9:
                self._bracket.results[judge.best_cost] = graft
                self._state.offer(graft, judge.best_cost)


def _waiting_share(tables: Tables, plan: Plan) -> float:
    """The share of their time that the cranes wait, not counting waits for a release."""
    waited, trips = 0.0, trips_as_worked(tables, plan)
    for side in (LEFT, RIGHT):
        own, free = trips[trips["side"] == side], plan.trips["end"][side, : plan.counts[side] - 1]
        waited += (own["end"] - own["duration"] - np.maximum(free, own["release"])).clip(0).sum()
    return waited / max(waited + trips["duration"].sum(), 1e-9)


# The whole search, in short steps, so that its caller can watch the clock between them.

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
