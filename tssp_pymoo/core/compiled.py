"""How our functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types

from tssp_pymoo.core.cache import cache_for

_Function = TypeVar("_Function", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""


def compiled(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL.

    The function must not allocate. That lets numba drop its reference counting, which
    otherwise costs more than the decoding itself.
    """
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    dispatcher._cache = cache_for(function)
    return cast(_Function, dispatcher)


def helper(function: _Function) -> _Function:
    """Like `compiled`, for functions that only compiled code calls. They compile faster."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    dispatcher = njit(error_model="numpy", _nrt=False, **options)(function)
    # numba would compile it anew for each constant and each width of integer that it is given.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(_general, args)), kws)
    return cast(_Function, dispatcher)


def _general(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
