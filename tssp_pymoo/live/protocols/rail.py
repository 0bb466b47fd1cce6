"""The open commands, and the rail that each crane holds by them and by its reports.

A report may come late or twice. So rail is given back only by one that is true however old it is,
or by one that claims to be the latest word.
"""

from collections.abc import Callable
from itertools import takewhile

from tssp_pymoo.live.command import Command, CommandEnd, in_words
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.ledger import Ledger
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.state.whereabouts import (
    farthest_out,
    is_beyond_stretch,
    last_stand,
    room,
    stretch,
)
from tssp_pymoo.model.errors import OutOfSequence
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.rail.separation import TOUCHING
from tssp_pymoo.model.shift_so_far import Stand


class Rail:
    """What is known of where the cranes that take commands may be."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.commands: dict[Side, Command] = {}
        """Those that have no result yet."""
        self.outcomes = Ledger[str, CommandEnd]()
        """By a command's id, the earliest first."""
        self.strayed: dict[Side, float] = {}
        """The column up to which a crane may have come, on a command that it did not finish."""
        self.displaced = set[Side]()
        """The cranes that may have been moved away from their open commands, as by hand."""

    def columns_ahead(self, side: Side) -> list[float]:
        columns = [self.commands[side].column] if side in self.commands else []
        return [*columns, self.strayed[side]] if side in self.strayed else columns

    def give(self, command: Command) -> None:
        self.commands[command.crane] = command
        message = f"the {command.crane} crane is to {in_words(command)}"
        self._state.tell(Event("command-given", message, command.order, command.crane, command.id))

    def close(self, command: Command, end: CommandEnd, *, has_arrived: bool) -> None:
        """End a command. A crane that may not be at its column keeps the rail that it held."""
        state, side = self._state, command.crane
        was_moved_since = side in self.displaced and side in state.down
        if has_arrived and not was_moved_since:
            self._place(side, command.point, end.at)
        else:
            self.strayed[side] = farthest_out(state, side)
        del self.commands[side]
        self.displaced.discard(side)
        self.outcomes[command.id] = end
        message = f"the {side} crane's command to {in_words(command)} has ended: {end.result}"
        state.tell(Event("command-ended", message, command.order, side, command.id, end.result))

    def locate(self, side: Side, point: Point, at: float, is_down: bool) -> None:
        """Take a position for the truth. A crane that is down holds no rail beyond it."""
        state, rack, other = self._state, self._state.rack, opposite(side)
        if rack.reach(side, point[0]) > room(state, side) + TOUCHING:
            low, high = stretch(state, other)
            raise OutOfSequence(
                f"column {point[0]:g} is within the safety gap of the {other} crane, which holds "
                f"columns {low:g} to {high:g}. If that is so, stop both, and report first where "
                f"the {other} one is down",
                "safety-gap",
            )
        low, high = stretch(state, side)
        is_on_its_way = not (is_down or side in state.down) and low <= point[0] <= high
        if side in self.commands and not is_on_its_way:
            self.displaced.add(side)
        self._place(side, point, at)
        if is_down:
            self._withdraw_if_beyond(side, at)
        if is_down or side not in self.commands:
            state.planned_at = None

    def note_progress(
        self, side: Side, name: str, point: Point | None, at: float, has_stopped: bool
    ) -> str | None:
        """Take a position on the way to a command's column. Gives why, if it was left unused.

        The crane only ever comes nearer to that column. So however late the report is, the crane
        is between the two.
        """
        state, command = self._state, self.commands.get(side)
        if command is None or command.id != name:
            raise OutOfSequence(
                f"command {name} is not the {side} crane's open one", "command-ended"
            )
        if point is None:
            return None
        if side in self.displaced:
            return f"the {side} crane was moved while it had this command"
        if not self._is_on_the_way(side, point[0]):
            last = last_stand(state, side).point[0]
            if min(point[0], command.column) <= last <= max(point[0], command.column):
                return f"the {side} crane has since been reported at column {last:g}"
            raise OutOfSequence(
                f"column {point[0]:g} is not on the {side} crane's way to column "
                f"{command.column:g}. If it is there, report that without the command",
                "off-course",
            )
        self._place(side, point, at)
        if has_stopped:
            self._withdraw_if_beyond(side, at)
        if side in state.down:
            state.planned_at = None
        return None

    def _is_on_the_way(self, side: Side, column: float) -> bool:
        low, high = stretch(self._state, side)
        if side in self.strayed:  # it may have set off from anywhere behind its stretch too
            return not is_beyond_stretch(self._state, side, column)
        return low <= column <= high

    def _withdraw_if_beyond(self, side: Side, at: float) -> None:
        """So that the other crane gets the rail which one that is down will not reach."""
        state, rack, command = self._state, self._state.rack, self.commands.get(side)
        reach = rack.reach(side, last_stand(state, side).point[0])
        if command and rack.cranes == 2 and rack.reach(side, command.column) > reach:
            self.close(command, CommandEnd("withdrawn", at), has_arrived=False)
            del self.strayed[side]

    def _place(self, side: Side, point: Point, at: float) -> None:
        self._state.stands[side] = Stand(point, at)
        self.strayed.pop(side, None)

    def forget(self, expired: float) -> None:
        for name in [*takewhile(lambda name: self.outcomes[name].at <= expired, self.outcomes)]:
            del self.outcomes[name]

    def restamp(self, new: Callable[[float], float]) -> None:
        for name, end in self.outcomes.items():
            self.outcomes[name] = end._replace(at=new(end.at))
