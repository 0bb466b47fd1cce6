"""What a study's variants run on: an order list, or a ready pymoo problem."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.problems.encodings import EncodingChoice
from tssp_pymoo.problems.tssp import tssp_in

Factory = Callable[..., Problem]


class NamedProblem(NamedTuple):
    name: str
    problem: Problem


Subject = Instance | NamedProblem


def named_problem(problem: Problem, name: str | None) -> NamedProblem:
    tssp = tssp_in(problem)
    return NamedProblem(name or (tssp and tssp.instance.name) or problem.name(), problem)


def problem_for(
    subject: Subject, factory: Factory, weights: Weights, encoding: EncodingChoice
) -> Problem:
    """A fresh problem. The factory gets only the keywords that are not at their defaults."""
    options: dict[str, Any] = {} if encoding == "double" else {"encoding": encoding}
    if isinstance(subject, NamedProblem):
        if options:
            raise InputError(f"it is a ready problem, and cannot take the encoding {encoding!r}")
        problem = deepcopy(subject.problem)
    else:
        options |= {k: v for k, v in vars(weights).items() if v != getattr(Weights, k)}
        try:
            problem = factory(subject, **options)
        except TypeError as error:
            raise InputError(f"the study's problem cannot be built: {error}") from None
    if not isinstance(problem, Problem):
        raise InputError(f"the study's problem must give a pymoo problem, not {problem!r}")
    if problem.n_obj != 1:
        raise InputError(f"a study compares one objective, and this problem has {problem.n_obj}")
    return problem
