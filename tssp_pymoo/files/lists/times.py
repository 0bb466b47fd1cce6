"""Release and due times: seconds, or times of day and dates as people write them."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone
from typing import Any

from tssp_pymoo.files.cells import Hours
from tssp_pymoo.files.reading import DateOrder
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.values.text import Start, in_si, moment_of

Written = float | time | date | timedelta
"""A time as a cell gives it.

A `timedelta` counts from the midnight before the start, as 24:30 does on a night shift.
"""
_LOOK_BACK = timedelta(hours=4)  # a time of day that lies further before the start is tomorrow's
_SHIFT = timedelta(hours=12)
_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's date numbers
_NUMERIC_DATE = re.compile(r"(?<![\d:./-])(\d\d?)[./-] ?(\d\d?)[./-] ?(\d{4}|\d\d)(?![\d:])")


class NeedsStart(InputError):
    """A clock time, in a list whose second 0 is not known."""


def date_order(cells: Iterable[str]) -> DateOrder | None:
    """Whether days or months come first, if some date such as 25/03/2026 shows it."""
    found = [tuple(map(int, m.groups())) for m in map(_NUMERIC_DATE.search, cells) if m]
    day_first, month_first = (any(parts[index] > 12 for parts in found) for index in (0, 1))
    return None if day_first == month_first else "day-first" if day_first else "month-first"


def written_time(cell: str, order: DateOrder | None) -> Written:
    """The time in a cell. An error's message is worded to follow the cell's text."""
    text = unicodedata.normalize("NFKC", cell).strip("' ")
    hours = re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text)
    if hours and (int(hours[1]) >= 24 or isinstance(cell, Hours)):
        return timedelta(hours=int(hours[1]), minutes=int(hours[2]), seconds=float(hours[3] or 0))
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError("has a comma that could be decimal or mark thousands")
    is_stamp = re.fullmatch(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", text)
    if re.fullmatch(r"[+-]?\d*[.,]?\d+([eE][+-]?\d\d?)?|\d+\.", text) and not is_stamp:
        return _seconds(float(text.replace(",", ".")))
    with contextlib.suppress(InputError):
        return _seconds(in_si("", text, "time"))
    if (match := _NUMERIC_DATE.search(text)) and not order:
        first, second = int(match[1]), int(match[2])
        if first != second and max(first, second) <= 12:
            raise InputError(
                "could have its day and month swapped. Give --dates day-first or --dates "
                "month-first, or write it as 2026-03-25"
            )
    if (moment := _clock_time(text, order)) is None:
        raise InputError("is not a time. Write seconds, 06:30 or 2026-03-25 06:30")
    return moment


def _seconds(value: float) -> float:
    if not 0 <= value <= LATEST:
        raise InputError("is negative" if value < 0 else f"is more than {LATEST:g} seconds")
    return value


def _clock_time(text: str, order: DateOrder | None) -> time | date | None:
    with contextlib.suppress(ValueError):
        if re.match(r"\d{4}-\d\d-\d\d.\d\d:", text):
            return datetime.fromisoformat(text)
    from dateutil import parser

    for chinese, sign in (("[年月]", "-"), ("[日号]", " "), ("[时点時分]", ":"), (":?秒|:$", "")):
        text = re.sub(chinese, sign, text)
    text = re.sub(r"(上午|下午) ?(\S+)", lambda m: f" {m[2]} {'AP'[m[1] == '下午']}M", text)
    day_first = order == "day-first" and _NUMERIC_DATE.search(text) is not None
    # What the text leaves out comes from the default, so two defaults show what it says.
    try:
        a, b = (
            parser.parse(text, default=datetime(year, n, n, n), dayfirst=day_first, tzinfos=_zone)
            for year, n in ((2000, 1), (2004, 3))
        )
    except (ValueError, OverflowError):
        return None
    same = [getattr(a, part) == getattr(b, part) for part in ("year", "month", "day")]
    if all(same):
        return a if a.hour == b.hour else a.date()
    return a.timetz() if a.hour == b.hour and not any(same) else None


def _zone(name: str | None, offset: int | None) -> timezone | None:
    if name and offset is None:
        raise ValueError(f"the time zone {name} is not known")
    return None if offset is None else timezone(timedelta(seconds=offset))


def as_dates(times: list[Written], start: Start | None) -> list[Written]:
    """The times, with a spreadsheet's date numbers such as 46083.25 as dates.

    Numbers count as dates only if all lie within a month of each other, and near the start or the
    present.
    """
    numbers = [value for value in times if isinstance(value, float) and value]
    if not numbers or max(numbers) - min(numbers) > 31:
        return times
    if isinstance(start, datetime):
        near = abs(min(numbers) - (start.replace(tzinfo=None) - _DAY_ZERO).days) <= 31
    else:
        near = 43_000 < min(numbers) < 55_000 and not all(n.is_integer() for n in numbers)
    dates: dict[Written, Written] = {
        n: _DAY_ZERO + timedelta(seconds=round(n * 86400)) for n in numbers
    }
    return [dates.get(value, value) for value in times] if near else times


def with_date(start: Start | None, times: list[Written]) -> Start | None:
    """The start. One with no date gets that on which all the list's dates fall within a shift."""
    moments = [value.replace(tzinfo=None) for value in times if isinstance(value, datetime)]
    moments = [moment for moment in moments if moment.year < 9999]
    if isinstance(start, time) and moments:
        zero = datetime.combine((min(moments) + _LOOK_BACK).date(), start)
        for day in (zero, zero - timedelta(days=1)):
            naive = day.replace(tzinfo=None)
            if naive - _LOOK_BACK <= min(moments) and max(moments) <= naive + _SHIFT:
                return day
    return start


def means_never(cell: str) -> bool:
    """Whether a due time stands for none, as infinity or a date in the year 9999 does."""
    return bool(re.match(r"inf(inity)?$|9999[-/.]\d\d?[-/.]|\d\d?[-/.]\d\d?[-/.]9999", cell, re.I))


def refuse_clock_as_number(cell: str) -> None:
    """Refuse a number that could be a time of day.

    In a list with a clock, 0630 is hardly 630 s. A spreadsheet stores 06:30 as 0.27083.
    """
    if re.fullmatch(r"0\d[.,]?[0-5]\d|0[.,]\d{4,}", cell):
        raise InputError("could be seconds or a time of day. Write it as 630 s or as 06:30")


def refuse_duration(start: Start | None, written: timedelta, latest: timedelta) -> None:
    """Refuse hours that could be a duration.

    Hours that a spreadsheet counts up are a time of day only if the shift has them.
    """
    remedy = "Write it as 120 s or as 06:30"
    if start is None:
        raise NeedsStart(
            f"could be a duration or a time of day. {remedy}, and give --start for that"
        )
    begins = _since_midnight(start)
    if latest < begins or written < begins - _LOOK_BACK:
        raise InputError(f"could be a duration or a time of day. {remedy}")


def _since_midnight(start: Start) -> timedelta:
    return (zero := moment_of(start)) - zero.replace(hour=0, minute=0, second=0, microsecond=0)


def seconds_after(start: Start | None, written: Written, *, is_due: bool = False) -> float:
    """A written time, in seconds from the start.

    It is negative before the start. A date alone is its first moment, or its last if due.
    """
    if isinstance(written, float):
        return written
    if start is None:
        raise NeedsStart("is a clock time. Give --start with the clock time of second 0")
    zero = moment_of(start)
    if isinstance(written, timedelta):
        if (elapsed := written - _since_midnight(start)) >= timedelta(days=1) - _LOOK_BACK:
            raise InputError("could be a time of this night or of the next. Write it with its date")
        return round(elapsed.total_seconds(), 3)
    if isinstance(written, time):
        moment = datetime.combine(zero.date(), written)
    elif not isinstance(start, datetime):
        raise InputError(f'has a date, and --start has none. Write --start "{written:%F} {start}"')
    elif isinstance(written, datetime):
        moment = written
    else:
        moment = datetime.combine(written, time.max if is_due else time.min)
    if moment.tzinfo and not zero.tzinfo:
        raise InputError("has a time zone, and --start has none. Write it as in 06:00+01:00")
    elapsed = moment.replace(tzinfo=moment.tzinfo or zero.tzinfo) - zero
    if isinstance(written, time):
        elapsed = (elapsed + _LOOK_BACK) % timedelta(days=1) - _LOOK_BACK
    seconds = round(elapsed.total_seconds(), 3)
    return min(_seconds(abs(seconds)), seconds)


def start_of(value: Any, order: DateOrder | None = None) -> Start | None:
    """The `start` option as a time of day, with its date if it has one."""
    try:
        start = written_time(value, order) if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"--start {value!r} {error}") from None
    if isinstance(start, Start | None):
        return start
    if isinstance(start, date):
        return datetime.combine(start, time())
    raise InputError(
        f"--start must be a clock time, as in 06:00 or 2026-03-25 06:00, not {value!r}"
    )
