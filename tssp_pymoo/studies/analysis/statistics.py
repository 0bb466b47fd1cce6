"""Tests of whether variants differ. A p-value is None where the runs cannot give one."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from tssp_pymoo.problems.scores import INFEASIBLE
from tssp_pymoo.studies.runs import significant

LEVEL = 0.05
FEWEST_PAIRS = 6  # with fewer, no two-sided signed-rank test can reach the level

Scores = Mapping[int, float]
"""The scores of a variant's runs, by seed."""
Test = Literal["signed-rank", "rank-sum"]
Verdict = Literal["better", "worse", "tie", "too few runs"]


class Comparison(NamedTuple):
    """The test of another variant against the reference."""

    p: float | None
    corrected_p: float | None
    effect: float
    """Vargha and Delaney's A: the chance that a run of the reference beats one of the other."""
    verdict: Verdict
    """How the other variant does."""


def compare(
    reference: Scores, others: Mapping[str, Scores], test: Test = "signed-rank"
) -> dict[str, Comparison]:
    """Wilcoxon's test of each against the reference, with Holm's correction."""
    found = {
        name: own for name, scores in others.items() if (own := TESTS[test](reference, scores))
    }
    tested = {name: own.p for name, own in found.items() if own.p is not None}
    corrected = dict(zip(tested, holm(list(tested.values())), strict=True))
    return {
        name: Comparison(
            own.p, corrected.get(name), own.effect, _verdict(own, corrected.get(name), len(tested))
        )
        for name, own in found.items()
    }


class _Tested(NamedTuple):
    p: float | None
    least_p: float
    """What it would be if one variant won every time."""
    effect: float
    is_worse: bool
    """The side that the test found, which the means or A need not share."""


def _signed_rank(reference: Scores, other: Scores) -> _Tested | None:
    if not (seeds := [seed for seed in reference if seed in other]):
        return None
    a, b = _tidied([(reference[seed], other[seed]) for seed in seeds]).T
    rises = _rises(a, b)
    p, changes = signed_rank_p(rises) if len(a) >= FEWEST_PAIRS else None, rises[rises != 0]
    is_worse = stats.rankdata(np.abs(changes)) @ np.sign(changes) > 0
    return _Tested(p, 0.5 ** (len(a) - 1), _effect(a, b), is_worse)


def _rank_sum(reference: Scores, other: Scores) -> _Tested | None:
    if not (reference and other):
        return None
    a, b = (_tidied([list(own.values())])[0] for own in (reference, other))
    least, effect = 2 / math.comb(len(a) + len(b), len(a)), _effect(a, b)
    p = float(stats.mannwhitneyu(a, b).pvalue) if np.ptp([*a, *b]) else 1.0
    return _Tested(p if least < LEVEL else None, least, effect, effect > 0.5)


TESTS = {"signed-rank": _signed_rank, "rank-sum": _rank_sum}


def _effect(a: np.ndarray, b: np.ndarray) -> float:
    return float(((b[:, None] > a).sum() + (b[:, None] == a).sum() / 2) / (len(a) * len(b)))


def _tidied(table: Sequence[Sequence[float]]) -> np.ndarray:
    return np.vectorize(significant)(table)


def _rises(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The differences, rounded so that equal ones tie whatever arithmetic has done to them."""
    return np.array([float(f"{rise:.7g}") for rise in after - before])


def _verdict(tested: _Tested, corrected_p: float | None, tests: int) -> Verdict:
    if corrected_p is not None and corrected_p < LEVEL:
        return "worse" if tested.is_worse else "better"
    # Where even a win on every seed would not pass the correction, a tie would mean nothing.
    return "tie" if corrected_p is not None and tests * tested.least_p < LEVEL else "too few runs"


def signed_rank_p(differences: np.ndarray) -> float:
    return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which scipy lacks."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(scaled).clip(max=1)
    return corrected.tolist()


def _standings(scores: np.ndarray) -> list[float]:
    """The columns' places: by their feasible runs' number and mean, or else by mean violation."""
    keys = []
    for column in scores.T:
        feasible = column[column < INFEASIBLE]
        keys.append((-len(feasible), significant((feasible if len(feasible) else column).mean())))
    return [sorted(keys).index(key) for key in keys]


def _blocks(instances: Sequence[Sequence[Scores]]) -> list[Sequence[float]]:
    """The table for Friedman's test: a row for each instance, or for each seed of a lone one."""
    blocks: list[Sequence[float]] = []
    for cells in instances:
        seeds = set.intersection(*map(set, cells))
        if totals := [[cell[seed] for cell in cells] for seed in sorted(seeds)]:
            blocks += totals if len(instances) == 1 else [_standings(np.array(totals))]
    return blocks


def friedman(instances: Sequence[Sequence[Scores]]) -> tuple[list[float], float | None]:
    """The variants' mean ranks and Friedman's p, over instances or a lone one's seeds."""
    if not (blocks := _blocks(instances)):
        return [], None
    table = _tidied(blocks)
    ranks = stats.rankdata(table, axis=1).mean(axis=0).tolist()
    if len(table) < 2 or len(ranks) < 3:
        return ranks, None
    differ = np.ptp(table, axis=1).any()
    return ranks, float(stats.friedmanchisquare(*table.T).pvalue) if differ else 1.0


def critical_difference(instances: Sequence[Sequence[Scores]]) -> float:
    """By how much two of Friedman's mean ranks must differ, in Nemenyi's test."""
    variants, blocks = len(instances[0]), len(_blocks(instances))
    quantile = stats.studentized_range.ppf(1 - LEVEL, variants, np.inf)
    return float(quantile * np.sqrt(variants * (variants + 1) / (12 * blocks)))


def cliques(ranks: Sequence[float], difference: float) -> list[tuple[float, float]]:
    """The longest stretches of ranks within which no two differ significantly."""
    stretches: dict[float, float] = {}
    for low in sorted(ranks):
        within = [rank for rank in ranks if low <= rank < low + difference]
        if len(within) > 1:
            stretches.setdefault(max(within), low)
    return [(low, high) for high, low in stretches.items()]
