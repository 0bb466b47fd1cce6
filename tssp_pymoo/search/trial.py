"""A short pass from trips that someone suggests: put them in sequence, then let them change."""

from collections.abc import Sequence

from tssp_pymoo.core.records import Plan
from tssp_pymoo.core.routes import routes_of, total_as_timed
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import heat_between
from tssp_pymoo.search.retiming import retime
from tssp_pymoo.search.sharing import price_of
from tssp_pymoo.search.workshop import LONGEST_STEP, Workshop

_RUN = 10  # evaluations, times the squared number of orders
_SHORTEST_RUN = 15_000
# Far below the usual, since good trips differ only in how their times fit together.
_SEQUENCING, _CHANGING, _FROZEN = 0.02, 0.008, 0.001
_ALMOST = 1.0005


class Trial:
    def __init__(self, shop: Workshop, plans: Sequence[Plan]) -> None:
        self._shop, self._plans, self._is_sequenced = shop, plans, False
        self._goal = shop.goal._replace(price=price_of(shop.tables, shop.best))

    def step(self) -> bool:
        """False when the pass is over."""
        shop, goal = self._shop, self._goal
        size = min(max(_RUN * len(shop.tables.orders) ** 2, _SHORTEST_RUN), LONGEST_STEP)
        size = max(int(min(size, shop.expected / len(self._plans))), 1)
        heat = heat_between(
            shop.tables, goal, _CHANGING if self._is_sequenced else _SEQUENCING, _FROZEN, size
        )
        chains = [Chain(shop.tables, plan, goal, shop.rng) for plan in self._plans]
        best = shop.advance(chains, size, heat._replace(keeps_trips=not self._is_sequenced))
        shop.offer(best.best, best.best_cost)
        if goal.retimed:
            self._offer_retimed(chains)
        self._plans, self._is_sequenced = [chain.best for chain in chains], not self._is_sequenced
        return self._is_sequenced

    def _offer_retimed(self, chains: Sequence[Chain]) -> None:
        # A chain's own retiming cannot shift a whole pallet, which may be all that is missing.
        shop = self._shop
        for chain in sorted(chains, key=lambda chain: chain.best_cost):
            if chain.best_cost < _ALMOST * shop.best_cost:
                plan, _ = shop.timed(routes_of(chain.best))
                if retimed := retime(shop.tables, plan):
                    shop.offer(plan, total_as_timed(shop.tables, retimed))
