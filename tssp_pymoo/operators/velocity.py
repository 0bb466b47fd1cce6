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
        velocity, rows = trials - keys, np.flatnonzero(rolling)
        steps, turn = velocity.take(rows, axis=0), np.empty((len(rows), keys.shape[1]))
        orders = argsort_rows(np.concatenate([keys.take(rows, axis=0), trials.take(rows, axis=0)]))
        _rank_changes(orders[: len(rows)], orders[len(rows) :], turn)
        velocity[rows] = steps + _lengths(steps) * turn / np.maximum(_lengths(turn), 1)
        # Sorting takes longer than all the rest, and most steps can be seen to need no stretching.
        doubtful = np.empty(len(keys), np.int64)
        rows = doubtful[: _list_doubtful(keys, velocity, doubtful)]
        if len(rows):
            _stretch(keys, rows, argsort_rows(keys[rows]), velocity, bool(self.ties_count))
        velocity += keys
        return velocity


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
def _list_doubtful(keys: np.ndarray, velocity: np.ndarray, rows: np.ndarray) -> int:
    """List and count the rows in which no key passes the next one within half of the step."""
    count = 0
    for row in range(len(keys)):
        passes = False
        for column in range(1, keys.shape[1]):
            gap = keys[row, column] - keys[row, column - 1]
            closing = velocity[row, column - 1] - velocity[row, column]
            if gap * closing > 0 and abs(closing) > 2 * abs(gap):
                passes = True
                break
        rows[count] = row
        count += not passes
    return count


@compiled
def _stretch(
    keys: np.ndarray, rows: np.ndarray, orders: np.ndarray, velocity: np.ndarray, ties_count: bool
) -> None:
    """In these rows, stretch a step that crosses no plane until it just crosses the first (Eq. 35).

    That plane lies between two keys that are side by side in the row's order.
    """
    for index in range(len(rows)):
        row, order = rows[index], orders[index]
        # The fastest rise among the keys that equal the one before, and among those below them.
        first_crossing, key, rise, lower_key, lower_rise = np.inf, -np.inf, 0.0, -np.inf, 0.0
        for position in range(keys.shape[1]):
            own, speed = keys[row, order[position]], velocity[row, order[position]]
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
