"""Schedule files, and the parts that they share with a dispatcher's state."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from tssp_pymoo.files.documents import (
    each,
    entry,
    layout,
    number_at,
    read_json,
    refuse_newer,
    refuse_unknown_keys,
    without_none,
)
from tssp_pymoo.files.lists.time_columns import start_of
from tssp_pymoo.files.racks import rack_from, rack_table
from tssp_pymoo.files.reading import site_reading, warn
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.changes import KINDS, Changes
from tssp_pymoo.model.checking.check import check_schedule, covers_its_orders
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import FACTORS, LATER_TERMS, TERMS, Objective, Weights, objective_of
from tssp_pymoo.model.orders import BASIC_FIELDS, ORDER_FIELDS, Order
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.rail.recording import Piece, Recording
from tssp_pymoo.model.rail.right_of_way import Hold, holds_of
from tssp_pymoo.model.reporting.summary import as_html
from tssp_pymoo.model.schedule import Schedule, SearchRecord, WaveRecord, Writers
from tssp_pymoo.model.shift_so_far import Outage, ShiftSoFar, Stand
from tssp_pymoo.model.trips import Cranes, Stop, Trip
from tssp_pymoo.model.values.checks import number, one_of, whole

# Orders, trips, holds and stands, as our JSON files have them.


def order_from(table: Any, version: int = 2) -> Order:
    needed = {key: entry(table, key) for key in ("id", "type", "column", "layer")}
    if version == 1:
        return Order(**needed, pallet=table.get("pallet"))
    refuse_unknown_keys(table, ORDER_FIELDS)
    return Order(**table)


def trip_table(trip: Trip, holds: Sequence[Hold] | None = None) -> dict[str, Any]:
    table = {**vars(trip), "stops": [vars(stop) for stop in trip.stops]}
    return table if holds is None else table | {"holds": [vars(hold) for hold in holds]}


def trip_from(table: Any) -> Trip:
    stops = each(table, "stops", lambda s: Stop(entry(s, "order", str), number_at(s, "start")))
    return Trip(number_at(table, "start"), number_at(table, "end"), stops)


def stand_table(stand: Stand) -> dict[str, float]:
    return {"column": stand.point[0], "layer": stand.point[1], "time": stand.time}


def stand_from(table: Any) -> Stand:
    column, layer, time = (number_at(table, key) for key in ("column", "layer", "time"))
    return Stand((column, layer), time)


def hold_from(table: Any) -> Hold:
    one_of("yields_to", side := entry(table, "yields_to"), SIDES)
    one_of("reason", reason := entry(table, "reason"), ("rail", "link"))
    stop, own = entry(table, "stop"), entry(table, "before_stop")
    return Hold(
        before_stop=None if own is None else whole("before_stop", own, least=0),
        column=number_at(table, "column"),
        yields_to=side,
        trip=whole("trip", entry(table, "trip"), least=1),
        stop=None if stop is None else whole("stop", stop, least=1),
        reason=reason,
    )


# Schedule files.

FORMAT = 3


def save_schedule(schedule: Schedule, path: FilePath) -> None:
    check_schedule(schedule)
    write_file(path, layout(_document(schedule)))


Writers.file, Writers.html = save_schedule, as_html


def load_schedule(path: FilePath, instance: Instance | None = None) -> Schedule:
    """Read a schedule from its JSON file. It is not checked: `check_schedule` does that.

    Parameters
    ----------
    path : path
        The file, as `Schedule.save` writes it, of this format or an earlier one.
    instance : Instance, optional
        The orders and the rack, for a file that holds none. A file's own go before it.

    Returns
    -------
    Schedule
        With the objective as the file states it.

    Raises
    ------
    InputError
        If the file cannot be read, is no schedule or of a newer format, or holds no orders and
        `instance` is not given.

    Warns
    -----
    InputWarning
        If its holds do not fit its trips, or if it is of format 1 and so is read without the task
        fields of `instance`.
    """
    document = read_json(path, "a schedule")
    with within(path):
        schedule = _schedule(document, instance)
    _warn_of_other_holds(path, document, schedule)
    return schedule


def as_in_format_1(instance: Instance) -> Instance:
    """The list as it was read when format 1 was written. One with moves was not read at all."""
    if any(order.type == "move" for order in instance.orders):
        return instance
    basic = [Order(*(getattr(order, name) for name in BASIC_FIELDS)) for order in instance.orders]
    return replace(instance, orders=basic)


def _document(schedule: Schedule) -> dict[str, Any]:
    instance, weights, shift = schedule.instance, schedule.weights, schedule.instance.shift
    document: dict[str, Any] = {
        "format": FORMAT,
        "name": instance.name,
        "aisle": instance.aisle,
        "linked_aisles": instance.linked_aisles or None,
        "start": instance.start and instance.start.isoformat(),
        "priority": None if instance.priority == "high-first" else instance.priority,
        "weights": {name: getattr(weights, name) for name in FACTORS},
        "gathering": weights.gathering,
        "objective": asdict(schedule.objective),
        "lower_bound": schedule.lower_bound,
        "shift": {"at": shift.at, "down": shift.down, "urgent": sorted(shift.urgent)},
        "cranes": {
            side: [
                trip_table(trip, schedule.holds.get((side, count), ()))
                for count, trip in enumerate(schedule.cranes[side], 1)
            ]
            for side in SIDES
        },
        "orders": [order.stated() for order in instance.orders],
        "rack": rack_table(instance.rack),
        "reading": instance.reading or None,
        "search": schedule.search and asdict(schedule.search),
        "wave": schedule.wave and asdict(schedule.wave),
    }
    if schedule.search and schedule.search.rule_wait is None:
        del document["search"]["rule_wait"]
    if codes := {name: own for name, own in instance.codes.items() if name in instance.by_id}:
        document["codes"] = codes
    if loads := {name: own for name, own in instance.loads.items() if name in instance.by_id}:
        document["loads"] = loads
    if schedule.changes:
        document["changes"] = {
            k: v for k, v in vars(schedule.changes).items() if v not in ((), None)
        }
    if shift.earlier_outages:
        document["shift"]["earlier_outages"] = [own._asdict() for own in shift.earlier_outages]
    if shift.until is not None:
        document["shift"]["until"] = shift.until
    for key, ids in (("awaited", shift.awaited), ("reported", shift.reported)):
        document["shift"] |= {key: sorted(ids)} if ids else {}
    if shift.stands:
        document["shift"]["stands"] = {s: stand_table(stand) for s, stand in shift.stands.items()}
    if instance.rack.stays:
        document["make_way"] = _ways_made(schedule)
    if run := schedule.run:
        document["run"] = {key: value for key, value in vars(run).items() if key != "tracks"}
        document["tracks"] = {side: list(run.tracks[side]) for side in SIDES}
    return without_none(document)


def _ways_made(schedule: Schedule) -> dict[str, Any]:
    return {side: [vars(hold) for hold in holds] for side, holds in schedule.make_way.items()}


def _schedule(document: Any, instance: Instance | None) -> Schedule:
    refuse_newer(version := entry(document, "format"), FORMAT)
    table = entry(document, "cranes", dict)
    with within("cranes"):
        cranes = {side: each(table, side, trip_from) for side in SIDES}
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
        factors = _numbers(weights, FACTORS[:2], FACTORS[2:])
    weighing = Weights(gathering=document.get("gathering", Weights.gathering), **factors)
    with within("objective"):
        paper_terms = [name for name in TERMS if name not in LATER_TERMS]
        terms = _numbers(objective, ["total", *paper_terms], list(LATER_TERMS))
    with within("search"):
        search = _search(document["search"]) if "search" in document else None
    with within("wave"):
        wave = _wave(document["wave"]) if "wave" in document else None
    with within("changes"):
        changes = _changes(entry(document, "changes", dict)) if "changes" in document else None
    has_bound = document.get("lower_bound") is not None
    schedule = Schedule(
        instance=instance,
        cranes=cranes,
        weights=weighing,
        objective=Objective(**terms),
        lower_bound=number_at(document, "lower_bound") if has_bound else None,
        search=search,
        wave=wave,
        changes=changes,
        run=_run(document) if "run" in document or "tracks" in document else None,
    )
    if terms.keys() >= TERMS.keys() or not covers_its_orders(schedule):
        return schedule
    # The file is older than some term, which is worked out from its trips.
    return replace(schedule, objective=replace(objective_of(instance, cranes, weighing), **terms))


def _instance(document: dict[str, Any]) -> Instance:
    table = entry(document, "rack", dict)
    with within("rack"):
        rack = rack_from(table)
    name, aisle, start = (
        entry(document, key, str) if key in document else None for key in ("name", "aisle", "start")
    )
    orders = each(document, "orders", lambda order: order_from(order, document["format"]))
    priority = document.get("priority", "high-first")
    given = entry(document, "codes", dict) if "codes" in document else {}
    with within("codes"):
        codes = {key: each(given, key, _text) for key in given}
    labels = entry(document, "loads", dict) if "loads" in document else {}
    with within("loads"):
        loads = {key: entry(labels, key, str) for key in labels}
    with within("reading"):
        reading = site_reading(entry(document, "reading", dict) if "reading" in document else {})
    return Instance(
        orders,
        rack,
        name or "",
        aisle=aisle,
        start=start_of(start),
        priority=priority,
        codes=codes,
        loads=loads,
        reading=reading,
        linked_aisles=each(document, "linked_aisles", _text) if "linked_aisles" in document else (),
    )


def _text(value: Any) -> str:
    return entry({"each": value}, "each", str)


def _changes(table: Any) -> Changes:
    ids: dict[str, Any] = {kind: each(table, kind, _text) for kind in KINDS if kind in table}
    return Changes(**ids, **_numbers(table, ["total_before"], ["wave_total_before"]))


def _outage(table: Any) -> Outage:
    one_of("side", side := entry(table, "side"), SIDES)
    ends = None if table.get("ends") is None else number_at(table, "ends")
    return Outage(side, number_at(table, "begins"), ends)


def _wave(table: Any) -> WaveRecord:
    return WaveRecord(
        aisles=each(table, "aisles", lambda name: None if name is None else _text(name)),
        rule=entry(table, "rule", str),
        **_numbers(table, ("lower_bound", "rule_total", "rule_wait"), ()),
    )


def _run(document: dict[str, Any]) -> Recording:
    table, tracks = entry(document, "run", dict), entry(document, "tracks", dict)
    with within("tracks"):
        pieces = {side: each(tracks, side, _piece) for side in SIDES}
    with within("run"):
        busy, blocked = (_numbers(entry(table, key), SIDES, ()) for key in ("busy", "blocked"))
        return Recording(
            policy=entry(table, "policy", str),
            seed=whole("seed", entry(table, "seed")),
            **_numbers(table, ("jitter", "stalls"), ()),
            busy=busy,
            blocked=blocked,
            tracks=pieces,
        )


def _piece(values: Any) -> Piece:
    if not isinstance(values, list) or len(values) != len(Piece._fields):
        raise InputError(f"expected [{', '.join(Piece._fields)}], not {values!r:.60}")
    return Piece(*map(number, Piece._fields, values))


def _warn_of_other_holds(path: FilePath, document: dict[str, Any], schedule: Schedule) -> None:
    """Warn if the file's holds do not follow from its trips, since a crane may be given them."""
    stated = {
        (side, count): trip["holds"]
        for side in SIDES
        for count, trip in enumerate(document["cranes"][side], 1)
        if "holds" in trip
    }
    if not stated or not covers_its_orders(schedule):
        return
    # Before format 3, a hold was given only once.
    is_old = document["format"] < 3
    right = (
        holds_of(schedule.instance, schedule.cranes, repeated=False) if is_old else schedule.holds
    )
    wrong = [
        f"of {side} trip {count}"
        for (side, count), holds in stated.items()
        if holds != [vars(hold) for hold in right.get((side, count), ())]
    ]
    if "make_way" in document and document["make_way"] != _ways_made(schedule):
        wrong.append("in make_way")
    if wrong:
        warn(
            f"{path}: the holds {wrong[0]} do not fit the trips, and no crane may "
            "follow them. tssp report writes the right ones, with --output FILE.json"
        )


def _shift(table: Any, cranes: Cranes, instance: Instance) -> ShiftSoFar:
    urgent = each(table, "urgent", lambda name: entry({"an id": name}, "an id", str))
    links, stands = instance.precedence(cranes).links, {}
    awaited = each(table, "awaited", _text) if "awaited" in table else ()
    shift = ShiftSoFar.of(cranes, number_at(table, "at"), table.get("down"), urgent, links, awaited)
    if "stands" in table:
        refuse_unknown_keys(given := entry(table, "stands", dict), SIDES)
        if not instance.rack.stays:
            raise InputError('stands are for a rack with dwell = "stay"')
        with within("stands"):
            stands = {side: stand_from(given[side]) for side in SIDES if side in given}
    outages = each(table, "earlier_outages", _outage) if "earlier_outages" in table else ()
    if "reported" in table:
        shift = replace(shift, reported=frozenset(each(table, "reported", _text)))
    return replace(shift, stands=stands, earlier_outages=outages, **_numbers(table, (), ["until"]))


def _search(table: Any) -> SearchRecord:
    return SearchRecord(
        algorithm=entry(table, "algorithm", str),
        seed=whole("seed", entry(table, "seed")),
        evaluations=whole("evaluations", entry(table, "evaluations")),
        rule=entry(table, "rule", str),
        trace=each(table, "trace", _improvement),
        **_numbers(table, ["rule_total"], ["rule_wait"]),
    )


def _improvement(pair: Any) -> tuple[int, float]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise InputError(f"expected [evaluations, total], not {pair!r:.60}")
    return whole("evaluations", pair[0]), number("total", pair[1])


def _numbers(table: Any, needed: Sequence[str], optional: Sequence[str]) -> dict[Any, Any]:
    return {key: number_at(table, key) for key in (*needed, *(k for k in optional if k in table))}
