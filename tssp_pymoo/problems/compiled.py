"""How our functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""


def compiled(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL.

    The function must not allocate. That lets numba drop its reference counting, which
    otherwise costs more than the decoding itself.
    """
    return cast(_Function, njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def helper(function: _Function) -> _Function:
    """Like `compiled`, for functions that only compiled code calls. They compile faster."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, njit(error_model="numpy", _nrt=False, **options)(function))
