"""What the cranes report, and how much of it is believed, since any report may be an old one."""

from tssp_pymoo.live.state.whereabouts import is_beyond_stretch, reported_point
from tssp_pymoo.model.errors import OutOfSequence
from tssp_pymoo.model.events import require_crane
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import sent, views
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.viewing import Viewer


def report_result(aisle: ServedDispatcher, name: str, body: sent.CommandResult) -> views.ResultView:
    crane = next((side for side in aisle.cranes if _open_command(aisle, side) == name), None)
    if crane:
        aisle.hear(crane)
    if crane and aisle.controllers.is_outdated(crane, body.sequence):
        aisle.report_late(name, body.result)
    else:
        aisle.report(name, body.result, aisle.now)
    if crane:
        aisle.controllers.note_sequence(crane, body.sequence)
    return views.ResultView(result=body.result)


def report_crane(aisle: ServedDispatcher, crane: Side, body: sent.CraneReport) -> views.CraneView:
    controllers = aisle.controllers
    require_crane(aisle.state.rack, crane)
    if not body.by_operator:
        aisle.hear(crane)
    if controllers.is_outdated(crane, body.sequence):
        last = controllers.sequences[crane]
        aisle.warnings.append(f"sequence {body.sequence} is not above {last}, so nothing changes")
    elif _is_a_repeated_breakdown(aisle, crane, body):
        aisle.warnings.append("this report came before, so nothing changes")
    else:
        try:
            _take(aisle, crane, _as_believed(aisle, crane, body))
        except OutOfSequence:
            controllers.note_sequence(crane, body.sequence)  # those before it are older still
            raise
        controllers.note_sequence(crane, body.sequence)
        if content := _breakdown_in_words(crane, body):
            controllers.note_report(content)
    return Viewer(aisle).crane(crane, aisle.warnings)


def _open_command(aisle: ServedDispatcher, crane: Side) -> str | None:
    command = aisle.state.protocol.command_of(crane)
    return command.id if command else None


def _breakdown_in_words(crane: Side, body: sent.CraneReport) -> str | None:
    """With no sequence, a breakdown on a command can still be known again by its content."""
    if body.state == "down" and body.command and body.sequence is None:
        return f"{crane} {body.column} {body.layer} {body.command}"
    return None


def _is_a_repeated_breakdown(aisle: ServedDispatcher, crane: Side, body: sent.CraneReport) -> bool:
    """With no column, it may as well be a second one on a command that is still open."""
    content = _breakdown_in_words(crane, body)
    may_be_new = body.column is None and body.command == _open_command(aisle, crane)
    return content is not None and aisle.controllers.has_taken(content) and not may_be_new


def _as_believed(aisle: ServedDispatcher, crane: Side, body: sent.CraneReport) -> sent.CraneReport:
    """The report without what would make too little of it, or too much.

    A report that names its command only ever shortens the stretch. But it is always safe to hold
    more rail, and a change of state that is known to be new counts whatever command it names.
    """
    state, is_new = aisle.state, body.sequence is not None
    is_beyond = body.column is not None and is_beyond_stretch(
        state, crane, reported_point(state, crane, body.column, None)[0]
    )
    is_open = body.command == _open_command(aisle, crane)
    needs_more_rail = is_open and is_beyond and (is_new or body.state)
    is_a_new_state = not is_open and is_new and body.state
    if needs_more_rail or is_a_new_state:
        body = body.model_copy(update={"command": None})
    stays_down = crane in aisle.controllers.placed_by_operator and body.state != "up"
    if stays_down and body.column is not None and not (body.by_operator or is_beyond):
        aisle.warnings.append(
            f"column {body.column:g} is not used, as an operator has said where the crane is down"
        )
        body = body.model_copy(update={"column": None, "layer": None})
    return body


def _take(aisle: ServedDispatcher, crane: Side, body: sent.CraneReport) -> None:
    place, is_back = (body.column, body.layer), body.state == "up" and crane in aisle.state.down
    if body.state == "down":
        aisle.stopped(crane, *place, body.command)
    elif is_back and body.command is None:
        aisle.repaired(crane, aisle.now, *place)
    else:
        aisle.moved(crane, aisle.now, *place, command=body.command)
        if is_back:
            aisle.repaired(crane, aisle.now)
    if crane not in aisle.state.down:
        aisle.controllers.placed_by_operator.discard(crane)
    elif body.by_operator and body.column is not None:
        aisle.controllers.placed_by_operator.add(crane)
