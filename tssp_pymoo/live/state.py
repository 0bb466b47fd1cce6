"""All that a dispatcher knows."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from tssp_pymoo.live.book import Book
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.errors import InputError, one_of, positive, whole
from tssp_pymoo.model.instance import PRIORITY_ORDERS, PriorityOrder
from tssp_pymoo.model.lines import Precedence, Times
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.shift import Stand
from tssp_pymoo.model.trips import Trip, times_of

Policy = Literal["rolling", "fcfs", "zones", "priority", "nearest"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    policy: Policy
    seed: int = 1
    time_limit: float | None = None
    priority: PriorityOrder = "high-first"
    any_slot_order: bool = False
    weights: Weights = field(default_factory=Weights)

    def __post_init__(self) -> None:
        one_of("policy", self.policy, get_args(Policy))
        one_of("priority", self.priority, PRIORITY_ORDERS)
        vars(self)["seed"] = whole("seed", self.seed, least=0)
        if self.time_limit is not None:
            vars(self)["time_limit"] = positive("time limit", self.time_limit)
        if not isinstance(self.any_slot_order, bool):
            raise InputError(f"any_slot_order must be true or false, not {self.any_slot_order!r}")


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
    def taken(self) -> dict[str, Order]:
        """The orders under way."""
        return {name: o for trip in self.under_way.values() for name, o in trip.orders.items()}

    @property
    def waiting(self) -> list[Order]:
        taken = self.taken
        return [order for name, order in self.book.open.items() if name not in taken]
