"""How operators fit pymoo: the way that it calls them, and the way that it tunes them."""

import numbers
from functools import partial
from typing import Any

from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.variable import Real, Variable, get

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number


def operator(name: str, value: Any) -> Any:
    if isinstance(value, type):
        raise InputError(f"{name} must be an object: write {value.__name__}()")
    if value is not None and not callable(value):
        raise InputError(f"{name} must be an operator or None, not {value!r}")
    return value


def called(part: Any, *arguments: Any) -> Any:
    """What an operator gives. One of pymoo's mutations serves as a neighbourhood."""
    if not isinstance(part, Mutation):
        return part(*arguments)
    genomes, swarm, rng = arguments
    genomes = genomes if swarm.n_keys else genomes >= 0.5  # a mutation of bits needs booleans
    return part(swarm.problem, Population.new(X=genomes), random_state=rng).get("X")


def label_of(value: Any) -> str:
    """A short name for an operator, an algorithm or an option's value."""
    if value is None or isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, numbers.Real):
        return f"{float(value):g}"
    if isinstance(value, str | tuple | list):
        return str(value)
    value = value.func if isinstance(value, partial) else value
    return getattr(value, "__name__", type(value).__name__)


def refuse_stray(operator: object, keywords: dict[str, Any]) -> None:
    """Refuse keywords that cannot be pymoo's, since a misspelt `rng` would leave a run unseeded.

    pymoo may hand an operator any keyword, but only together with one of these two.
    """
    if keywords and not keywords.keys() & {"random_state", "algorithm"}:
        names = ", ".join(map(repr, sorted(keywords)))
        raise TypeError(f"a call of {type(operator).__name__} has no option {names}")


class Tunable:
    """An attribute that reads as a number, and that pymoo's `get_params` finds as a `Real`.

    `bounds` are where a tuner looks. A `Real` of the user's brings its own. If it `varies`, it
    may also be a function, which is kept as it is.
    """

    def __init__(
        self, bounds: tuple[float, float], *, varies: bool = False, **limits: float
    ) -> None:
        self._bounds, self._varies, self._limits = bounds, varies, {"least": 0.0} | limits

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, holder: Any, owner: type | None = None) -> Any:
        return self if holder is None else get(vars(holder)[self._name])

    def __set__(self, holder: Any, value: Any) -> None:
        if isinstance(value, Variable):
            if value.value is not None:
                number(self._name, value.value, **self._limits)
        elif not (self._varies and callable(value)):
            value = Real(number(self._name, value, **self._limits), bounds=self._bounds)
        vars(holder)[self._name] = value
