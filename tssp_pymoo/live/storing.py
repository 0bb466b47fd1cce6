"""A dispatcher's state as a file."""

from collections.abc import Callable
from dataclasses import asdict, fields, replace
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
from tssp_pymoo.live.book import Book, Ended, among_themselves
from tssp_pymoo.live.command import KINDS, RESULTS, Command, Handling, moment_of
from tssp_pymoo.live.ledgers import LEDGERS, text
from tssp_pymoo.live.settings import Policy, Settings, is_algorithm, name_of
from tssp_pymoo.live.state import State
from tssp_pymoo.model.errors import InputError, number, one_of, whole, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import Moment
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import LATEST, Haul
from tssp_pymoo.model.rack import SIDES, Side, opposite
from tssp_pymoo.model.trips import Trip, stop_faults

FORMAT = 3
_FIRST_KEYS = (
    "dispatcher_format",
    "settings",
    "rack",
    "now",
    "down",
    "trips_given",
    "under_way",
    "orders",
    "plan",
    "planned_at",
    "plans_made",
    "pallets",
    "finished",
)
# By format: the keys that came with it, as they are for the files before it.
_SINCE: dict[int, dict[str, Any]] = {
    2: {"stands": {}, "making_way": {}, "fronts": []},
    3: {"as_added": [], "ended": [], "outcomes": [], "has_forgotten": False, "paused": []}
    | {"failed": {}, "closed": [], "halted": {}, "agenda": [], "loaded": [], "commands": []}
    | {"strayed": {}},
}
_LATER_SETTINGS = ("evaluations", "commands", "max_wait", "remember")


def save_state(state: State, path: FilePath) -> None:
    write_file(path, layout(document_of(state)))


def document_of(state: State) -> dict[str, Any]:
    rows = {
        name: [ledger.row(*item) for item in ledger.entries(state).items()]
        for name, ledger in LEDGERS.items()
    }
    document = with_ledgers(head_of(state), rows)
    document = {key: document[key] for key in (*_FIRST_KEYS, *_SINCE[2], *_SINCE[3])}
    done = (name for name, ended in state.book.ended.items() if ended.state == "done")
    document["finished"] = sorted([*document["finished"], *done])
    return document


def with_ledgers(head: dict[str, Any], rows: dict[str, list[Any]]) -> dict[str, Any]:
    """A state's whole document."""
    if not isinstance(head, dict):
        raise InputError(f"expected a table, not {head!r:.60}")
    pallets = each(rows, "pallets", _pair)
    return head | rows | {"pallets": dict(pallets)}


def _pair(row: Any) -> tuple[str, Any]:
    if not isinstance(row, list | tuple) or len(row) != 2:
        raise InputError(f"expected [name, deliveries], not {row!r:.60}")
    return text(row[0]), row[1]


def load_state(path: FilePath, policy: Policy | None) -> State:
    # Before format 3 a state kept every finished id, and grew without a limit.
    document = read_json(path, "a dispatcher's state", any_size=True)
    with within(path):
        return state_from(document, policy)


def state_from(document: Any, policy: Policy | None = None) -> State:
    refuse_newer(version := entry(document, "dispatcher_format"), FORMAT)
    for since, keys in _SINCE.items():
        document = keys | document if version < since else document
    now = number("now", entry(document, "now"), least=0, most=LATEST)
    state = State(_settings(entry(document, "settings", dict), policy), _book(document, now), now)
    state.down = set(each(document, "down", _side))
    state.plans_made = whole("plans_made", entry(document, "plans_made"), least=0)
    if entry(document, "planned_at") is not None:
        state.planned_at = number_at(document, "planned_at")
    unserved = dict(state.book.hauls)
    for side in SIDES:
        _read_crane(state, side, document, unserved)
    _read_whereabouts(state, document)
    _read_commands(state, document)
    refuse_unknown_keys(document, [*head_of(state), *LEDGERS])
    return state


def head_of(state: State) -> dict[str, Any]:
    """All of a state's document but its ledgers."""
    book = state.book
    trips = {side: trip_table(given.trip, given.holds) for side, given in state.under_way.items()}
    return {
        "dispatcher_format": FORMAT,
        "settings": _settings_table(state.settings),
        "rack": rack_table(book.rack),
        "now": state.now,
        "down": sorted(state.down),
        "trips_given": state.trips_given,
        "under_way": {side: trips.get(side) for side in SIDES},
        "plan": {side: [trip_table(trip) for trip in state.plan[side]] for side in SIDES},
        "planned_at": state.planned_at,
        "plans_made": state.plans_made,
        "finished": sorted(book.irrevocable),
        "stands": {side: stand_table(stand) for side, stand in state.stands.items()},
        "making_way": state.making_way,
        "has_forgotten": book.has_forgotten,
        "paused": sorted(book.paused),
        "failed": book.failed,
        "closed": sorted(state.closed),
        "halted": state.down_mid_trip,
        "agenda": [{"crane": side, **moment._asdict()} for side, moment in state.agenda],
        "loaded": sorted(state.loaded),
        "commands": [vars(command) for command in state.commands.values()],
        "strayed": state.strayed,
    }


def _settings_table(settings: Settings) -> dict[str, Any]:
    """Of a policy that is code, only the name is kept. Loading a file must never run any."""
    policy, table = settings.policy, vars(settings) | {"weights": asdict(settings.weights)}
    table["policy"] = policy if isinstance(policy, str) else {"own": name_of(policy)}
    return {key: value for key, value in table.items() if key != "evaluations" or value}


def _settings(table: dict[str, Any], policy: Policy | None) -> Settings:
    with within("settings"):
        values = _all_of(Settings, {key: getattr(Settings, key) for key in _LATER_SETTINGS} | table)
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


def _ledger(document: Any, name: str) -> dict[Any, Any]:
    return dict(each(document, name, LEDGERS[name].read))


def _book(document: dict[str, Any], now: float) -> Book:
    with within("rack"):
        book = Book(rack_from(entry(document, "rack", dict)))
    orders = each(document, "orders", order_from)
    book.hauls = dict(Instance(among_themselves(orders), book.bare_rack).hauls)
    book.open, book.as_added = {o.id: o for o in orders}, _ledger(document, "as_added")
    finished = each(document, "finished", text)
    book.irrevocable = {name for name in finished if name in book.open}
    bare = dict.fromkeys((name for name in finished if name not in book.open), Ended("done", now))
    book.ended = dict(sorted((bare | _ledger(document, "ended")).items(), key=lambda e: e[1].at))
    for order in orders:
        for first in (n for n in order.after if n not in book.open and n not in book.ended):
            raise InputError(f"order {order.id} is after {first}, which is not known")
    pallets = map(LEDGERS["pallets"].read, entry(document, "pallets", dict).items())
    book.pallets = dict(sorted(pallets, key=lambda pallet: pallet[1].last))
    book.fronts = _ledger(document, "fronts")
    book.has_forgotten = entry(document, "has_forgotten", bool)
    book.paused = set(each(document, "paused", lambda name: _open(book, name)))
    for name, result in entry(document, "failed", dict).items():
        one_of(f"the failure of {_open(book, name)}", result, RESULTS)
        book.failed[name] = result
    return book


def _open(book: Book, name: Any) -> str:
    if text(name) not in book.open:
        raise InputError(f"{name} is not among the open orders")
    return name


def _read_commands(state: State, document: Any) -> None:
    def handling(row: Any) -> Handling:
        moment = Moment(_open(state.book, entry(row, "order")), entry(row, "picks_up", bool))
        refuse_unknown_keys(row, ("crane", *Moment._fields))
        return Handling(_side(entry(row, "crane")), moment)

    def command(row: Any) -> Command:
        read = Command(**_all_of(Command, row))
        one_of("kind", read.kind, KINDS)
        one_of("crane", read.crane, state.book.rack.sides)
        read = replace(read, id=text(read.id), order=read.order and text(read.order))
        for key in ("column", "layer"):
            number_at(row, key)
        moment = moment_of(read)
        if (read.kind == "drive") != (moment is None) or (
            moment and Handling(read.crane, moment) not in state.agenda
        ):
            raise InputError(f"the {read.kind} of {read.order} is not on the agenda")
        return read

    state.agenda = list(each(document, "agenda", handling))
    state.loaded = set(each(document, "loaded", text))
    for name in sorted({*state.taken, *state.loaded}) if state.settings.commands else ():
        side = state.taken.get(name)
        own = [(crane, moment.picks_up) for crane, moment in state.agenda if moment.order == name]
        if own != [(side, True), (side, False)]:
            raise InputError(f"agenda: {name} needs one pick and one drop, by one crane")
    state.commands = {own.crane: own for own in each(document, "commands", command)}
    state.outcomes = _ledger(document, "outcomes")
    state.closed = set(each(document, "closed", text))
    for name in state.closed:
        one_of("a closed station", name, state.book.rack.station_names)


def _read_whereabouts(state: State, document: Any) -> None:
    def by_side(key: str, read: Callable[[Any], Any]) -> dict[Side, Any]:
        table = entry(document, key, dict)
        with within(key):
            return {_side(side): read(value) for side, value in table.items()}

    state.stands = by_side("stands", stand_from)
    state.down_mid_trip = by_side("halted", lambda count: whole("a count of trips", count, least=0))
    state.strayed = by_side("strayed", lambda column: number("a column", column))
    state.making_way = by_side("making_way", lambda time: number("a time", time))
    with within("making_way"):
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
