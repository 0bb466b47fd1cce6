"""Velocity revision (§4.2.4), without the N(N − 1)/2 planes xᵢ = xⱼ ever being listed."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.compiled import compiled
from tssp_pymoo.core.rows import argsort_rows
from tssp_pymoo.operators.protocols import Swarm

_JUST_ACROSS = 1 + 1e-6


@dataclass(frozen=True)
class RankVelocityRevision:
    """Turn rolling beetles (Eq. 34), and stretch steps that change no order (Eq. 35).

    The planes mean nothing where keys are not sorted, so there the trials stay as they are.
    """

    def __call__(
        self,
        keys: np.ndarray,
        trials: np.ndarray,
        rolling: np.ndarray,
        swarm: Swarm,
        rng: Generator,
    ) -> np.ndarray:
        if not swarm.keys_are_sorted:
            return trials
        keys = np.ascontiguousarray(keys)
        velocity, order = trials - keys, argsort_rows(keys)
        # N·Δb is proportional to the change in each key's rank.
        turn = _ranks(argsort_rows(trials[rolling])) - _ranks(order[rolling])
        speed = np.linalg.norm(velocity[rolling], axis=1, keepdims=True)
        velocity[rolling] += speed * turn / np.linalg.norm(turn, axis=1, keepdims=True).clip(1)
        _stretch(keys, order, velocity)
        return keys + velocity


def _ranks(order: np.ndarray) -> np.ndarray:
    ranks = np.empty(order.shape)
    ranks[np.arange(len(order))[:, None], order] = np.arange(order.shape[1])
    return ranks


@compiled
def _stretch(keys: np.ndarray, order: np.ndarray, velocity: np.ndarray) -> None:
    """The first plane that a step crosses lies between two keys that are sorted side by side."""
    for row in range(len(keys)):
        first_crossing = np.inf
        for position in range(keys.shape[1] - 1):
            low, high = order[row, position], order[row, position + 1]
            closing = velocity[row, low] - velocity[row, high]
            if closing > 0:
                first_crossing = min(first_crossing, (keys[row, high] - keys[row, low]) / closing)
                if first_crossing < 1:
                    break
        if 1 <= first_crossing < np.inf:
            for column in range(keys.shape[1]):
                velocity[row, column] *= first_crossing * _JUST_ACROSS
