"""The share of all runs' targets that a variant has reached after so many evaluations."""

import numpy as np

from tssp_pymoo.studies.analysis.results import Results

TARGETS = 30  # for each instance
_FINEST = 1e-8  # of the first error


def targets_of(results: Results, instance: str) -> np.ndarray:
    """Totals whose errors fall by equal factors, from the runs' median first to the least above 0.

    An error counts from the optimum, or from the best run if none is known.
    """
    runs = [run for name in results.variants for run in results.runs[instance, name].values()]
    totals = [step.total for run in runs for step in run.trace]
    if not totals:
        return np.empty(0)
    known = results.instances[instance]
    best = min(totals + ([] if known is None else [results.sign * known]))
    first = np.median([run.trace[0].total for run in runs if run.trace]) - best
    if first <= 0:
        return np.full(TARGETS, best)
    least = max(min(total - best for total in totals if total > best), _FINEST * first)
    return best + np.geomspace(first, least, TARGETS) * (1 + 1e-9)


def ecdf_of(results: Results) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each variant's curve: the evaluations at which its share rises, and the share from then."""
    targets, curves = {name: targets_of(results, name) for name in results.instances}, {}
    for variant in results.variants:
        needed = [
            run.evaluations_to(target) or np.inf
            for instance, own in targets.items()
            for run in results.runs[instance, variant].values()
            for target in own
        ]
        steps, counts = np.unique(needed, return_counts=True)
        if (reached := np.isfinite(steps)).any():
            curves[variant] = steps[reached], counts.cumsum()[reached] / len(needed)
    return curves
