"""A pass over a long list: window after window, from the best plan so far."""

import math

from tssp_pymoo.search.cooling import COLD, WARM, heat_between
from tssp_pymoo.search.search_state import LONGEST_STEP, SearchState
from tssp_pymoo.search.starts.pairing import repaired
from tssp_pymoo.search.starts.sharing import price_of
from tssp_pymoo.search.windows import Window, window_positions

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
            self._plan, _ = state.timed(repaired(state.tables, state.best, state.rng))
        self._price = price_of(state.tables, self._plan)
        wanted, affordable = (
            FIRST_SWEEP * 2 ** min(number, 12),
            state.expected / self._steps / state.chains,
        )
        self._size = min(affordable if affordable < 2 * wanted else wanted, LONGEST_STEP)

    def step(self) -> bool:
        """Anneal the next window. Gives False when the pass is over."""
        state, position = self._state, self._positions[self._step]
        window = Window(state.tables, self._plan, position, self._price)
        goal = window.goal._replace(as_decoded=state.goal.as_decoded)
        chains = [window.chain(goal, state.rng, state.moves) for _ in range(state.chains)]
        affordable = state.expected / (self._steps - self._step) / state.chains
        size = max(min(self._size, affordable), SHORTEST_WINDOW)
        heat = heat_between(window.tables, goal, WARM, COLD, int(size))
        best = state.advance(chains, size, heat)
        plan, cost = state.timed(window.spliced(best.best))
        # Stops take turns, so a trip after the window may be one that the window waits for.
        self._plan = plan if cost < math.inf else self._plan
        if cost < state.best_cost - 1e-9:
            state.best, state.best_cost = self._plan, cost
        self._step += 1
        return self._step < self._steps
