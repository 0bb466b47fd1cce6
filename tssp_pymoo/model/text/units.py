"""Quantities as a data sheet prints them, such as `160 m/min`."""

import re
import unicodedata
from typing import Any

from tssp_pymoo.model.errors import InputError

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 0.001, "min": 60.0}
_SQUARED = ("s2", "s^2", "s/s", "sec2")
_UNITS = {
    "length": _METRES,
    "time": _SECONDS,
    "speed": {f"{a}/{b}": m / s for a, m in _METRES.items() for b, s in _SECONDS.items()},
    "acceleration": {f"{a}/{b}": m for a, m in _METRES.items() for b in _SQUARED},
}
_EXAMPLES = {"length": "1.3 m", "time": "7.5 s", "speed": "160 m/min", "acceleration": "0.5 m/s2"}


def in_si(name: str, value: Any, kind: str) -> float:
    """`value` in metres and seconds. `kind` is length, time, speed or acceleration."""
    text = unicodedata.normalize("NFKC", value).casefold() if isinstance(value, str) else ""
    match = re.fullmatch(r"\s*(\d{1,9}(?:[.,]\d*)?|\.\d+)\s*(\D.*)", text)
    factor = match and _UNITS[kind].get(match[2].replace(" ", ""))
    if not match or not factor:
        raise InputError(
            f'{name} must be a {kind} with its unit, as in "{_EXAMPLES[kind]}", not {value!r}'
        )
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(f"{name} {value!r} has a comma that could be decimal or mark thousands")
    return float(match[1].replace(",", ".")) * factor
