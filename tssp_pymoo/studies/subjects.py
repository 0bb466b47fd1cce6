"""What a study's variants run on: an order list, a wave, or a ready pymoo problem."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.problems.encodings import EncodingChoice
from tssp_pymoo.problems.random_keys import RandomKeys
from tssp_pymoo.problems.tssp import aisles_of, tssp_in

Factory = Callable[..., Problem]


class Unstated:
    """The mark of a default, which a factory's own default then overrules."""


def unstated(value: Any) -> Any:
    return _UnstatedText(value) if isinstance(value, str) else _UnstatedNumber(value)


class _UnstatedText(str, Unstated):
    pass


class _UnstatedNumber(float, Unstated):
    pass


class NamedProblem(NamedTuple):
    name: str
    problem: Problem | Callable[[], Problem]


class NamedWave(NamedTuple):
    name: str
    aisles: tuple[Instance, ...]


Subject = Instance | NamedWave | NamedProblem


def named_problem(problem: Problem | Callable[[], Problem], name: str | None) -> NamedProblem:
    if not isinstance(problem, Problem):
        return NamedProblem(name or str(getattr(problem, "__name__", "problem")), problem)
    tssp = tssp_in(problem)
    return NamedProblem(
        name or (tssp and aisles_of(tssp)[0].instance.name) or problem.name(), problem
    )


def problem_for(
    subject: Subject, factory: Factory, weights: Mapping[str, Any], encoding: EncodingChoice
) -> Problem:
    """A fresh problem. The factory gets only the keywords that the user gave."""
    options: dict[str, Any] = {} if isinstance(encoding, Unstated) else {"encoding": encoding}
    if isinstance(subject, NamedProblem):
        if encoding not in ("double", RandomKeys):
            raise InputError(f"it is a ready problem, and cannot take the encoding {encoding!r}")
        problem = _fresh(subject.problem)
        problem = problem if encoding == "double" else RandomKeys(problem)
    else:
        options |= weights
        try:
            problem = factory(
                [*subject.aisles] if isinstance(subject, NamedWave) else subject, **options
            )
        except TypeError as error:
            raise InputError(f"the study's problem cannot be built: {error}") from None
    if not isinstance(problem, Problem):
        raise InputError(f"the study's problem must give a pymoo problem, not {problem!r}")
    return problem


def _fresh(problem: Problem | Callable[[], Problem]) -> Problem:
    if not isinstance(problem, Problem):
        return problem()
    try:
        return deepcopy(problem)
    except TypeError as error:
        raise InputError(
            f"it cannot be copied for each run ({error}), so give a function that builds it"
        ) from None
