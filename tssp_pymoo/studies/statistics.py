"""Tests of whether variants differ. A p-value is None where the runs cannot give one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from tssp_pymoo.studies.results import Results

LEVEL = 0.05
FEWEST_PAIRS = 6  # with fewer, no two-sided signed-rank test can reach the level


class Comparison(NamedTuple):
    p: float | None
    corrected_p: float | None
    effect: float
    """Vargha and Delaney's A: the chance that a run of the reference beats one of the other."""


def compare(results: Results, instance: str) -> dict[str, Comparison]:
    """Wilcoxon's signed-rank test of each variant against the first, paired by seed."""
    reference, *others = results.variants
    ours, tests = results.runs[instance, reference], {}
    for variant in others:
        theirs = results.runs[instance, variant]
        pairs = [(ours[seed].total, theirs[seed].total) for seed in ours if seed in theirs]
        if pairs:
            a, b = np.round(pairs, 6).T
            effect = stats.mannwhitneyu(b, a, method="asymptotic").statistic / len(pairs) ** 2
            tests[variant] = signed_rank_p(np.round(a - b, 6)), float(effect)
    corrected = iter(holm([p for p, _ in tests.values() if p is not None]))
    return {
        variant: Comparison(p, None if p is None else next(corrected), effect)
        for variant, (p, effect) in tests.items()
    }


def signed_rank_p(differences: np.ndarray) -> float | None:
    if len(differences) < FEWEST_PAIRS:
        return None
    return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which scipy lacks."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(scaled).clip(max=1)
    return corrected.tolist()


def friedman(results: Results) -> tuple[dict[str, float], float | None]:
    """Mean ranks and Friedman's p. The blocks are instances, or the seeds of a single one."""
    blocks: list[Sequence[float]] = []
    for instance in results.instances:
        cells = [results.runs[instance, variant] for variant in results.variants]
        seeds = set.intersection(*map(set, cells))
        totals = [[cell[seed].total for cell in cells] for seed in sorted(seeds)]
        if totals:
            blocks += totals if len(results.instances) == 1 else [np.mean(totals, axis=0)]
    if not blocks:
        return {}, None
    table = np.round(blocks, 6)
    ranks = dict(zip(results.variants, stats.rankdata(table, axis=1).mean(axis=0), strict=True))
    if len(table) < 2 or len(ranks) < 3:
        return ranks, None
    differ = np.ptp(table, axis=1).any()
    return ranks, float(stats.friedmanchisquare(*table.T).pvalue) if differ else 1.0
