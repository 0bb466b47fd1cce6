"""The neighbourhood search (§4.2.3)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.solver.core.compiling.compiled import compiled
from tssp_pymoo.solver.core.rows import extremes


@dataclass(frozen=True)
class CauchyGaussNeighbourhood:
    """IDBO's `Neighbourhood`: noise on every key (Eq. 32), and one flipped bit.

    The noise turns from Cauchy's to Gauss's over the run, and is larger for keys on which the
    beetles differ more. The best beetle also tries its opposites (Eq. 33).
    """

    def __call__(self, genomes: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
        (rows, size), keys = genomes.shape, swarm.n_keys
        # σ = 1/(2·∛γ), from 1/γ so that a key on which all beetles agree just stays.
        width, (lowest, highest) = swarm.upper - swarm.lower, extremes(swarm.genomes, keys)
        sigma = np.cbrt((highest - lowest) / np.where(width > 0, width, 1)) / 2
        angles = rng.random((rows, keys))
        angles -= 0.5
        angles *= np.pi
        cauchy, gauss = np.tan(angles, out=angles), rng.standard_normal((rows, keys))
        neighbours = np.array(genomes, float, order="C")
        _add_noise(neighbours, sigma, cauchy, gauss, float(swarm.progress**2))
        if size > keys:
            flipped = np.arange(rows), rng.integers(keys, size, rows)
            neighbours[flipped] = 1 - neighbours[flipped]
        return neighbours

    def opposites(self, swarm: Swarm) -> np.ndarray:
        """The two opposites of the best beetle (Eq. 33), with all its bits flipped.

        Parameters
        ----------
        swarm : Swarm
            The population as this generation began.

        Returns
        -------
        ndarray
            Two genomes. A key x becomes the box's upper end plus the swarm's least, less x, in the
            first. In the second it is the lower end plus the swarm's greatest, less x.
        """
        keys, (lowest, highest) = swarm.best[: swarm.n_keys], extremes(swarm.genomes, swarm.n_keys)
        opposites = 1 - np.array([swarm.best, swarm.best])
        opposites[0, : swarm.n_keys] = swarm.upper + lowest - keys
        opposites[1, : swarm.n_keys] = swarm.lower + highest - keys
        return opposites


@compiled
def _add_noise(
    genomes: np.ndarray, sigma: np.ndarray, cauchy: np.ndarray, gauss: np.ndarray, share: float
) -> None:
    """Eq. 32 in one pass. `share` is that of Gauss's noise."""
    for row in range(len(genomes)):
        for key in range(len(sigma)):
            noise = cauchy[row, key] * (1 - share) + share * gauss[row, key]
            genomes[row, key] += sigma[key] * noise
