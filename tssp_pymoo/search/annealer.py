"""The whole search, in short steps, so that its caller can watch the clock between them."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

from numpy.random import Generator

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import Routes, laid_out, routes_of
from tssp_pymoo.search.chain import Chain, Goal
from tssp_pymoo.search.cooling import COLD, HOT, WARM, heat_between
from tssp_pymoo.search.pairing import repaired
from tssp_pymoo.search.sharing import price_of
from tssp_pymoo.search.windows import WHOLE_UP_TO, Window, window_count

CHAINS = 2  # fixed, so that results do not depend on the number of cores
FEWEST_STAGES = 16
LONGEST_STEP = 100_000  # evaluations of one chain, which take under 0.1 s
GROWTH = 2
FIRST_PASS, LONGEST_PASS = 50, 800  # evaluations of one chain, times the squared number of orders
FIRST_SWEEP = 5000  # evaluations of one chain in one window
SHORTEST_WINDOW = 2000  # evaluations; fewer would not repay cutting the window out


def default_effort(orders: int) -> int:
    """Evaluations: about 3 s on two cores for 30 orders."""
    share = orders / 30
    return max(int(9e6 * min(share**2, math.sqrt(share))), 10)


class Annealer:
    """Passes of annealing. Each starts from the best plan so far and is longer than the last.

    So there is a good plan early, and the last pass is cut to fit the budget. A pass over a
    short list cools in stages. A pass over a long one anneals window after window.

    With `free`, it looks for the trips that are best after retiming. Otherwise it keeps to those
    that the decoder forms, with the decoder's times.
    """

    def __init__(
        self, tables: Tables, start: Plan, rng: Generator, *, free: bool, jobs: int
    ) -> None:
        self.tables, self._rng, self._jobs = tables, rng, jobs
        self._goal = Goal(retimed=free and tables.alpha > 0, as_decoded=not free)
        self.windowed = len(tables.orders) > WHOLE_UP_TO
        self._plan, self.best_cost = self._timed(routes_of(start))
        self.best, self.evaluations = self._plan, 0
        self._chains: list[Chain] = []
        self._passes = self._step = self._steps = 0
        self._step_size, self._price = 0.0, 0.5
        self._began: float | None = None

    def step(self, spent: float | None, most: float) -> int:
        """Search for a moment, and return the evaluations made, which are at most `most`.

        `spent` is the share of the caller's budget that is used, if it has one.
        """
        expected = min(self._foreseen(spent), most)
        if self._step == self._steps:
            self._begin_pass(expected)
        size = min(self._step_size, expected / (self._steps - self._step))
        evaluations = int(min(max(size, SHORTEST_WINDOW if self.windowed else 100), most))
        if self.windowed:
            self._anneal_window(evaluations)
        else:
            self._anneal_stage(evaluations)
        self._step += 1
        self.evaluations += evaluations
        return evaluations

    def _foreseen(self, spent: float | None) -> float:
        """The evaluations that the rest of the budget will pay for, at the rate so far."""
        if self._began is None:
            self._began = spent
        if spent is None or self._began is None or spent <= self._began:
            return math.inf
        return self.evaluations * max(1 - spent, 0) / (spent - self._began)

    def _timed(self, routes: Routes) -> tuple[Plan, float]:
        if self._goal.as_decoded:
            return plan_of(self.tables, routes.assignment())
        return laid_out(self.tables, routes)

    def _begin_pass(self, expected: float) -> None:
        size, growth = len(self.tables.orders), GROWTH ** min(self._passes, 12)
        if self.windowed:
            self._plan, self._steps = self.best, window_count(size)
            # New pairs upset the waits, so there must be budget to mend them.
            if self._passes and expected > FIRST_SWEEP * self._steps:
                self._plan, _ = self._timed(repaired(self.tables, self.best, self._rng))
            wanted = self._steps * CHAINS * FIRST_SWEEP * growth
        else:
            wanted = CHAINS * size**2 * min(FIRST_PASS * growth, LONGEST_PASS)
        self._price = price_of(self.tables, self._plan if self.windowed else self.best)
        length = expected if expected < 2 * wanted else wanted
        if not self.windowed:
            self._steps = max(FEWEST_STAGES, math.ceil(length / CHAINS / LONGEST_STEP))
            # A second chain is worth less than a longer first one, when both would be short.
            count = CHAINS if length >= CHAINS * FIRST_PASS * size**2 else 1
            goal = self._goal._replace(price=self._price)
            self._chains = self._new_chains(self.tables, self.best, goal, count)
        self._step_size = min(length / self._steps, CHAINS * LONGEST_STEP)
        self._step, self._passes = 0, self._passes + 1

    def _anneal_stage(self, evaluations: int) -> None:
        hot, cold = (
            HOT * (COLD / HOT) ** (step / self._steps) for step in (self._step, self._step + 1)
        )
        best = self._advance(self._chains, evaluations, hot, cold)
        if best.best_cost < self.best_cost - 1e-9:
            self.best, self.best_cost = self._timed(routes_of(best.best))[0], best.best_cost

    def _anneal_window(self, evaluations: int) -> None:
        position = self._step / max(self._steps - 1, 1)
        window = Window(self.tables, self._plan, position, self._price)
        goal = window.goal._replace(as_decoded=self._goal.as_decoded)
        chains = self._new_chains(window.tables, window.plan, goal, CHAINS)
        best = self._advance(chains, evaluations, WARM, COLD)
        self._plan, cost = self._timed(window.spliced(best.best))
        if cost < self.best_cost - 1e-9:
            self.best, self.best_cost = self._plan, cost

    def _new_chains(self, tables: Tables, plan: Plan, goal: Goal, count: int) -> list[Chain]:
        return [Chain(tables, plan, goal, self._rng) for _ in range(count)]

    def _advance(self, chains: list[Chain], evaluations: int, hot: float, cold: float) -> Chain:
        """Share the evaluations out, and return the chain with the best plan."""
        shares = [(evaluations + index) // len(chains) for index in range(len(chains))]
        heat = heat_between(chains[0].tables, chains[0].goal, hot, cold, shares[-1])
        if self._jobs > 1 and len(chains) > 1:
            with ThreadPoolExecutor(self._jobs - 1) as pool:
                others = pool.map(Chain.advance, chains[1:], shares[1:], repeat(heat))
                chains[0].advance(shares[0], heat)
                list(others)
        else:
            for chain, share in zip(chains, shares, strict=True):
                chain.advance(share, heat)
        return min(chains, key=lambda chain: chain.best_cost)
