"""A permutation problem, for algorithms that move in a box."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.problems.layers import Layers


class RandomKeys(Problem):
    """A problem over permutations, as one over keys in [0, 1] that sort into them (Bean 1994).

    Only the keys' order matters, so IDBO's velocity revision acts on it. In a study it is an
    encoding, as in `Variant("idbo", encoding=RandomKeys)`, so that other variants can run on the
    permutations themselves.

    Parameters
    ----------
    problem : pymoo Problem
        It takes a permutation of the numbers from 0 to `n_var` − 1. Its objectives and constraints
        are kept.

    Raises
    ------
    InputError
        If that is no problem over vectors.

    Examples
    --------
    >>> from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
    >>> from tssp_pymoo import RandomKeys
    >>> RandomKeys(create_random_tsp_problem(3)).permutation([0.7, 0.1, 0.4]).tolist()
    [1, 2, 0]
    """

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem) or problem.n_var < 1 or getattr(problem, "vars", None):
            raise InputError(f"RandomKeys needs a problem over permutations, not {problem!r:.60}")
        # Not as an attribute of its own, or it would be taken for a problem of the same genomes.
        self._held, self.layers = [problem], Layers(problem.n_var, keys_are_sorted=True)
        counts = problem.n_var, problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
        super().__init__(*counts, xl=0.0, xu=1.0, vtype=float)

    def permutation(self, keys: ArrayLike) -> np.ndarray:
        """The permutation that some keys stand for.

        Parameters
        ----------
        keys : array
            A genome, such as a result's `X`, or a row for each of many.

        Returns
        -------
        ndarray of int
            The positions of the keys, from the least key to the greatest.
        """
        return np.argsort(keys, axis=-1, kind="stable")

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update(self._held[0].evaluate(self.permutation(x), return_as_dictionary=True))

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Any:
        return self._held[0].pareto_front(*args, **kwargs)
