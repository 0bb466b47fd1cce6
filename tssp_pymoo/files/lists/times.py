"""Written times as seconds from the start."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

from tssp_pymoo.files.lists.spellings import Written
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.values.text import Start, moment_of

_LOOK_BACK = timedelta(hours=4)  # a time of day that lies further before the start is tomorrow's
LONGEST_DAY = timedelta(days=1) - _LOOK_BACK
"""How far from the start a time of day can lie."""
_SHIFT = timedelta(hours=12)


def with_date(start: Start | None, times: Iterable[object]) -> Start | None:
    """The start. One with no date gets that on which all the list's dates fall within a shift."""
    zone = start.tzinfo if start else None
    moments = [
        (value.astimezone(zone) if zone and value.tzinfo else value).replace(tzinfo=None)
        for value in times
        if isinstance(value, datetime)
    ]
    if isinstance(start, time) and moments:
        zero = datetime.combine((min(moments) + _LOOK_BACK).date(), start)
        for day in (zero, zero - timedelta(days=1)):
            naive = day.replace(tzinfo=None)
            if naive - _LOOK_BACK <= min(moments) and max(moments) <= naive + _SHIFT:
                return day
    return start


def refuse_duration(start: Start | None, written: timedelta, latest: timedelta) -> None:
    """Refuse hours that could be a duration.

    Hours that a spreadsheet counts up are a time of day only if the shift has them.
    """
    remedy = "Write it as 120 s or as 06:30"
    if start is None:
        raise InputError(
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
        raise InputError("is a clock time. Give --start with the clock time of second 0")
    zero = moment_of(start)
    if isinstance(written, timedelta):
        if (elapsed := written - _since_midnight(start)) >= LONGEST_DAY:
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
    if abs(seconds := round(elapsed.total_seconds(), 3)) > LATEST:
        raise InputError(f"is more than {LATEST:g} seconds from --start")
    return seconds
