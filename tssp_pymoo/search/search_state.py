"""What the passes of a search share: its chains' threads, its budget and its best plan."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

from numpy.random import Generator

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import Routes, laid_out, routes_of
from tssp_pymoo.search.chain import Chain
from tssp_pymoo.search.cooling import Goal, Heat
from tssp_pymoo.search.moves.table import MoveSet

CHAINS = 2  # at a time, where results must not depend on the number of cores
LONGEST_STEP = 100_000  # evaluations of one chain, which take under 0.1 s


class SearchState:
    """A search's best plan so far, and what is left of its budget.

    With `free`, it looks for the trips that are best after retiming. Otherwise it keeps to those
    that the decoder forms, with the decoder's times.
    """

    def __init__(
        self,
        tables: Tables,
        start: Plan,
        rng: Generator,
        *,
        free: bool,
        jobs: int,
        moves: MoveSet | None = None,
    ) -> None:
        self.tables, self.rng, self.jobs, self.chains = tables, rng, jobs, CHAINS
        self.goal = Goal(retimed=free and tables.prices.open_time > 0, as_decoded=not free)
        self.best, self.best_cost = self.timed(routes_of(start))
        self.fresh_start: Plan | None = None
        """A plan that the next pass begins from in place of the best, since it promises more."""
        self.moves, self.evaluations = moves or MoveSet(), 0
        self.expected = math.inf
        """The evaluations that there is probably still budget for."""
        self.most = math.inf
        """The evaluations that the next step must not exceed."""

    def timed(self, routes: Routes) -> tuple[Plan, float]:
        if self.goal.as_decoded:
            return plan_of(self.tables, routes.assignment())
        return laid_out(self.tables, routes)

    def offer(self, plan: Plan, cost: float) -> None:
        if cost < self.best_cost - 1e-9:
            self.best, self.best_cost = self.timed(routes_of(plan))[0], cost

    def advance(self, chains: Sequence[Chain], each: float, heat: Heat) -> Chain:
        """Make about so many evaluations in `each` chain, and return the one with the best plan."""
        total = int(min(each * len(chains), self.most))
        shares = [(total + index) // len(chains) for index in range(len(chains))]
        if self.jobs > 1 and len(chains) > 1:
            with ThreadPoolExecutor(self.jobs - 1) as pool:
                others = pool.map(Chain.advance, chains[1:], shares[1:], repeat(heat))
                made = chains[0].advance(shares[0], heat) + sum(others)
        else:
            made = sum(map(Chain.advance, chains, shares, repeat(heat)))
        self.evaluations += made
        return min(chains, key=lambda chain: chain.best_cost)
