"""A dispatcher's state as a file."""

from dataclasses import asdict, fields
from typing import Any

from tssp_pymoo.files.documents import each, layout, number_at, read_json
from tssp_pymoo.files.racks import rack_from, rack_table
from tssp_pymoo.files.settings import entry, refuse_newer, refuse_unknown_keys
from tssp_pymoo.files.trips import (
    hold_from,
    order_from,
    stand_from,
    stand_table,
    trip_from,
    trip_table,
)
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.live.book import Book
from tssp_pymoo.live.settings import Policy, Settings, is_algorithm, name_of
from tssp_pymoo.live.state import State
from tssp_pymoo.model.errors import InputError, number, one_of, whole, within
from tssp_pymoo.model.lines import Front, RowSlot
from tssp_pymoo.model.objective import Deliveries, Weights
from tssp_pymoo.model.orders import LATEST, Haul
from tssp_pymoo.model.rack import SIDES, Side, opposite
from tssp_pymoo.model.trips import Trip, stop_faults

FORMAT = 2


def save_state(state: State, path: FilePath) -> None:
    write_file(path, layout(_document(state)))


def load_state(path: FilePath, policy: Policy | None) -> State:
    document = read_json(path, "a dispatcher's state")
    with within(path):
        refuse_newer(version := entry(document, "dispatcher_format"), FORMAT)
        if version == 1:  # its cranes went home, and it had no lanes
            document = {"stands": {}, "making_way": {}, "fronts": [], **document}
        state = State(_settings(entry(document, "settings", dict), policy), _book(document))
        state.now = number("now", entry(document, "now"), least=0, most=LATEST)
        state.down = set(each(document, "down", _side))
        state.plans_made = whole("plans_made", entry(document, "plans_made"), least=0)
        if entry(document, "planned_at") is not None:
            state.planned_at = number_at(document, "planned_at")
        unserved = dict(state.book.hauls)
        for side in SIDES:
            _read_crane(state, side, document, unserved)
        _read_whereabouts(state, document)
        refuse_unknown_keys(document, _document(state))
        return state


def _document(state: State) -> dict[str, Any]:
    trips = {side: trip_table(given.trip, given.holds) for side, given in state.under_way.items()}
    return {
        "dispatcher_format": FORMAT,
        "settings": _settings_table(state.settings),
        "rack": rack_table(state.book.rack),
        "now": state.now,
        "down": sorted(state.down),
        "trips_given": state.trips_given,
        "under_way": {side: trips.get(side) for side in SIDES},
        "orders": [order.stated() for order in state.book.open.values()],
        "plan": {side: [trip_table(trip) for trip in state.plan[side]] for side in SIDES},
        "planned_at": state.planned_at,
        "plans_made": state.plans_made,
        "pallets": state.book.pallets,
        "finished": sorted(state.book.finished),
        "stands": {side: stand_table(stand) for side, stand in state.stands.items()},
        "making_way": state.making_way,
        "fronts": [
            {"row": row, "column": column, "layer": layer, "depth": depth, **front._asdict()}
            for (row, (column, layer), depth), front in state.book.fronts.items()
        ],
    }


def _settings_table(settings: Settings) -> dict[str, Any]:
    """Of a policy that is code, only the name is kept. Loading a file must never run any."""
    policy, table = settings.policy, vars(settings) | {"weights": asdict(settings.weights)}
    table["policy"] = policy if isinstance(policy, str) else {"own": name_of(policy)}
    return {key: value for key, value in table.items() if key != "evaluations" or value}


def _settings(table: dict[str, Any], policy: Policy | None) -> Settings:
    with within("settings"):
        values = _all_of(Settings, {"evaluations": None} | table)
        if policy is not None:
            values["policy"] = policy
            values["evaluations"] = values["evaluations"] if is_algorithm(policy) else None
        elif isinstance(own := values["policy"], dict):
            raise InputError(
                f"its policy was {entry(own, 'own', str)}, which a file cannot hold. "
                "Give it again, as in Dispatcher.load(path, policy=...)"
            )
        values["weights"] = Weights(**_all_of(Weights, values["weights"]))
        return Settings(**values)


def _all_of(kind: type, table: Any) -> dict[str, Any]:
    values = {field.name: entry(table, field.name) for field in fields(kind)}
    refuse_unknown_keys(table, values)
    return values


def _side(name: Any) -> Side:
    one_of("a crane", name, SIDES)
    return name


def _book(document: dict[str, Any]) -> Book:
    with within("rack"):
        book = Book(rack_from(entry(document, "rack", dict)))
    finished = set(each(document, "finished", lambda name: entry({"an id": name}, "an id", str)))
    orders = each(document, "orders", order_from)
    book.finished = finished.difference(order.id for order in orders)
    book.add(orders, by_slot=False)
    book.finished = finished
    for name, values in entry(document, "pallets", dict).items():
        with within(f"pallet {name}"):
            if not isinstance(values, list) or len(values) != 4:
                raise InputError(f"expected [first, last, left, right], not {values!r:.60}")
            first, last = (number("a time", value) for value in values[:2])
            left, right = (whole("a count", value, least=0, most=1e9) for value in values[2:])
        book.pallets[name] = Deliveries(first, last, left, right)
    book.fronts = dict(each(document, "fronts", _front))
    return book


def _front(table: Any) -> tuple[RowSlot, Front]:
    refuse_unknown_keys(table, ("row", "column", "layer", "depth", *Front._fields))
    column, layer = (whole(key, entry(table, key), least=1) for key in ("column", "layer"))
    passed = each(table, "passed", lambda name: entry({"an id": name}, "an id", str))
    front = Front(entry(table, "is_full", bool), tuple(passed))
    depth = whole("depth", entry(table, "depth"), least=0)
    return (entry(table, "row", str), (column, layer), depth), front


def _read_whereabouts(state: State, document: Any) -> None:
    stands, making_way = (entry(document, key, dict) for key in ("stands", "making_way"))
    with within("stands"):
        state.stands = {_side(side): stand_from(table) for side, table in stands.items()}
    with within("making_way"):
        state.making_way = {_side(side): number_at(making_way, side) for side in making_way}
        for side in state.making_way:
            if opposite(side) not in state.under_way:
                raise InputError(f"the {side} crane makes way, but the other has no trip")


def _read_crane(state: State, side: Side, document: Any, unserved: dict[str, Haul]) -> None:
    with within("trips_given"):
        count = whole(side, entry(entry(document, "trips_given"), side), least=0)
        state.trips_given[side] = count
    with within(f"under_way: {side}"):
        if (table := entry(entry(document, "under_way"), side)) is not None:
            _serve(side, trip := trip_from(table), unserved)
            holds = each(table, "holds", hold_from)
            state.under_way[side] = state.book.dispatch(side, count, trip, holds)
    with within("plan"):
        state.plan[side] = each(entry(document, "plan"), side, trip_from)
        # An outdated plan is only a hint, and may name orders that are gone.
        for trip in () if state.planned_at is None else state.plan[side]:
            _serve(side, trip, unserved)


def _serve(side: Side, trip: Trip, unserved: dict[str, Haul]) -> None:
    for fault in stop_faults(unserved, trip):
        raise InputError(f"the trip at {trip.start:g} s {fault}")
    for name in dict.fromkeys(stop.order for stop in trip.stops):
        if name not in unserved or side not in unserved.pop(name).sides:
            raise InputError(f"a trip serves {name}, which is not among the orders left for it")
