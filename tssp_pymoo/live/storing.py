"""A dispatcher's state as a file."""

from dataclasses import asdict, fields
from typing import Any

from tssp_pymoo.files.documents import each, layout, number_at, read_json
from tssp_pymoo.files.racks import rack_from, rack_table
from tssp_pymoo.files.settings import entry, refuse_newer, refuse_unknown_keys
from tssp_pymoo.files.trips import hold_from, order_from, trip_from, trip_table
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.live.book import Book
from tssp_pymoo.live.state import Settings, State
from tssp_pymoo.model.check import stop_faults
from tssp_pymoo.model.errors import InputError, number, one_of, whole, within
from tssp_pymoo.model.objective import Deliveries, Weights
from tssp_pymoo.model.orders import LATEST, Haul
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.trips import Trip

FORMAT = 1


def save_state(state: State, path: FilePath) -> None:
    write_file(path, layout(_document(state)))


def load_state(path: FilePath) -> State:
    document = read_json(path, "a dispatcher's state")
    with within(path):
        refuse_newer(entry(document, "dispatcher_format"), FORMAT)
        state = State(_settings(entry(document, "settings", dict)), _book(document))
        state.now = number("now", entry(document, "now"), least=0, most=LATEST)
        state.down = set(each(document, "down", _side))
        state.plans_made = whole("plans_made", entry(document, "plans_made"), least=0)
        if entry(document, "planned_at") is not None:
            state.planned_at = number_at(document, "planned_at")
        unserved = dict(state.book.hauls)
        for side in SIDES:
            _read_crane(state, side, document, unserved)
        refuse_unknown_keys(document, _document(state))
        return state


def _document(state: State) -> dict[str, Any]:
    trips = {side: trip_table(given.trip, given.holds) for side, given in state.under_way.items()}
    return {
        "dispatcher_format": FORMAT,
        "settings": asdict(state.settings),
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
    }


def _settings(table: dict[str, Any]) -> Settings:
    with within("settings"):
        values = _all_of(Settings, table)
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
    return book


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
