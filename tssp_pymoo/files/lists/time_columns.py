"""The one spelling that fits a whole column of times. If there is not just one, that is a fault."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import NamedTuple, TypeVar

from tssp_pymoo.files.cells import Dated
from tssp_pymoo.files.lists import spellings
from tssp_pymoo.files.lists.spellings import Spelling, Written, tidy
from tssp_pymoo.files.reading import Reading
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.values.text import Start, moment_of

Column = dict[str, Written | InputError | None]
"""By cell: its time, None if it stands for no time, or its fault, worded to follow its text."""
_Key = TypeVar("_Key")
_GROUPED = "thousands"
_OTHER_ORDERS = {"day-first": ("%m", "%y"), "month-first": ("%d-%m", "%y")}
_STAMPS = "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%y%m%d%H%M", "%y%m%d%H%M%S"
_BEFORE, _SHIFT, _MONTH = timedelta(hours=1), timedelta(hours=12), timedelta(days=31)
_MIDNIGHT = r"(.0?0:00(:00(\.0+)?)?(z|\+00:?00)?|.12:00(:00)? am)?"
_NO_DATE = re.compile(
    r"(000[01][-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]000[01])\b.*|0{8}(0{6})?"
    rf"|((1753|1900|1970)[-/.]0?1[-/.]0?1|0?1[-/.]0?1[-/.](1753|1900|1970)|1899-12-3[01]){_MIDNIGHT}",
    re.IGNORECASE,
)
_NEVER = re.compile(r"inf(inity)?$|9999([-/.]\d\d?[-/.]|1231)|\d\d?[-/.]\d\d?[-/.]9999", re.I)


class Clock(NamedTuple):
    """What is known of a table's times before they are read."""

    start: Start | None = None
    time_format: str | None = None
    dates: str | None = None
    finds_its_start: bool = False
    """Whether clock times need no `start`, as in a log."""
    is_typed: bool = False
    """Whether a person typed the time, so that no spreadsheet has made a number of it."""

    @classmethod
    def of(cls, reading: Reading) -> "Clock":
        clock = cls(None, reading.get("time_format"), reading.get("dates"))
        if clock.time_format is not None:
            spellings.spelling_named(clock.time_format)
        return clock._replace(start=start_of(reading.get("start"), clock))


def means_never(cell: str) -> bool:
    """Whether it is infinity, or a date in the year 9999."""
    return bool(_NEVER.match(cell))


def means_no_time(cell: str) -> bool:
    """Whether it is the date that a database puts where there is none."""
    return bool(_NO_DATE.fullmatch(cell))


def read_columns(columns: Mapping[_Key, Collection[str]], clock: Clock) -> dict[_Key, Column]:
    """The times of a table. One column's dates may show whether another's have the day first."""
    cells = {key: list(dict.fromkeys(own)) for key, own in columns.items()}
    fits = {key: _fitting(own, clock) for key, own in cells.items()}
    shown = {name for own in fits.values() if len(own) == 1 for name in own}
    shown &= set(spellings.DATE_FORMATS)
    return {
        key: _settled(cells[key], {n: own[n] for n in shown & own.keys()} or own, clock)
        for key, own in fits.items()
    }


def one_time(text: str, clock: Clock) -> Written:
    """A time that was typed as an option. The `time_format` only settles a doubt."""
    clock = clock._replace(is_typed=True)
    found = read_columns({0: [text]}, clock._replace(time_format=None))[0][text]
    if isinstance(found, InputError) and clock.time_format:
        found = read_columns({0: [text]}, clock)[0][text]
    if found is None or isinstance(found, InputError):
        raise found or InputError("is not a time")
    return found


def start_of(value: object, clock: Clock | None = None) -> Start | None:
    """The `start` option as a time of day, with its date if it has one."""
    if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d.\d\d:", value):
        with contextlib.suppress(ValueError):  # as a schedule stores it, in any year
            return datetime.fromisoformat(value)
    clock = (clock or Clock())._replace(finds_its_start=True)
    try:
        start = one_time(value, clock) if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"--start {value!r} {error}") from None
    if isinstance(start, Start | None):
        return start
    if isinstance(start, date):
        return datetime.combine(start, time())
    raise InputError(
        f"--start must be a clock time, as in 06:00 or 2026-03-25 06:00, not {value!r}"
    )


def _read(spelling: Spelling, cell: str) -> Written | None:
    if means_no_time(cell):
        return None
    try:
        return spelling(cell)
    except ValueError:
        if cell == "0":  # among clock times
            return None
        raise


def _tried(spelling: Spelling, cell: str) -> Written | InputError | None:
    try:
        return _read(spelling, cell)
    except InputError as error:
        return error
    except ValueError:
        return InputError()


def _stated(clock: Clock, cells: Collection[str]) -> dict[str, Spelling]:
    """The `time_format`, if it fits any of these cells. A site's other files may have another."""
    if clock.time_format is None:
        return {}
    spelling = spellings.spelling_named(clock.time_format)
    texts = (cell for cell in cells if not isinstance(cell, Dated) and not means_no_time(cell))
    fits = any(not isinstance(_tried(spelling, cell), InputError | None) for cell in texts)
    return {clock.time_format: spelling} if fits else {}


def _usual(clock: Clock) -> Iterator[tuple[str, Spelling]]:
    yield "seconds", spellings.seconds
    for form in spellings.DATE_FORMATS:
        if not form.startswith(_OTHER_ORDERS.get(clock.dates or "", ())):
            yield form, partial(spellings.with_date_as, form)
    yield from (("unix", spellings.unix), ("days", spellings.days))
    for form in ("%H%M", "%H%M%S", "%H.%M", "%H.%M.%S", *_STAMPS):
        yield form, partial(spellings.by_format, form)
    yield _GROUPED, spellings.grouped_seconds


def _fitting(cells: list[str], clock: Clock) -> dict[str, Column]:
    """By the name of each spelling that fits all cells: what it makes of them."""
    found: dict[str, Column] = {}
    for name, spelling in (stated := _stated(clock, cells)).items() or _usual(clock):
        try:
            found[name] = {cell: _read(spelling, cell) for cell in cells}
        except ValueError:
            continue
        if name in spellings.DATE_FORMATS and not _has_dates(found[name]):
            break  # the other date formats would read the same times of day again
    if stated:
        return found
    found = {name: own for name, own in found.items() if _is_likely(name, own, clock)}
    # No list counts the seconds of a month, as these numbers would.
    if any(map(_has_dates, found.values())):
        found.pop("seconds", None)
    return found


def _has_dates(column: Column) -> bool:
    return any(isinstance(own, date) for own in column.values())


def _is_likely(name: str, column: Column, clock: Clock) -> bool:
    """Whether someone may have meant a spelling that happens to fit."""
    times = {tidy(cell): own for cell, own in column.items() if own is not None}
    has_clock = clock.start is not None or clock.finds_its_start
    if not times:
        return name == "seconds"

    def any_is(pattern: str) -> bool:
        return any(map(re.compile(pattern).fullmatch, times))

    def all_are(test: Callable[[timedelta], bool], kind: type[date] | type[time]) -> bool:
        return all(
            isinstance(t, kind) and test(_after_start(t, clock.start)) for t in times.values()
        )

    match name:
        case "%H%M" | "%H%M%S":
            width = len(name)
            in_shift = all_are(lambda after: -_BEFORE <= after <= _SHIFT, time)
            has_lost_a_zero = any_is(rf"\d{{{width - 1}}}") and in_shift and not clock.is_typed
            is_whole = any_is(rf"\d{{{width}}}")
            return any_is(rf"0\d{{{width - 1}}}") or (has_clock and (is_whole or has_lost_a_zero))
        case "%H.%M":
            return (has_clock and any_is(r"\d\d?[.,]\d\d")) or any_is(r"0\d[.,]\d\d")
        case "days" if any(isinstance(own, time) for own in times.values()):
            are_times_of_day = any_is(r"0[.,]\d{4,}") and all_are(lambda _: True, time)
            return has_clock and are_times_of_day and not clock.is_typed
        case "days" if isinstance(clock.start, datetime):
            return all_are(lambda after: abs(after) <= _MONTH, datetime)
        case "days":
            moments = [own for own in times.values() if isinstance(own, datetime)]
            is_recent = all(2017 < moment.year < 2050 for moment in moments)
            return is_recent and any_is(r"\d+[.,]\d+") and max(moments) - min(moments) <= _MONTH
        case "thousands":
            return any_is(r"\d+,\d+") or (any_is(r"\d+\.\d+") and any_is(r"\d+"))
    dates = [own for own in times.values() if isinstance(own, date)]
    if isinstance(clock.start, datetime):
        return all(abs(_after_start(own, clock.start).total_seconds()) <= LATEST for own in dates)
    return all(1900 < own.year < 2200 for own in dates)


def _after_start(moment: date | time, start: Start | None) -> timedelta:
    """Roughly, since it ignores the zones. It is 0 where there is no start."""
    if start is None:
        return timedelta()
    zero = moment_of(start).replace(tzinfo=None)
    if isinstance(moment, time):
        elapsed = datetime.combine(zero, moment.replace(tzinfo=None)) - zero
        return (elapsed + _BEFORE) % timedelta(days=1) - _BEFORE
    return datetime(*moment.timetuple()[:6]) - zero


def _settled(cells: list[str], fits: Mapping[str, Column], clock: Clock) -> Column:
    """What the spellings that fit agree on, with a fault where they first differ."""
    if not fits:
        return _misfits(cells, clock)
    (name, column), *others = fits.items()
    for cell in cells:
        for other, own in others:
            if own[cell] != column[cell]:
                return column | {cell: _doubt(cell, {name: column[cell], other: own[cell]})}
    return column


def _doubt(cell: str, readings: Mapping[str, object]) -> InputError:
    if _GROUPED in readings:
        return InputError(
            "has a mark that could be decimal or stand at the thousands. Take it out, or give "
            "--time-format seconds if it is decimal"
        )
    both = " or ".join(f"{t:g} s" if isinstance(t, float) else str(t) for t in readings.values())
    orders = {"%d": "--dates day-first", "%m": "--dates month-first"}
    options = (
        orders.get(name[:2], f'--time-format "{_whole_format(cell, name)}"')
        if name in spellings.DATE_FORMATS
        else f"--time-format {name}"
        for name in readings
    )
    return InputError(f"could be {both}. Give {' or '.join(options)}")


def _whole_format(cell: str, date_format: str) -> str:
    """The cell with its numbers as the fields of `strptime`, which begin with this date's."""
    fields = iter([*date_format.split("-"), "%H", "%M", "%S", "%f"])
    return re.sub(r"\d+", lambda number: next(fields, number[0]), tidy(cell))


def _misfits(cells: list[str], clock: Clock) -> Column:
    """The column in the spelling that fits the most cells, with a fault for each other one."""
    known = (_stated(clock, cells) or dict(_usual(clock))).values()

    def fitted(spelling: Spelling) -> int:
        return sum(not isinstance(_tried(spelling, cell), InputError) for cell in cells[:200])

    best = max(known, key=fitted)
    column: Column = {cell: _tried(best, cell) for cell in cells}
    good = [cell for cell, own in column.items() if not isinstance(own, InputError | None)]
    remedy = "or name the column's spelling with --time-format"
    if all(not isinstance(own, InputError) for own in column.values()):
        return column | {good[0]: InputError(f"is no likely time. Mend it, {remedy}")}
    fault = InputError(
        f"is not a time like {good[0]!r}. Mend it, {remedy}"
        if good
        else f"is not a time. Write seconds, 06:30 or 2026-03-25 06:30, {remedy}"
    )
    return {
        cell: fault if isinstance(own, InputError) and not own.args else own
        for cell, own in column.items()
    }
