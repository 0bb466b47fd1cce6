"""A grid as a grid: what each factor does on average, and how one changes what another does."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from math import nan
from typing import NamedTuple

import numpy as np
from scipy import stats

from tssp_pymoo.studies.analysis.statistics import LEVEL, Scores
from tssp_pymoo.studies.variants import levels_in_words

Factors = Mapping[str, Mapping[str, str]]
"""Each variant's level of each factor."""


class Effect(NamedTuple):
    """A main effect of one factor, or an interaction of two.

    A main effect is the mean change as a factor goes from its first level to this one. An
    interaction is how much larger that change is where the other factor has made its change too.
    """

    grid: str
    factors: tuple[str, ...]
    levels: tuple[str, ...]
    baselines: tuple[str, ...]
    size: float
    low: float
    high: float
    """The upper end of the 95 % interval over the seeds, as `low` is the lower."""
    p: float | None
    """Student's two-sided p, uncorrected."""

    @property
    def label(self) -> str:
        changes = zip(self.factors, self.baselines, self.levels, strict=True)
        return " × ".join(f"{factor}: {first} → {level}" for factor, first, level in changes)


def effects_of(
    instances: Sequence[Mapping[str, Scores]], factors: Factors, origins: Sequence[float]
) -> list[Effect]:
    """The effects of each full grid.

    Over several instances they are in percent of each one's mean distance from its origin.
    """
    found = []
    for (name, axes), cells in _grids(factors).items():
        levels = [list(dict.fromkeys(own)) for own in zip(*cells, strict=True)]
        if len(cells) < np.prod([len(own) for own in levels]) or not instances:
            continue
        samples = [[own[cells[cell]] for cell in product(*levels)] for own in instances]
        # A seed counts only if it is finished in every cell, or the contrasts would be biased.
        if seeds := sorted(set.intersection(*(set(cell) for own in samples for cell in own))):
            values = np.array([[[cell[s] for s in seeds] for cell in own] for own in samples])
            if len(instances) > 1:
                values -= np.reshape(origins, (-1, 1, 1))
                means = np.abs(values.mean(axis=(1, 2), keepdims=True))
                values = 100 * values / np.where(means > 0, means, 1)
            cube = values.mean(axis=0).reshape(*map(len, levels), len(seeds))
            for (chosen, moved, baselines), changes in _contrasts(cube, axes, levels):
                figures = *mean_with_interval(changes), _p_of(changes)
                found.append(Effect(name, chosen, moved, baselines, *figures))
    return found


def _grids(factors: Factors) -> dict[tuple[str, tuple[str, ...]], dict[tuple[str, ...], str]]:
    """The variants of each grid, by its name and factors, and then by their levels."""
    grids: dict[tuple[str, tuple[str, ...]], dict[tuple[str, ...], str]] = defaultdict(dict)
    for variant, own in factors.items():
        if own:
            name = variant.removesuffix(levels_in_words(own))
            grids["" if name == variant else name, tuple(own)][tuple(own.values())] = variant
    return grids


def _contrasts(cube: np.ndarray, axes: Sequence[str], levels: list[list[str]]) -> Iterator[tuple]:
    """Each effect's names, and its size by seed. `cube` has the factors' axes, then the seeds'."""
    indices = range(len(axes))
    for chosen in (*combinations(indices, 1), *combinations(indices, 2)):
        changes = cube.mean(axis=tuple(set(indices) - set(chosen)))
        for axis in range(len(chosen)):
            changes = changes - changes.take([0], axis)
        for place in product(*(range(1, len(levels[index])) for index in chosen)):
            names = (
                tuple(axes[index] for index in chosen),
                tuple(levels[index][at] for index, at in zip(chosen, place, strict=True)),
                tuple(levels[index][0] for index in chosen),
            )
            yield names, changes[place]


def _p_of(sample: np.ndarray) -> float | None:
    if len(sample) < 2:
        return None
    if np.ptp(sample) <= 1e-12 * np.abs(sample).max():  # the test would divide by 0
        return float(not sample.any())
    return float(stats.ttest_1samp(sample, 0).pvalue)


def mean_with_interval(sample: np.ndarray) -> tuple[float, float, float]:
    """The mean and the ends of its interval, by Student's t. One value has no interval."""
    mean, size = float(sample.mean()), len(sample)
    half = (
        stats.t.ppf(1 - LEVEL / 2, size - 1) * sample.std(ddof=1) / size**0.5 if size > 1 else nan
    )
    return mean, mean - float(half), mean + float(half)
