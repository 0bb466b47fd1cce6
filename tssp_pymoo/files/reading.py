"""The options for reading a list. They are the command line's flags of the same names."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import Any, Literal, TypedDict, cast

from tssp_pymoo.files.settings import refuse_unknown_keys
from tssp_pymoo.model.errors import InputError, InputWarning, whole
from tssp_pymoo.model.instance import PriorityOrder
from tssp_pymoo.model.text.clock import Start

DateOrder = Literal["day-first", "month-first"]
Only = Mapping[str, Sequence[str | int] | str | int]
"""By header: the values of the rows to keep."""


class Reading(TypedDict, total=False):
    """The reading options of `load_instance`, as one value. None is the same as not given."""

    fields: Mapping[str, str] | None
    location_format: str | None
    sheet: str | None
    encoding: str | None
    types: Mapping[str, str] | str | None
    start: Start | str | None
    dates: DateOrder | None
    priority: PriorityOrder | None
    any_slot_order: bool | None
    only: Only | None
    rows_per_aisle: int | None


_KINDS: dict[str, tuple[Any, str]] = {
    "fields": (Mapping, 'a table, as in { layer = "Ebene" }'),
    "types": (Mapping | str, 'a table, as in { 100 = "storage" }'),
    "only": (Mapping, "a table, as in { state = [1, 10] }"),
    "start": (str | date | time, "a clock time"),
    "any_slot_order": (bool, "true or false"),
    "rows_per_aisle": (int, "a whole number"),
}


def site_reading(table: Mapping[str, Any]) -> dict[str, Any]:
    """A rack's `reading`, checked, and as JSON can hold it."""
    refuse_unknown_keys(table, Reading.__annotations__)
    for key, value in table.items():
        kind, in_words = _KINDS.get(key, (str, "text"))
        if not isinstance(value, kind):
            raise InputError(f"{key} must be {in_words}, not {value!r}")
    for field, header in table.get("fields", {}).items():
        if not isinstance(header, str):
            raise InputError(f"fields: {field} must name a header, not be {header!r}")
    whole("rows_per_aisle", table.get("rows_per_aisle", 1), least=1)
    return {key: str(value) if key == "start" else value for key, value in table.items()}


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
    return cast(Reading, joined)


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
