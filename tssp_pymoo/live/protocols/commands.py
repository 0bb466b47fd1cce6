"""The protocol in which a crane takes one drive, pick or drop at a time."""

from collections.abc import Callable, Collection, Sequence

from tssp_pymoo.live.command import RESULTS, AgendaItem, Command, CommandEnd, Result, handling_of
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.orders.ending import finish_orders
from tssp_pymoo.live.protocols.agenda import Agenda
from tssp_pymoo.live.protocols.giving_trips import GRACE, give_trip
from tssp_pymoo.live.protocols.next_command import choose_command, new_command
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.hindrances import Hindrances
from tssp_pymoo.live.state.places import Place, source_slot, target_slot
from tssp_pymoo.live.state.protocol import CraneProtocol
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.state.whereabouts import last_stand
from tssp_pymoo.model.errors import InputError, OutOfSequence, UnknownName, one_of
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import Times
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.model.visits import Service

_ONLY_FOR = {"slot-empty": "pick", "slot-full": "drop"}


class Commands(CraneProtocol):
    """Trips go on an `agenda`, and each command is given once the `rail` is free for it."""

    # A crane asks at every report of the other, and each plan takes a while.
    plan_stays_fresh = GRACE / 2

    def __init__(self, state: State) -> None:
        self._state, self.agenda, self.rail = state, Agenda(state), Rail(state)

    # The cranes' calls.

    def next_command(self, side: Side, at: float) -> Command | None:
        state, rack = self._state, self._state.rack
        if side in self.rail.commands or side in state.down:
            return self.command_of(side)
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

    def note_result(self, name: str, result: Result, at: float, is_late: bool = False) -> None:
        """One that `is_late` is older than the crane's last position, and so frees no rail."""
        state = self._state
        one_of("result", result, RESULTS)
        command = next((own for own in self.rail.commands.values() if own.id == name), None)
        if command is None:
            return self._require_repeat(name, result)
        if _ONLY_FOR.get(result, command.kind) != command.kind:
            raise InputError(f"result {result} is for a {_ONLY_FOR[result]}, not a {command.kind}")
        side = command.crane
        self.rail.close(
            command, CommandEnd(result, at), has_arrived=result != "refused" and not is_late
        )
        if command.order is not None:
            self._note_handling(command, command.order, result, at)
        elif result == "refused" and side not in state.down:
            # Giving the drive again would be a retry, and without it the crane may be in the way.
            state.set_down(side, at, "it has refused a drive")
        if result != "done" or command.kind == "drop" or side in state.down:
            state.planned_at = None

    def _note_handling(self, command: Command, name: str, result: Result, at: float) -> None:
        state, book, side = self._state, self._state.book, command.crane
        is_a_pick = command.kind == "pick"
        slot = (source_slot if is_a_pick else target_slot)(book.open[name])
        if result != "done":
            if result != "refused":
                stock.note_content(state, slot, result == "slot-full", at)
            book.failed[name] = result
            book.note(name, held_at=at)
            message = f"order {name} has failed at its {command.kind}: {result}"
            state.tell(Event("order-failed", message, name, side, command.id, result))
            return
        stock.note_content(state, slot, not is_a_pick, at, last_order=name)
        if is_a_pick:
            self.agenda.loaded.add(name)
            book.loadless.pop(name, None)
        else:
            service = Service(side, at, at, command.column)
            deliveries = pallet_deliveries(book.instance([book.open[name]]), {name: service})
            finish_orders(state, side, [name], deliveries, at)

    def _require_repeat(self, name: str, result: Result) -> None:
        if not isinstance(name, str) or name not in self.rail.outcomes:
            raise UnknownName(f"there is no command {name!r}")
        known = self.rail.outcomes[name].result
        if known == "withdrawn" and result != "refused":
            raise OutOfSequence(
                f"command {name} cannot have the result {result}: it was withdrawn while its "
                "crane was down",
                "command-withdrawn",
            )
        if known not in (result, "withdrawn"):
            message = f"command {name} has the result {known} already, and not {result}"
            raise OutOfSequence(message, "other-result")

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
                self.rail.close(command, CommandEnd("withdrawn", at), has_arrived=False)

    def review(self) -> None:
        if self.agenda.items:
            self._withdraw_blocked_commands()
            self._reviewed()

    def _withdraw_blocked_commands(self) -> None:
        """A crane that went down on its way is not sent on to a slot that has turned out full."""
        state = self._state
        for side in state.down:
            command = self.command_of(side)
            is_on_its_way = command and command.point != last_stand(state, side).point
            if command and is_on_its_way and command.order in state.links().blocked:
                self.rail.close(command, CommandEnd("withdrawn", state.now), has_arrived=False)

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

    def locate(self, side: Side, point: Point, at: float, is_down: bool) -> None:
        self.rail.locate(side, point, at, is_down)

    def repair(self, side: Side, point: Point | None, at: float) -> None:
        if point:
            self.rail.locate(side, point, at, is_down=False)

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
