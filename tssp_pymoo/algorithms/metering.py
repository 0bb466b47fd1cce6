"""Counts and caps the evaluations that operators make, which no evaluator hears of."""

import math
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.budget import evaluations_left


class Metered:
    """A problem as an algorithm's operators get it. It is the same in all but `evaluate`.

    The last evaluation of the budget is kept for the algorithm, which must judge what they found.
    """

    __slots__ = "__wrapped__", "_algorithm"
    __wrapped__: Any
    _algorithm: Any

    def __init__(self, problem: Problem, algorithm: Any) -> None:
        object.__setattr__(self, "__wrapped__", unmetered(problem))
        object.__setattr__(self, "_algorithm", algorithm)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self.__wrapped__.__class__

    def __getattr__(self, name: str) -> Any:
        if name == "__deepcopy__":  # the problem's own would give a copy that is not metered
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.__wrapped__, name, value)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return Metered, (self.__wrapped__, self._algorithm)

    def evaluate(self, X: Any, *args: Any, **options: Any) -> Any:
        """As the problem's own. The values of a row that the budget cannot pay for are infinite."""
        problem = self.__wrapped__
        is_single = not isinstance(X, list | np.ndarray) or (len(X) > 0 and np.isscalar(X[0]))
        count = 1 if is_single else len(X)
        paid = math.ceil(max(min(count, evaluations_left(self._algorithm) - 1), 0))
        self._algorithm.evaluator.n_eval += paid
        if paid == count:
            return problem.evaluate(X, *args, **options)
        widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        names = options.get("return_values_of") or [name for name in widths if widths[name]]
        found = {name: np.full((count, widths.get(name, 1)), np.inf) for name in names}
        if paid:
            known = problem.evaluate(X[:paid], *args, **options | {"return_as_dictionary": True})
            for name, values in found.items():
                values[:paid] = known[name]
        found = {name: values[0] if is_single else values for name, values in found.items()}
        if options.get("return_as_dictionary"):
            return found
        return found[names[0]] if len(names) == 1 else tuple(found.values())


def unmetered(problem: Any) -> Any:
    return problem.__wrapped__ if type(problem) is Metered else problem


class OwnEvaluator(Evaluator):
    """An algorithm's own evaluator. It counts for itself, and so goes past any meter."""

    def _eval(self, problem: Problem, *args: Any, **kwargs: Any) -> None:
        super()._eval(unmetered(problem), *args, **kwargs)
