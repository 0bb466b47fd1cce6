"""All that a dispatcher knows."""

import warnings
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple, Self

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.link_graph import LinkGraph
from tssp_pymoo.live.state.order_book import OrderBook
from tssp_pymoo.live.state.protocol import CraneProtocol
from tssp_pymoo.model.errors import InputWarning
from tssp_pymoo.model.links import Handling, reachable
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.trips import Trip


class Breakdown(NamedTuple):
    since: float
    cause: str | None
    """In words. A state from before format 5 has none."""


def _tell_no_one(event: Event) -> None:
    pass


def _warn_the_caller(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=3)


class State:
    """One aisle's state. What only one protocol needs is in `protocol`."""

    def __init__(
        self, settings: Settings, rack: Rack, protocol: Callable[[Self], CraneProtocol]
    ) -> None:
        self.settings, self.rack, self.book = settings, rack, OrderBook(rack, settings)
        self.revisions = self.book.revisions
        self.now = 0.0
        self.keeps_all = False
        """Whether nothing is forgotten for now. A service sets it, and it is not saved."""
        self.tell: Callable[[Event], None] = _tell_no_one
        """It is called with each event."""
        self.warn: Callable[[Iterable[str]], None] = _warn_the_caller
        """It is called with the warnings of a call."""

        self.down: dict[Side, Breakdown] = {}
        """The cranes that are out of service."""
        self.silent = set[Side]()
        """Those whose controllers have stopped calling. A service sets it, and it is not saved."""
        self.closed: dict[str, float] = {}
        """The stations that no crane is sent to, and since when."""
        self.paused_at: float | None = None
        """Since when no further order is begun."""
        self.stands: dict[Side, Stand] = {}
        """Where each crane was last known to be, if it has left its I/O point."""

        self.plan: dict[Side, tuple[Trip, ...]] = dict.fromkeys(SIDES, ())
        self.planned_at: float | None = None
        """None once an event has outdated the plan."""
        self.plans_made = 0
        self.declined = set[Side]()
        """The cranes that a rule which commits has left idle since then. It is not saved."""
        self.under_way: dict[Side, Dispatch] = {}
        self.trips_given: dict[Side, int] = dict.fromkeys(SIDES, 0)
        self.protocol = protocol(self)

    @property
    def out_of_action(self) -> Collection[Side]:
        """The cranes that no work is planned for."""
        return [side for side in SIDES if side in self.down or side in self.silent]

    def links(self, unsettled: Collection[Handling] = ()) -> LinkGraph:
        """What the open orders still wait for. It holds until the state changes.

        The `unsettled` handlings are taken to have lost their turn.
        """
        times, made = self.protocol.times, (Handling(name, True) for name in self.protocol.loads())
        if unsettled:
            times = {
                handling: time for handling, time in times.items() if handling not in unsettled
            }
        self.book.graph.update(times, frozenset(made))
        return self.book.graph

    def with_those_behind(self, names: Collection[str]) -> list[str]:
        """Orders that lose their turn, and the taken ones that would else pass them in a queue."""
        links, unbegun = self.links(), self.protocol.taken.keys() - self.protocol.begun
        return list(reachable(names, lambda name: unbegun.intersection(links.followers(name))))

    def set_down(self, side: Side, at: float, cause: str) -> None:
        self.down[side], self.planned_at = Breakdown(at, cause), None
        self.revisions.touch("crane", side)
        self.tell(Event("crane-down", f"the {side} crane is down: {cause}", crane=side))

    def set_up(self, side: Side) -> None:
        del self.down[side]
        self.planned_at = None
        self.revisions.touch("crane", side)
        self.tell(Event("crane-up", f"the {side} crane is up", crane=side))
