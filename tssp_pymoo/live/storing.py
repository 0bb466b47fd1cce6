"""A dispatcher's state as a file."""

from dataclasses import asdict, fields
from typing import Any

from tssp_pymoo.files.documents import each, layout, number_at, read_json
from tssp_pymoo.files.racks import rack_from, rack_table
from tssp_pymoo.files.settings import entry, refuse_newer, refuse_unknown_keys
from tssp_pymoo.files.trips import hold_from, order_from, trip_from, trip_table
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.live.book import Book, among_themselves
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.state import Settings, State
from tssp_pymoo.model.check import stop_faults
from tssp_pymoo.model.errors import InputError, number, one_of, whole, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Deliveries, Weights
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.trips import Trip

FORMAT = 1
_KEYS = (
    *("dispatcher_format", "settings", "rack", "now", "down", "trips_given", "under_way"),
    *("orders", "plan", "planned_at", "plans_made", "pallets", "finished"),
)


def save_state(state: State, path: FilePath) -> None:
    book, under_way = state.book, state.under_way
    values = (
        *(FORMAT, asdict(state.settings), rack_table(book.rack), state.now, sorted(state.down)),
        state.trips_given,
        {
            s: trip_table(under_way[s].trip, under_way[s].holds) if s in under_way else None
            for s in SIDES
        },
        [order.stated() for order in book.open.values()],
        {side: [trip_table(trip) for trip in state.plan[side]] for side in SIDES},
        *(state.planned_at, state.plans_made, book.pallets, sorted(book.finished)),
    )
    write_file(path, layout(dict(zip(_KEYS, values, strict=True))))


def load_state(path: FilePath) -> State:
    document = read_json(path, "a dispatcher's state")
    with within(path):
        refuse_newer(entry(document, "dispatcher_format"), FORMAT)
        refuse_unknown_keys(document, _KEYS)
        state = State(_settings(entry(document, "settings", dict)), _book(document))
        state.now = number("now", entry(document, "now"), least=0)
        state.down = set(each(document, "down", _side))
        state.plans_made = whole("plans_made", entry(document, "plans_made"), least=0)
        if entry(document, "planned_at") is not None:
            state.planned_at = number_at(document, "planned_at")
        for side in SIDES:
            _read_crane(state, side, document)
        planned = [trip for side in SIDES for trip in state.plan[side]]
        # An outdated plan is only a hint, and may name orders that are gone.
        _trips_for(
            state,
            [
                *(own.trip for own in state.under_way.values()),
                *planned * (state.planned_at is not None),
            ],
        )
        return state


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
    book.finished = set(each(document, "finished", lambda n: entry({"an id": n}, "an id", str)))
    book.add(each(document, "orders", order_from), by_slot=False)
    for name, values in entry(document, "pallets", dict).items():
        with within(f"pallet {name}"):
            if not isinstance(values, list) or len(values) != 4:
                raise InputError(f"expected [first, last, left, right], not {values!r:.60}")
            first, last = (number("a time", value) for value in values[:2])
            left, right = (whole("a count", value, least=0, most=1e9) for value in values[2:])
        book.pallets[name] = Deliveries(first, last, left, right)
    return book


def _read_crane(state: State, side: Side, document: dict[str, Any]) -> None:
    given, plan, under_way = (
        entry(document, k, dict) for k in ("trips_given", "plan", "under_way")
    )
    with within("trips_given"):
        count = state.trips_given[side] = whole(side, entry(given, side), least=0)
    with within("plan"):
        state.plan[side] = each(plan, side, trip_from)
    with within(f"under_way: {side}"):
        if (table := entry(under_way, side)) is not None:
            trip, holds = trip_from(table), each(table, "holds", hold_from)
            state.under_way[side] = Dispatch.of(_trips_for(state, [trip]), side, count, trip, holds)


def _trips_for(state: State, trips: list[Trip]) -> Instance:
    """The orders of these trips, each of which they must serve once."""
    names, book = (
        [n for trip in trips for n in dict.fromkeys(s.order for s in trip.stops)],
        state.book,
    )
    for name in names:
        if name not in book.open:
            raise InputError(f"a trip serves {name}, which is not among the orders")
    for trip in trips:
        for fault in stop_faults(book.hauls, trip):
            raise InputError(f"the trip at {trip.start:g} s {fault}")
    return Instance(among_themselves([book.open[name] for name in names]), book.rack)
