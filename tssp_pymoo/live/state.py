"""All that a dispatcher knows."""

from dataclasses import dataclass, field

from tssp_pymoo.live.book import Book
from tssp_pymoo.live.command import Command, CommandEnd, Handling
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.model.lines import Precedence, Times
from tssp_pymoo.model.links import Moment
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.trips import Trip, times_of


@dataclass
class State:
    settings: Settings
    book: Book
    now: float = 0.0
    down: set[Side] = field(default_factory=set)
    under_way: dict[Side, Dispatch] = field(default_factory=dict)
    trips_given: dict[Side, int] = field(default_factory=lambda: dict.fromkeys(SIDES, 0))
    plan: dict[Side, tuple[Trip, ...]] = field(default_factory=lambda: dict.fromkeys(SIDES, ()))
    planned_at: float | None = None
    """None once an event has outdated the plan."""
    plans_made: int = 0
    stands: dict[Side, Stand] = field(default_factory=dict)
    """Where each crane was last known to be at rest, if it has left its I/O point."""
    making_way: dict[Side, float] = field(default_factory=dict)
    """The crane that has to fall back for the other's trip once it has none, and since when."""
    down_mid_trip: dict[Side, int] = field(default_factory=dict)
    """The cranes that are down on a trip at a known column, and the other's count of trips then."""
    closed: set[str] = field(default_factory=set)
    """The stations that no crane is sent to."""
    agenda: list[Handling] = field(default_factory=list)
    """Under commands: the picks and drops of the orders that are given out, in their turn."""
    loaded: set[str] = field(default_factory=set)
    """The orders of the agenda whose loads are on a fork."""
    commands: dict[Side, Command] = field(default_factory=dict)
    """Those that have no result yet."""
    strayed: dict[Side, float] = field(default_factory=dict)
    """After a refusal, the column up to which a crane may have come."""
    outcomes: dict[str, CommandEnd] = field(default_factory=dict)
    """By a command's id, the earliest first."""

    @property
    def times(self) -> Times:
        """When the handlings of the trips under way were planned, or else their turns."""
        if self.settings.commands:
            return {handling.moment: turn for turn, handling in enumerate(self.agenda)}
        cranes = {side: [given.trip] for side, given in self.under_way.items()}
        return times_of(self.book.rack, self.book.hauls, cranes)

    def precedence(self) -> Precedence:
        """What the open orders still wait for."""
        links, blocked, faults = self.book.precedence(self.times)
        if picked := {Moment(name, True) for name in self.loaded}:
            links = [link for link in links if picked.isdisjoint(link[:2])]
        return Precedence(links, blocked, faults)

    @property
    def next_offer(self) -> float | None:
        """When a rule of the user's has more to choose from than it had for the plan."""
        if not self.settings.has_own_rule or self.planned_at is None:
            return None
        return min((o.release for o in self.waiting if o.release > self.planned_at), default=None)

    @property
    def taken(self) -> dict[str, Side]:
        """The orders that are given out, and to which crane."""
        on_trips = {name: side for side, trip in self.under_way.items() for name in trip.orders}
        return on_trips | {moment.order: side for side, moment in self.agenda}

    @property
    def begun(self) -> set[str]:
        """The orders that can no longer be called back."""
        if not self.settings.commands:
            return set(self.taken)
        return self.loaded | {c.order for c in self.commands.values() if c.order is not None}

    def loads(self, side: Side) -> list[str]:
        """The orders whose loads are on this crane's forks."""
        return [name for name, own in self.taken.items() if own == side and name in self.loaded]

    @property
    def waiting(self) -> list[Order]:
        taken = self.taken
        return [order for name, order in self.book.open.items() if name not in taken]
