"""A wave: the orders of several aisles, whose pallets may have loads in any of them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance, ranks_among, require_instance
from tssp_pymoo.model.links import after_link, cycle_among, firsts_of, refuse_shared_ids
from tssp_pymoo.model.objective import (
    LATER_TERMS,
    TERMS,
    Deliveries,
    Objective,
    Weights,
    loads_to_gather,
    mean_open_time,
    objective_of,
    pallet_deliveries,
    weighed,
)
from tssp_pymoo.model.schedule import Schedule, WaveRecord, gap_of, saving_of


@dataclass(frozen=True)
class Wave:
    """The schedules of several aisles, judged together.

    A pallet is open from its first load to its last in any aisle, and its loads at each end are
    counted over all aisles. Terms that are sums are divided by the number of aisles, so that the
    weights mean the same for any number of them.

    Parameters
    ----------
    schedules : list of Schedule
        One for each aisle, with the same weights and clock. They are kept as a tuple.

    Raises
    ------
    InputError
        If there is none, two are of one aisle, or their weights or clocks differ.

    Examples
    --------
    >>> from tssp_pymoo import Instance, Order, Wave, solve_aisles
    >>> near = Instance([Order("R1", "retrieval", 5, 1, "P")], aisle="A")
    >>> far = Instance([Order("R2", "retrieval", 25, 1, "P")], aisle="B")
    >>> wave = Wave([solution.schedule for solution in solve_aisles([near, far])])
    >>> print(wave.objective.makespan, wave.objective.pallet_open_time)
    60.0 0.0
    """

    schedules: Sequence[Schedule]

    def __post_init__(self) -> None:
        vars(self)["schedules"] = tuple(self.schedules)
        for schedule in self.schedules:
            if not isinstance(schedule, Schedule):
                raise InputError(f"a wave is made of Schedules, not {schedule!r:.60}")
        refuse_unless_a_wave(self.aisles)
        for schedule in self.schedules:
            if schedule.weights != self.weights:
                raise InputError(
                    f"aisle {schedule.instance.aisle} has {schedule.weights}, but aisle "
                    f"{self.aisles[0].aisle} has {self.weights}"
                )

    @property
    def aisles(self) -> list[Instance]:
        """Each aisle's orders and rack."""
        return [schedule.instance for schedule in self.schedules]

    @property
    def weights(self) -> Weights:
        """The objective's weights."""
        return self.schedules[0].weights

    @cached_property
    def pallets(self) -> dict[str, Deliveries]:
        """By pallet: when its `first` and `last` load arrive, and how many `left` and `right`."""
        found = dict[str, Deliveries]()
        for schedule in self.schedules:
            for name, own in pallet_deliveries(schedule.instance, schedule.services).items():
                found[name] = own.joined(found.get(name))
        return found

    @cached_property
    def objective(self) -> Objective:
        """The wave's total and its terms."""
        aisles, pallets = with_common_ranks(self.aisles), self.pallets.values()
        values = dict.fromkeys(TERMS, 0.0)
        for aisle, schedule in zip(aisles, self.schedules, strict=True):
            own = objective_of(aisle, schedule.cranes, self.weights)
            values["makespan"] = max(values["makespan"], own.makespan)
            for name in LATER_TERMS:
                values[name] += share_of(name, aisle, aisles) * getattr(own, name)
        values["pallet_open_time"] = mean_open_time(pallets)
        loads = loads_to_gather(pallets, self.weights)
        values["gathering_time"] = loads * rail_time_of(aisles) / len(aisles)
        return weighed(values, self.weights)

    @property
    def record(self) -> WaveRecord | None:
        """What the solver noted of the wave, if these are all its schedules as they were made."""
        record, names = self.schedules[0].wave, Counter(aisle.aisle for aisle in self.aisles)
        is_whole = record and Counter(record.aisles) == names
        return record if is_whole and all(s.wave == record for s in self.schedules) else None

    @property
    def lower_bound(self) -> float | None:
        """A total that no plan of the wave can beat, if a solver has stated one."""
        return self.record.lower_bound if self.record else None

    @property
    def gap(self) -> float | None:
        """The most by which the total can exceed the optimum, as in `Schedule.gap`."""
        return gap_of(self.objective.total, self.lower_bound)

    @property
    def saving(self) -> float | None:
        """The share that it saves of the total that the best rule has, used in every aisle."""
        return saving_of(self.objective.total, self.record)


def as_wave(given: Schedule | Sequence[Schedule] | Wave) -> Wave:
    if isinstance(given, Wave):
        return given
    return Wave(given if isinstance(given, Iterable) else [given])


def require_aisles(given: Sequence[Instance]) -> list[Instance]:
    """The instances, if all that they wait for is among them and can be done first."""
    ids = {name for own in given if isinstance(own, Instance) for name in own.by_id}
    for position, instance in enumerate(given, 1):
        with within(f"aisle {position} of the wave") if len(given) > 1 else nullcontext():
            require_instance(instance, ids)
    if are_linked(given):
        refuse_unless_a_wave(given)
        refuse_shared_ids({aisle.aisle: aisle.by_id for aisle in given})
        if cycle := cycle_among(firsts_in(given)):
            raise InputError(f"the links form a cycle: {' after '.join(cycle)}")
    return list(given)


def require_wave(given: Sequence[Instance]) -> list[Instance]:
    refuse_unless_a_wave(aisles := require_aisles(given))
    return aisles


def are_linked(aisles: Sequence[Instance]) -> bool:
    """Whether some order is after one of another aisle."""
    return any(aisle.links_from_outside for aisle in aisles)


def missing_aisles(aisles: Sequence[Instance]) -> list[str]:
    """The aisles that links tie these to, and that are not among them."""
    linked = {name for aisle in aisles for name in aisle.linked_aisles}
    return sorted(linked.difference(aisle.aisle for aisle in aisles))


def left_out_of(schedules: Sequence[Schedule]) -> list[str]:
    """The aisles that were planned as a wave with these, and are not among them."""
    names = {own.instance.aisle for own in schedules}
    planned = (name for own in {own.wave for own in schedules} if own for name in own.aisles)
    return sorted({str(name) for name in planned if name not in names}, key=lambda n: n.rjust(20))


def firsts_in(aisles: Sequence[Instance]) -> dict[str, list[str]]:
    """By id: the orders of any of these linked aisles that each waiting order waits for."""
    links = [link for aisle in aisles for link in aisle.links]
    links += (after_link(*pair) for aisle in aisles for pair in aisle.links_from_outside)
    return firsts_of((order.id for aisle in aisles for order in aisle.waiting), links)


def why_no_wave(aisles: Sequence[Instance]) -> str | None:
    if not aisles:
        return "a wave needs at least one aisle"
    for name, count in Counter(aisle.aisle for aisle in aisles).items():
        if count > 1:
            return f"each aisle of a wave needs a name of its own, but {count} have {name!r}"
    for aisle in aisles:
        for key in ("start", "priority"):
            if (own := getattr(aisle, key)) != (first := getattr(aisles[0], key)):
                return (
                    f"the aisles differ in their {key}: {own or 'none'} in {aisle.aisle}, "
                    f"and {first or 'none'} in {aisles[0].aisle}"
                )
    return None


def refuse_unless_a_wave(aisles: Sequence[Instance]) -> None:
    if reason := why_no_wave(aisles):
        raise InputError(reason)


def shares_pallets(aisles: Sequence[Instance]) -> bool:
    """Whether some pallet has loads in several aisles."""
    names = [name for aisle in aisles for name in aisle.pallets]
    return len(set(names)) < len(names)


def rail_time_of(aisles: Sequence[Instance]) -> float:
    """What it costs to gather one load. Where the racks differ, it is their mean."""
    return fmean(a.rack.geometry.cruise_time(a.rack.rail_length) for a in aisles)


def share_of(term: str, aisle: Instance, aisles: Sequence[Instance]) -> float:
    """The factor by which an aisle's value of one of the `LATER_TERMS` enters the wave's."""
    if term == "mean_wait":
        return len(aisle.orders) / max(sum(len(own.orders) for own in aisles), 1)
    return 1 / len(aisles)


def weights_within(weights: Weights, aisle: Instance, aisles: Sequence[Instance]) -> Weights:
    """The weights by which an aisle's terms count in the wave's total."""
    shared = {
        str(term.factor): term.weight(weights) * share_of(name, aisle, aisles)
        for name, term in LATER_TERMS.items()
    }
    return replace(weights, beta=weights.beta / len(aisles), **shared)  # type: ignore[arg-type]


def with_common_ranks(aisles: Sequence[Instance]) -> list[Instance]:
    """Copies of the aisles in which an order's rank counts the priorities of the whole wave."""
    everything, twins = [order for aisle in aisles for order in aisle.orders], [*map(copy, aisles)]
    for twin in twins:
        vars(twin)["ranks"] = ranks_among(twin.orders, everything, twin.priority)
    return twins
