"""A pass over a short list: many short runs, of which the better half run again, twice as long.

Which pallets and trips go together is settled early in a run, and a longer one seldom settles it
better. So only the first round starts from the heat.
"""

import numpy as np

from tssp_pymoo.core.records import LEFT, RIGHT, Plan, Tables
from tssp_pymoo.core.routes import routes_of
from tssp_pymoo.core.timing.ways import trips_as_worked
from tssp_pymoo.search.bracket import Bracket, Stage
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import COLD, HOT, WARM, Heat, heat_between, stakes_of
from tssp_pymoo.search.grafting import grafted
from tssp_pymoo.search.habits import habits_of
from tssp_pymoo.search.search_state import SearchState
from tssp_pymoo.search.starts.sharing import price_of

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
            plan = bracket.results[chain.best_cost] = state.timed(routes_of(chain.best))[0]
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
