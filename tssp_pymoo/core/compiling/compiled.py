"""How our functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.extending import overload

from tssp_pymoo.core.compiling.cache import say_once
from tssp_pymoo.core.compiling.interpreting import either_way
from tssp_pymoo.core.records import Clearances

_Function = TypeVar("_Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""

FUNCTIONS: set[Callable[..., Any]] = set()
"""All that can be compiled, of the modules that are loaded."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
try:
    from tssp_pymoo.core.compiling.numba_pipeline import Pipeline

    _OPTIONS["pipeline_class"] = Pipeline
except ImportError:  # numba's own way gives the same results, in twice the time
    pass


def compiled(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL. Only Python can call the result.

    The function must not allocate. That lets numba drop its reference counting, which
    otherwise costs more than the decoding itself.
    """
    FUNCTIONS.add(function)
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    try:
        from tssp_pymoo.core.compiling.numba_cache import cache_for

        dispatcher._cache = cache_for(function)
    except (ImportError, AttributeError, TypeError) as error:  # numba's private names have changed
        say_once("used with this numba", error)
    return cast(_Function, either_way(function, dispatcher))


def helper(function: _Function) -> _Function:
    """Let compiled code call a function, and inline it. For other callers it stays plain Python."""
    FUNCTIONS.add(function)
    dispatcher = njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    # numba would compile it anew for each constant and each width of integer that it is given.
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(_general, args)), kws)
    function._numba_type_ = types.Dispatcher(dispatcher)  # type: ignore[attr-defined]
    _dispatchers.append(dispatcher)
    return function


_dispatchers: list[Any] = []  # a type has only a weak reference to its own


def by_dwell(home: _Function, stay: _Function) -> _Function:
    """The one of two helpers that suits the tables, which are their first argument.

    The choice is made as the caller is compiled, so neither kind of rack pays for the other.
    """

    def chosen(tables: Any, *arguments: Any) -> Any:
        return (stay if tables.stays else home)(tables, *arguments)

    @overload(chosen, jit_options={"forceinline": True, **_OPTIONS}, strict=False)
    def choose(tables: Any, *_: Any) -> Any:
        timing = tables[tables.fields.index("timing")].instance_class
        return stay if timing is Clearances else home

    return cast(_Function, chosen)


def _general(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
