"""Cheap copies of a problem, since pymoo's history makes one in every generation."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any, TypeVar

_Problem = TypeVar("_Problem")


def copy_sharing(problem: _Problem, fixed: Iterable[object], memo: dict[int, Any]) -> _Problem:
    """A deep copy that shares the parts which never change. `memo` is that of `__deepcopy__`."""
    for part in fixed:
        memo.setdefault(id(part), part)
    twin = memo[id(problem)] = object.__new__(type(problem))
    vars(twin).update(deepcopy(vars(problem), memo))
    return twin
