"""What holds the rail: the open commands, the cranes' reports, and a stop of the aisle."""

from collections.abc import Callable, Collection
from itertools import takewhile

from tssp_pymoo.live.command import Command, CommandEnd, Why, in_words
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.ledger import Ledger
from tssp_pymoo.live.state.positions import Span, farthest_out, last_stand, room, stretch
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.rail.separation import TOUCHING
from tssp_pymoo.model.shift_so_far import Stand

# Why an aisle is stopped, and which cranes an operator keeps out of service.


class Interlock:
    """The protections that hold while the stretches alone cannot be trusted."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.unlocated = set[Side]()
        """The cranes that may be anywhere on the rail."""
        self.unplaced = set[Side]()
        """The cranes that an operator has yet to look at, since the gap was broken."""
        self.locked_out = set[Side]()
        """The cranes that stay down until an operator releases them."""
        self.stopped_at: float | None = None
        self.announced: str | None = None
        """The code of the stop that the events last told of."""

    @property
    def stop(self) -> Why | None:
        if self.unplaced:
            cranes = _in_words(self.unplaced)
            words = f"the safety gap was broken, and an operator must place {cranes} outside it"
            return Why("gap-broken", words)
        if self.unlocated:
            return Why("position-unknown", f"{_in_words(self.unlocated)} may be anywhere")
        return None

    def announce(self) -> None:
        """Tell of it if the aisle has stopped, or goes on."""
        state, stop = self._state, self.stop
        if (code := stop.code if stop else None) == self.announced:
            return
        self.announced, self.stopped_at = code, state.now if stop else None
        state.planned_at = None
        if stop:
            state.tell(Event("aisle-stopped", f"the aisle is stopped: {stop.words}", code=code))
        else:
            state.tell(Event("aisle-running", "the aisle runs: it knows where its cranes are"))


def _in_words(sides: set[Side]) -> str:
    return "both cranes" if len(sides) > 1 else f"the {next(iter(sides))} crane"


# The open commands, and the rail that each crane holds by them and by its reports.
#
# `hold` adds to a crane's stretch, and any hint will do for that. `place` gives rail back, and is
# only for evidence that cannot be out of date. `reports.py` tells the two apart.


class Rail:
    """What is known of where the cranes that take commands may be."""

    def __init__(self, state: State) -> None:
        self._state, self.interlock = state, Interlock(state)
        self.commands: dict[Side, Command] = {}
        """Those that have no result yet."""
        self.homing: dict[Side, Command] = {}
        """The drives that show where a crane is after a start. Its command waits meanwhile."""
        self.outcomes = Ledger[str, CommandEnd]()
        """By a command's id, the earliest first."""
        self.strayed: dict[Side, Span] = {}
        """The columns between which a crane may be, besides where it was last reported."""
        self.ways: dict[str, Span] = {}
        """By an open command's id: its crane's stretch when it was given.

        A report that names a command shows where the crane is only if nothing else has moved that.
        So a command loses its way at a breakdown, at a start, and when its crane turns up off it.
        """

    def open_commands(self, side: Side) -> list[Command]:
        """A crane's commands, in the sequence in which it gets them."""
        return [given[side] for given in (self.homing, self.commands) if side in given]

    def open_command(self, name: str) -> Command | None:
        given = (*self.homing.values(), *self.commands.values())
        return next((command for command in given if command.id == name), None)

    def columns_ahead(self, side: Side) -> list[float]:
        return [*(own.column for own in self.open_commands(side)), *self.strayed.get(side, ())]

    # Giving and ending commands.

    def give(self, command: Command, *, is_homing: bool = False) -> None:
        side = command.crane
        (self.homing if is_homing else self.commands)[side] = command
        columns = [corner[0] for corner in self._state.rack.corners]
        whole_rail = min(columns), max(columns)
        self.ways[command.id] = whole_rail if is_homing else stretch(self._state, side)
        message = f"the {side} crane is to {in_words(command)}"
        self._state.tell(Event("command-given", message, command.order, side, command.id))

    def close(self, command: Command, end: CommandEnd) -> None:
        """End a command. Its crane keeps all the rail that it held."""
        state, side = self._state, command.crane
        self.strayed[side] = stretch(state, side)
        del (self.homing if self.homing.get(side) == command else self.commands)[side]
        self.ways.pop(command.id, None)
        self.outcomes[command.id] = end
        state.revisions.touch("crane", side)
        message = f"the {side} crane's command to {in_words(command)} has ended: {end.result}"
        state.tell(Event("command-ended", message, command.order, side, command.id, end.result))

    def withdraw(self, command: Command, at: float) -> None:
        self.close(command, CommandEnd("withdrawn", at, command))
        self._state.planned_at = None

    # Adding protections.

    def hold(self, side: Side, point: Point, at: float, *, is_best_guess: bool = True) -> None:
        """The crane may be at this point, or anywhere that it was taken to be."""
        state, column = self._state, point[0]
        low, high = held = stretch(state, side)
        if is_best_guess and point != last_stand(state, side).point:
            self.strayed[side] = held
            self._note_stand(side, point, at)
        if not low <= column <= high:
            self.strayed[side] = min(low, column), max(high, column)
            state.revisions.touch("crane", side)
        if self._is_beyond(side, column, held):
            self._note_farther_out(side, column, at)

    def distrust(self, side: Side) -> None:
        """The crane may be moved by other means than its commands, so those prove no position."""
        for command in self.open_commands(side):
            self.ways.pop(command.id, None)

    def lose_positions(self) -> None:
        """What is stored may be new, or an old copy. Then the cranes may be anywhere."""
        for side in self._state.rack.sides if self._state.rack.cranes == 2 else ():
            self.distrust(side)
            self.interlock.unlocated.add(side)

    def review(self) -> None:
        """No aisle goes on while its stretches lie within the safety gap of each other."""
        state, interlock = self._state, self.interlock
        if not interlock.stop and not self._is_clear("left", farthest_out(state, "left")):
            interlock.unplaced = set(state.rack.sides)
        interlock.announce()

    def _note_farther_out(self, side: Side, column: float, at: float) -> None:
        """A crane has turned up beyond its stretch. Within the other's gap, that stops both."""
        self._state.planned_at = None
        for command in self.open_commands(side):
            if command.id in self.ways and self._is_beyond(side, column, self.ways[command.id]):
                del self.ways[command.id]
        if self._is_clear(side, column):
            return
        for command in self.open_commands(opposite(side)):
            self.withdraw(command, at)
        for own in self._state.rack.sides:
            self.distrust(own)
            self._state.revisions.touch("crane", own)
            self.interlock.unplaced.add(own)
            self.interlock.unlocated.add(own)

    def _is_clear(self, side: Side, column: float) -> bool:
        state = self._state
        return state.rack.reach(side, column) <= room(state, side) + TOUCHING

    def _is_beyond(self, side: Side, column: float, span: Span) -> bool:
        """Whether this column is nearer to the other crane than any of the span."""
        return column > span[1] if side == "left" else column < span[0]

    # Lifting them.

    def place(self, side: Side, point: Point, at: float) -> None:
        """The crane is at this point, or has since gone on towards an open command's column."""
        state = self._state
        if self._is_beyond(side, point[0], stretch(state, side)):
            self._note_farther_out(side, point[0], at)
        self._note_stand(side, point, at)
        self.strayed.pop(side, None)
        self.interlock.unlocated.discard(side)

    def _note_stand(self, side: Side, point: Point, at: float) -> None:
        self._state.stands[side] = Stand(point, at)
        self._state.revisions.touch("crane", side)

    def forget_cranes_but(self, sides: Collection[Side]) -> None:
        """Keep only these cranes. One alone can be in no one's way."""
        self.strayed = {side: span for side, span in self.strayed.items() if side in sides}
        self.interlock.locked_out &= set(sides)
        if len(sides) == 1:
            self.interlock.unlocated, self.interlock.unplaced = set(), set()
            self.interlock.stopped_at = None

    # Time.

    def forget(self, expired: float) -> None:
        for name in [*takewhile(lambda name: self.outcomes[name].at <= expired, self.outcomes)]:
            del self.outcomes[name]

    def restamp(self, new: Callable[[float], float]) -> None:
        for name, end in self.outcomes.items():
            self.outcomes[name] = end._replace(at=new(end.at))
        if self.interlock.stopped_at is not None:
            self.interlock.stopped_at = new(self.interlock.stopped_at)
