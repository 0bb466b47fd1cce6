"""What cranes that take commands report: how a command went, and where they are."""

from tssp_pymoo.live.agenda import strike
from tssp_pymoo.live.command import RESULTS, Command, CommandEnd, Result
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import farthest_out, room, stretch
from tssp_pymoo.model.errors import InputError, OutOfSequence, UnknownName, one_of
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.rack import Point, Side, opposite
from tssp_pymoo.model.separation import TOUCHING
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.visits import Service

_ONLY_FOR = {"slot-empty": "pick", "slot-full": "drop"}


def note_result(state: State, name: str, result: Result, at: float) -> None:
    one_of("result", result, RESULTS)
    command = next((own for own in state.commands.values() if own.id == name), None)
    if command is None:
        return _require_repeat(state, name, result)
    if _ONLY_FOR.get(result, command.kind) != command.kind:
        raise InputError(f"result {result} is for a {_ONLY_FOR[result]}, not a {command.kind}")
    crane, order = command.crane, command.order
    if result == "refused":
        state.strayed[crane] = farthest_out(state, crane)
    else:
        state.stands[crane] = Stand(command.point, at)
        state.strayed.pop(crane, None)
    _close(state, command, CommandEnd(result, at))
    if order is None:
        # Giving the drive again would be a retry, and without it the crane may be in the way.
        state.down |= {crane} if result == "refused" else set()
    elif result != "done":
        state.book.failed[order] = result
        if result == "slot-empty":
            state.book.note_empty(order)
    elif command.kind == "pick":
        state.loaded.add(order)
    else:
        _finish(state, command, order, at)
    if result != "done" or command.kind == "drop" or crane in state.down:
        state.planned_at = None


def _require_repeat(state: State, name: str, result: Result) -> None:
    if not isinstance(name, str) or name not in state.outcomes:
        raise UnknownName(f"there is no command {name!r}")
    known = state.outcomes[name].result
    if known == "withdrawn" and result != "refused":
        raise OutOfSequence(
            f"command {name} cannot have the result {result}: it was withdrawn, as its crane "
            "was reported down before it got there"
        )
    if known not in (result, "withdrawn"):
        raise OutOfSequence(f"command {name} has the result {known} already, and not {result}")


def _close(state: State, command: Command, outcome: CommandEnd) -> None:
    del state.commands[command.crane]
    state.outcomes[command.id] = outcome


def _finish(state: State, command: Command, name: str, at: float) -> None:
    service = Service(command.crane, at, at, command.column)
    deliveries = pallet_deliveries(state.book.instance([name]), {name: service})
    state.book.finish(command.crane, [name], deliveries, state.times, at)
    strike(state, [name])


def locate(state: State, crane: Side, point: Point, at: float, is_down: bool) -> None:
    """Note where a crane is. One that is down there holds no more rail than that."""
    rack, other = state.book.rack, opposite(crane)
    depth = rack.depth(crane, point[0])
    if depth > room(state, crane) + TOUCHING:
        low, high = stretch(state, other)
        raise OutOfSequence(
            f"column {point[0]:g} is within the safety gap of the {other} crane, which holds "
            f"columns {low:g} to {high:g}. If that is so, stop both, and report first where "
            f"the {other} one is down"
        )
    state.stands[crane] = Stand(point, at)
    state.strayed.pop(crane, None)
    command = state.commands.get(crane)
    if is_down and command and rack.cranes == 2 and rack.depth(crane, command.column) > depth:
        _close(state, command, CommandEnd("withdrawn", at))
    if is_down or not command:
        state.planned_at = None
