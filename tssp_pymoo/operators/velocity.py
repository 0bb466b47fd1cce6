"""Velocity revision (§4.2.4), without the N(N − 1)/2 planes xᵢ = xⱼ ever being listed."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.solver.core.compiling.compiled import compiled
from tssp_pymoo.solver.core.rows import argsort_rows

_JUST_ACROSS = 1 + 1e-6


@dataclass(frozen=True)
class RankVelocityRevision:
    """IDBO's `VelocityRevision`, which makes steps change the order of the keys.

    It turns the rolling beetles' steps (Eq. 34). It stretches a step that would leave the order as
    it is, until it crosses a plane on which two keys are equal (Eq. 35). The planes mean nothing
    where keys are not sorted, so there the trials stay as they are.

    Parameters
    ----------
    ties_count : bool, default True
        Whether parting two equal keys, of which clipping leaves many, counts as a crossing.
        Otherwise a step must cross a plane that the beetle does not lie on.
    """

    ties_count: bool = True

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
        rows = np.flatnonzero(rolling)
        steps, turn = velocity.take(rows, axis=0), np.empty((len(rows), keys.shape[1]))
        _rank_changes(order.take(rows, axis=0), argsort_rows(trials.take(rows, axis=0)), turn)
        velocity[rows] = steps + _lengths(steps) * turn / np.maximum(_lengths(turn), 1)
        _stretch(keys, order, velocity, bool(self.ties_count))
        return keys + velocity


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.add.reduce(rows * rows, axis=1, keepdims=True))


@compiled
def _rank_changes(before: np.ndarray, after: np.ndarray, changes: np.ndarray) -> None:
    """Write how each key's rank changes, to which N·Δb is proportional."""
    for row in range(len(changes)):
        for rank in range(changes.shape[1]):
            changes[row, after[row, rank]] = rank
        for rank in range(changes.shape[1]):
            changes[row, before[row, rank]] -= rank


@compiled
def _stretch(keys: np.ndarray, order: np.ndarray, velocity: np.ndarray, ties_count: bool) -> None:
    """Stretch each step that crosses no plane until it just crosses the first (Eq. 35).

    That plane lies between two keys that are sorted side by side.
    """
    for row in range(len(keys)):
        # The fastest rise among the keys that equal the one before, and among those below them.
        first_crossing, key, rise, lower_key, lower_rise = np.inf, -np.inf, 0.0, -np.inf, 0.0
        for position in range(keys.shape[1]):
            own, speed = keys[row, order[row, position]], velocity[row, order[row, position]]
            if ties_count or own > key:
                lower_key, lower_rise, key, rise = key, rise, own, speed
            rise = max(rise, speed)
            if lower_rise > speed:
                first_crossing = min(first_crossing, (own - lower_key) / (lower_rise - speed))
                if first_crossing < 1:
                    break
        if 1 <= first_crossing < np.inf:
            for column in range(keys.shape[1]):
                velocity[row, column] *= first_crossing * _JUST_ACROSS
