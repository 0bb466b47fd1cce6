"""A run's winner judged again on fresh draws, where its score depended on chance.

The best of many noisy scores is mostly the luckiest, so it says little of what the genome is worth.
"""

import pickle
import random
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.problems.batch import measured
from tssp_pymoo.problems.layers import with_wrapped
from tssp_pymoo.problems.tssp import (
    TSSP,
    is_overridden,
)
from tssp_pymoo.studies.running.fingerprint import objects_in
from tssp_pymoo.studies.running.isolation import GENERATORS
from tssp_pymoo.studies.runs import TERM_COLUMNS

_DRAWS, _FEWEST_DRAWS = 1000, 30
_MOST_ORDERS_DRAWN = 200_000  # in all draws together
_DRAWN = "_rng", "_uncertainty", "_setbacks"
_FRESH = 2  # sets these random numbers apart from those of the run


class Chance:
    """A watch on whether a TSSP draws any random numbers in a run."""

    def __init__(self, problem: Problem, tssp: TSSP) -> None:
        self._problem, self._tssp = problem, tssp
        own = (part for part in objects_in(problem) if isinstance(part, GENERATORS))
        self._generators = [tssp._rng, *own]
        self._before = self._states()

    def _states(self) -> bytes:
        return pickle.dumps([self._generators, np.random.get_state(), random.getstate()])

    def fresh_scores(self, genome: Any, seed: int) -> dict[str, float] | None:
        """The genome's mean total, terms and violation on new draws. None if nothing is drawn."""
        tssp, is_noisy = self._tssp, self._states() != self._before
        if not (is_noisy or tssp._uncertainty):
            return None
        draws = np.clip(_MOST_ORDERS_DRAWN // max(tssp._size, 1), _FEWEST_DRAWS, _DRAWS)
        if tssp._uncertainty:  # in place, since a wrapper may hold it
            tssp._draw_afresh(int(draws))
        # With delays too, each genome is run many times already.
        count = 1 if not is_noisy else _FEWEST_DRAWS if tssp._uncertainty else draws
        tssp._rng, genomes = np.random.default_rng([seed, _FRESH]), tssp._flat([genome] * count)
        drawn = {key: vars(tssp)[key] for key in _DRAWN if key in vars(tssp)}
        for part in with_wrapped(self._problem):  # pymoo's wrappers hold several copies
            vars(part).update(drawn if isinstance(part, TSSP) else {})
        batch = tssp.decode(genomes)
        scores = {name: batch.objective[name] for name in ("total", *TERM_COLUMNS, "mean_wait")}
        own = measured("term", tssp.terms, batch)
        scores |= dict(zip(tssp.terms, own.T, strict=True))
        scores["total"] = scores["total"] + own.sum(axis=1)
        scores["violation"] = np.zeros(1)
        if self._problem is not tssp or is_overridden(tssp) or tssp._chosen or tssp.constraints:
            judged = Evaluator().eval(self._problem, Population.new(X=genomes))
            scores["total"], scores["violation"] = judged.get("F"), judged.get("CV")
        return {name: float(values.mean()) for name, values in scores.items()}
