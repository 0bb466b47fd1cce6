"""The whole search, in short steps, so that its caller can watch the clock between them."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np
from numpy.random import Generator

from tssp_pymoo.problems.encodings import Assignment, assignment_from, assignment_of
from tssp_pymoo.problems.plans import plan_of
from tssp_pymoo.problems.tables import Plan, Tables
from tssp_pymoo.search.chain import Chain, Goal
from tssp_pymoo.search.cooling import COLD, HOT, WARM, heat_between, trip_scale
from tssp_pymoo.search.pairing import pair_storages
from tssp_pymoo.search.sharing import share_out
from tssp_pymoo.search.windows import WHOLE_UP_TO, WINDOW, Window, trips_by_time

CHAINS = 2  # fixed, so that results do not depend on the number of cores
STRIDE = WINDOW // 2
FEWEST_STAGES = 16
LONGEST_STEP = 100_000  # evaluations of one chain, which take under 0.1 s
GROWTH = 2
FIRST_PASS, LONGEST_PASS = 50, 800  # evaluations of one chain, times the squared number of orders
FIRST_SWEEP = 5000  # evaluations of one chain in one window
SHORTEST_WINDOW = 2000  # evaluations; fewer would not repay cutting the window out


class Annealer:
    """Passes of annealing. Each starts from the best plan so far and is longer than the last.

    So there is a good plan early, and the last pass is cut to fit the budget. A pass over a
    short list cools in stages. A pass over a long one anneals window after window.
    """

    def __init__(
        self, tables: Tables, start: Assignment, rng: Generator, *, retimed: bool, jobs: int
    ) -> None:
        self.tables, self._rng, self._jobs = tables, rng, jobs
        self._goal = Goal(retimed=retimed and tables.alpha > 0)
        self._scale = trip_scale(tables)
        self.windowed = len(tables.orders) > WHOLE_UP_TO
        self._plan, self.best_cost = plan_of(tables, start)
        self.best = self._plan
        self._chains: list[Chain] = []
        self._passes = self._step = self._steps = 0
        self._step_size, self._price = 0.0, 0.5

    def step(self, expected: float, most: float) -> int:
        """Search for a moment, and return the evaluations made, which are at most `most`.

        `expected` is the caller's guess at how many more there is budget for.
        """
        if self._step == self._steps:
            self._begin_pass(expected)
        size = min(self._step_size, expected / (self._steps - self._step))
        evaluations = int(min(max(size, SHORTEST_WINDOW if self.windowed else 100), most))
        if self.windowed:
            self._anneal_window(evaluations)
        else:
            self._anneal_stage(evaluations)
        self._step += 1
        return evaluations

    def _begin_pass(self, expected: float) -> None:
        size, growth = len(self.tables.orders), GROWTH ** min(self._passes, 12)
        if self.windowed:
            trips = trips_by_time(self.best)
            # New pairs upset the waits, so there must be budget to mend them.
            if self._passes and expected > FIRST_SWEEP * len(trips) / STRIDE:
                pair_storages(self.tables, trips, self._rng)
            self._plan, _ = plan_of(self.tables, assignment_from(trips))
            self._price = share_out(self.tables, trips).price
            self._steps = max(math.ceil((len(trips) - WINDOW) / STRIDE), 0) + 1
            wanted = self._steps * CHAINS * FIRST_SWEEP * growth
        else:
            wanted = CHAINS * size**2 * min(FIRST_PASS * growth, LONGEST_PASS)
        length = expected if expected < 2 * wanted else wanted
        if not self.windowed:
            self._steps = max(FEWEST_STAGES, math.ceil(length / CHAINS / LONGEST_STEP))
            # A second chain is worth less than a longer first one, when both would be short.
            count = CHAINS if length >= CHAINS * FIRST_PASS * size**2 else 1
            self._chains = self._new_chains(self.tables, self.best, self._goal, count)
        self._step_size = min(length / self._steps, CHAINS * LONGEST_STEP)
        self._step, self._passes = 0, self._passes + 1

    def _anneal_stage(self, evaluations: int) -> None:
        hot, cold = (
            HOT * (COLD / HOT) ** (step / self._steps) for step in (self._step, self._step + 1)
        )
        best = self._advance(self._chains, evaluations, hot, cold)
        self._offer(best.best, best.best_cost)

    def _anneal_window(self, evaluations: int) -> None:
        trips = trips_by_time(self._plan)
        first = round(max(len(trips) - WINDOW, 0) * self._step / max(self._steps - 1, 1))
        window = Window(self.tables, trips, first, self._price)
        chains = self._new_chains(window.tables, window.plan, window.goal, CHAINS)
        best = self._advance(chains, evaluations, WARM, COLD)
        self._plan, cost = plan_of(self.tables, window.spliced(best.best))
        self._offer(self._plan, cost)

    def _new_chains(self, tables: Tables, plan: Plan, goal: Goal, count: int) -> list[Chain]:
        seeds = self._rng.integers(2**63, size=count)
        return [Chain(tables, plan, goal, np.random.default_rng(seed)) for seed in seeds]

    def _advance(self, chains: list[Chain], evaluations: int, hot: float, cold: float) -> Chain:
        """Share the evaluations out, and return the chain with the best plan."""
        shares = [(evaluations + index) // len(chains) for index in range(len(chains))]
        heat = heat_between(self._scale, hot, cold, shares[-1])
        if self._jobs > 1 and len(chains) > 1:
            with ThreadPoolExecutor(self._jobs - 1) as pool:
                others = pool.map(Chain.advance, chains[1:], shares[1:], repeat(heat))
                chains[0].advance(shares[0], heat)
                list(others)
        else:
            for chain, share in zip(chains, shares, strict=True):
                chain.advance(share, heat)
        return min(chains, key=lambda chain: chain.best_cost)

    def _offer(self, plan: Plan, cost: float) -> None:
        if cost < self.best_cost - 1e-9:
            self.best, _ = plan_of(self.tables, assignment_of(plan))
            self.best_cost = cost
