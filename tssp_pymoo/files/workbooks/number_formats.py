"""Excel's numbers, as their number format shows them (ECMA-376, part 1, §18.8.31)."""

import math
import re
from datetime import datetime, timedelta
from functools import lru_cache
from operator import eq, ge, gt, le, lt, ne

from tssp_pymoo.files.cells import Broken, Dated, Hours, Lettered, Number, error_cell, number_text

# The formats that a workbook need not spell out. 27–36 and 50–58 are East Asian.
_BUILT_IN = {1: "0", 2: "0.00", 4: "0.00", 22: "ymd h", 46: "[h]"}
_BUILT_IN |= dict.fromkeys([*range(14, 18), *range(27, 37), *range(50, 59)], "ymd")
_BUILT_IN |= dict.fromkeys([*range(18, 22), 32, 33], "h") | {45: "mm:ss", 47: "mm:ss.0"}
_TOKEN = re.compile(
    r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|AM/PM|A/P|E[+-]|.', re.IGNORECASE | re.DOTALL
)
_CONDITION = re.compile(r"\[(<>|<=|>=|[<>=]) ?(-?[\d.]+)\]")
_HOLDS = {"<>": ne, "<=": le, ">=": ge, "<": lt, ">": gt, "=": eq}


def format_of(number: int, own: dict[int, str]) -> str:
    return own.get(number) or _BUILT_IN.get(number, "")


def shown(value: float, form: str, from_1904: bool) -> str:
    """The cell that a number makes in this format."""
    if not math.isfinite(value):
        return error_cell("#NUM!")
    tokens = _section(value, form)
    signs = "".join(
        t for t in tokens if len(t) == 1 or re.fullmatch(r"\[[hms]+\]", t, re.I)
    ).lower()
    if re.search("[ymdhs]", signs):
        return _dated(value, signs, from_1904)
    value = without_noise(value)
    if value.is_integer() and value >= 0 and (text := _with_literals(int(value), tokens)):
        # Such as 000 or 00-00-00, which keep a code's zeros, or "A-"00.
        if re.fullmatch(r"\d+([- /:]\d+)*", text):
            return text
        if any(letter.isalpha() for letter in text):
            return Lettered(number_text(value), text)
    decimals = re.fullmatch(r"[#0,]*\.(0+)", signs.strip())
    exact = decimals and round(value, len(decimals[1])) == value
    return Number(
        number_text(value), f"{value:.{len(decimals[1])}f}" if decimals and exact else None
    )


def without_noise(value: float) -> float:
    """A number without its rounding error.

    A formula's result may be a rounding error away from the short number that it shows.
    """
    short = round(float(f"{value:.7g}"), 10)
    return (
        short
        if not value.is_integer() and math.isclose(short, value, rel_tol=1e-11, abs_tol=1e-13)
        else value
    )


@lru_cache(1024)
def _sections(form: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(form):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _section(value: float, form: str) -> list[str]:
    """The tokens of the part of a format whose condition holds, or of the first that has none."""
    for tokens in _sections(form):
        conditions = filter(None, map(_CONDITION.fullmatch, tokens))
        if all(_HOLDS[condition[1]](value, float(condition[2])) for condition in conditions):
            return tokens
    return []


def _with_literals(number: int, tokens: list[str]) -> str | None:
    """A whole number in its format, unless that is one for amounts."""
    places = [token for token in tokens if token.lower() in ("0", "#", "general")]
    is_amount = any(token.upper() in (".", ",", "%", "?", "E+", "E-") for token in tokens)
    if is_amount or not places or len(tokens) == 1:
        return None
    digits, parts = list(f"{number:0{places.count('0')}d}"), []
    for token in reversed(tokens):
        if token.lower() in ("0", "#", "general"):
            places.pop()
            taken = 1 if places else len(digits)
            parts.append("".join(digits[len(digits) - taken :]) if digits else "")
            del digits[max(len(digits) - taken, 0) :]
        elif token[0] in '"\\':
            parts.append(token[1:].removesuffix('"') if token[0] == '"' else token[1:])
        elif len(token) == 1:
            parts.append(token)
    return "".join(reversed(parts)).strip()


def _dated(days: float, signs: str, from_1904: bool) -> str:
    if not 0 <= days < 2_900_000:
        return Broken("#####", "is formatted as a date, and is none")
    seconds, has_date = (
        round(days * 86_400, 3),
        re.search("[yd]", signs) or not re.search("[hs[]", signs),
    )
    if not has_date and "h" not in signs and ("[" in signs or seconds < 3600):
        return Dated(f"{seconds} s")
    if not has_date and ("[" in signs or 1 <= days < 2):
        return hours(seconds)
    moment = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    moment += timedelta(seconds=seconds)
    if days < 1:
        return Dated(moment.time())
    return Dated(moment.date() if days.is_integer() and not re.search("[hs]", signs) else moment)


def hours(seconds: float) -> Hours:
    minutes, rest = divmod(seconds, 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return Hours(f"{text}:{rest:06.3f}" if rest else text)
