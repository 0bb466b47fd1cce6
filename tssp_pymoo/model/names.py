"""The names of aisles, rows and stations, as they are compared."""

import functools
import re
import unicodedata


@functools.lru_cache(1024)
def plain_name(name: str) -> str:
    """A name in the form in which it is compared.

    `a` is `A` and `A01` is `A1`, since two schedules for one rail would collide.
    """
    name = unicodedata.normalize("NFKC", name).upper()
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"^(\d+)[.,]0*$", r"\1", name))
