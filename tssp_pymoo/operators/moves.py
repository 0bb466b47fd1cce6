"""A neighbourhood that moves orders and trips, where the paper's shakes every key."""

from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.operators.pymoo_conventions import Tunable, refuse_stray
from tssp_pymoo.operators.tours import moved
from tssp_pymoo.problems.tssp import aisles_of, require_tssp
from tssp_pymoo.solver.core.decoder import rows_of


def neighbours_of(
    problem: Problem, genomes: np.ndarray, again: float, rng: Generator
) -> np.ndarray:
    """A neighbour of each genome. In a wave, it differs in one aisle."""
    tssp, found = require_tssp("OrderMoves", problem), np.array(genomes, float)
    aisles = aisles_of(tssp)
    chosen = rng.integers(len(aisles), size=len(found)) if len(aisles) > 1 else np.zeros(len(found))
    read = tssp.read_all(found)
    for number, aisle in enumerate(aisles):
        if (rows := chosen == number).any():
            origins = aisle.part_of(rows_of(read, rows))
            changed = moved(aisle.tables, origins, again, rng)
            found[rows] = aisle.neighbours(found[rows], origins, changed, rng)
    return found


class OrderMoves:
    """A `Neighbourhood` of the TSSP, or a mutation for pymoo's GA. It is not the paper's.

    It swaps like orders, moves, swaps or reverses runs of trips, and brings a pallet together. It
    knows the orders' types and pallets, and no distance or time.

    Parameters
    ----------
    greed : float, default 2
        How much the best members are favoured, from 1 up. With the chance t/T, a neighbour is one
        of a good member and not of one's own genome. That member has the rank `size·u^greed`, for
        a uniform u. A mutation does not use this.
    again : float, default 0.25
        The chance that another move follows, from 0 to 0.9.

    Raises
    ------
    InputError
        If an option is out of range, or it is called on another problem.
    """

    greed, again = Tunable((1.0, 8.0), least=1), Tunable((0.0, 0.7), most=0.9)

    def __init__(self, greed: float = 2.0, again: float = 0.25) -> None:
        self.greed, self.again = greed, again

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Move the orders of each genome.

        Parameters
        ----------
        *arguments, **keywords
            `genomes, swarm, rng` for a neighbourhood. pymoo calls a mutation with a problem, a
            `Population` and its `random_state`.

        Returns
        -------
        ndarray or Population
            A neighbour of each genome, or that population with its genomes changed.
        """
        as_mutation = arguments and isinstance(arguments[0], Problem)
        return (self._mutated if as_mutation else self._neighbours)(*arguments, **keywords)

    def _mutated(self, problem: Problem, children: Population, **pymoos: Any) -> Population:
        refuse_stray(self, pymoos)
        rng = default_rng(pymoos.get("random_state"))
        return children.set("X", neighbours_of(problem, children.get("X"), self.again, rng))

    def _neighbours(self, genomes: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        ranking, (draw, borrows) = (
            np.argsort(swarm.values, kind="stable"),
            rng.random((2, len(genomes))),
        )
        good = swarm.genomes[ranking[(len(ranking) * draw**self.greed).astype(int)]]
        origins = np.where(borrows[:, None] < swarm.progress, good, genomes)
        return neighbours_of(swarm.problem, origins, self.again, rng)
