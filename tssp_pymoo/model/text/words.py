"""Names as they are compared, and counts and lists as messages have them."""

import functools
import re
import unicodedata
from collections.abc import Sequence


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def first_few(items: Sequence[str], most: int) -> str:
    """As in "A, B and 7 more"."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


@functools.lru_cache(1024)
def plain_name(name: str) -> str:
    """A name in the form in which it is compared.

    `a` is `A` and `A01` is `A1`, since two schedules for one rail would collide.
    """
    name = unicodedata.normalize("NFKC", name).upper()
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"^(\d+)[.,]0*$", r"\1", name))
