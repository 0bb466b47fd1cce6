"""Plug in a neighbourhood of your own: exchange two orders' places and cranes."""

import numpy as np
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, load_instance
from tssp_pymoo.operators import Swarm


def swap_two(genomes: np.ndarray, swarm: Swarm, rng: np.random.Generator) -> np.ndarray:
    layers = genomes.reshape(len(genomes), -1, swarm.n_keys).copy()
    beetles = np.arange(len(genomes))
    a, b = rng.integers(swarm.n_keys, size=(2, len(genomes)))
    layers[beetles, :, a], layers[beetles, :, b] = layers[beetles, :, b], layers[beetles, :, a]
    return layers.reshape(genomes.shape)


problem = TSSP(load_instance("C30"))
result = minimize(problem, IDBO(neighbourhood=swap_two), seed=1)
print(problem.schedule(result.X).objective)
