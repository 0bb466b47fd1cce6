"""Schedule files."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

from tssp_pymoo.files.racks import rack_from
from tssp_pymoo.files.reading import warn
from tssp_pymoo.files.settings import entry, refuse_newer, refuse_unknown_keys
from tssp_pymoo.files.text import decode, read_bytes
from tssp_pymoo.files.times import start_of
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, number, whole, within
from tssp_pymoo.model.instance import Instance, Shift
from tssp_pymoo.model.objective import FACTORS, Objective, Weights
from tssp_pymoo.model.orders import BASIC_FIELDS, ORDER_FIELDS, Order
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule, Search
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.model.visits import Cranes

FORMAT = 2
_Item = TypeVar("_Item")


def save_schedule(schedule: Schedule, path: FilePath) -> None:
    check_schedule(schedule)
    write_file(path, _layout(_document(schedule)) + "\n")


def load_schedule(path: FilePath, instance: Instance | None = None) -> Schedule:
    """Read a schedule, without checking it. `instance` serves a file that holds no orders."""
    text = decode(read_bytes(path), str(path))
    with within(path):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not a schedule, or a damaged one: {error}") from None
        return _schedule(document, instance)


def as_in_format_1(instance: Instance) -> Instance:
    """The list as it was read when format 1 was written. One with moves was not read at all."""
    if any(order.type == "move" for order in instance.orders):
        return instance
    basic = [Order(*(getattr(order, name) for name in BASIC_FIELDS)) for order in instance.orders]
    return replace(instance, orders=basic)


def _document(schedule: Schedule) -> dict[str, Any]:
    instance, weights, shift = schedule.instance, schedule.weights, schedule.instance.shift
    document = {
        "format": FORMAT,
        "name": instance.name,
        "aisle": instance.aisle,
        "start": instance.start and instance.start.isoformat(),
        "priority": None if instance.priority == "high-first" else instance.priority,
        "weights": {name: getattr(weights, name) for name in FACTORS},
        "gathering": weights.gathering,
        "objective": asdict(schedule.objective),
        "lower_bound": schedule.lower_bound,
        "shift": {"at": shift.at, "down": shift.down, "urgent": sorted(shift.urgent)},
        "cranes": {
            side: [
                {**vars(trip), "stops": [vars(stop) for stop in trip.stops]}
                for trip in schedule.cranes[side]
            ]
            for side in SIDES
        },
        "orders": [order.stated() for order in instance.orders],
        "rack": _without_none(asdict(instance.rack)),
        "search": schedule.search and asdict(schedule.search),
    }
    return _without_none(document)


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each trip and each order."""
    inner = indent + "  "
    if isinstance(value, dict) and (not indent or tuple(value) == SIDES):
        lines = [f'{inner}"{key}": {_layout(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        lines = [inner + json.dumps(item, ensure_ascii=False) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


def _schedule(document: Any, instance: Instance | None) -> Schedule:
    refuse_newer(version := entry(document, "format"), FORMAT)
    table = entry(document, "cranes", dict)
    with within("cranes"):
        cranes = {side: _each(table, side, _trip) for side in SIDES}
    if "orders" in document:
        instance = _instance(document)
    elif instance is None:
        raise InputError(
            "it holds no orders. Give check or report its --orders and --rack; "
            "report can write it out whole, with --output FILE.json"
        )
    elif version == 1 and (basic := as_in_format_1(instance)) != instance:
        warn(
            "The schedule is of format 1, which knows no links, slot order, stations, times or "
            "priorities. So it is read without them."
        )
        instance = basic
    if "shift" in document:
        with within("shift"):
            instance = replace(instance, shift=_shift(document["shift"], cranes, instance))
    weights, objective = entry(document, "weights", dict), entry(document, "objective", dict)
    with within("weights"):
        factors = _numbers(weights, ("alpha", "beta"), ("gamma", "delta"))
    with within("objective"):
        names = [field.name for field in fields(Objective)]
        terms = Objective(**_numbers(objective, names[:4], names[4:]))
    with within("search"):
        search = _search(document["search"]) if "search" in document else None
    has_bound = document.get("lower_bound") is not None
    return Schedule(
        instance=instance,
        cranes=cranes,
        weights=Weights(gathering=document.get("gathering", Weights.gathering), **factors),
        objective=terms,
        lower_bound=_number(document, "lower_bound") if has_bound else None,
        search=search,
    )


def _instance(document: dict[str, Any]) -> Instance:
    table = entry(document, "rack", dict)
    with within("rack"):
        rack = rack_from(table)
    name, aisle, start = (
        entry(document, key, str) if key in document else None for key in ("name", "aisle", "start")
    )
    orders = _each(document, "orders", lambda order: _order(order, document["format"]))
    priority = document.get("priority", "high-first")
    return Instance(orders, rack, name or "", aisle=aisle, start=start_of(start), priority=priority)


def _order(table: Any, version: int) -> Order:
    needed = {key: entry(table, key) for key in ("id", "type", "column", "layer")}
    if version == 1:
        return Order(**needed, pallet=table.get("pallet"))
    refuse_unknown_keys(table, ORDER_FIELDS)
    return Order(**table)


def _trip(table: Any) -> Trip:
    stops = _each(table, "stops", lambda s: Stop(entry(s, "order", str), _number(s, "start")))
    return Trip(_number(table, "start"), _number(table, "end"), stops)


def _shift(table: Any, cranes: Cranes, instance: Instance) -> Shift:
    urgent = _each(table, "urgent", lambda name: entry({"an id": name}, "an id", str))
    return Shift.of(cranes, _number(table, "at"), table.get("down"), urgent, instance.orders)


def _search(table: Any) -> Search:
    return Search(
        algorithm=entry(table, "algorithm", str),
        seed=whole("seed", entry(table, "seed")),
        evaluations=whole("evaluations", entry(table, "evaluations")),
        rule=entry(table, "rule", str),
        rule_total=_number(table, "rule_total"),
        trace=_each(table, "trace", _improvement),
    )


def _improvement(pair: Any) -> tuple[int, float]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise InputError(f"expected [evaluations, total], not {pair!r:.60}")
    return whole("evaluations", pair[0]), number("total", pair[1])


def _number(table: Any, key: str) -> float:
    return number(key, entry(table, key))


def _numbers(table: Any, needed: Sequence[str], optional: Sequence[str]) -> dict[str, Any]:
    return {key: _number(table, key) for key in (*needed, *(k for k in optional if k in table))}


def _each(table: Any, key: str, read: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    items = []
    for index, item in enumerate(entry(table, key, list)):
        with within(f"{key}[{index}]"):
            items.append(read(item))
    return tuple(items)
