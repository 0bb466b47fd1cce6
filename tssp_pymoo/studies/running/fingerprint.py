"""A digest of everything that decides a run, so that a changed study never reuses old rows.

What it cannot see into, such as compiled code and its objects, it names.
"""

import dis
import functools
import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.declaring import stated_fields
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.operators.pymoo_conventions import Tunable
from tssp_pymoo.problems.tssp import TSSP

# A run is made again after an upgrade of any of these, since they make its numbers.
_DISTRIBUTIONS = "tssp-pymoo", "pymoo", "numpy", "scipy", "numba", "cma", "highspy"
# These are told apart by version. The user's own code is told apart by what it says.
_LIBRARIES = {"tssp_pymoo", "pymoo", "numpy", "scipy", "numba", "cma", *sys.stdlib_module_names}
_LIBRARIES |= {"pandas", "polars", "pyarrow", "xarray", "networkx", "sklearn", "torch", "jax"}
_PYMOO_CACHES = {"pareto_front", "pareto_set", "ideal_point", "nadir_point"}
_DERIVED = "_aisles", "_wave_tables", "vars", "_setbacks", "_rng"  # of a TSSP
_MOST_VISITS = 20
# Python 3.14 keeps a class's annotations in a function, and that knows the class's line number.
_ANNOTATING = "__annotate__", "__annotate_func__"
_UNCOUNTED_NAMES = "__doc__", "__firstlineno__"  # that the body of a class sets


class Fingerprint(NamedTuple):
    digest: str
    unseen: list[str]
    """The names of what it could not see into."""


class _Unseen(NamedTuple):
    name: str


class _Visits(dict[int, list[Any]]):
    """By id: each object that has been described, once for each time."""


def objects_in(*parts: Any) -> list[Any]:
    """The objects that decide what these do: their attributes, and what the user's code names."""
    _describe(parts, (), visits := _Visits())
    return [value for value, *_ in visits.values()]


def fingerprint(*parts: Any) -> Fingerprint:
    visits = _Visits()
    text = json.dumps([_versions(), _describe(parts, (), visits)])
    unseen = {value.name for value, *_ in visits.values() if isinstance(value, _Unseen)}
    return Fingerprint(hashlib.sha256(text.encode()).hexdigest()[:20], sorted(unseen))


@functools.cache
def _versions() -> list[str]:
    return [version(name) for name in _DISTRIBUTIONS]


def _describe(value: Any, within: tuple[int, ...], visits: _Visits) -> Any:
    """`value` as plain data that is the same in every process."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        return repr(value)
    if id(value) in within:
        return "itself"
    if isinstance(value, _Unseen):
        visits[id(value)] = [value]
    describe = functools.partial(_describe, within=(*within, id(value)), visits=visits)
    if isinstance(value, Mapping):
        # The sequence of a TSSP's terms is that of its objectives.
        terms = value.get("terms", {})
        value = {**value, "terms": [*terms.items()]} if _are_terms(terms) else value
        return sorted((describe(item) for item in value.items()), key=str)
    if isinstance(value, set | frozenset):
        return sorted(map(describe, value), key=str)
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, np.ndarray):
        return describe(value.tolist())
    if isinstance(value, np.random.Generator):
        visits[id(value)] = [value]
        return describe(value.bit_generator.state)
    # In a web of objects, the paths to each are beyond counting. The list keeps its id taken.
    visits.setdefault(id(value), []).append(value)
    if len(visits[id(value)]) > _MOST_VISITS:
        return "again"
    if isinstance(value, CodeType):
        return describe([*_instructions(value), value.co_names])
    return [describe(part) for part in _parts(getattr(value, "py_func", value))]


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """What a function does, whatever its docstring and comments. A constant stands as its value."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True):
        if not any(
            own.opname == "STORE_NAME" and own.argval in _UNCOUNTED_NAMES
            for own in (step, following)
        ):
            yield (
                step.opname,
                code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg,
            )


def _are_terms(value: Any) -> bool:
    return isinstance(value, Mapping) and len(value) > 1 and all(map(callable, value.values()))


def _parts(value: Any) -> list[Any]:
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type) and is_users(value):
        members = {
            k: v for k, v in vars(value).items() if k[:2] != "__" or isinstance(v, FunctionType)
        }
        for name in ("_abc_impl", *_ANNOTATING):
            members.pop(name, None)
        return [value.__qualname__, value.__bases__, members]
    if isinstance(value, FunctionType) and is_users(value):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        defaults = value.__defaults__, value.__kwdefaults__
        attributes = sorted(item for item in vars(value).items() if item[0][:2] != "__")
        code = value.__code__
        return [code, defaults, closure, globals_used(value), *_imports(code), *attributes]
    if isinstance(value, Instance):
        return contents_of(value)
    if _is_ours_or_plain(type(value)):
        return [type(value), _state(value)]
    if hasattr(value, "__qualname__") and (callable(value) or hasattr(value, "__get__")):
        return _named(value)
    # A path, a range or a frame keeps its content where only its own pickling finds it.
    try:
        reduced = value.__reduce_ex__(2)
        return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
    except Exception:  # compiled types refuse in many ways
        return [_Unseen(f"{type(value).__module__}.{type(value).__qualname__}")]


def _named(value: Any) -> list[Any]:
    """What tells apart a function or class that is not the user's plain Python."""
    module, name = getattr(value, "__module__", None), value.__qualname__
    if module and is_users(value):
        wrapped = getattr(value, "__wrapped__", None)  # as under functools.cache
        return [module, name, wrapped or _Unseen(f"{module}.{name}")]
    held = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    owner = getattr(value, "__self__", None)
    is_bound = owner is not None and not isinstance(owner, ModuleType | type)
    parts = [module, name, *held] if "<locals>" in name else [module, name]
    return [*parts, owner] if is_bound else parts


def _imports(code: CodeType) -> Iterator[_Unseen]:
    """The user's modules that a function imports as it runs."""
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME" and step.argval.partition(".")[0] not in _LIBRARIES:
            yield _Unseen(f"the module {step.argval}")
        elif isinstance(step.argval, CodeType):
            yield from _imports(step.argval)


def _is_ours_or_plain(kind: type) -> bool:
    """Whether its objects hold all their state in attributes."""
    makers = (vars(base).get("__new__") for base in kind.__mro__[:-1])
    if any(isinstance(maker, BuiltinFunctionType) for maker in makers):
        return kind is SimpleNamespace
    return is_users(kind) or _package(kind) in ("tssp_pymoo", "pymoo")


def _state(value: Any) -> dict[str, Any]:
    slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
    state, kind = dict(getattr(value, "__dict__", slots)), type(value)
    if isinstance(value, Rack | Order | Weights):  # without what they have worked out since
        return stated_fields(value, ())
    state |= {k: getattr(value, k) for k in state if isinstance(getattr(kind, k, None), Tunable)}
    derived: tuple[str, ...] = _DERIVED if isinstance(value, TSSP) else ()
    derived += ("_move_set",) if isinstance(value, Annealing) else ()
    fronts = state.get("cache") if isinstance(value, Problem) else None
    cached = ("cache",) if isinstance(fronts, dict) and set(fronts) <= _PYMOO_CACHES else ()
    return {k: v for k, v in state.items() if k not in (*derived, *cached)}


def contents_of(instance: Instance) -> list[Any]:
    """The parts of a list that decide a run."""
    orders = [[*order.stated().items()] for order in instance.waiting]
    rack = stated_fields(instance.rack, ())
    rack.pop("reading", None)  # the orders say what came of it
    shift = instance.shift
    state = shift.at, shift.begun, shift.down, shift.urgent, shift.stands, shift.until
    return [orders, rack, state, instance.priority]


def is_users(value: Any) -> bool:
    return _package(value) not in _LIBRARIES


def _package(value: Any) -> str:
    return (getattr(value, "__module__", None) or "").partition(".")[0]


def globals_used(function: FunctionType) -> dict[str, Any]:
    names = set(_names(function.__code__))
    used = {name: function.__globals__[name] for name in names & set(function.__globals__)}
    for name, module in list(used.items()):
        if isinstance(module, ModuleType) and module.__name__.partition(".")[0] not in _LIBRARIES:
            used[name] = {key: vars(module)[key] for key in names & set(vars(module))}
    return used


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
