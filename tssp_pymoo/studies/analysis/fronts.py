"""How far each run's front lies from the best that any run has found."""

from collections.abc import Sequence

import numpy as np
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting


def igd_plus(fronts: Sequence[Sequence[Sequence[float]]]) -> list[float | None]:
    """Each front's IGD+ from the front of them all, on which each objective spans 0 to 1."""
    if not any(len(front) for front in fronts):
        return [None] * len(fronts)
    points = np.unique([point for front in fronts for point in front], axis=0)
    best = points[NonDominatedSorting().do(points, only_non_dominated_front=True)]
    # Where that front has one value, an objective is measured by the range of all points.
    spans = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), np.ptp(points, axis=0))
    spans[spans == 0] = 1
    distance = IGDPlus(best / spans)
    return [float(distance(np.array(front) / spans)) if len(front) else None for front in fronts]
