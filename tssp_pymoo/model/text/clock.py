"""Clock times, for a shift whose second 0 is known."""

from datetime import datetime, time, timedelta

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
