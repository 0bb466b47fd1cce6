"""Random choices for the moves. numpy's generator would cost a call for each of some twenty."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.solver.core.compiling.compiled import Record, helper
from tssp_pymoo.solver.core.records import LEFT, RIGHT, Plan, padded_copy

Dice = np.ndarray
_STEP, _FIRST, _SECOND = np.array(
    [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64
)
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)


def new_dice(rng: Generator) -> Dice:
    return padded_copy(rng.integers(2**64, size=1, dtype=np.uint64))


@helper
def _bits(dice: Dice) -> int:
    """The top 32 bits of SplitMix64 (Steele, Lea and Flood 2014)."""
    dice[0] += _STEP
    mixed = (dice[0] ^ (dice[0] >> np.uint64(30))) * _FIRST
    mixed = (mixed ^ (mixed >> np.uint64(27))) * _SECOND
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@helper
def uniform(dice: Dice) -> float:
    return _bits(dice) * 2.0**-32


@helper
def exponential(dice: Dice) -> float:
    """A draw from the exponential distribution with a mean of 1."""
    return _EXPONENTIAL[_bits(dice) & 1023]


@helper
def below(limit: int, dice: Dice) -> int:
    return (_bits(dice) * limit) >> 32


@helper
def any_trip(plan: Plan, dice: Dice) -> tuple[int, int]:
    index = 1 + below(plan.counts[LEFT] + plan.counts[RIGHT] - 2, dice)
    side = np.int64(index >= plan.counts[LEFT])
    return side, index - side * (plan.counts[LEFT] - 1)  # type: ignore[return-value]


@helper
def position_at(plan: Plan, side: int, time: float) -> int:
    """Where a crane's trips that mostly lie after `time` begin."""
    index = 1
    for position in range(1, plan.counts[side]):
        index += plan.trips[side, position].start + plan.trips[side, position].end < 2 * time
    return index


@helper
def position_for(plan: Plan, side: int, trip: Record, near: bool, spare: int, dice: Dice) -> int:
    """A position among a crane's trips or `spare` more: any, or one `near` the trip in time."""
    last = plan.counts[side] - 1 + spare
    if not near:
        return 1 + below(last, dice)
    offset = below(3, dice) + below(3, dice) - 2
    return max(min(position_at(plan, side, trip.start) + offset, last), 1)


@helper
def other_trip(plan: Plan, trip: Record, near: bool, dice: Dice) -> tuple[int, int]:
    side, index = any_trip(plan, dice)
    return side, position_for(plan, side, trip, True, 0, dice) if near else index
