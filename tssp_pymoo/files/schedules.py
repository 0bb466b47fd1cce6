"""Schedule files."""

import json
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

from tssp_pymoo.files.racks import rack_from
from tssp_pymoo.files.settings import entry, refuse_newer
from tssp_pymoo.files.text import decode, read_bytes
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, number, whole, within
from tssp_pymoo.model.instance import Instance, Shift
from tssp_pymoo.model.objective import Cranes, Objective, Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule, Search
from tssp_pymoo.model.trips import Stop, Trip

FORMAT = 1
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


def _document(schedule: Schedule) -> dict[str, Any]:
    instance, weights, shift = schedule.instance, schedule.weights, schedule.instance.shift
    document = {
        "format": FORMAT,
        "name": instance.name,
        "aisle": instance.aisle,
        "weights": {"alpha": weights.alpha, "beta": weights.beta},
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
        "orders": [vars(order) for order in instance.orders],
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
    refuse_newer(entry(document, "format"), FORMAT)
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
    if "shift" in document:
        with within("shift"):
            instance = replace(instance, shift=_shift(document["shift"], cranes))
    weights, objective = entry(document, "weights", dict), entry(document, "objective", dict)
    with within("weights"):
        alpha, beta = _number(weights, "alpha"), _number(weights, "beta")
    with within("objective"):
        terms = Objective(*(_number(objective, field.name) for field in fields(Objective)))
    with within("search"):
        search = _search(document["search"]) if "search" in document else None
    has_bound = document.get("lower_bound") is not None
    return Schedule(
        instance=instance,
        cranes=cranes,
        weights=Weights(alpha, beta, document.get("gathering", Weights.gathering)),
        objective=terms,
        lower_bound=_number(document, "lower_bound") if has_bound else None,
        search=search,
    )


def _instance(document: dict[str, Any]) -> Instance:
    table = entry(document, "rack", dict)
    with within("rack"):
        rack = rack_from(table)
    name, aisle = (
        entry(document, key, str) if key in document else None for key in ("name", "aisle")
    )
    return Instance(_each(document, "orders", _order), rack, name or "", aisle=aisle)


def _order(table: Any) -> Order:
    name, kind, column, layer = (entry(table, key) for key in ("id", "type", "column", "layer"))
    return Order(name, kind, column, layer, table.get("pallet"))


def _trip(table: Any) -> Trip:
    stops = _each(table, "stops", lambda s: Stop(entry(s, "order", str), _number(s, "start")))
    return Trip(_number(table, "start"), _number(table, "end"), stops)


def _shift(table: Any, cranes: Cranes) -> Shift:
    urgent = _each(table, "urgent", lambda name: entry({"an id": name}, "an id", str))
    return Shift.of(cranes, _number(table, "at"), table.get("down"), urgent)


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


def _each(table: Any, key: str, read: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    items = []
    for index, item in enumerate(entry(table, key, list)):
        with within(f"{key}[{index}]"):
            items.append(read(item))
    return tuple(items)
