"""How much of a run is spent, read from pymoo's termination criteria."""

import math
import time
from collections.abc import Callable

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

PAPER_GENERATIONS = 300
PAPER_POPULATION = 80


def progress(algorithm: Algorithm) -> float:
    """The share t/T of the run that is over. T is 300 generations where no budget is set."""
    spent = budget_spent(algorithm)
    return min(1.0, (algorithm.n_gen - 1) / PAPER_GENERATIONS if spent is None else spent)


def budget_spent(algorithm: Algorithm) -> float | None:
    """The share of the generations, evaluations or time that is used.

    `termination.perc` will not do: criteria of convergence make it jump about.
    """

    def share(criterion: Termination) -> float | None:
        if isinstance(criterion, MaximumGenerationTermination):
            used, limit = algorithm.n_gen - 1, criterion.n_max_gen
        elif isinstance(criterion, MaximumFunctionCallTermination):
            used, limit = algorithm.evaluator.n_eval, criterion.n_max_evals
        elif isinstance(criterion, TimeBasedTermination):
            used, limit = time.time() - algorithm.start_time, criterion.max_time
        else:
            return None
        return used / limit if limit and limit < math.inf else None

    return _combined(algorithm.termination, share)


def evaluations_left(algorithm: Algorithm) -> float:
    """The evaluations left before the termination's limit, which may be infinite."""

    def excess(criterion: Termination) -> float:
        if isinstance(criterion, MaximumFunctionCallTermination) and criterion.n_max_evals:
            return algorithm.evaluator.n_eval - criterion.n_max_evals
        return -math.inf

    return -(_combined(algorithm.termination, excess) or 0)


def _combined(
    termination: Termination, nearness: Callable[[Termination], float | None]
) -> float | None:
    """How near the end is, by the member of a collection that decides it."""
    members = getattr(termination, "criteria", None) or getattr(termination, "terminations", None)
    if not members:
        return nearness(termination)
    values = [value for member in members if (value := _combined(member, nearness)) is not None]
    return (min if isinstance(termination, TerminateIfAll) else max)(values, default=None)
