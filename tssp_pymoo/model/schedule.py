"""A schedule: each crane's trips, with everything needed to judge them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import ClassVar, Self

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Objective, Weights, late_orders, objective_of
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.recording import Recording
from tssp_pymoo.model.right_of_way import Hold, Holds, holds_of, ways_made
from tssp_pymoo.model.trips import Cranes, Trip
from tssp_pymoo.model.visits import Service, services_of


@dataclass(frozen=True, kw_only=True)
class SearchRecord:
    """How a schedule was found. It holds no clock time, so one seed gives one file."""

    algorithm: str
    seed: int
    evaluations: int
    rule: str
    """The best of the warehouse rules."""
    rule_total: float
    trace: tuple[tuple[int, float], ...]
    """Evaluations and best total, at each improvement."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    instance: Instance = field(repr=False)
    cranes: Mapping[Side, tuple[Trip, ...]] = field(repr=False)
    weights: Weights
    objective: Objective
    lower_bound: float | None = None
    search: SearchRecord | None = field(default=None, repr=False)
    run: Recording | None = field(default=None, repr=False)
    """Set if it is the record of a shift as it ran."""

    @classmethod
    def from_trips(cls, instance: Instance, cranes: Cranes, weights: Weights) -> Self:
        """The schedule of these trips, with its objective worked out. It is not checked."""
        return cls(
            instance=instance,
            cranes={side: tuple(cranes[side]) for side in SIDES},
            weights=weights,
            objective=objective_of(instance, cranes, weights),
        )

    @property
    def gap(self) -> float | None:
        """The most by which the total can exceed the optimum, as a share of the optimum."""
        if self.lower_bound is None:
            return None
        if self.objective.total <= self.lower_bound:
            return 0.0
        return self.objective.total / self.lower_bound - 1 if self.lower_bound > 0 else None

    @property
    def saving(self) -> float | None:
        """The share of the best warehouse rule's total that this schedule saves."""
        if self.search is None or self.search.rule_total <= 0:
            return None
        return 1 - self.objective.total / self.search.rule_total

    def orders_on(self, trip: Trip) -> list[Order]:
        """The order of each stop."""
        return [self.instance.by_id[stop.order] for stop in trip.stops]

    @cached_property
    def services(self) -> Mapping[str, Service]:
        """By id: each order's crane (`side`), and when it is `picked` up and `done`."""
        return services_of(self.instance, self.cranes)

    @cached_property
    def holds(self) -> Holds:
        """By crane and trip number: where it holds for the other crane, if anywhere."""
        return holds_of(self.instance, self.cranes)

    @cached_property
    def make_way(self) -> Mapping[Side, tuple[Hold, ...]]:
        """By crane: where it falls back for the other after its last trip, if cranes stay."""
        return ways_made(self.instance, self.cranes)

    @property
    def late(self) -> dict[str, float]:
        """By id: the seconds by which each late order misses its due time."""
        return late_orders(self.instance, self.services)

    def new_trips(self, side: Side) -> Sequence[Trip]:
        """This crane's trips that had not begun when the schedule was made."""
        return self.cranes[side][len(self.instance.shift.begun[side]) :]

    def _repr_html_(self) -> str:
        return Writers.html(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the schedule as JSON. A failed write leaves an existing file whole."""
        Writers.file(self, path)


class Writers:
    """How a schedule is written out. That needs modules which are built on this one.

    `files.schedules` fills these in. The package always imports it, so they are set before any
    schedule can be made or unpickled.
    """

    file: ClassVar[Callable[[Schedule, str | PathLike[str]], None]]
    html: ClassVar[Callable[[Schedule], str]]
