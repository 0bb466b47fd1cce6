"""Each protocol's own part of a state's document. A document has the keys of both."""

from collections.abc import Callable
from typing import Any

from tssp_pymoo.files.documents import each, entry, number_at, refuse_unknown_keys
from tssp_pymoo.live.command import AgendaItem, Command, handling_of
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.protocols.rail import Interlock
from tssp_pymoo.live.protocols.whole_trips import WholeTrips
from tssp_pymoo.live.state.positions import Span
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.storage.ledgers import (
    command_from,
    entries_in,
    pair_of_numbers,
    side_from,
    text,
)
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.values.checks import number, one_of, whole

_FOR_WHOLE_TRIPS: dict[str, Any] = {"making_way": {}, "halted": {}}
_FOR_COMMANDS: dict[str, Any] = {"agenda": [], "loaded": [], "commands": [], "strayed": {}}
_FOR_COMMANDS |= {"homing": [], "ways": {}, "unlocated": [], "unplaced": [], "locked_out": []}
_FOR_COMMANDS |= {"stopped_at": None}


def protocol_table(state: State) -> dict[str, Any]:
    table = _FOR_WHOLE_TRIPS | _FOR_COMMANDS
    match state.protocol:
        case WholeTrips() as trips:
            table |= {"making_way": trips.making_way, "halted": trips.down_mid_trip}
        case Commands(agenda=agenda, rail=rail):
            table |= {
                "agenda": [{"crane": side, **own._asdict()} for side, own in agenda.items],
                "loaded": sorted(agenda.loaded),
                "commands": [vars(command) for command in rail.commands.values()],
                "strayed": rail.strayed,
                "homing": [vars(command) for command in rail.homing.values()],
                "ways": rail.ways,
                "unlocated": sorted(rail.interlock.unlocated),
                "unplaced": sorted(rail.interlock.unplaced),
                "locked_out": sorted(rail.interlock.locked_out),
                "stopped_at": rail.interlock.stopped_at,
            }
    return table


def read_protocol(state: State, document: Any) -> None:
    match state.protocol:
        case WholeTrips() as trips:
            _require_empty(document, [*_FOR_COMMANDS, "outcomes"], "commands")
            _read_whole_trips(state, trips, document)
        case Commands() as commands:
            _require_empty(document, [*_FOR_WHOLE_TRIPS], "whole trips")
            _read_commands(state, commands, document)


def _require_empty(document: Any, keys: list[str], protocol: str) -> None:
    for key in keys:
        if value := entry(document, key):
            raise InputError(f"{key} is only for {protocol}, but is {value!r:.60}")


def _read_whole_trips(state: State, trips: WholeTrips, document: Any) -> None:
    trips.down_mid_trip = by_side(document, "halted", lambda n: whole("a count", n, least=0))
    trips.making_way = by_side(document, "making_way", lambda time: number("a time", time))
    with within("making_way"):
        for side in trips.making_way:
            if opposite(side) not in state.under_way:
                raise InputError(f"the {side} crane makes way, but the other has no trip")


def _read_commands(state: State, commands: Commands, document: Any) -> None:
    agenda, rail = commands.agenda, commands.rail

    def item(row: Any) -> AgendaItem:
        handling = Handling(open_order(state, entry(row, "order")), entry(row, "picks_up", bool))
        refuse_unknown_keys(row, ("crane", *Handling._fields))
        return AgendaItem(side_from(entry(row, "crane")), handling)

    def command(row: Any) -> Command:
        read = command_from(row)
        one_of("crane", read.crane, state.rack.sides)
        handling = handling_of(read)
        if (read.kind == "drive") != (handling is None) or (
            handling and AgendaItem(read.crane, handling) not in agenda.items
        ):
            raise InputError(f"the {read.kind} of {read.order} is not on the agenda")
        return read

    agenda.items = list(each(document, "agenda", item))
    agenda.loaded = set(each(document, "loaded", text))
    on_trips = {name: side for side, trip in state.under_way.items() for name in trip.orders}
    taken = on_trips | agenda.taken
    for name in sorted({*taken, *agenda.loaded}):
        own = [
            (side, handling.picks_up) for side, handling in agenda.items if handling.order == name
        ]
        if own != [(taken.get(name), True), (taken.get(name), False)]:
            raise InputError(f"agenda: {name} needs one pick and one drop, by one crane")
    rail.commands = {own.crane: own for own in each(document, "commands", command)}
    rail.outcomes.update(entries_in(document, "outcomes"))
    rail.homing = {own.crane: own for own in each(document, "homing", command)}
    rail.strayed = by_side(document, "strayed", _span)
    with within("ways"):
        rail.ways = {name: _span(way) for name, way in entry(document, "ways", dict).items()}
    _read_interlock(rail.interlock, document)


def _read_interlock(interlock: Interlock, document: Any) -> None:
    interlock.unlocated = set(each(document, "unlocated", side_from))
    interlock.unplaced = set(each(document, "unplaced", side_from))
    interlock.locked_out = set(each(document, "locked_out", side_from))
    if stop := interlock.stop:
        interlock.announced, interlock.stopped_at = stop.code, number_at(document, "stopped_at")


def _span(columns: Any) -> Span:
    return pair_of_numbers("[lowest, highest]", columns)


def by_side(document: Any, key: str, read: Callable[[Any], Any]) -> dict[Side, Any]:
    """The table at this key, which has a value for some of the cranes."""
    table = entry(document, key, dict)
    with within(key):
        return {side_from(side): read(value) for side, value in table.items()}


def open_order(state: State, name: Any) -> str:
    if text(name) not in state.book.open:
        raise InputError(f"{name} is not among the open orders")
    return name
