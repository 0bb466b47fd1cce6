"""A neighbourhood that moves orders and trips, where the paper's shakes every key."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.operators.tours import moved
from tssp_pymoo.operators.tuning import Tunable
from tssp_pymoo.problems.tssp import TSSP, require_tssp


def neighbours_of(problem: TSSP, genomes: np.ndarray, again: float, rng: Generator) -> np.ndarray:
    return problem.encoding.write(*moved(problem.tables, problem.read_all(genomes), again, rng))


class OrderMoves:
    """Swap like orders, move, swap or reverse runs of trips, and bring a pallet together.

    Early on a beetle moves from its own genome. With the chance t/T it starts from a good beetle's
    instead, of rank `size·u^greed` for a uniform u. Another move follows with the chance `again`.
    """

    greed, again = Tunable((1.0, 8.0), least=1), Tunable((0.0, 0.7), most=0.9)

    def __init__(self, greed: float = 2.0, again: float = 0.25) -> None:
        self.greed, self.again = greed, again

    def __call__(self, genomes: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        ranking, (draw, borrows) = (
            np.argsort(swarm.values, kind="stable"),
            rng.random((2, len(genomes))),
        )
        good = swarm.genomes[ranking[(len(ranking) * draw**self.greed).astype(int)]]
        origins = np.where(borrows[:, None] < swarm.progress, good, genomes)
        return neighbours_of(require_tssp("OrderMoves", swarm.problem), origins, self.again, rng)
