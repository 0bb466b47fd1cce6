"""The first population."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputWarning, number
from tssp_pymoo.problems.encodings import can_write
from tssp_pymoo.problems.greedy import pairwise_greedy
from tssp_pymoo.problems.layers import layers_of
from tssp_pymoo.problems.tssp import tssp_in


def circle_map(x: np.ndarray) -> np.ndarray:
    """Eq. 31, on [0, 1)."""
    return (x + 0.2 - 0.5 / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1


@dataclass(frozen=True)
class UniformSampling:
    """Uniform in the box, as in the basic DBO."""

    def __call__(self, problem: Problem, size: int, rng: Generator) -> np.ndarray:
        return rng.uniform(problem.xl, problem.xu, (size, problem.n_var))


@dataclass(frozen=True)
class HybridSampling:
    """Algorithm 2: keys from the circle map and random bits, and some greedy schedules.

    On problems other than the TSSP every genome comes from the map.
    """

    greedy_share: float = 0.1

    def __post_init__(self) -> None:
        number("greedy_share", self.greedy_share, least=0, most=1)

    def __call__(self, problem: Problem, size: int, rng: Generator) -> np.ndarray:
        unit, keys = rng.random((size, problem.n_var)), layers_of(problem).n_keys
        for row in range(1, size):
            unit[row, :keys] = circle_map(unit[row - 1, :keys])
        genomes = problem.xl + unit * (problem.xu - problem.xl)
        tssp = tssp_in(problem)
        if tssp is None:
            return genomes
        greedy = np.flatnonzero(rng.random(size) < self.greedy_share).tolist()
        if can_write(tssp.encoding):
            for row in greedy:
                genomes[row] = tssp.write(pairwise_greedy(tssp.tables, rng))
        elif self.greedy_share:
            fault = f"encoding {tssp.encoding.name} has no `write`, so no greedy schedule is used"
            warnings.warn(fault, InputWarning, stacklevel=1)
        return genomes
