"""How operators fit pymoo: the way that it calls them, and the way that it tunes them."""

from typing import Any

from pymoo.core.variable import Real, Variable, get

from tssp_pymoo.model.values.checks import number


def refuse_stray(operator: object, keywords: dict[str, Any]) -> None:
    """Refuse keywords that cannot be pymoo's, since a misspelt `rng` would leave a run unseeded.

    pymoo may hand an operator any keyword, but only together with one of these two.
    """
    if keywords and not keywords.keys() & {"random_state", "algorithm"}:
        names = ", ".join(map(repr, sorted(keywords)))
        raise TypeError(f"a call of {type(operator).__name__} has no option {names}")


class Tunable:
    """An attribute that reads as a number, and that pymoo's `get_params` finds as a `Real`.

    `bounds` are where a tuner looks. A `Real` of the user's brings its own.
    """

    def __init__(self, bounds: tuple[float, float], **limits: float) -> None:
        self._bounds, self._limits = bounds, {"least": 0.0} | limits

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, holder: Any, owner: type | None = None) -> Any:
        return self if holder is None else get(vars(holder)[self._name])

    def __set__(self, holder: Any, value: Any) -> None:
        if not isinstance(value, Variable):
            value = Real(number(self._name, value, **self._limits), bounds=self._bounds)
        elif value.value is not None:
            number(self._name, value.value, **self._limits)
        vars(holder)[self._name] = value
