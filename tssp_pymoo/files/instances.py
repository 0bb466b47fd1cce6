"""The one reader of order lists, and the lists that come with the package."""

import csv
import logging
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from tssp_pymoo.files.lists.aisles import rack_of_aisle
from tssp_pymoo.files.lists.headers import Headers, for_these_sheets
from tssp_pymoo.files.lists.order_rows import OrderList, read_rows
from tssp_pymoo.files.lists.tables import Table
from tssp_pymoo.files.lists.time_columns import Clock
from tssp_pymoo.files.racks import load_rack, rack_for_all, states_dwell
from tssp_pymoo.files.reading import (
    DateOrder,
    HiddenRows,
    Only,
    Reading,
    checked_reading,
    lasting,
    marked,
    overruled,
    site_reading,
    warn,
)
from tssp_pymoo.files.sheets import read_sheets, sheet_of_records
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.lines import has_lanes
from tssp_pymoo.model.links import linked_aisles_of
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.values.text import Start, plain_name

Racks = Mapping[str | None, Rack | FilePath]
_DATA = Path(__file__).with_name("data")
_log = logging.getLogger(__name__)


def load_instance(
    source: Any,
    rack: Rack | FilePath | None = None,
    *,
    fields: Mapping[str, str] | None = None,
    types: Mapping[str, str] | str | None = None,
    only: Only | None = None,
    location_format: str | None = None,
    sheet: str | None = None,
    hidden_rows: HiddenRows | None = None,
    encoding: str | None = None,
    start: Start | str | None = None,
    dates: DateOrder | None = None,
    time_format: str | None = None,
    priority: PriorityOrder | None = None,
    rows_per_aisle: int | None = None,
    any_slot_order: bool | None = None,
) -> Instance:
    """Read one aisle's order list.

    The keywords say how to read it, as the command's flags do. One that is None comes from the
    rack's `reading`, and failing that is as described here. Mappings are joined with the rack's,
    key by key. Of the keywords, a bundled list heeds only `start`, and warns of others.
    A line on which headers were read as what goes to the logger "tssp_pymoo".

    Parameters
    ----------
    source : str, path, records or data frame
        A bundled name such as "C30", a text file or workbook, a list of mappings or of `Order`,
        or a pandas or polars frame.
    rack : Rack or path, optional
        The rack, or its TOML file. By default the paper's, or a bundled list's own.
    fields : mapping of field to header, optional
        Which header holds a field, as in {"layer": "Ebene"}. The header "" ignores the field. By
        default headers are known by their usual names.
    types : mapping of code to type, or str, optional
        What type codes mean, as in {"100": "storage"}. A type alone, or that of the code "", is
        for the rows with none.
    only : mapping of header to values, optional
        Keeps just the rows with one of these values, as in {"state": [1, 10]}.
    location_format : str, optional
        How to read slots that are codes, as in "{aisle}-{column}-{layer}". It is never guessed.
        The other parts are {row}, {depth} and {skip}, and {column:2} has a width.
    sheet : str, optional
        The workbook's sheet. By default the one visible sheet that looks like a list.
    hidden_rows : "plan" or "skip", optional
        What to do with a sheet's hidden or filtered rows. By default they are an error.
    encoding : str, optional
        A text file's encoding, as in "cp1250". By default it is detected.
    start : datetime, time or str, optional
        The clock time of second 0, as in "06:00". A list with clock times needs it.
    dates : "day-first" or "month-first", optional
        How to read a date like 02/03/2026. By default as the list's other dates show.
    time_format : str, optional
        How times are spelled: "seconds", "unix", "days" for a spreadsheet's numbers, or a format
        of `strptime`, as in "%H%M". By default a column is read in the one spelling that fits it.
    priority : "high-first" or "low-first", optional
        Which priorities go first. By default the high ones, with a warning if a table's differ.
    rows_per_aisle : int, optional
        For a list that names rows and no aisles: rows 1 to this are aisle 1, and so on.
    any_slot_order : bool, optional
        Whether the orders at one slot may be served in any sequence. By default they keep the
        list's, by links in `after`.

    Returns
    -------
    Instance
        Named after its file, if it has one. Orders without an id get S1, R1, M1 and so on.

    Raises
    ------
    InputError
        If the list or the rack cannot be read, rows are bad, or the list is for several aisles.
        `load_aisles` reads such a list.

    Warns
    -----
    InputWarning
        Where the list can be read, but may not mean what was made of it.

    Examples
    --------
    >>> from tssp_pymoo import load_instance
    >>> len(load_instance("C30").orders)
    30
    >>> rows = [{"type": "pick", "bay": 12, "Ebene": 3}]
    >>> load_instance(rows, fields={"layer": "Ebene"}).orders
    (Order(id='R1', type='retrieval', column=12, layer=3, pallet=None),)
    """
    reading = Reading(
        fields=fields,
        types=types,
        only=only,
        location_format=location_format,
        sheet=sheet,
        hidden_rows=hidden_rows,
        encoding=encoding,
        start=start,
        dates=dates,
        time_format=time_format,
        priority=priority,
        rows_per_aisle=rows_per_aisle,
        any_slot_order=any_slot_order,
    )
    instances = load_aisles(source, rack, **reading)
    only_aisle([instance.aisle for instance in instances], "Read it with load_aisles.")
    return instances[0]


def load_aisles(
    source: Any,
    rack: Rack | FilePath | Racks | None = None,
    **reading: Unpack[Reading],
) -> list[Instance]:
    """Read an order list that may be for several aisles.

    Parameters
    ----------
    source : str, path, records or data frame
        As in `load_instance`.
    rack : Rack, path, or mapping of aisle to those, optional
        The rack of every aisle, or that of each. Under the key None is that of all others.
    **reading
        The keywords of `load_instance`, such as `fields`, `only` and `start`.

    Returns
    -------
    list of Instance
        One for each aisle, sorted by its name. A list that names no aisle gives one.

    Raises
    ------
    InputError
        If the list or the rack cannot be read, or rows are bad.
    """
    reading, own_racks = checked_reading(reading), {}
    if isinstance(rack, Mapping):
        own_racks = {name and plain_name(str(name)): load_rack(own) for name, own in rack.items()}
        rack = rack_for_all(list(own_racks.values()) or [Rack()])
    if isinstance(source, str) and not Path(source).is_file():
        if source in (names := _best_totals()):
            if unused := [k for k, v in reading.items() if k != "start" and v not in (None, {})]:
                warn(f"{source} is a bundled list, so {', '.join(unused)} has no effect on it")
            return [replace(_bundled(source, rack), start=Clock.of(reading).start)]
        if not Path(source).suffix and not Path(source).exists():
            raise InputError(f"{source} is neither a file nor a bundled list: {', '.join(names)}")
    site = load_rack(rack)
    # An aisle that lacks a rack is read with the others', so its rows may seem to be at fault.
    only_for = "" if None in own_racks else ", ".join(map(str, own_racks))
    with within(f"with racks for aisle {only_for} only") if only_for else nullcontext():
        instances = _instances(source, site, reading_for(source, site, reading), own_racks)
    for instance in instances:
        vars(instance)["reading"] = lasting(reading)
    orders = (order for instance in instances for order in instance.orders)
    if any(order.station or order.to_slot for order in orders) and not states_dwell(rack):
        _log.info(
            "Cranes go home after each trip. If yours go on from where they are, set "
            'dwell = "stay" in the rack file.'
        )
    return instances


def reading_for(source: Any, rack: Rack, given: Any) -> Reading:
    """The given options, over the rack's own.

    Of those, the ones for the shape of a table mean nothing to `Order`s.
    """
    site = marked(site_reading(rack.reading))
    if isinstance(source, list | tuple) and all(isinstance(item, Order) for item in source):
        site = {key: site[key] for key in site.keys() & {"priority", "any_slot_order", "start"}}
    return overruled(site, given)


def _instances(
    source: Any, rack: Rack, reading: Reading, own_racks: Mapping[Any, Rack] | None = None
) -> list[Instance]:
    found, is_file = read_orders(source, rack, {}, reading), isinstance(source, str | PathLike)
    # A file's name need not be valid Unicode, but what is written later must be.
    name = Path(source).stem.encode(errors="replace").decode() if is_file else ""
    return instances_of(found, rack, reading, name, source if is_file else "the records", own_racks)


def instances_of(
    found: OrderList,
    rack: Rack,
    reading: Reading,
    name: str,
    place: Any,
    own_racks: Mapping[Any, Rack] | None = None,
) -> list[Instance]:
    priority, instances = reading.get("priority") or "high-first", []
    linked = linked_aisles_of(found.aisles)
    for aisle, orders in found.aisles.items():
        if own_racks and not own_racks.keys() & {aisle, None}:
            raise InputError(f"{place}: no rack is given for aisle {aisle}")
        own = own_racks.get(aisle) or own_racks[None] if own_racks else rack
        own = rack_of_aisle(own, aisle, reading.get("rows_per_aisle"))
        with within(f"{place}, aisle {aisle}" if aisle else place):
            instance = Instance(
                orders,
                own,
                name,
                aisle=aisle,
                start=found.start,
                priority=priority,
                codes=found.codes[aisle],
                loads=found.loads[aisle],
                linked_aisles=linked[aisle],
            )
        instances.append(instance)
    if unused := [name for name in own_racks or () if name and name not in found.aisles]:
        warn(f"{place} has no orders for aisle {', '.join(unused)}, so that rack is not used")
    return sorted(instances, key=lambda instance: (instance.aisle or "").rjust(20))


def table_of(source: Any, reading: Reading) -> Table:
    if isinstance(source, str | PathLike):
        score = Headers(for_these_sheets(reading, None)).score
        sheets = read_sheets(source, reading.get("encoding"), reading.get("sheet"), score)
    else:
        source, sheets = "the records", [sheet_of_records(source)]
    return Headers(for_these_sheets(reading, sheets)).table(sheets, str(source))


def read_orders(source: Any, rack: Rack, taken: Mapping[str, Order], reading: Reading) -> OrderList:
    """A list's orders, by aisle. `taken` are the orders of a plan that these orders join."""
    table = table_of(source, reading)
    found = read_rows(table, rack, taken, reading)
    if Path(table.sheet.source).parent != _DATA:
        _log.info("%s", table.summary(found.left_out))
    if table.dropped.reasons:
        _log.info("%s", table.dropped.summary(table.sheet))
    priorities = {order.priority or 0 for orders in found.aisles.values() for order in orders}
    differ = len(priorities | {0} if taken else priorities) > 1
    if differ and not reading.get("priority") and not table.sheet.own:
        warn(
            f"{table.sheet.source}: larger priorities go first. Systems disagree on that, so say "
            "--priority high-first or --priority low-first."
        )
    _doubt_lines(table.sheet.source, rack, [o for own in found.aisles.values() for o in own])
    return found


def _doubt_lines(source: str, rack: Rack, orders: list[Order]) -> None:
    """Warn where a rack speaks of deep lanes, and orders are planned as if they stood in none."""
    if rack.depth_time and orders and not has_lanes(rack, orders):
        warn(
            f"{source}: the rack's depth_time has no effect, since the rack has no `behind` and "
            "no order has a depth above 1"
        )
    rowless = [o.id for o in orders if not o.row or (o.to_slot and not o.to_row)]
    if rack.behind and rowless:
        more = " ..." if len(rowless) > 10 else ""
        warn(
            f"{source}: the rack has deep lanes, but these orders state no row, so nothing is "
            f"taken to be in front of them or behind: {', '.join(rowless[:10])}{more}"
        )


def only_aisle(aisles: Collection[str | None], remedy: str) -> None:
    """Raise `InputError` if there are several aisles."""
    if len(aisles) > 1:
        names = ", ".join(map(str, aisles))
        raise InputError(f"the list has orders of {len(aisles)} aisles ({names}). {remedy}")


def aisle_named(instances: list[Instance], name: str) -> Instance:
    aisles = {instance.aisle: instance for instance in instances if instance.aisle}
    if not aisles:
        raise InputError(f"there is no aisle {name}: the list names no aisles")
    one_of("the aisle", plain_name(name), aisles)
    return aisles[plain_name(name)]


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
    # Some name a slot twice, and the paper serves those orders in any sequence.
    return _instances(_DATA / f"{name}.csv", load_rack(rack), Reading(any_slot_order=True))[0]
