"""Neighbourhoods that move orders and trips, where the paper's shakes every key."""

from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.operators.pymoo_conventions import Tunable, refuse_stray
from tssp_pymoo.operators.tours import moved
from tssp_pymoo.problems.tssp import aisles_of, require_tssp
from tssp_pymoo.solver.core.decoder import Assignment, rows_of
from tssp_pymoo.solver.core.records import Tables, new_plan
from tssp_pymoo.solver.search.black_box import Proposer
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import COLD, HOT, SLACK, Goal, heat_between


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
    _patience = 1  # the power of t/T that is the chance to start from a good member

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
        return children.set("X", self._beside(problem, children.get("X"), rng))

    def _neighbours(self, genomes: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        ranking, (draw, borrows) = (
            np.argsort(swarm.values, kind="stable"),
            rng.random((2, len(genomes))),
        )
        good = swarm.genomes[ranking[(len(ranking) * draw**self.greed).astype(int)]]
        origins = np.where(borrows[:, None] < swarm.progress**self._patience, good, genomes)
        return self._beside(swarm.problem, origins, rng)

    def _beside(self, problem: Problem, genomes: np.ndarray, rng: Generator) -> np.ndarray:
        """A neighbour of each genome. In a wave, it differs in one aisle."""
        tssp, found = require_tssp(type(self).__name__, problem), np.array(genomes, float)
        aisles, count = aisles_of(tssp), len(found)
        chosen = rng.integers(len(aisles), size=count) if len(aisles) > 1 else np.zeros(count)
        read = tssp.read_all(found)
        for number, aisle in enumerate(aisles):
            if (rows := chosen == number).any() and len(aisle.tables.orders):
                origins = aisle.part_of(rows_of(read, rows))
                changed = self._moved(aisle.tables, origins, rng)
                found[rows] = aisle.neighbours(found[rows], origins, changed, rng)
        return found

    def _moved(self, tables: Tables, origins: Assignment, rng: Generator) -> Assignment:
        return moved(tables, origins, self.again, rng)


class TripMoves(OrderMoves):
    """A `Neighbourhood` of the TSSP, or a mutation for pymoo's GA. It is not the paper's.

    It makes one of the default search's `MOVES`. Unlike `OrderMoves` it knows distances: a move
    that adds much to the cranes' work is drawn again. That takes no evaluation, since it does not
    time the cranes against each other. It has no temperature, and judges no neighbour.

    Parameters
    ----------
    greed : float, default 2
        How much the best members are favoured, as in `OrderMoves`. The chance that a neighbour is
        one of a good member is (t/T)³.
    again : float, default 0.4
        The chance that a second move follows, from 0 to 0.9.
    slack : float, default 0.25
        How much work a move may add, in mean trips, from 0 up.
    unfiltered : float, default 0.05
        The share of the moves that may add any amount of work, from 0 to 1.

    Raises
    ------
    InputError
        If an option is out of range, or it is called on another problem.
    """

    slack, unfiltered = Tunable((0.0, 1.0)), Tunable((0.0, 1.0), most=1)
    _patience = 3

    def __init__(
        self, greed: float = 2.0, again: float = 0.4, slack: float = 0.25, unfiltered: float = 0.05
    ) -> None:
        super().__init__(greed, again)
        self.slack, self.unfiltered = slack, unfiltered

    def _moved(self, tables: Tables, origins: Assignment, rng: Generator) -> Assignment:
        proposer = Proposer(tables, new_plan(tables), rng, MoveSet())
        heat = heat_between(tables, Goal(), HOT, COLD, 1)
        heat = heat._replace(temperature=0.0, slack=heat.slack * self.slack / SLACK)
        once, _ = proposer.neighbours(origins, 1, heat, self.unfiltered)
        rows = rng.random(len(once.sides)) < self.again
        if rows.any():
            twice, _ = proposer.neighbours(rows_of(once, rows), 1, heat, self.unfiltered)
            once.sequence[rows], once.sides[rows] = twice.sequence, twice.sides
        return once
