"""The one reader of order lists, and the lists that come with the package."""

import csv
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

from tssp_pymoo.files.headers import Headers
from tssp_pymoo.files.locations import LocationFormat
from tssp_pymoo.files.order_rows import orders_by_aisle, plain_aisle
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.sheets import read_sheets, sheet_of_records
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, InputWarning, one_of, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import Rack

_DATA = Path(__file__).with_name("data")


class Reading(TypedDict, total=False):
    """How to read a list. These are the command line's flags of the same names."""

    fields: Mapping[str, str] | None
    location_format: str | None
    sheet: str | None
    encoding: str | None


def load_instance(
    source: Any, rack: Rack | FilePath | None = None, **reading: Unpack[Reading]
) -> Instance:
    """One aisle's orders, from a bundled name, a path, records or a data frame."""
    return only_aisle(load_aisles(source, rack, **reading), "Read it with load_aisles.")


def load_aisles(
    source: Any, rack: Rack | FilePath | None = None, **reading: Unpack[Reading]
) -> list[Instance]:
    """Like `load_instance`, with an instance for each aisle of the list."""
    if isinstance(source, str) and not Path(source).is_file():
        if source in (names := _best_totals()):
            return [_bundled(source, rack)]
        if not Path(source).suffix and not Path(source).exists():
            raise InputError(f"{source} is neither a file nor a bundled list: {', '.join(names)}")
    return read_aisles(source, load_rack(rack), (), **reading)


def read_aisles(
    source: Any,
    rack: Rack,
    taken_ids: Collection[str],
    *,
    fields: Mapping[str, str] | None = None,
    location_format: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Instance]:
    codes = None if location_format is None else LocationFormat(location_format)
    headers = Headers(fields or {}, codes is not None)
    if isinstance(source, str | PathLike):
        # A file's name need not be valid Unicode, but what is written later must be.
        name = Path(source).stem.encode(errors="replace").decode()
        sheets = read_sheets(source, encoding, sheet, headers.score)
    else:
        name, sheets, source = "", [sheet_of_records(source)], "the records"
    instances = []
    table = headers.table(sheets, str(source))
    for aisle, orders in orders_by_aisle(table, rack, codes, taken_ids).items():
        with within(f"{source}, aisle {aisle}" if aisle else source):
            instances.append(Instance(orders, rack, name, aisle=aisle))
    return sorted(instances, key=lambda instance: (instance.aisle or "").rjust(20))


def only_aisle(instances: list[Instance], remedy: str) -> Instance:
    if len(instances) > 1:
        aisles = ", ".join(str(instance.aisle) for instance in instances)
        raise InputError(f"the list has orders of {len(instances)} aisles ({aisles}). {remedy}")
    return instances[0]


def aisle_named(instances: list[Instance], name: str) -> Instance:
    aisles = {instance.aisle: instance for instance in instances if instance.aisle}
    if not aisles:
        raise InputError(f"there is no aisle {name}: the list names no aisles")
    one_of("the aisle", plain_aisle(name), aisles)
    return aisles[plain_aisle(name)]


def best_known(instance: Instance, weights: Weights) -> float | None:
    """The best total known, if this is a bundled list on its own rack and default weights."""
    totals = _best_totals()
    if instance.name not in totals or weights != Weights():
        return None
    return (
        totals[instance.name] if replace(instance, aisle=None) == _bundled(instance.name) else None
    )


def _best_totals() -> dict[str, float]:
    with (_DATA / "best-known.csv").open(encoding="utf-8", newline="") as file:
        return {row["instance"]: float(row["total"]) for row in csv.DictReader(file)}


def _bundled(name: str, rack: Rack | FilePath | None = None) -> Instance:
    if rack is None and (own := _DATA / f"{name}.toml").exists():
        rack = own
    with warnings.catch_warnings():
        # Some name a slot twice. They are benchmarks, and the user can do nothing about it.
        warnings.simplefilter("ignore", InputWarning)
        return read_aisles(_DATA / f"{name}.csv", load_rack(rack), ())[0]
