"""Why an aisle is stopped, and which cranes an operator keeps out of service."""

from tssp_pymoo.live.command import Why
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.rack import Side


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
