"""The protocol in which a crane takes one drive, pick or drop at a time."""

from collections.abc import Callable, Collection, Sequence

from tssp_pymoo.live.command import AgendaItem, Command, Report, Result, Why, handling_of
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.protocols.agenda import Agenda
from tssp_pymoo.live.protocols.giving_trips import GRACE, give_trip
from tssp_pymoo.live.protocols.next_command import choose_command, new_command
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.live.protocols.reports import take_report
from tssp_pymoo.live.protocols.results import take_result
from tssp_pymoo.live.state.blockers import Hindrances
from tssp_pymoo.live.state.positions import Place, last_stand
from tssp_pymoo.live.state.protocol import CraneProtocol
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import OutOfSequence
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import Times
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.trips import Trip


class Commands(CraneProtocol):
    """Trips go on an `agenda`, and each command is given once the `rail` is free for it."""

    # A crane asks at every report of the other, and each plan takes a while.
    plan_stays_fresh = GRACE / 2

    def __init__(self, state: State) -> None:
        self._state, self.agenda, self.rail = state, Agenda(state), Rail(state)

    # The cranes' calls.

    def next_command(self, side: Side, at: float) -> Command | None:
        state, rail = self._state, self.rail
        if side in state.down:
            return None
        if self._withdraw_if_obstructed(side):
            self.review()
        if rail.interlock.stop:
            command = self._while_stopped(side)
        else:
            command = self.next_for(side) or self._new_command(side, at)
        if command:  # it may set off now, so any word that it stands still is out of date
            state.revisions.touch("crane", side)
        return command

    def _while_stopped(self, side: Side) -> Command | None:
        """A drive to its own end is safe wherever the other crane is, and shows where this is."""
        rail = self.rail
        if rail.interlock.unplaced:
            return None
        if side in rail.interlock.unlocated and side not in rail.homing:
            rail.give(new_command(side, "drive", Place(self._state.rack.io(side))), is_homing=True)
        return rail.homing.get(side)

    def _new_command(self, side: Side, at: float) -> Command | None:
        state, rack = self._state, self._state.rack
        sequence, home = self._reviewed(), rack.io(side)
        is_idle = all(item.side != side for item in sequence)
        command: Command | None
        if is_idle and not rack.stays and last_stand(state, side).point != home:
            command = new_command(side, "drive", Place(home))
        else:
            if is_idle and (given := give_trip(state, side, at)):
                self.agenda.add(given)
                sequence = self._reviewed()
            command = choose_command(state, self.agenda, sequence, side)
        if command:
            self.rail.give(command)
            if command.order and command.kind == "pick":
                state.book.note(command.order, began_at=at, crane=side)
        return command

    def take_report(self, report: Report, at: float) -> list[str]:
        warnings = take_report(self._state, self.rail, report, at)
        if report.command and self._withdraw_if_obstructed(report.side):
            warnings.append(f"the {report.side} crane must halt, as a load is in its command's way")
        return warnings

    def take_result(self, name: str, result: Result, at: float) -> list[str]:
        return take_result(self._state, self.rail, self.agenda, name, result, at)

    # The work in hand.

    @property
    def taken(self) -> dict[str, Side]:
        return self.agenda.taken

    @property
    def begun(self) -> set[str]:
        return self.agenda.loaded | {c.order for c in self.rail.commands.values() if c.order}

    @property
    def times(self) -> Times:
        return {item.handling: turn for turn, item in enumerate(self.agenda.items)}

    def loads(self, side: Side | None = None) -> list[str]:
        return self.agenda.loads(side)

    def command_of(self, side: Side) -> Command | None:
        return self.rail.commands.get(side)

    def next_for(self, side: Side) -> Command | None:
        return self.rail.homing.get(side) or self.command_of(side)

    def held_up(self, is_hindered: Callable[[str], object]) -> set[str]:
        return self._unfinished_by(self._sequence(is_hindered))

    def call_back(self, names: Collection[str]) -> None:
        """A begun order's drop comes last, as a new one would. Any other is planned again."""
        for name in names:
            if name in self._state.book.open and name in self.begun:
                self.agenda.put_drop_last(name)
            else:
                self.agenda.strike([name])

    def give_up_load(self, name: str, at: float) -> None:
        for side, command in list(self.rail.commands.items()):
            if command.order == name:
                if side not in self._state.down:
                    raise OutOfSequence(
                        f"cannot book off {name}: the {side} crane has a command for it. "
                        "First report its result, or that the crane is down",
                        "command-open",
                    )
                self.rail.withdraw(command, at)

    def review(self) -> None:
        self.rail.review()
        if self.agenda.items:
            for side in self._state.down:
                self._withdraw_if_obstructed(side)
            self._reviewed()

    def _withdraw_if_obstructed(self, side: Side) -> bool:
        """Withdraw a command whose slot has turned out to be full or blocked.

        A crane that is up must hear of that, so it is done only in the answer to its own call.
        """
        if (command := self.command_of(side)) and stock.is_obstructed(self._state, command):
            self.rail.withdraw(command, self._state.now)
            return True
        return False

    def _reviewed(self) -> list[AgendaItem]:
        """The sequence, once the orders that cannot be finished, and have not begun, wait again."""
        while True:
            sequence = self._sequence(Hindrances(self._state).of)
            held_up = self._unfinished_by(sequence)
            if not (unbegun := held_up - self.begun):
                self.agenda.shorten_trips(held_up)
                return sequence
            self.agenda.strike(self._state.with_those_behind(unbegun))
            self._state.planned_at = None

    def _sequence(self, is_hindered: Callable[[str], object]) -> list[AgendaItem]:
        commanded = {handling_of(command) for command in self.rail.commands.values()}
        return self.agenda.sequence(commanded, is_hindered)

    def _unfinished_by(self, sequence: Sequence[AgendaItem]) -> set[str]:
        return set(self.taken) - {
            handling.order for _, handling in sequence if not handling.picks_up
        }

    # Where the cranes are.

    def columns_ahead(self, side: Side) -> list[float]:
        return self.rail.columns_ahead(side)

    def expected_point(self, side: Side, time: float) -> Point:
        if (command := self.command_of(side)) and side not in self._state.down:
            return command.point
        return last_stand(self._state, side).point

    @property
    def stop(self) -> Why | None:
        return self.rail.interlock.stop

    # Giving out trips. A command is safe by itself, so a trip needs no holds and no time.

    @property
    def trips_in_force(self) -> dict[Side, Dispatch]:
        return self._state.under_way

    @property
    def gives_trips_early(self) -> bool:
        return True

    def holds_for(self, side: Side, number: int, trip: Trip) -> tuple[Hold, ...]:
        return ()

    def forget(self, expired: float) -> None:
        self.rail.forget(expired)

    def restamp(self, new: Callable[[float], float]) -> None:
        self.rail.restamp(new)
