"""Our errors and warnings, and how their messages are put together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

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
