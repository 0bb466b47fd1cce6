"""Excel's numbers, as their number format shows them."""

import re
from datetime import datetime, timedelta

from tssp_pymoo.files.cells import Broken, Dated, Number, number_text

ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
# The formats that a workbook need not spell out. 27–36 and 50–58 are East Asian.
_BUILT_IN = {1: "0", 2: "0.00", 4: "0.00", 22: "ymd h", 46: "[h]"}
_BUILT_IN |= dict.fromkeys([*range(14, 18), *range(27, 37), *range(50, 59)], "ymd")
_BUILT_IN |= dict.fromkeys([*range(18, 22), 32, 33, 45, 47], "h")
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|AM/PM', re.IGNORECASE)


def format_of(number: int, own: dict[int, str]) -> str:
    return (own.get(number) or _BUILT_IN.get(number, "")).split(";")[0]


def shown(value: float, form: str, from_1904: bool) -> str:
    signs = _DECORATION.sub("", form).lower()
    if re.search("[ymdhs]", signs):
        return _dated(value, signs, from_1904)
    digits = re.sub(r'["\\]', "", form)
    if value.is_integer() and value >= 0 and re.fullmatch(r"0+([- /]0+)*", digits):
        # Such as 000 or 00-00-00, which keep a code's zeros.
        text = f"{value:0{digits.count('0')}.0f}"
        extra, rest = text[: -digits.count("0")], iter(text[-digits.count("0") :])
        return extra + "".join(next(rest) if sign == "0" else sign for sign in digits)
    decimals = re.fullmatch(r"[#0,]*\.(0+)", signs.strip())
    exact = decimals and round(value, len(decimals[1])) == value
    return Number(
        number_text(value), f"{value:.{len(decimals[1])}f}" if decimals and exact else None
    )


def _dated(days: float, signs: str, from_1904: bool) -> str:
    if not 0 <= days < 2_900_000:
        return Broken("#####", "is formatted as a date, and is none")
    moment = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    moment += timedelta(milliseconds=round(days * 86_400_000))
    if "[" in signs and days >= 1:
        return Dated(f"{round(days * 86_400, 3)} s")
    if days < 1:
        return Dated(moment.time())
    return Dated(moment.date() if days.is_integer() and not re.search("[hs]", signs) else moment)
