"""The measures of a front that depend on the other runs on its instance, and so are not stored."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pymoo.indicators.hv import Hypervolume
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from tssp_pymoo.studies.runs import SHORTFALL, Outcome

_MARGIN = 0.1  # of an objective's range, so that the ends of a front count too


def measure_fronts(
    variants: Sequence[dict[int, Outcome]], stated: Sequence[float] | None
) -> Sequence[float] | None:
    """Add those measures to one instance's runs. Gives the reference point, if there is one."""
    places = [(runs, seed) for runs in variants for seed, run in runs.items() if run.front]
    if not places:
        return stated
    fronts = [np.array(runs[seed].front) for runs, seed in places]
    points = np.unique(np.vstack(fronts), axis=0)
    best = points[NonDominatedSorting().do(points, only_non_dominated_front=True)]
    ranges = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    # Where the front of them all has one value, an objective goes by the range of all points.
    spans = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), ranges)
    point = points.max(axis=0) + _MARGIN * ranges if stated is None else np.array(stated)
    distance, box = IGDPlus(best / spans), point - points.min(axis=0)
    falls_short = not all((front < point).all(axis=1).any() for front in fronts)
    for (runs, seed), front in zip(places, fronts, strict=True):
        run, terms = runs[seed], {"igd_plus": float(distance(front / spans))}
        if stated is None:
            terms["hypervolume"] = float(Hypervolume(ref_point=point / box)(front / box))
            run = replace(run, total=-terms["hypervolume"])
        if falls_short:  # as COCO does, since all such fronts have the same hypervolume of 0
            terms[SHORTFALL] = float(np.linalg.norm((front - point).clip(0) / ranges, axis=1).min())
        runs[seed] = replace(run, terms={**run.terms, **terms})
    return point.tolist()
