"""Our compiled functions, run as the plain Python that they are.

That is about a thousand times slower, but for a tiny job it is over before the compiler would be.
The results are the same to the last bit, since arrays are wrapped to behave as in compiled code: a
number that is read is as wide as need be, and a record has its fields as attributes.
"""

import ctypes
import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

_deadline = ContextVar[float | None]("deadline", default=None)


class TooSlow(Exception):
    """The time for interpreting has run out."""


@contextmanager
def interpreting(seconds: float) -> Iterator[None]:
    """Let this thread interpret every compiled function, and raise `TooSlow` after `seconds`."""
    token = _deadline.set(time.perf_counter() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def either_way(function: Callable[..., Any], compiled: Callable[..., Any]) -> Callable[..., Any]:
    """What calls the compiled function, or the plain one while this thread is `interpreting`."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if (deadline := _deadline.get()) is None:
            return compiled(*arguments)
        return _interpreted(function, arguments, deadline)

    call.compiled = compiled  # type: ignore[attr-defined]
    return call


def always_interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """What calls the plain function however long that takes, as `NUMBA_DISABLE_JIT` asks."""
    return functools.wraps(function)(lambda *arguments: _interpreted(function, arguments, math.inf))


def _interpreted(function: Callable[..., Any], arguments: tuple[Any, ...], deadline: float) -> Any:
    with np.errstate(all="ignore"):  # the random numbers overflow on purpose
        return function(*(_wrapped(argument, deadline) for argument in arguments))


def _wrapped(value: Any, deadline: float) -> Any:
    if isinstance(value, np.ndarray):
        return (_Records if value.dtype.names else _Numbers)(value, deadline)
    if isinstance(value, tuple):
        parts = (_wrapped(part, deadline) for part in value)
        return getattr(value, "_make", tuple)(parts)
    return value.item() if isinstance(value, np.generic) else value


class _Numbers:
    def __init__(self, array: np.ndarray, deadline: float) -> None:
        self._array, self._deadline, self.shape = array, deadline, array.shape

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        found = self._array[index]
        return _Numbers(found, self._deadline) if found.ndim else found.item()

    def __setitem__(self, index: Any, value: Any) -> None:
        # Every long loop writes a number now and then.
        if time.perf_counter() > self._deadline:
            raise TooSlow
        self._array[index] = value


class _Records(dict[Any, Any]):
    """By index: a view of that record. Each is made when it is first asked for."""

    def __init__(self, array: np.ndarray, deadline: float) -> None:
        self._array, self._structure = array, _structure_of(array.dtype)

    def __len__(self) -> int:
        return len(self._array)

    def __missing__(self, index: Any) -> Any:
        position = index if isinstance(index, tuple) else (index,)
        address = self._array[(*position, ...)].ctypes.data
        return self.setdefault(index, self._structure.from_address(address))

    def __setitem__(self, index: Any, record: Any) -> None:
        ctypes.memmove(ctypes.byref(self[index]), ctypes.byref(record), self._array.itemsize)


_structure_of = functools.cache(np.ctypeslib.as_ctypes_type)
