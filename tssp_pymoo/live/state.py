"""All that a dispatcher knows."""

from dataclasses import dataclass, field

from tssp_pymoo.live.book import Book
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.model.lines import Precedence, Times
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.shift import Stand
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

    @property
    def times(self) -> Times:
        """When the handlings of the trips under way were planned."""
        cranes = {side: [given.trip] for side, given in self.under_way.items()}
        return times_of(self.book.rack, self.book.hauls, cranes)

    def precedence(self) -> Precedence:
        return self.book.precedence(self.times)

    @property
    def next_offer(self) -> float | None:
        """When a rule of the user's has more to choose from than it had for the plan."""
        if not self.settings.has_own_rule or self.planned_at is None:
            return None
        return min((o.release for o in self.waiting if o.release > self.planned_at), default=None)

    @property
    def taken(self) -> dict[str, Order]:
        """The orders under way."""
        return {name: o for trip in self.under_way.values() for name, o in trip.orders.items()}

    @property
    def waiting(self) -> list[Order]:
        taken = self.taken
        return [order for name, order in self.book.open.items() if name not in taken]
