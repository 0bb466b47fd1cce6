"""Keeps one run's problem from leaving any state to the next.

Copying a problem is not enough, since a function is never copied. It may keep a random generator or
a count in its closure, its defaults or its module, and the runs in one process would share that.
"""

import contextlib
import copy
import dis
import random
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.problems.tssp import (
    TSSP,
)
from tssp_pymoo.studies.running.fingerprint import globals_used, is_users, objects_in

GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_INSTALLED = sysconfig.get_path("purelib"), sysconfig.get_path("platlib")
_LOGGING = "append", "extend"
_ONE_AT_A_TIME = threading.RLock()  # the threads of a cluster's worker share its modules


class _Slot(NamedTuple):
    """A value that a function keeps, and what puts another in its place."""

    value: Any
    put: Callable[[Any], None]
    is_read: bool = True
    """False for a list that the function only appends to, which cannot change its results."""


@contextlib.contextmanager
def isolated(sources: tuple[Any, ...], seed: int) -> Iterator[list[Any]]:
    """Give copies of what makes a problem. Meanwhile, the user's functions keep only copies too.

    The global generators of numpy and Python are seeded for that time. A list that serves as a log
    stays the user's own.
    """
    objects = objects_in(*sources)
    slots = [slot for own in objects if _is_local_function(own) for slot in _slots_of(own)]
    read = {id(slot.value) for slot in slots if slot.is_read}
    memo = {id(slot.value): slot.value for slot in slots if id(slot.value) not in read}
    if not any(is_users(own) or is_users(type(own)) for own in objects):
        yield [_copy(source, memo) for source in sources]
        return
    with _ONE_AT_A_TIME:
        states = np.random.get_state(), random.getstate()
        try:
            for slot in slots:
                slot.put(_copy(slot.value, memo))
            for problem in (own for own in objects if isinstance(own, TSSP)):
                # A TSSP's copies would share these, unless they are copied first.
                _copy([own for own in (problem.terms, problem.constraints) if own], memo)
            np.random.seed(seed % 2**32)
            random.seed(seed)
            yield [_copy(source, memo) for source in sources]
        finally:
            for slot in slots:
                slot.put(slot.value)
            np.random.set_state(states[0])
            random.setstate(states[1])


def _is_local_function(value: Any) -> bool:
    """Whether it is a function of the user's, and not of an installed library."""
    if not (isinstance(value, FunctionType) and is_users(value)):
        return False
    path = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    return not path.startswith(_INSTALLED)


def _slots_of(function: FunctionType) -> Iterator[_Slot]:
    code, names = function.__code__, function.__globals__
    read = set(_names_read(code))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        yield _Slot(cell.cell_contents, partial(setattr, cell, "cell_contents"), name in read)
    for name in ("__defaults__", "__kwdefaults__", "__dict__"):
        yield _Slot(getattr(function, name), partial(setattr, function, name))
    for name in globals_used(function):
        if not isinstance(names[name], ModuleType):
            yield _Slot(names[name], partial(names.__setitem__, name), name in read)


def _names_read(code: CodeType) -> Iterator[str]:
    for step, following in pairwise(dis.get_instructions(code)):
        if isinstance(step.argval, CodeType):
            yield from _names_read(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and following.argval not in _LOGGING:
            yield step.argval


def _copy(value: Any, memo: dict[int, Any]) -> Any:
    """A deep copy, or the value itself if it is an open file or the like."""
    known = len(memo)
    try:
        return value if type(value) is object else copy.deepcopy(value, memo)
    except Exception:  # compiled types refuse in many ways
        for half_made in list(memo)[known:]:
            del memo[half_made]
        return value
