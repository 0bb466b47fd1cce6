"""The objective (Eq. 3–6, with lateness and priorities), worked out from a schedule's trips."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tssp_pymoo.model.errors import number, one_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.trips import Cranes, tidy
from tssp_pymoo.model.visits import Service, services_of

Gathering = Literal["minority", "printed"]


@dataclass(frozen=True)
class Weights:
    """The weights of the objective's terms. The makespan has the weight 1.

    Parameters
    ----------
    alpha : float, default 1
        The weight of the pallets' open time. Each weight lies between 0 and 1e6.
    beta : float, default 0.2
        The weight of the gathering time.
    gathering : "minority" or "printed", default "minority"
        Which loads of a pallet count as gathered: those at the end that has fewer, or the
        difference between the ends, as the paper prints Eq. 6.
    gamma : float, default 1
        The weight of lateness.
    delta : float, default 1
        The weight of the priority wait.

    Raises
    ------
    InputError
        If a value is not valid.
    """

    alpha: float = 1.0
    beta: float = 0.2
    gathering: Gathering = "minority"
    gamma: float = 1.0
    delta: float = 1.0

    def __post_init__(self) -> None:
        for name in FACTORS:
            vars(self)[name] = number(name, vars(self)[name], least=0, most=1e6)
        one_of("gathering", self.gathering, ("minority", "printed"))


@dataclass(frozen=True)
class Objective:
    """A schedule's total, and the terms that it is made of, in seconds and without their weights.

    Attributes
    ----------
    total : float
        What is minimised: the makespan, plus each other term times its weight.
    makespan : float
        When the last trip ends.
    pallet_open_time : float
        The time from a pallet's first load to its last, as the mean of all pallets.
    gathering_time : float
        The time to bring each pallet's loads to one end. Each load that counts takes the rail's
        length at full speed.
    lateness : float
        The sum of the times by which orders miss their due times.
    priority_wait : float
        The sum of each order's time from its release until it is done, times its rank. That is
        the number of distinct priorities on the list that come after its own.
    """

    total: float
    makespan: float
    pallet_open_time: float
    gathering_time: float
    lateness: float = 0.0
    priority_wait: float = 0.0


class Deliveries(NamedTuple):
    """When one pallet's first and last loads arrive, and how many arrive at each end."""

    first: float
    last: float
    left: int
    right: int

    def joined(self, other: "Deliveries | None") -> "Deliveries":
        if other is None:
            return self
        first, last = min(self.first, other.first), max(self.last, other.last)
        return Deliveries(first, last, self.left + other.left, self.right + other.right)


def pallet_deliveries(instance: Instance, services: Mapping[str, Service]) -> dict[str, Deliveries]:
    found: dict[str, Deliveries] = {}
    for name, (_, _, done, column) in services.items():
        if pallet := instance.by_id[name].delivers_to:
            on_right = instance.rack.nearer_side(column) == "right"
            found[pallet] = Deliveries(done, done, 1 - on_right, +on_right).joined(
                found.get(pallet)
            )
    return found


def late_orders(instance: Instance, services: Mapping[str, Service]) -> dict[str, float]:
    """By how many seconds each late order misses its due time."""
    return {
        order.id: late
        for order in instance.orders
        if order.due is not None
        and order.id in services
        and (late := tidy(services[order.id].done - order.due)) > 0
    }


def priority_wait(instance: Instance, services: Mapping[str, Service]) -> float:
    return sum(
        rank * (services[name].done - instance.by_id[name].release)
        for name, rank in instance.ranks.items()
        if rank and name in services
    )


class _Served(NamedTuple):
    """What the terms are measured on."""

    instance: Instance
    cranes: Cranes
    weights: Weights
    services: Mapping[str, Service]
    pallets: Collection[Deliveries]


def _makespan(served: _Served) -> float:
    return max((trip.end for side in SIDES for trip in served.cranes[side]), default=0.0)


def _open_time(served: _Served) -> float:
    return sum(p.last - p.first for p in served.pallets) / max(len(served.pallets), 1)


def _gathering_time(served: _Served) -> float:
    printed, rack = served.weights.gathering == "printed", served.instance.rack
    loads = sum(abs(p.left - p.right) if printed else min(p.left, p.right) for p in served.pallets)
    return rack.geometry.cruise_time(loads * rack.rail_length)


class Term(NamedTuple):
    """One part of the total."""

    label: str
    factor: str | None
    """Its weight's name in `Weights`."""
    measure: Callable[[_Served], float]
    arises: Callable[[Instance], bool] | None = None
    """Whether a list can give rise to it. The paper's terms count on every list."""


TERMS = {
    "makespan": Term("Makespan", None, _makespan),
    "pallet_open_time": Term("Pallet open time", "alpha", _open_time),
    "gathering_time": Term("Gathering time", "beta", _gathering_time),
    "lateness": Term(
        "Lateness",
        "gamma",
        lambda served: sum(late_orders(served.instance, served.services).values()),
        lambda instance: any(order.due is not None for order in instance.orders),
    ),
    "priority_wait": Term(
        "Priority wait",
        "delta",
        lambda served: priority_wait(served.instance, served.services),
        lambda instance: any(instance.ranks.values()),
    ),
}
"""The terms of the total, in the sequence of `Objective` and of `core.terms`."""
FACTORS = tuple(term.factor for term in TERMS.values() if term.factor)
LATER_TERMS = {name: term for name, term in TERMS.items() if term.arises}
"""The terms that the paper does not have."""


def terms_in_use(instance: Instance) -> list[str]:
    return [name for name, term in TERMS.items() if not term.arises or term.arises(instance)]


def objective_of(instance: Instance, cranes: Cranes, weights: Weights) -> Objective:
    services = services_of(instance, cranes)
    pallets = pallet_deliveries(instance, services).values()
    served = _Served(instance, cranes, weights, services, pallets)
    values = [term.measure(served) for term in TERMS.values()]
    factors = (getattr(weights, term.factor) if term.factor else 1 for term in TERMS.values())
    total = sum(factor * value for factor, value in zip(factors, values, strict=True))
    return Objective(*map(tidy, (total, *values)))
