"""A short pass from trips that someone suggests: put them in sequence, then let them change."""

from collections.abc import Sequence

from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import routes_of, total_as_timed
from tssp_pymoo.core.timing.retiming import retime
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import heat_between
from tssp_pymoo.search.search_state import LONGEST_STEP, SearchState
from tssp_pymoo.search.starts.sharing import price_of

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
                plan, _ = state.timed(routes_of(chain.best))
                if retimed := retime(state.tables, plan):
                    state.offer(plan, total_as_timed(state.tables, retimed))
