"""Names, counts, clock times and quantities, as people write them."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

from tssp_pymoo.model.errors import InputError

_SCIENTIFIC = re.compile(r"\d+([.,]\d+)?E\+0\d")  # as a spreadsheet writes it: `1E1` is a name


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
    name = unicodedata.normalize("NFKC", name).strip().upper()
    if _SCIENTIFIC.fullmatch(name) and (number := float(name.replace(",", "."))).is_integer():
        return str(int(number))
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"^(\d+)[.,]0*$", r"\1", name))


Start = datetime | time
"""When second 0 is. Without a date, only times of day can be read and shown."""
_ANY_DAY = datetime(2000, 1, 1)


def moment_of(start: Start) -> datetime:
    """The start as a `datetime`, on an arbitrary day if it has no date."""
    return start if isinstance(start, datetime) else datetime.combine(_ANY_DAY, start)


def clock_time(start: Start, seconds: float, *, dated: bool = False) -> str:
    """So many seconds after the start, as a time of day. `dated` adds any date."""
    moment = moment_of(start) + timedelta(seconds=round(seconds))
    if dated and isinstance(start, datetime):
        return f"{moment:%Y-%m-%d %H:%M:%S}"
    days = (moment.date() - moment_of(start).date()).days
    return f"{moment:%H:%M:%S}" + (f" +{days}d" if days else "")


def duration_in_words(seconds: float) -> str:
    """As in "95 s", "8 min 20 s" or "2 h 05 min"."""
    if (whole := round(seconds)) < 120:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    minutes = round(seconds / 60)
    return f"{minutes // 60} h {minutes % 60:02} min"


_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 0.001, "min": 60.0}
_SQUARED = ("s2", "s^2", "s/s", "sec2")
_UNITS = {
    "length": _METRES,
    "time": _SECONDS,
    "speed": {f"{a}/{b}": m / s for a, m in _METRES.items() for b, s in _SECONDS.items()},
    "acceleration": {f"{a}/{b}": m for a, m in _METRES.items() for b in _SQUARED},
}
_EXAMPLES = {"length": "1.3 m", "time": "7.5 s", "speed": "160 m/min", "acceleration": "0.5 m/s2"}


def unit_of(text: str) -> str:
    """The unit of a quantity that `in_si` takes, as it is written."""
    return re.sub(r"^[\s\d.,]+", "", text).strip()


def in_si(name: str, value: Any, kind: str) -> float:
    """`value` in metres and seconds. `kind` is length, time, speed or acceleration."""
    text = unicodedata.normalize("NFKC", value).casefold() if isinstance(value, str) else ""
    if re.match(r"\s*-\.?\d", text):
        raise InputError(f"{name} must not be negative, as {value!r} is")
    match = re.fullmatch(r"\s*(\d{1,9}(?:[.,]\d*)?|\.\d+)\s*(\D.*)", text)
    factor = match and _UNITS[kind].get(match[2].replace(" ", ""))
    if not match or not factor:
        what = "an acceleration" if kind == "acceleration" else f"a {kind}"
        raise InputError(
            f'{name} must be {what} with its unit, as in "{_EXAMPLES[kind]}", not {value!r}'
        )
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(f"{name} {value!r} has a comma that could be decimal or mark thousands")
    return float(match[1].replace(",", ".")) * factor
