"""Rack files."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

from tssp_pymoo.files.documents import read_toml, refuse_newer, refuse_unknown_keys, without_none
from tssp_pymoo.files.reading import site_reading
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.limits import MOST_STATIONS, refuse_over
from tssp_pymoo.model.rack import SIDES, Rack
from tssp_pymoo.model.values.declaring import stated_fields

FORMAT = 3
# The keys that a stored rack of format 3 always has. Any other is written only where it is set.
_ALWAYS_WRITTEN = (
    *("columns", "layers", "left_io", "right_io", "horizontal_speed", "vertical_speed"),
    *("horizontal_acceleration", "vertical_acceleration", "handling_time", "safety_gap"),
    *("shuttles", "stations", "cranes", "dwell", "queues", "behind"),
)


def load_rack(source: Rack | FilePath | None) -> Rack:
    if source is None or isinstance(source, Rack):
        return source or Rack()
    table = read_toml(source)
    if not table:  # as a failed save leaves it, and the default rack has no safety gap
        raise InputError(f"{source} sets nothing. For the paper's rack, name no rack file")
    with within(source):
        refuse_newer(table.pop("format", FORMAT), FORMAT)
        if isinstance(stations := table.get("stations"), Mapping):
            refuse_over(len(stations), MOST_STATIONS, "stations")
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


def rack_for_all(racks: Sequence[Rack]) -> Rack:
    """A rack on which a list for all these can be read. Each aisle's own then judges its orders."""
    if all(rack == racks[0] for rack in racks):
        return racks[0]
    return Rack(
        columns=max(rack.columns for rack in racks),
        layers=max(rack.layers for rack in racks),
        stations={n: at for rack in racks for n, at in rack.stations.items() if n not in SIDES},
        reading=next((rack.reading for rack in racks if rack.reading), {}),
    )


def save_rack(rack: Rack, path: FilePath, remark: str) -> None:
    """Write a rack file, in columns, layers and seconds. `remark` is its first comment."""
    import tomli_w

    plain = rack_table(Rack(columns=rack.columns)) | {"columns": None, "layers": None}
    table = {key: value for key, value in rack_table(rack).items() if value != plain.get(key)}
    write_file(path, f"# {remark}\n" + tomli_w.dumps({"format": FORMAT, **table}))
