"""The options for reading a list. They are the command line's flags of the same names."""

import logging
import warnings
from collections.abc import Collection, Mapping, Sequence
from datetime import date, time
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, cast, get_args

from tssp_pymoo.files.documents import refuse_unknown_keys
from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.instance import PriorityOrder
from tssp_pymoo.model.values.checks import one_of, whole
from tssp_pymoo.model.values.text import Start

DateOrder = Literal["day-first", "month-first"]
HiddenRows = Literal["plan", "skip"]
Only = Mapping[str, Sequence[str | int] | str | int]
"""By header: the values of the rows to keep."""


LOG_TIMES = "created", "started", "finished"
"""The fields that only a log has."""


class FromRack(str):
    """A header or a sheet that the rack names. It is for all of a site's files, so some lack it."""


class ReadingOption(NamedTuple):
    """What a reading option is, beyond its name and its type."""

    about: str
    """Its line in the command's help."""
    placeholder: str | None = None
    """What stands for its value there."""
    accepts: Any = str
    """The types that it may have in a rack file."""
    in_words: str = "text"
    """The same for a message."""
    flag: str | None = None
    """By default it is the name."""


class Reading(TypedDict, total=False):
    """The reading options of `load_instance`, as one value. None is the same as not given.

    The command's flags and the keys of a rack's `reading` follow from this.
    """

    fields: Annotated[
        Mapping[str, str] | None,
        ReadingOption(
            "The header that holds a field. May be repeated.",
            "NAME=HEADER",
            Mapping,
            'a table, as in { layer = "Ebene" }',
            flag="--field",
        ),
    ]
    location_format: Annotated[
        str | None,
        ReadingOption('How to read location codes: "{aisle}-{column}-{layer}".', "PATTERN"),
    ]
    types: Annotated[
        Mapping[str, str] | str | None,
        ReadingOption(
            "What a type code means, or the type of rows with none. May be repeated.",
            "[CODE=]TYPE",
            Mapping | str,
            'a table, as in { 100 = "storage" }',
            flag="--type",
        ),
    ]
    start: Annotated[
        Start | str | None,
        ReadingOption(
            'The clock time of second 0: 06:00 or "2026-03-25 06:00".',
            "TIME",
            str | date | time,
            "a clock time",
        ),
    ]
    dates: Annotated[DateOrder | None, ReadingOption("How to read a date like 02/03/2026.")]
    time_format: Annotated[
        str | None,
        ReadingOption('How times are spelled: seconds, unix, days, or as in "%H%M".', "FORMAT"),
    ]
    priority: Annotated[PriorityOrder | None, ReadingOption("Which priorities go first.")]
    any_slot_order: Annotated[
        bool | None,
        ReadingOption(
            "Serve the orders at one slot in any sequence.",
            accepts=bool,
            in_words="true or false",
            flag="--any-slot-order/--slot-order",
        ),
    ]
    only: Annotated[
        Only | None,
        ReadingOption(
            "Keep just these rows. May be repeated.",
            "HEADER=VALUE,VALUE",
            Mapping,
            "a table, as in { state = [1, 10] }",
        ),
    ]
    rows_per_aisle: Annotated[
        int | None,
        ReadingOption(
            "Rows 1 to N are aisle 1, the next N aisle 2, and so on.", "N", int, "a whole number"
        ),
    ]
    sheet: Annotated[str | None, ReadingOption("The workbook's sheet with the orders.", "NAME")]
    hidden_rows: Annotated[
        HiddenRows | None, ReadingOption("What to do with a sheet's hidden or filtered rows.")
    ]
    encoding: Annotated[
        str | None, ReadingOption("The list's text encoding, as in cp1250.", "NAME")
    ]


READING_OPTIONS: dict[str, ReadingOption] = {
    name: get_args(annotation)[1] for name, annotation in Reading.__annotations__.items()
}


def checked_reading(given: Mapping[str, Any]) -> Reading:
    """The reading options that a function has taken as `**reading`, with None for the others."""
    if unknown := given.keys() - READING_OPTIONS.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    return cast(Reading, {name: given.get(name) for name in READING_OPTIONS})


def _refuse_other_choices(given: Mapping[str, Any]) -> None:
    for name, kind in (
        ("priority", PriorityOrder),
        ("dates", DateOrder),
        ("hidden_rows", HiddenRows),
    ):
        if given.get(name) is not None:
            one_of(f"--{name.replace('_', '-')}", given[name], get_args(kind))


def site_reading(table: Mapping[str, Any]) -> dict[str, Any]:
    """A rack's `reading`, checked, and as JSON can hold it."""
    refuse_unknown_keys(table, READING_OPTIONS)
    for key, value in table.items():
        option = READING_OPTIONS[key]
        if not isinstance(value, option.accepts):
            raise InputError(f"{key} must be {option.in_words}, not {value!r}")
    for field, header in table.get("fields", {}).items():
        if not isinstance(header, str):
            raise InputError(f"fields: {field} must name a header, not be {header!r}")
    whole("rows_per_aisle", table.get("rows_per_aisle", 1), least=1)
    return {key: str(value) if key == "start" else value for key, value in table.items()}


def lasting(given: Reading) -> dict[str, Any]:
    """The options that hold for a list's later exports too, as JSON can hold them.

    A plan has its clock and its order of priorities anyway.
    """

    def plainly(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plainly(own) for key, own in value.items()}
        is_several = isinstance(value, Collection) and not isinstance(value, str)
        return [str(own) for own in value] if is_several else str(value)

    return {
        key: plainly(value) if isinstance(value, Mapping) else value
        for key, value in given.items()
        if key not in ("start", "priority")
        and value != {}
        and isinstance(value, READING_OPTIONS[key].accepts)
    }


def overruled(site: Mapping[str, Any], given: Any) -> Reading:
    """The site's options, but for those that are given. Tables are joined, key by key."""
    joined = dict(site)
    for key, value in given.items():
        if isinstance(value, Mapping) and joined.get(key):
            own = joined[key] if isinstance(joined[key], Mapping) else {"": joined[key]}
            named = {str(name).lower() for name in value}
            value = {name: v for name, v in own.items() if name.lower() not in named} | dict(value)
        if value is not None:
            joined[key] = value
    _refuse_other_choices(joined)
    return cast(Reading, joined)


def marked(site: Mapping[str, Any]) -> dict[str, Any]:
    """A rack's options, with what a file may lack as `FromRack`.

    `only` is none of that. Without its column, finished tasks could be planned.
    """
    found = dict(site)
    if "fields" in site:
        found["fields"] = {field: FromRack(header) for field, header in site["fields"].items()}
    if "sheet" in site:
        found["sheet"] = FromRack(site["sheet"])
    return found


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def give_up(place: str, header: str, field: str, why: str) -> None:
    """Say that a column which seemed to be a field is not read. Ordinary lists have such."""
    message = '%s: %r is not read as the %s, since %s. If it is, give --field "%s=%s".'
    logging.getLogger(__name__).info(message, place, header, field, why, field, header)
