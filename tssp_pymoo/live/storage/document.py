"""A dispatcher's whole state as one JSON document: a small head, and the ledgers."""

from typing import Any

from tssp_pymoo.files.documents import (
    each,
    entry,
    layout,
    number_at,
    read_json,
    refuse_newer,
    refuse_unknown_keys,
)
from tssp_pymoo.files.racks import rack_from, rack_table
from tssp_pymoo.files.schedules import (
    hold_from,
    order_from,
    stand_from,
    stand_table,
    trip_from,
    trip_table,
)
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.live.protocols.choice import new_state
from tssp_pymoo.live.settings import Policy, Settings, is_algorithm, name_of
from tssp_pymoo.live.state.order_book import Ended, excerpt
from tssp_pymoo.live.state.state import Breakdown, State
from tssp_pymoo.live.storage import migrations
from tssp_pymoo.live.storage.ledgers import (
    LEDGERS,
    all_fields,
    entries_in,
    side_from,
    text,
    with_ledgers,
)
from tssp_pymoo.live.storage.migrations import FORMAT, KEYS
from tssp_pymoo.live.storage.protocols import (
    by_side,
    open_order,
    protocol_table,
    read_protocol,
)
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import LATEST, Haul
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.trips import Trip, stop_faults
from tssp_pymoo.model.values.checks import number, one_of, whole

_FIRST_WITH_HISTORIES = 4  # format


def save_state(state: State, path: FilePath) -> None:
    write_file(path, layout(document_of(state)))


def document_of(state: State) -> dict[str, Any]:
    rows = {
        name: [form.row(*item) for item in form.of(state).items()] for name, form in LEDGERS.items()
    }
    document = with_ledgers(head_of(state), rows)
    done = (name for name, ended in state.book.ended.items() if ended.state == "done")
    document["finished"] = sorted([*document["finished"], *done])
    return {key: document[key] for key in KEYS}


def head_of(state: State) -> dict[str, Any]:
    """All of a state's document but its ledgers. It does not grow with the backlog."""
    trips = {side: trip_table(given.trip, given.holds) for side, given in state.under_way.items()}
    return {
        "dispatcher_format": FORMAT,
        "settings": settings_table(state.settings),
        "rack": rack_table(state.rack),
        "now": state.now,
        "down": sorted(state.down),
        "down_since": {side: own.since for side, own in state.down.items()},
        "down_because": {side: own.cause for side, own in state.down.items() if own.cause},
        "closed": sorted(state.closed),
        "closed_since": state.closed,
        "paused_at": state.paused_at,
        "stands": {side: stand_table(stand) for side, stand in state.stands.items()},
        "trips_given": state.trips_given,
        "under_way": {side: trips.get(side) for side in SIDES},
        "plan": {side: [trip_table(trip) for trip in state.plan[side]] for side in SIDES},
        "planned_at": state.planned_at,
        "plans_made": state.plans_made,
        "finished": sorted(state.book.irrevocable),
        "has_forgotten": state.book.has_forgotten,
        "orders_added": state.book.orders_added,
        **protocol_table(state),
    }


def settings_table(settings: Settings) -> dict[str, Any]:
    """Of a policy that is code, only the name is kept. Loading a file must never run any."""
    policy, weights = settings.policy, vars(settings.weights)
    table = vars(settings) | {"weights": weights}
    table["policy"] = policy if isinstance(policy, str) else {"own": name_of(policy)}
    return {key: value for key, value in table.items() if key != "evaluations" or value}


def load_state(path: FilePath, policy: Policy | None) -> State:
    # Before format 3 a state kept every finished id, and grew without a limit.
    document = read_json(path, "a dispatcher's state", any_size=True)
    with within(path):
        return state_from(document, policy)


def state_from(document: Any, policy: Policy | None = None) -> State:
    refuse_newer(version := entry(document, "dispatcher_format"), FORMAT)
    displaced = document.get("displaced")
    document = migrations.with_later_keys(document, version)
    now = number("now", entry(document, "now"), least=0, most=LATEST)
    settings = _settings(entry(document, "settings", dict), policy)
    with within("rack"):
        state = new_state(settings, rack_from(entry(document, "rack", dict)))
    state.now = now
    _read_orders(state, document, has_histories=version >= _FIRST_WITH_HISTORIES)
    _read_outages(state, document)
    state.plans_made = whole("plans_made", entry(document, "plans_made"), least=0)
    if entry(document, "planned_at") is not None:
        state.planned_at = number_at(document, "planned_at")
    unserved = dict(state.book.hauls)
    for side in SIDES:
        _read_crane(state, side, document, unserved)
    state.stands = by_side(document, "stands", stand_from)
    read_protocol(state, document)
    refuse_unknown_keys(document, KEYS)
    if version < migrations.FIRST_WITH_WAYS:
        migrations.recall_ways(state, displaced)
    if version < _FIRST_WITH_HISTORIES:
        migrations.recall_slots(state)
        # Its plan may have an order that must now wait for its slot.
        state.planned_at = None if state.links().blocked else state.planned_at
        state.protocol.review()
    return state


def _settings(table: dict[str, Any], policy: Policy | None) -> Settings:
    with within("settings"):
        defaults = {key: getattr(Settings, key) for key in migrations.LATER_SETTINGS}
        values = all_fields(Settings, defaults | table)
        if policy is not None:
            values["policy"] = policy
            values["evaluations"] = values["evaluations"] if is_algorithm(policy) else None
        elif isinstance(own := values["policy"], dict):
            raise InputError(
                f"its policy was {entry(own, 'own', str)}, which a file cannot hold. "
                "Give it again, as in Dispatcher.load(path, policy=...)"
            )
        values["weights"] = _weights(entry(values, "weights", dict))
        return Settings(**values)


def _weights(table: dict[str, Any]) -> Weights:
    later = {key: getattr(Weights, key) for key in migrations.LATER_WEIGHTS}
    return Weights(**all_fields(Weights, later | table))


def _read_orders(state: State, document: dict[str, Any], has_histories: bool) -> None:
    book, orders = state.book, each(document, "orders", order_from)
    ids = excerpt(orders, book.rack).by_id
    finished = each(document, "finished", text)
    book.irrevocable = {name for name in finished if name in ids}
    bare = dict.fromkeys((name for name in finished if name not in ids), Ended("done", state.now))
    book.ended.update(sorted((bare | entries_in(document, "ended")).items(), key=lambda e: e[1].at))
    if has_histories:
        book.histories.update(entries_in(document, "histories"))
        book.orders_added = whole("orders_added", entry(document, "orders_added"), least=0)
    else:
        book.histories.update(migrations.first_histories(state, list(ids)))
        book.orders_added = len(book.histories)
    for name in (name for name in (*ids, *book.ended) if name not in book.histories):
        raise InputError(f"histories: order {name} has none")
    for order in orders:
        for first in (name for name in order.after if name not in ids and name not in book.ended):
            raise InputError(f"order {order.id} is after {first}, which is not known")
        book.put(order, book.histories[order.id].number)
    book.as_added.update(entries_in(document, "as_added"))
    book.pallets.update(sorted(entries_in(document, "pallets").items(), key=lambda p: p[1].last))
    book.slots.update(entries_in(document, "fronts"))
    book.has_forgotten = entry(document, "has_forgotten", bool)
    for key in ("paused", "failed", "loadless"):
        for name, mark in entries_in(document, key).items():
            LEDGERS[key].of(state)[open_order(state, name)] = mark


def _read_outages(state: State, document: Any) -> None:
    def since(key: str, name: str) -> float:
        return number(f"{key}: {name}", entry(document, key, dict).get(name, state.now))

    causes = by_side(document, "down_because", text)
    for side in each(document, "down", side_from):
        state.down[side] = Breakdown(since("down_since", side), causes.get(side))
    for name in each(document, "closed", text):
        one_of("a closed station", name, state.rack.station_names)
        state.closed[name] = since("closed_since", name)
    if entry(document, "paused_at") is not None:
        state.paused_at = number_at(document, "paused_at")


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
