"""A schedule: each crane's trips, with everything needed to judge them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import ClassVar, Self

from tssp_pymoo.model.changes import Changes
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Objective, Weights, late_orders, objective_of
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.rail.recording import Recording
from tssp_pymoo.model.rail.right_of_way import Hold, Holds, holds_of, ways_made
from tssp_pymoo.model.trips import Cranes, Trip
from tssp_pymoo.model.visits import Service, services_of


@dataclass(frozen=True, kw_only=True)
class SearchRecord:
    """How a schedule was found. It holds no clock time, so one seed gives one file.

    Attributes
    ----------
    algorithm : str
        The algorithm's name.
    seed : int
        The random seed.
    evaluations : int
        How many candidates the search tried.
    rule : str
        The name of the best of the warehouse rules.
    rule_total : float
        That rule's total.
    trace : tuple of (int, float)
        The evaluations and the best total, at each improvement and at the end.
    rule_wait : float or None
        The orders' mean wait under that rule, if the list has release times.
    """

    algorithm: str
    seed: int
    evaluations: int
    rule: str
    rule_total: float
    trace: tuple[tuple[int, float], ...]
    rule_wait: float | None = None


@dataclass(frozen=True, kw_only=True)
class WaveRecord:
    """What a solver notes of a wave, in the schedule of each of its aisles.

    Attributes
    ----------
    aisles : tuple of str
        The names of all aisles.
    lower_bound : float
        No plan of the wave has a lower total.
    rule : str
        The warehouse rule that does best, if every aisle follows it.
    rule_total : float
        The wave's total under that rule.
    rule_wait : float
        The orders' mean wait under it.
    """

    aisles: tuple[str | None, ...]
    lower_bound: float
    rule: str
    rule_total: float
    rule_wait: float


def gap_of(total: float, lower_bound: float | None) -> float | None:
    if lower_bound is None:
        return None
    if total <= lower_bound:
        return 0.0
    return total / lower_bound - 1 if lower_bound > 0 else None


def saving_of(total: float, record: SearchRecord | WaveRecord | None) -> float | None:
    return None if record is None or record.rule_total <= 0 else 1 - total / record.rule_total


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Each crane's trips, with the instance that they serve and what they cost.

    `solve`, `replan`, `simulate`, `load_schedule` and `TSSP.schedule` give one. Times are seconds
    from the start of the shift. A notebook shows it as tables.

    Attributes
    ----------
    instance : Instance
        Its orders and rack.
    cranes : mapping of side to tuple of Trip
        The trips of "left" and "right", in sequence. So `cranes["left"][0].stops[0].order` is the
        id of the order at the left crane's first stop.
    weights : Weights
        The objective's weights and `gathering`, named as in `solve`.
    objective : Objective
        The `total`, and each of its terms, such as `makespan` and `pallet_open_time`.
    lower_bound : float or None
        A total that no schedule can beat, if a solver has stated one.
    search : SearchRecord or None
        How a solver found it.
    run : Recording or None
        How the cranes ran, if it is the record of a simulated shift.
    wave : WaveRecord or None
        What the solver noted of the whole wave, if it is one aisle's part of one.
    changes : Changes or None
        If it comes from a replan: the ids that are `added`, `cancelled`, `changed`, `done`, `gone`,
        `not_done`, `unlinked`, `reassigned`, `retimed` and `newly_late`, and the `total_before`.
    """

    instance: Instance = field(repr=False)
    cranes: Mapping[Side, tuple[Trip, ...]] = field(repr=False)
    weights: Weights
    objective: Objective
    lower_bound: float | None = None
    search: SearchRecord | None = field(default=None, repr=False)
    run: Recording | None = field(default=None, repr=False)
    wave: WaveRecord | None = field(default=None, repr=False, compare=False)
    changes: Changes | None = field(default=None, repr=False, compare=False)

    @classmethod
    def from_trips(cls, instance: Instance, cranes: Cranes, weights: Weights) -> Self:
        """The schedule of some trips, with its objective worked out. It is not checked.

        Parameters
        ----------
        instance : Instance
            The orders and the rack.
        cranes : mapping of side to list of Trip
            The trips of both "left" and "right".
        weights : Weights
            The objective's weights.

        Returns
        -------
        Schedule
            With no lower bound.
        """
        return cls(
            instance=instance,
            cranes={side: tuple(cranes[side]) for side in SIDES},
            weights=weights,
            objective=objective_of(instance, cranes, weights),
        )

    @property
    def gap(self) -> float | None:
        """The most by which the total can exceed the optimum, as a share of the optimum.

        It is None without a lower bound, or with one of 0 that the total is above.
        """
        return gap_of(self.objective.total, self.lower_bound)

    @property
    def saving(self) -> float | None:
        """The share of the best warehouse rule's total that it saves. None if that is not known."""
        return saving_of(self.objective.total, self.search)

    def orders_on(self, trip: Trip) -> list[Order]:
        """The orders that a trip serves.

        Parameters
        ----------
        trip : Trip
            One of this schedule's.

        Returns
        -------
        list of Order
            The order of each stop. One with two stops comes twice.
        """
        return [self.instance.by_id[stop.order] for stop in trip.stops]

    @cached_property
    def services(self) -> Mapping[str, Service]:
        """By id: each order's `Service`, with its crane (`side`), `picked` and `done` times."""
        return services_of(self.instance, self.cranes)

    @cached_property
    def holds(self) -> Holds:
        """By crane and trip number, as in `holds["left", 1]`: the trip's tuple of `Hold`.

        Trips count from 1. One that never holds for the other crane has no entry.
        """
        return holds_of(self.instance, self.cranes)

    @cached_property
    def make_way(self) -> Mapping[Side, tuple[Hold, ...]]:
        """By crane: its tuple of `Hold` after its last trip. It is empty unless cranes stay."""
        return ways_made(self.instance, self.cranes)

    @property
    def late(self) -> dict[str, float]:
        """By id: the seconds by which each late order misses its due time."""
        return late_orders(self.instance, self.services)

    def new_trips(self, side: Side) -> Sequence[Trip]:
        """A crane's trips that had not begun when the schedule was made.

        Parameters
        ----------
        side : "left" or "right"
            The crane.

        Returns
        -------
        tuple of Trip
            All of its trips, unless the schedule comes from a replan.
        """
        return self.cranes[side][len(self.instance.shift.begun[side]) :]

    def _repr_html_(self) -> str:
        return Writers.html(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Check the schedule and write it as JSON, with its orders and rack.

        Parameters
        ----------
        path : path
            The file, which `load_schedule` reads. A failed write leaves an existing one whole.

        Raises
        ------
        InvalidSchedule
            If it fails the physical check.
        InputError
            If the file cannot be written.
        """
        Writers.file(self, path)


class Writers:
    """How a schedule is written out. That needs modules which are built on this one.

    `files.schedules` fills these in. The package always imports it, so they are set before any
    schedule can be made or unpickled.
    """

    file: ClassVar[Callable[[Schedule, str | PathLike[str]], None]]
    html: ClassVar[Callable[[Schedule], str]]
