"""How our functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.extending import overload, register_jitable

from tssp_pymoo.core.compiling.cache import say_once
from tssp_pymoo.core.records import Clearances

_Function = TypeVar("_Function", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""
_INLINED = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "forceinline": True}


def compiled(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL.

    The function must not allocate. That lets numba drop its reference counting, which
    otherwise costs more than the decoding itself.
    """
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    try:
        from tssp_pymoo.core.compiling.numba_cache import cache_for

        dispatcher._cache = cache_for(function)
    except (ImportError, AttributeError, TypeError) as error:  # numba's private names have changed
        say_once("used with this numba", error)
    return cast(_Function, dispatcher)


def helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls. That is quicker than `compiled`."""
    dispatcher = njit(no_cpython_wrapper=True, **_INLINED)(function)
    # numba would compile it anew for each constant and each width of integer that it is given.
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(_general, args)), kws)
    return cast(_Function, dispatcher)


def anywhere(function: _Function) -> _Function:
    """Let compiled code call a small function too, which stays plain Python for other callers."""
    return cast(_Function, register_jitable(**_INLINED)(function))


def by_dwell(home: _Function, stay: _Function) -> _Function:
    """The one of two helpers that suits the tables, which are their first argument.

    The choice is made as the caller is compiled, so neither kind of rack pays for the other.
    """

    def chosen(*arguments: Any) -> Any:
        raise NotImplementedError("only compiled code can call this")

    @overload(chosen, jit_options=_INLINED, strict=False)
    def choose(tables: Any, *_: Any) -> Any:
        timing = tables[tables.fields.index("timing")].instance_class
        return cast(Any, stay if timing is Clearances else home).py_func

    return cast(_Function, chosen)


def _general(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
