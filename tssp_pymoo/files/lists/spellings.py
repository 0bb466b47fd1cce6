"""The ways in which people and systems write a time. Each reads a cell, or raises `ValueError`."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache, partial

from tssp_pymoo.files.cells import Hours, Number
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.values.text import in_si

Written = float | time | date | timedelta
"""A time as a cell gives it.

A `timedelta` counts from the midnight before the start, as 24:30 does on a night shift.
"""
Spelling = Callable[[str], Written]
DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's date numbers
_SAMPLE = datetime(2011, 12, 13, 14, 15, 16, tzinfo=UTC)
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d\d?)?|\d+\.")
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d?)(:(?P<second>\d\d?)([.,](?P<part>\d+))?)?(?![\d:])"
    r" ?((?P<half>[ap])\.?m\b\.?)? ?(?P<zone>z\b|utc|gmt)? ?"
    r"((?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?!\d)( \(.*\))?)?"
)
# Each turns another way to write a time of day into that one, or takes out what says nothing.
_TIDYING = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"([时点時]) ?$", r"\g<1>00"),
        ("[年月日号]|[分秒] ?$", " "),
        ("[时点時分] ?", ":"),
        (r"上午 ?(\S+)", r" \1 am"),
        (r"下午 ?(\S+)", r" \1 pm"),
        (r"(?<=\d{8})t(\d\d)(\d\d)(\d\d)", r" \1:\2:\3"),
        (r"(?<=\d )(\d\d)\.(\d\d)\.(\d\d)(?!\d)", r"\1:\2:\3"),
        (r"(?<![\d:.])(\d\d?)(?= ?[ap]\.?m\b)", r"\1:00"),
        (r"(?<=\d)(t(?=\d)|(st|nd|rd|th)\b)|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*", " "),
    )
]
DATE_FORMATS = (
    *("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d", "%Y%m%d"),
    *("%d-%b-%Y", "%b-%d-%Y", "%d-%b-%y", "%Y-%b-%d", "%d-%B-%Y", "%B-%d-%Y"),
)
"""A hyphen stands for any signs between the parts."""


def tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip("' ")


def _number(cell: str) -> float:
    if not _NUMBER.fullmatch(text := tidy(cell)):
        raise ValueError
    return float(text.replace(",", "."))


def seconds(cell: str) -> float:
    """A number of seconds, or a duration with its unit."""
    text = tidy(cell)
    try:
        value = _number(text) if _NUMBER.fullmatch(text) else in_si("", text, "time")
    except InputError:
        raise ValueError from None
    if not 0 <= value <= LATEST:
        raise InputError("is negative" if value < 0 else f"is more than {LATEST:g} seconds")
    return value


def grouped_seconds(cell: str) -> float:
    """Whole seconds, with a mark at the thousands."""
    if isinstance(cell, Number) or not re.fullmatch(r"0|[1-9]\d{0,2}([.,]\d{3})?", tidy(cell)):
        raise ValueError
    return float(re.sub("[.,]", "", tidy(cell)))


def unix(cell: str) -> datetime:
    """Seconds or milliseconds since 1970, for a time from 2001 to 2096."""
    value = _number(cell)
    if not 1e9 <= (value := value / 1000 if value >= 1e12 else value) < 4e9:
        raise ValueError
    return datetime.fromtimestamp(value, UTC)


def days(cell: str) -> datetime | time:
    """A spreadsheet's number for a date, or for a time of day."""
    if not 0 <= (value := _number(cell)) < 100_000:
        raise ValueError
    moment = DAY_ZERO + timedelta(seconds=round(value * 86_400))
    return moment if value >= 1 else moment.time()


def by_format(form: str, cell: str) -> Written:
    """A cell in exactly this format of `strptime`."""
    text, sample = tidy(cell), _SAMPLE.strftime(form)
    # As a number, 01:30 has lost its first zero and 14.30 its last.
    if sample.isdecimal() and text.isdecimal():
        text = text.zfill(len(sample))
    elif form == "%H.%M" and re.fullmatch(r"\d\d?([.,]\d\d?)?", text):
        text = f"{_number(text):.2f}"
    moment = datetime.strptime(text, form)
    if not re.search("%[yYcxG]", form):
        return moment.timetz()
    return moment if re.search("%[HIcX]", form) else moment.date()


def with_date_as(form: str, cell: str) -> Written:
    """A date in one of `DATE_FORMATS`, a time of day, or both."""
    day, time_of_day = _split(tidy(cell), isinstance(cell, Hours))
    if not day and time_of_day is not None:
        return time_of_day
    if isinstance(time_of_day, timedelta):
        raise ValueError
    found = _date(day, form)
    return found if time_of_day is None else datetime.combine(found, time_of_day)


@lru_cache(1024)
def _date(text: str, form: str) -> date:
    if form == "%Y%m%d" and len(text) != 8:  # strptime would take a shorter one
        raise ValueError
    return datetime.strptime(text, form).date()


@lru_cache(1024)
def _split(text: str, counts_up: bool) -> tuple[str, time | timedelta | None]:
    """The date's parts with hyphens between them, and the time of day."""
    found = re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text)
    if found and (int(found[1]) >= 24 or counts_up):
        return "", timedelta(hours=int(found[1]), seconds=60 * int(found[2]) + float(found[3] or 0))
    text = text.lower()
    for pattern, replacement in _TIDYING:
        text = pattern.sub(replacement, text)
    found = _TIME_OF_DAY.search(text)
    day = text.replace(found[0], " ", 1) if found else text
    return re.sub(r"[-./, ]+", "-", day).strip("-"), _time_of_day(found) if found else None


def _time_of_day(found: re.Match[str]) -> time:
    hour, zone = int(found["hour"]), UTC if found["zone"] else None
    if found["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (found["half"] == "p")
    if found["sign"]:
        ahead = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        zone = timezone(ahead if found["sign"] == "+" else -ahead)
    microseconds = int((found["part"] or "").ljust(6, "0")[:6])
    return time(hour, int(found["minute"]), int(found["second"] or 0), microseconds, zone)


WORDS: dict[str, Spelling] = {"seconds": seconds, "unix": unix, "days": days}


def spelling_named(name: str) -> Spelling:
    """That of a `time_format`: one of `WORDS`, or a format of `strptime`."""
    if name in WORDS:
        return WORDS[name]
    if not _gives_a_time(name):
        raise InputError(
            f"--time-format must be {', '.join(WORDS)}, or a format of strptime with the hour or "
            f'a whole date, such as "%H%M" or "%d.%m.%y %H:%M". It is {name!r}'
        )
    return partial(by_format, name)


def _gives_a_time(form: str) -> bool:
    try:
        read = datetime.strptime(_SAMPLE.strftime(form), form)
    except (ValueError, TypeError, re.error):
        return False
    has_no_date = read.date() == date(1900, 1, 1)
    return read.date() == _SAMPLE.date() or (has_no_date and read.hour == _SAMPLE.hour)
