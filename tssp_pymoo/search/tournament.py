"""A pass over a short list: many short runs, of which the better half run again, twice as long.

Which pallets and trips go together is settled early in a run, and a longer one seldom settles it
better. So only the first round starts from the heat.
"""

import math

import numpy as np

from tssp_pymoo.core.records import LEFT, RIGHT, Plan, Tables
from tssp_pymoo.core.routes import routes_of
from tssp_pymoo.core.timing.ways import trips_as_worked
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import COLD, HOT, WARM, Heat, heat_between, stakes_of
from tssp_pymoo.search.grafting import grafted
from tssp_pymoo.search.habits import habits_of
from tssp_pymoo.search.search_state import LONGEST_STEP, SearchState
from tssp_pymoo.search.starts.sharing import price_of

FIRST_RUN = 40  # evaluations, times the squared number of orders
ROUNDS, MOST_ENTRANTS = 4, 48  # for each chain
MUCH_WAITING = 0.06  # of the cranes' time
_STILL = Heat(0.0, 1.0, 0.0, 0.0, 0.0)
_SHORTEST_STEP, _FIRST_STAGES = 100, 16


class Tournament:
    def __init__(self, state: SearchState, number: int) -> None:
        """Plan the pass. Number 0 is one short round, so that there is a good plan early."""
        self._state, run = state, FIRST_RUN * len(state.tables.orders) ** 2
        wanted = state.chains * (ROUNDS * MOST_ENTRANTS * run if number else run)
        self._is_last = state.expected < 1.5 * wanted
        self._budget = state.expected if self._is_last else wanted
        self._rounds = int(min(max(self._budget // (state.chains * run), 1), ROUNDS))
        # A second chain is worth less than a longer first one, when both would be short.
        turns = int(min(self._budget / self._rounds / run / state.chains, MOST_ENTRANTS))
        self._field = [state.best] * max(state.chains * turns, 1)
        self._results: dict[float, Plan] = {state.best_cost: state.best}
        # Until the pace is known, small steps keep a time limit.
        self._fewest_stages = 1 if number else _FIRST_STAGES
        self._chains: list[Chain] = []
        self._next, self._stage, self._stages, self._hot = 0, 0, 1, HOT
        self._goal = state.goal._replace(price=price_of(state.tables, state.best))
        # Steering by the cranes' mean finish misleads where they often wait for each other, unless
        # it pays anyway that both are early.
        hurried = stakes_of(state.tables) > 0
        self._steered = hurried or _waiting_share(state.tables, state.best) < MUCH_WAITING

    def step(self) -> bool:
        """Anneal the next stage of the runs under way. Gives False when the pass is over."""
        state = self._state
        # Under a time limit, the estimate changes as the pass goes on.
        budget = state.expected if self._is_last else min(self._budget, state.expected)
        begun = self._next + len(self._chains) * self._stage / self._stages
        each = budget / (self._rounds * len(self._field) - begun)
        if not self._stage:
            plans = self._field[self._next : self._next + state.chains]
            self._chains = [
                Chain(state.tables, plan, self._goal, state.rng, state.moves) for plan in plans
            ]
            self._stages = max(math.ceil(each / LONGEST_STEP), self._fewest_stages)
        size, hot, before = max(each / self._stages, _SHORTEST_STEP), self._hot, state.evaluations
        start, end = (hot * (COLD / hot) ** ((self._stage + n) / self._stages) for n in (0, 1))
        heat = heat_between(state.tables, self._goal, start, end, int(size))
        if not self._steered:
            rise = habits_of(state.tables).crowded_heat
            heat = heat._replace(blend=0.0, temperature=rise * heat.temperature)
        best = state.advance(self._chains, size, heat)
        state.offer(best.best, best.best_cost)
        self._budget -= state.evaluations - before
        self._stage = (self._stage + 1) % self._stages
        if not self._stage:
            self._end_runs()
        return self._rounds > 0

    def _end_runs(self) -> None:
        state = self._state
        for chain in self._chains:
            plan = self._results[chain.best_cost] = state.timed(routes_of(chain.best))[0]
            if not self._goal.as_decoded:  # a genome could not always follow
                self._judge(grafted(state.tables, state.best, plan))
                self._judge(grafted(state.tables, plan, state.best))
        self._next += len(self._chains)
        if self._next == len(self._field):
            ranked = [self._results[cost] for cost in sorted(self._results)] * state.chains
            self._field = ranked[: state.chains * math.ceil(len(self._field) / 2 / state.chains)]
            self._results = {self._state.best_cost: self._state.best}
            self._next, self._rounds, self._hot = 0, self._rounds - 1, WARM

    def _judge(self, graft: Plan | None) -> None:
        """Keep a graft if it is the best plan yet, by the cost that a chain would give it."""
        if graft is not None:
            judge = Chain(self._state.tables, graft, self._goal, self._state.rng)
            judge.advance(1, _STILL)
            if judge.best_cost < self._state.best_cost - 1e-9:
                self._results[judge.best_cost] = graft
                self._state.offer(graft, judge.best_cost)


def _waiting_share(tables: Tables, plan: Plan) -> float:
    """The share of their time that the cranes wait, not counting waits for a release."""
    waited, trips = 0.0, trips_as_worked(tables, plan)
    for side in (LEFT, RIGHT):
        own, free = trips[trips["side"] == side], plan.trips["end"][side, : plan.counts[side] - 1]
        waited += (own["end"] - own["duration"] - np.maximum(free, own["release"])).clip(0).sum()
    return waited / max(waited + trips["duration"].sum(), 1e-9)
