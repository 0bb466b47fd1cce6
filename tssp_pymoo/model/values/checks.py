"""Checks of single values, whose errors name the value."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

from tssp_pymoo.model.errors import InputError


def number(name: str, value: Any, *, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float within the limits."""
    try:
        finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        finite = False
    if not finite:
        raise InputError(f"{name} must be a number, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least:g}, not {value}")
    if value > most:
        raise InputError(f"{name} must be at most {most:g}, not {value}")
    return float(value)


def positive(name: str, value: Any, *, most: float = math.inf) -> float:
    if number(name, value, most=most) <= 0:
        raise InputError(f"{name} must be above 0, not {value}")
    return float(value)


def whole(name: str, value: Any, *, least: float = -math.inf, most: float = math.inf) -> int:
    if not number(name, value, least=least, most=most).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def yes_or_no(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value
