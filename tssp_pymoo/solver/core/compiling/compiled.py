"""How our functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config, njit, types
from numba.extending import models, overload, register_model, typeof_impl

from tssp_pymoo.solver.core.compiling.cache import cached
from tssp_pymoo.solver.core.compiling.interpreting import always_interpreted, either_way
from tssp_pymoo.solver.core.records import Clearances, Plan, Tables

_Function = TypeVar("_Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""

FUNCTIONS: set[Callable[..., Any]] = set()
"""All that can be compiled, of the modules that are loaded."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL. Only Python can call the result.

    The function must not allocate. That lets numba drop its reference counting, which
    otherwise costs more than the decoding itself.
    """
    FUNCTIONS.add(function)
    if config.DISABLE_JIT:
        return cast(_Function, always_interpreted(function))
    return cast(_Function, either_way(function, cached(function, nogil=True, **_OPTIONS)))


def helper(function: _Function) -> _Function:
    """Let compiled code call a function, and inline it. For other callers it stays plain Python."""
    FUNCTIONS.add(function)
    if config.DISABLE_JIT:
        return function
    dispatcher = njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    # numba would compile it anew for each constant and each width of integer that it is given.
    template = dispatcher.get_call_template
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


class _Whole(types.NamedTuple):
    """The type of a named tuple that is handed on in one piece.

    numba would take it apart at each call, and `Tables` has 80 parts.
    """


@typeof_impl.register(Plan)
@typeof_impl.register(Tables)
def _type_of(value: tuple[Any, ...], context: Any) -> _Whole:
    return _Whole([typeof_impl(part, context) for part in value], type(value))


@register_model(_Whole)
class _WholeModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument
