"""The first population."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputWarning
from tssp_pymoo.model.values.checks import number
from tssp_pymoo.operators.pymoo_conventions import refuse_stray
from tssp_pymoo.problems.encodings import can_write
from tssp_pymoo.problems.layers import layers_of, named
from tssp_pymoo.problems.tssp import aisles_of, genome_of, require_tssp, tssp_in, wave_tables_of
from tssp_pymoo.solver.core.compiling.compiled import compiled, helper
from tssp_pymoo.solver.core.decoder import Assignment, give
from tssp_pymoo.solver.core.plans import assignment_of, routes_of
from tssp_pymoo.solver.core.records import LEFT, NONE, RIGHT, TRIP, Plan, Tables, new_plan, trips_by
from tssp_pymoo.solver.core.timing.placing import finish, place_trips
from tssp_pymoo.solver.search.starts.construction import construct, pallets_in_step

# The pairwise greedy rule of the hybrid initialisation (Algorithm 2, lines 8–27).

# Lines 12–13: whether the two orders swap, then the crane of the first and of the second.
_WAYS = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]])
_BOTH_LEFT, _BOTH_RIGHT = 0, 4  # of these ways


def pairwise_greedy(tables: Tables, rng: np.random.Generator) -> Assignment:
    """Take the orders two at a time at random, and append them so that work ends soonest.

    It knows no links. The decoder puts those right.
    """
    orders = tables.orders.copy()
    orders["traits"] = orders["links"] = orders["links_end"] = 0
    plan = new_plan(tables)
    _build(tables._replace(orders=orders), rng.permutation(len(orders)), plan, np.zeros(2, TRIP))
    return routes_of(plan, trips_by(plan, "start")).assignment()


@helper
def _give_pair(tables: Tables, plan: Plan, pair: np.ndarray, way: int) -> None:
    for turn in range(len(pair)):
        order, side = pair[turn ^ _WAYS[way, 0]], _WAYS[way, 1 + turn]
        only_side = tables.orders[order].only_side
        give(tables, plan, side if only_side == NONE else only_side, order)


@compiled
def _build(tables: Tables, orders: np.ndarray, plan: Plan, kept: np.ndarray) -> None:
    left, right = plan.counts[LEFT], plan.counts[RIGHT]
    for first in range(0, len(orders), 2):
        pair, counts = orders[first : first + 2], (plan.counts[LEFT], plan.counts[RIGHT])
        for side in range(2):
            kept[side] = plan.trips[side, counts[side] - 1]
        # An odd last order goes to the crane that is free first.
        best = _BOTH_RIGHT if finish(plan, RIGHT) < finish(plan, LEFT) else _BOTH_LEFT
        soonest, tries = np.inf, len(_WAYS) * (len(pair) - 1)
        for way in range(tries + 1):
            for side in range(2):
                plan.counts[side], plan.trips[side, counts[side] - 1] = counts[side], kept[side]
            _give_pair(tables, plan, pair, way if way < tries else best)
            place_trips(tables, plan, left, right, True)
            makespan = max(finish(plan, LEFT), finish(plan, RIGHT))
            if way < tries and makespan < soonest:
                best, soonest = way, makespan
        left, right = place_trips(tables, plan, left, right, False)
    place_trips(tables, plan, left, right, True)


# The first population.


def circle_map(x: np.ndarray) -> np.ndarray:
    """The circle map of Eq. 31, on [0, 1)."""
    return (x + 0.2 - 0.5 / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1


class _SamplingBase:
    """A sampling that serves our algorithms, which pass `rng`, and pymoo's own, which do not."""

    def __call__(
        self, problem: Problem, size: int, rng: Generator | None = None, **pymoos: Any
    ) -> Any:
        """Draw a first population.

        Parameters
        ----------
        problem : pymoo Problem
            What it is for.
        size : int
            The number of genomes.
        rng : numpy Generator, optional
            The source of random numbers. Without it, the call is taken to be pymoo's.
        **pymoos
            What pymoo's algorithms pass: `random_state` or `algorithm`, with any others.

        Returns
        -------
        ndarray or Population
            With `rng`, a row for each genome. Otherwise pymoo's individuals.
        """
        refuse_stray(self, pymoos)
        if rng is not None:
            return self._genomes(problem, size, rng)
        rng = np.random.default_rng(pymoos.get("random_state"))
        genomes = self._genomes(problem, size, rng)
        if isinstance(pymoos.get("algorithm"), MixedVariableGA):
            return Population.new(X=[named(problem.vars, genome) for genome in genomes])
        return Population.new(X=genomes)

    def _genomes(self, problem: Problem, size: int, rng: Generator) -> np.ndarray:
        return rng.uniform(problem.xl, problem.xu, (size, problem.n_var))


@dataclass(frozen=True)
class UniformSampling(_SamplingBase):
    """The basic DBO's `Sampling`, which is uniform in the box. pymoo's algorithms take it too."""


@dataclass(frozen=True)
class ConstructedSampling(_SamplingBase):
    """A `Sampling` with schedules of the default search's construction, for the TSSP only.

    It is not in the paper. pymoo's algorithms take it too.

    Parameters
    ----------
    share : float, default 0.1
        The share of the genomes that are constructed, rounded up. The others are uniform.

    Raises
    ------
    InputError
        If the share is not from 0 to 1, or it is called on another problem.
    """

    share: float = 0.1

    def __post_init__(self) -> None:
        number("share", self.share, least=0, most=1)

    def _genomes(self, problem: Problem, size: int, rng: Generator) -> np.ndarray:
        tssp = require_tssp("ConstructedSampling", problem)
        aisles, made = aisles_of(tssp), []
        for _ in range(math.ceil(self.share * size) if aisles[-1].orders.stop else 0):
            if len(aisles) == 1:
                plans = [construct(aisles[0].tables, rng)[0]]
            else:
                plans = pallets_in_step(wave_tables_of(tssp), rng)
            made.append(genome_of(tssp, map(assignment_of, plans)))
        return np.vstack([*made, super()._genomes(problem, size - len(made), rng)])


@dataclass(frozen=True)
class HybridSampling(_SamplingBase):
    """IDBO's `Sampling` (Algorithm 2): keys from the circle map (Eq. 31), and greedy schedules.

    pymoo's algorithms take it too.

    Parameters
    ----------
    greedy_share : float, default 0.1
        Each genome's chance of being a greedy schedule. Other problems than the TSSP have none.
        Nor has an encoding without `write`, which gives an `InputWarning`.

    Raises
    ------
    InputError
        If the share is not from 0 to 1.
    """

    greedy_share: float = 0.1

    def __post_init__(self) -> None:
        number("greedy_share", self.greedy_share, least=0, most=1)

    def _genomes(self, problem: Problem, size: int, rng: Generator) -> np.ndarray:
        unit, keys = rng.random((size, problem.n_var)), layers_of(problem).n_keys
        for row in range(1, size):
            unit[row, :keys] = circle_map(unit[row - 1, :keys])
        genomes = problem.xl + unit * (problem.xu - problem.xl)
        if (tssp := tssp_in(problem)) is None:
            return genomes
        greedy = np.flatnonzero(rng.random(size) < self.greedy_share).tolist()
        if can_write(tssp.encoding):
            for row in greedy:
                parts = (pairwise_greedy(aisle.tables, rng) for aisle in aisles_of(tssp))
                genomes[row] = genome_of(tssp, parts)
        elif self.greedy_share:
            fault = f"encoding {tssp.encoding.name} has no `write`, so no greedy schedule is used"
            warnings.warn(fault, InputWarning, stacklevel=1)
        return genomes
