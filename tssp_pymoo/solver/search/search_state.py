"""What the passes of a search share: its chains' threads, its budget and its best plan."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from numpy.random import Generator

from tssp_pymoo.solver.core.plans import routes_of
from tssp_pymoo.solver.core.records import Plan, Tables
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import Heat, goal_for, timed_for

CHAINS = 2  # at a time, where results must not depend on the number of cores
LONGEST_STEP = 100_000  # evaluations of one chain, which take under 0.1 s

_Result = TypeVar("_Result")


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
        self.goal = goal_for(tables, free)
        self.best, self.best_cost = timed_for(self.goal, tables, routes_of(start))
        self.fresh_start: Plan | None = None
        """A plan that the next pass begins from in place of the best, since it promises more."""
        self.moves, self.evaluations = moves or MoveSet(), 0
        self.expected = math.inf
        """The evaluations that there is probably still budget for."""
        self.most = math.inf
        """The evaluations that the next step must not exceed."""

    def at_the_earliest(self, plan: Plan) -> Plan:
        """A chain's plan, without the waits that the chain has put in."""
        return timed_for(self.goal, self.tables, routes_of(plan))[0]

    def offer(self, plan: Plan, cost: float) -> None:
        if cost < self.best_cost - 1e-9:
            self.best, self.best_cost = self.at_the_earliest(plan), cost

    def advance(self, chains: Sequence[Chain], each: float, heat: Heat) -> Chain:
        """Make about so many evaluations in `each` chain, and return the one with the best plan."""
        shares = shared_out(int(min(each * len(chains), self.most)), len(chains))
        pairs = zip(chains, shares, strict=True)
        work = [partial(chain.advance, share, heat) for chain, share in pairs]
        self.evaluations += sum(side_by_side(work, self.jobs))
        return min(chains, key=lambda chain: chain.best_cost)


def shared_out(evaluations: int, count: int) -> list[int]:
    """So many shares, which are as equal as whole numbers can be."""
    return [(evaluations + index) // count for index in range(count)]


def side_by_side(work: Sequence[Callable[[], _Result]], jobs: int) -> list[_Result]:
    """The results of these calls, made in up to so many threads, of which this is one."""
    if jobs == 1 or len(work) == 1:
        return [call() for call in work]
    with ThreadPoolExecutor(jobs - 1) as pool:
        others = [pool.submit(call) for call in work[1:]]
        return [work[0](), *(other.result() for other in others)]
