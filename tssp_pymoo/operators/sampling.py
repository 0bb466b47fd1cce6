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

from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.model.errors import InputWarning, number
from tssp_pymoo.operators.pymoo_conventions import refuse_stray
from tssp_pymoo.problems.encodings import can_write
from tssp_pymoo.problems.flat import named
from tssp_pymoo.problems.greedy import pairwise_greedy
from tssp_pymoo.problems.layers import layers_of
from tssp_pymoo.problems.tssp import aisles_of, genome_of, require_tssp, tssp_in, wave_tables_of
from tssp_pymoo.search.starts.construction import construct
from tssp_pymoo.search.starts.in_step import pallets_in_step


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
