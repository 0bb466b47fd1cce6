"""How the four groups move on the binary layer (Eq. 25–30). H is a count of ones."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.solver.core.compiling.compiled import compiled, helper

ROLLING, BREEDING, FORAGING, STEALING = range(4)


@dataclass(frozen=True)
class HammingStep:
    """The paper's `BinaryStep` (Eq. 25–30), which flips bits by Hamming weights and distances.

    A rolling beetle flips bits that it has just changed, and bits that it shares with the worst.
    Breeding and foraging ones keep their number of ones near that of X* and of X^b. A stealing
    one takes the bits of X^b, with some flipped.
    """

    def __call__(
        self,
        bits: np.ndarray,
        previous: np.ndarray,
        groups: np.ndarray,
        swarm: Swarm,
        rng: Generator,
    ) -> np.ndarray:
        bits, previous = (np.ascontiguousarray(array, bool) for array in (bits, previous))
        best, latest_best, worst = (
            genome[swarm.n_keys :] >= 0.5 for genome in (swarm.best, swarm.latest_best, swarm.worst)
        )
        trials, loci = np.empty_like(bits), np.empty(bits.shape[1], np.int64)
        parameters = float(swarm.k), float(swarm.b), (1 - swarm.progress) * bits.shape[1] / 2
        _step(bits, previous, groups, (best, latest_best, worst), parameters, trials, loci, rng)
        return trials


@helper
def _round(value: float) -> int:
    return int(value + 0.5)


@helper
def _randi(limit: float, rng: Generator) -> int:
    return int(rng.random() * (_round(abs(limit)) + 1))


@helper
def _ones(bits: np.ndarray) -> int:
    count = 0
    for locus in range(len(bits)):
        count += bits[locus]
    return count


@helper
def _where(a: np.ndarray, b: np.ndarray, differ: bool, loci: np.ndarray) -> int:
    """List the loci at which `a` and `b` differ, or agree. Return how many they are."""
    found = 0
    for locus in range(len(a)):
        loci[found] = locus
        found += (a[locus] != b[locus]) == differ
    return found


@helper
def _holding(bits: np.ndarray, value: bool, loci: np.ndarray) -> int:
    found = 0
    for locus in range(len(bits)):
        loci[found] = locus
        found += bits[locus] == value
    return found


@helper
def _flip(
    trial: np.ndarray, source: np.ndarray, loci: np.ndarray, count: int, rng: Generator
) -> None:
    """At `count` random ones of `loci`, or all, set `trial` to the opposite of `source`."""
    for taken in range(min(count, len(loci))):
        pick = taken + int(rng.random() * (len(loci) - taken))
        locus, loci[pick] = loci[pick], loci[taken]
        trial[locus] = not source[locus]


@helper
def _within_region(
    trial: np.ndarray,
    source: np.ndarray,
    ones: int,
    region: tuple[int, int],
    loci: np.ndarray,
    rng: Generator,
) -> None:
    """Flip ones and zeros of `source`, then bring H back into the region (Eq. 26 and 28)."""
    low, high = region
    _flip(trial, source, loci[: _holding(source, True, loci)], _randi(high - ones, rng), rng)
    _flip(trial, source, loci[: _holding(source, False, loci)], _randi(ones - low, rng), rng)
    # Undoing flips comes first. It falls short only if `source` lies outside the region.
    for undo_only in (True, False):
        weight, found = _ones(trial), 0
        if low <= weight <= high:
            return
        for locus in range(len(trial)):
            loci[found] = locus
            flipped = trial[locus] != source[locus]
            found += trial[locus] == (weight > high) and (flipped or not undo_only)
        _flip(trial, trial, loci[:found], max(weight - high, low - weight), rng)


@compiled
def _step(
    bits: np.ndarray,
    previous: np.ndarray,
    groups: np.ndarray,
    leaders: tuple[np.ndarray, np.ndarray, np.ndarray],
    parameters: tuple[float, float, float],
    trials: np.ndarray,
    loci: np.ndarray,
    rng: Generator,
) -> None:
    (best, latest_best, worst), (k, b, radius), size = leaders, parameters, bits.shape[1]
    for row in range(len(bits)):
        x, trial, group = bits[row], trials[row], groups[row]
        source = latest_best if group == BREEDING else best if group == STEALING else x
        for locus in range(size):
            trial[locus] = source[locus]
        if group == ROLLING:  # Eq. 25
            changed = _where(x, previous[row], True, loci)
            _flip(trial, x, loci[:changed], _round(k * _ones(previous[row])), rng)
            as_worst = _where(x, worst, False, loci)
            _flip(trial, x, loci[:as_worst], _round(b * (size - as_worst)), rng)
        elif group == STEALING:  # Eq. 30
            distance = _where(x, latest_best, True, loci) + _where(x, best, True, loci)
            _flip(trial, best, loci[: _where(x, x, False, loci)], _randi(distance / 2, rng), rng)
        else:  # Eq. 27 and 29
            centre = _ones(latest_best if group == BREEDING else best)
            region = max(centre - int(radius), 0), min(centre + int(radius), size)
            _within_region(trial, source, _ones(x), region, loci, rng)
