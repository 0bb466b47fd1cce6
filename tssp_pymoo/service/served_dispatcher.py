"""A dispatcher as the service runs it."""

from tssp_pymoo.live.calls import checked_crane, end_call, protocol_for, take_report
from tssp_pymoo.live.command import Report
from tssp_pymoo.live.dispatcher import dispatcher_on
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.state.timekeeping import count_from, expiry
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service.clock import ServiceClock, Timeline
from tssp_pymoo.service.controllers import SILENCE, Controllers

# Requests that went unanswered are still being repeated then, and the clock may be wrong.
_KEEPS_ALL_AT_FIRST = 600.0  # seconds after a start


class ServedDispatcher:
    """A `dispatcher` with a clock, which notices silence, and keeps its warnings and events."""

    def __init__(
        self, name: str, state: State, clock: ServiceClock, origin: int, controllers: Controllers
    ) -> None:
        self.name, self.timeline, self.controllers = name, Timeline(origin), controllers
        self.state, self.dispatcher = state, dispatcher_on(state)
        self._clock, self._has_told_of_a_jump = clock, False
        self.warnings: list[str] = []
        """Those of the present request."""
        self.events: list[tuple[float, Event]] = []
        """Those that are not committed yet, with their Unix times."""
        state.silent = controllers.silent & set(state.rack.sides)
        state.tell = lambda event: self.events.append((self.unix_time, event))
        state.warn = lambda doubts: self.warnings.extend(doubts)

    @property
    def rail(self) -> Rail:
        return protocol_for(self.state, Commands, "rail").rail

    @property
    def now(self) -> float:
        return self.state.now

    @property
    def unix_time(self) -> float:
        return self.timeline.origin + self.now

    @property
    def expired(self) -> float:
        """What happened by this Unix time is forgotten."""
        return self.timeline.origin + expiry(self.state, self.now)

    def begin_request(self) -> None:
        state, now, self.warnings = self.state, self._clock.now(), []
        if seconds := self.timeline.move_origin(now):
            count_from(state, seconds)
        grace = min(_KEEPS_ALL_AT_FIRST, state.settings.remember or 0)
        state.keeps_all = now < self._clock.started_at + grace
        self.dispatcher.set_clock(round(now - self.timeline.origin, 3))
        self._note_jump()
        self._note_silence()

    def lose_positions(self) -> None:
        """Stop the aisle until the cranes have shown where they are."""
        self.rail.lose_positions()
        end_call(self.state, self.now, changes_plan=False)

    def hear(self, crane: Side) -> None:
        """Note that this crane's controller has called."""
        self.controllers.hear(checked_crane(self.state, crane), self.unix_time)
        self._note_silence()

    def take(self, report: Report) -> None:
        """As `moved`, `down` and `repaired`, for a report that may be old or a repeat."""
        self.warnings += take_report(self.state, report, self.now)

    def _note_jump(self) -> None:
        if bool(jump := self._clock.jump) == self._has_told_of_a_jump:
            return
        self._has_told_of_a_jump = bool(jump)
        if jump:
            message = f"the system's clock has jumped by {jump:+.0f} s, and the service's has not"
            self.state.tell(Event("clock-jumped", f"{message}. To take that time, restart it"))
        else:
            self.state.tell(Event("clock-agrees", "the system's clock agrees with ours again"))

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
            end_call(state, self.now)
