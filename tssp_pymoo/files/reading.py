"""The options for reading a list. They are the command line's flags of the same names."""

import warnings
from collections.abc import Mapping
from typing import Literal, TypedDict

from tssp_pymoo.model.clock import Start
from tssp_pymoo.model.errors import InputWarning
from tssp_pymoo.model.instance import PriorityOrder

DateOrder = Literal["day-first", "month-first"]


class Reading(TypedDict, total=False):
    fields: Mapping[str, str] | None
    """Maps a field to its header, or to "" if the list's column is to be ignored."""
    location_format: str | None
    sheet: str | None
    encoding: str | None
    types: Mapping[str, str] | str | None
    """Maps type codes to types. A type alone, or that of the code "", is for rows with none."""
    start: Start | str | None
    dates: DateOrder | None
    priority: PriorityOrder | None
    any_slot_order: bool


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
