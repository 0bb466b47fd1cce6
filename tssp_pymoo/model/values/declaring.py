"""Fields that are declared once: those of `Order`, `Rack` and `Weights`.

A field's annotation and default are its declaration, and `declared` adds limits or a description.
Its check, its column in a list, its key in a file, its flag, its place in the service's bodies and
its part in a study's digest all follow from that.
"""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, field, fields
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number, one_of, whole, yes_or_no

Check = Callable[[str, Any], Any]
"""A function of a field's name and value. It gives the value to keep, or raises `InputError`."""


class Declaration(NamedTuple):
    name: str
    kind: Any
    """Its type, without None."""
    is_optional: bool
    """Whether it may be None."""
    default: Any
    """It is `dataclasses.MISSING` for a field that must be given."""
    about: str | None
    """A sentence for the command's help or the service's schema."""
    check: Check


def declared(
    default: Any, about: str | None = None, *, check: Check | None = None, **limits: float
) -> Any:
    """A field with this default. A number may have the limits `least` and `most`.

    Numbers, text, truth values and `Literal`s are checked by their type, unless a `check` is given.
    Of other types, one without a `check` is left to its class.
    """
    return field(default=default, metadata={"about": about, "check": check, "limits": limits})


@functools.cache
def declarations_of(owner: Any) -> dict[str, Declaration]:
    """A dataclass's fields by name, in their sequence."""
    found = {}
    for own in fields(owner):
        kind, is_optional = without_none(own.type)
        default = own.default if own.default_factory is MISSING else own.default_factory()
        check = own.metadata.get("check") or _check_for(kind, own.metadata.get("limits", {}))
        about = own.metadata.get("about")
        found[own.name] = Declaration(own.name, kind, is_optional, default, about, check)
    return found


def without_none(annotation: Any) -> tuple[Any, bool]:
    """The type that an annotation such as `float | None` names first, and whether None will do."""
    kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    return kinds[0], NoneType in kinds


def _check_for(kind: Any, limits: Mapping[str, Any]) -> Check:
    if kind in (int, float):
        return functools.partial(whole if kind is int else number, **limits)
    if get_origin(kind) is Literal:
        return functools.partial(_choice, choices=get_args(kind))
    return {str: _text, bool: yes_or_no}.get(kind, lambda name, value: value)


def _choice(name: str, value: Any, choices: Collection[str]) -> Any:
    one_of(name, value, choices)
    return value


def _text(name: str, value: Any) -> Any:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}")
    return value


def check_fields(thing: Any) -> None:
    """Check a frozen dataclass's fields, and put each in its plain form, such as 3 for 3.0."""
    values = vars(thing)
    for name, kind, is_optional, default, _, check in declarations_of(thing.__class__).values():
        value = values[name]
        is_blank = isinstance(value, str) and not value and kind not in (int, float)
        if is_optional and (value is None or is_blank):
            values[name] = None
        elif value is not default:
            values[name] = check(name, value)


def stated_fields(thing: Any, always: Collection[str]) -> dict[str, Any]:
    """The fields that are not at their defaults, and those of `always`.

    Files have just these, so that a new field leaves no trace until it is used.
    """
    values = vars(thing)
    return {
        name: values[name]
        for name, own in declarations_of(thing.__class__).items()
        if name in always or values[name] != own.default
    }
