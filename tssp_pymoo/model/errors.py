"""What can go wrong, and the checks of single values that say so."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

MOST_LISTED = 20


class InputError(ValueError):
    """Input that cannot be used. It is a `ValueError`, whose message names the place and value."""

    code = "invalid"
    """The kind of fault, for programs. Unlike the message, it stays the same in later releases."""


class UnknownName(InputError):
    """Input that names an order, a crane, a station or a command that there is not."""

    code = "unknown-name"


class OutOfSequence(InputError):
    """An event that would be right at another time, but does not fit what has happened."""

    def __init__(self, message: str, code: str = "conflict") -> None:
        super().__init__(message)
        self.code = code


class InputWarning(UserWarning):
    """A warning of input that can be used, but may not mean what its author thinks."""


class InvalidSchedule(Exception):
    """The error for a schedule that fails the physical check. It names the broken rules."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the place before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def listing(heading: str, items: Sequence[str]) -> str:
    """One message for many faults, cut short where there are very many."""
    lines = [f"  {item}" for item in items[:MOST_LISTED]]
    if len(items) > MOST_LISTED:
        lines.append(f"  ... and {len(items) - MOST_LISTED} more")
    return "\n".join([heading, *lines])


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
