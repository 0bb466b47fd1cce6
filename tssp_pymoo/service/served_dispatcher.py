"""A dispatcher as the service runs it."""

from collections.abc import Iterable

from tssp_pymoo.live.command import Result
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.state.timekeeping import count_from
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service.clock import ServiceClock
from tssp_pymoo.service.controllers import SILENCE, Controllers


class ServedDispatcher(Dispatcher):
    """A dispatcher that has a clock, notices silence, and keeps its warnings and events."""

    def __init__(
        self, name: str, state: State, clock: ServiceClock, controllers: Controllers
    ) -> None:
        self.name, self.clock, self.controllers = name, clock, controllers
        self.state = self._state = state
        self.warnings: list[str] = []
        """Those of the present request."""
        self.events: list[tuple[float, Event]] = []
        """Those that are not committed yet, with their Unix times."""
        state.silent = controllers.silent & set(state.rack.sides)
        state.tell = lambda event: self.events.append((self.unix_time, event))

    @property
    def now(self) -> float:
        return self.state.now

    @property
    def unix_time(self) -> float:
        return self.clock.origin + self.now

    def begin_request(self) -> None:
        self.warnings = []
        self.clock.now()
        if seconds := self.clock.moved_origin():
            count_from(self.state, seconds)
        self.set_clock(max(self.clock.now(), self.now))
        self._note_silence()

    def hear(self, crane: Side) -> None:
        """Note that this crane's controller has called."""
        self.controllers.hear(self._crane(crane), self.unix_time)
        self._note_silence()

    def report_late(self, command: str, result: Result) -> None:
        """As `report`, for a result that is older than its crane's last position."""
        self._protocol(Commands, "report").note_result(command, result, self.now, is_late=True)
        self._happened(self.now)

    def stopped(
        self, crane: Side, column: float | None, layer: float | None, command: str | None
    ) -> None:
        """As `down`, but also for a crane that is down already, and now says where."""
        if crane not in self.state.down:
            return self.down(crane, self.now, column, layer, command=command)
        self._warn(self._locate(crane, self.now, column, layer, command, stops=True))
        self._happened(self.now, changes_plan=False)

    def _note_silence(self) -> None:
        """No work is planned for a silent crane, so that the other one serves what it can."""
        state = self.state
        self.controllers.note_silence(state.rack.sides, self.unix_time)
        silent = set(self.controllers.silent)
        for side in sorted(silent - state.silent):
            message = f"the {side} crane's controller has not called for {SILENCE:g} s"
            state.tell(Event("crane-silent", message, crane=side))
        for side in sorted(state.silent - silent):
            state.tell(Event("crane-heard", f"the {side} crane's controller is back", crane=side))
        if silent != state.silent:
            state.silent = silent
            self._happened(self.now)

    def _warn(self, doubts: Iterable[str]) -> None:
        self.warnings += doubts
