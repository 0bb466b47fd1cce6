"""Rack files."""

import warnings
from collections.abc import Mapping
from inspect import signature
from typing import Any

from tssp_pymoo.files.documents import read_toml, refuse_newer, refuse_unknown_keys, without_none
from tssp_pymoo.files.reading import site_reading
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputWarning, within
from tssp_pymoo.model.rack import FIRST_RACK_KEYS, Rack
from tssp_pymoo.model.values.declaring import stated_fields

FORMAT = 3
# Programs may look for these. A later key is written only where it is set.
_ALWAYS_WRITTEN = (*FIRST_RACK_KEYS, "shuttles", "stations", "cranes", "dwell", "queues", "behind")


def load_rack(source: Rack | FilePath | None) -> Rack:
    if source is None or isinstance(source, Rack):
        return source or Rack()
    table = read_toml(source)
    if not table:
        message = f"{source} sets nothing, so the rack is the default one, with no safety gap"
        warnings.warn(message, InputWarning, stacklevel=2)
    with within(source):
        refuse_newer(table.pop("format", FORMAT), FORMAT)
        return rack_from(table)


def states_dwell(source: Rack | FilePath | None) -> bool:
    """Whether the rack's author has chosen a `dwell`. A `Rack` cannot tell, and counts as yes."""
    return source is not None and (isinstance(source, Rack) or "dwell" in read_toml(source))


def rack_table(rack: Rack) -> dict[str, Any]:
    table = stated_fields(rack, _ALWAYS_WRITTEN) | {"reading": site_reading(rack.reading) or None}
    return without_none(table)


def rack_from(table: Mapping[str, Any]) -> Rack:
    refuse_unknown_keys(table, signature(Rack).parameters)
    rack = Rack(**table)
    with within("reading"):
        site_reading(rack.reading)
    return rack
