"""What a command's result does to its crane, its order and its slot."""

from tssp_pymoo.live.command import RESULTS, AgendaItem, Command, CommandEnd, Result, in_words
from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.orders.ending import finish_orders
from tssp_pymoo.live.protocols.agenda import Agenda
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.live.protocols.reports import take_arrival
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.positions import Place, place_of, slot_of
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError, OutOfSequence, UnknownName
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.visits import Service

_ONLY_FOR = {"slot-empty": "pick", "slot-full": "drop"}


def take_result(
    state: State, rail: Rail, agenda: Agenda, name: str, result: Result, at: float
) -> list[str]:
    """Gives a warning for each protection that the result leaves in place."""
    one_of("result", result, RESULTS)
    is_open = bool(command := rail.open_command(name))
    if not (command := command or _withdrawn_command(rail, name, result)):
        return []
    if _ONLY_FOR.get(result, command.kind) != command.kind:
        raise InputError(f"result {result} is for a {_ONLY_FOR[result]}, not a {command.kind}")
    side, is_proof = command.crane, name in rail.ways
    counts = is_open or _takes_up_again(state, rail, agenda, command)
    if is_open:
        rail.close(command, CommandEnd(result, at))
    else:
        del rail.outcomes[name]  # since they are kept in the sequence of their times
        rail.outcomes[name] = CommandEnd(result, at)
    warnings = [] if result == "refused" else take_arrival(state, rail, command, is_proof, at)
    if command.order is not None:
        note = _note_handling if counts else _note_stray_handling
        warnings += note(state, rail, agenda, command, result, at)
    elif result == "refused" and side not in state.down:
        # Giving the drive again would be a retry, and without it the crane may be in the way.
        state.set_down(side, at, f"it has refused to {in_words(command)}")
        rail.distrust(side)
    if result != "done" or command.kind == "drop" or side in state.down:
        state.planned_at = None
    return warnings


def _withdrawn_command(rail: Rail, name: str, result: Result) -> Command | None:
    """The command that is not open, if its result is news. None for a repeat."""
    if not isinstance(name, str) or name not in rail.outcomes:
        raise UnknownName(f"there is no command {name!r}")
    known = rail.outcomes[name]
    if known.result not in (result, "withdrawn"):
        message = f"command {name} has the result {known.result} already, and not {result}"
        raise OutOfSequence(message, "other-result")
    if known.result == result or result == "refused":
        return None
    if known.withdrawn is None:  # a state from before format 5 has kept only its id
        message = f"command {name} cannot have the result {result}: it was withdrawn"
        raise OutOfSequence(message, "command-withdrawn")
    return known.withdrawn


def _takes_up_again(state: State, rail: Rail, agenda: Agenda, command: Command) -> bool:
    """Put a withdrawn pick or drop back on the agenda, unless the work has moved on without it."""
    book, name, side = state.book, command.order, command.crane
    if name is None or name not in book.open or side not in book.hauls[name].sides:
        return False
    item = AgendaItem(side, Handling(name, command.kind == "pick"))
    is_busy = any(
        own.order and (own.crane == side or own.order == name) for own in rail.commands.values()
    )
    was_begun_again = (book.histories[name].began_at or 0) > rail.outcomes[command.id].at
    place = Place(command.point, command.row, command.depth, command.station)
    if is_busy or was_begun_again or place_of(state, item) != place:
        return False
    if command.kind == "drop":
        return name in agenda.loads(side)
    if name in agenda.loaded or len(agenda.loads(side)) >= state.rack.shuttles:
        return False
    agenda.put_pick_first(side, name)
    return True


def _note_handling(
    state: State, rail: Rail, agenda: Agenda, command: Command, result: Result, at: float
) -> list[str]:
    book, name, side = state.book, command.order or "", command.crane
    warnings = _note_slot(state, command, result, at)
    if result != "done":
        book.failed[name] = result
        book.note(name, held_at=at)
        message = f"order {name} has failed at its {command.kind}: {result}"
        state.tell(Event("order-failed", message, name, side, command.id, result))
    elif command.kind == "pick":
        agenda.loaded.add(name)
        book.loadless.pop(name, None)
        book.note(name, crane=side)
    else:
        service = Service(side, at, at, command.column)
        deliveries = pallet_deliveries(book.instance([book.open[name]]), {name: service})
        finish_orders(state, side, [name], deliveries, at)
    return warnings


def _note_slot(state: State, command: Command, result: Result, at: float) -> list[str]:
    if result == "refused":
        return []
    slot, name = slot_of(command), command.order or ""
    more = {"last_order": name} if result == "done" else {}
    if command.kind == "pick":
        return stock.note_emptied(state, slot, name, at, **more)
    stock.note_content(state, slot, True, at, **more)
    return []


def _note_stray_handling(
    state: State, rail: Rail, agenda: Agenda, command: Command, result: Result, at: float
) -> list[str]:
    """A withdrawn pick or drop was made, and no longer fits its order. So it only protects."""
    side, name = command.crane, command.order
    if command.kind == "drop":
        stock.note_content(state, slot_of(command), True, at)
    warning = f"command {command.id} was withdrawn, and order {name} has gone on without it"
    if result != "done" or name not in state.book.open:
        return [warning]
    if side not in state.down:
        state.set_down(side, at, f"its forks are in doubt, as it made a withdrawn {command.kind}")
    rail.distrust(side)
    rail.interlock.locked_out.add(side)
    return [f"{warning}. The {side} crane is down until an operator has checked its forks"]
