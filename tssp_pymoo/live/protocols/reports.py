"""What a crane's report does. It may always add a protection, and lifts one only if it is fresh.

Two kinds of position cannot be stale: one on the way to an open command's column, since the crane
only ever comes nearer to that, and one of which the caller knows that it is current.
"""

from tssp_pymoo.live.command import Command, Report
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.live.state.positions import reported_point, stretch
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import OutOfSequence
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Side


def take_report(state: State, rail: Rail, report: Report, at: float) -> list[str]:
    """Gives a warning for each protection that the report leaves in place."""
    side, warnings = report.side, []
    point = reported_point(state, side, report.column, report.layer)
    _refuse_if_superseded(state, rail, report, point)
    is_placement = report.by_operator and report.column is not None
    if report.state == "down" and side not in state.down:
        cause = "an operator has set it down" if report.by_operator else "it was reported so"
        state.set_down(side, at, cause)
    if report.state == "down" or is_placement:
        rail.distrust(side)
        if report.by_operator:
            state.revisions.touch("crane", side)  # people may be about to move it
            if side in state.down:
                rail.interlock.locked_out.add(side)
    if report.column is not None:
        warnings += _take_position(state, rail, report, point, at)
    elif report.layer is not None:
        rail.hold(side, point, at)
    if is_placement and report.is_new:
        rail.interlock.unplaced.discard(side)
    if report.state == "up":
        warnings += _set_up(state, rail, report)
    return warnings


def _refuse_if_superseded(state: State, rail: Rail, report: Report, point: Point) -> None:
    """A position on a command that has ended is refused, unless it has a protection to add."""
    side, name = report.side, report.command
    if name is None or report.state or _named_command(rail, report):
        return
    has_arrived = name in rail.outcomes and rail.outcomes[name].result not in (
        "withdrawn",
        "refused",
    )
    low, high = stretch(state, side)
    if has_arrived or low <= point[0] <= high:
        if not has_arrived:  # the crane may still be moving, which outdates what was seen of it
            state.revisions.touch("crane", side)
        raise OutOfSequence(f"command {name} is not the {side} crane's open one", "command-ended")


def _named_command(rail: Rail, report: Report) -> Command | None:
    return next((own for own in rail.open_commands(report.side) if own.id == report.command), None)


def _take_position(state: State, rail: Rail, report: Report, point: Point, at: float) -> list[str]:
    side, command, interlock = report.side, _named_command(rail, report), rail.interlock
    # On a command that is not open, the crane may be going anywhere.
    is_current = report.is_current and bool(command or report.state == "down" or not report.command)
    is_for_an_operator = side in interlock.locked_out or side in interlock.unplaced
    if is_current and (report.by_operator or not is_for_an_operator):
        _place(state, rail, report, point, at)
        return []
    if command and _is_on_the_way(state, rail, command, point[0]):
        rail.place(side, point, at)
        return []
    if command and _has_been_passed(state, rail, command, point[0]):
        return [f"column {point[0]:g} is not used, as the {side} crane has since come farther"]
    rail.hold(side, point, at, is_best_guess=report.by_operator or side not in interlock.locked_out)
    if is_current and not interlock.unplaced:
        interlock.unlocated.discard(side)
    low, high = stretch(state, side)
    if side in interlock.unlocated:
        kept = f"the {side} crane may still be anywhere"
    elif low == high:
        return []
    else:
        kept = _still_holds(side, low, high)
    if is_for_an_operator and not report.by_operator:
        return [f"{kept}, as only an operator can place it now"]
    return [f"{kept}, as this report is not known to be current"]


def _place(state: State, rail: Rail, report: Report, point: Point, at: float) -> None:
    """A crane that will not go on gives up a command that lies farther out, and its rail."""
    side, rack = report.side, state.rack
    has_stopped = report.state == "down" or not (report.state or report.command)
    stays_there = (has_stopped and side in state.down) or side in rail.interlock.unplaced
    if stays_there and rack.cranes == 2:
        for command in rail.open_commands(side):
            if rack.reach(side, command.column) > rack.reach(side, point[0]):
                rail.withdraw(command, at)
    if side in state.down or not rail.open_commands(side):
        state.planned_at = None
    rail.place(side, point, at)


def _is_on_the_way(state: State, rail: Rail, command: Command, column: float) -> bool:
    low, high = stretch(state, command.crane)
    is_anywhere = command.crane in rail.interlock.unlocated
    return command.id in rail.ways and (low <= column <= high or is_anywhere)


def _has_been_passed(state: State, rail: Rail, command: Command, column: float) -> bool:
    """Whether a column that the crane no longer holds is on its way, and not beyond its goal."""
    if command.id not in rail.ways:
        return False
    low, high = rail.ways[command.id]
    middle = sum(stretch(state, command.crane)) / 2
    return low <= column <= high and (column - command.column) * (middle - command.column) >= 0


def _set_up(state: State, rail: Rail, report: Report) -> list[str]:
    side, locked_out = report.side, rail.interlock.locked_out
    if side not in state.down:
        if rail.open_commands(side):  # a report that it has given that up may be on its way
            state.revisions.touch("crane", side)
        return []
    if side in locked_out and not report.by_operator:
        return [f"the {side} crane stays down until an operator releases it"]
    if not report.is_new:
        return [f"the {side} crane stays down, as this report may be older than the last one"]
    locked_out.discard(side)
    state.set_up(side)
    return []


def take_arrival(
    state: State, rail: Rail, command: Command, is_proof: bool, at: float
) -> list[str]:
    """The crane has come to a command's column. Gives a warning if that frees no rail."""
    side = command.crane
    if is_proof:
        rail.place(side, command.point, at)
        return []
    rail.hold(side, command.point, at, is_best_guess=side not in state.down)
    low, high = stretch(state, side)
    if low == high or state.rack.cranes == 1:
        return []
    return [f"{_still_holds(side, low, high)}, as it may have been moved since it got this command"]


def _still_holds(side: Side, low: float, high: float) -> str:
    return f"the {side} crane still holds columns {low:g} to {high:g}"
