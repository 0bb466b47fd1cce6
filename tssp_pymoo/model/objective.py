"""The objective (Eq. 3–6, with lateness and waits), worked out from a schedule's trips."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.trips import Cranes, tidy
from tssp_pymoo.model.values.declaring import check_fields, declarations_of, declared
from tssp_pymoo.model.visits import Service, services_of

Gathering = Literal["minority", "printed"]


def _weight(default: float, about: str) -> Any:
    return declared(default, about, least=0, most=1e6)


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
    epsilon : float, default 0
        The weight of the mean wait.

    Raises
    ------
    InputError
        If a value is not valid.
    """

    alpha: float = _weight(1.0, "The weight of pallets' open time.")
    beta: float = _weight(0.2, "The weight of gathering time.")
    gathering: Gathering = declared(
        "minority", "Charge a split pallet for its smaller part, or as the paper prints it."
    )
    gamma: float = _weight(1.0, "The weight of lateness.")
    delta: float = _weight(1.0, "The weight of waits by priority.")
    epsilon: float = _weight(0.0, "The weight of the orders' mean wait.")

    def __post_init__(self) -> None:
        check_fields(self)


WEIGHTS = declarations_of(Weights)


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
    mean_wait : float
        The time from an order's release until it is done, as the mean of all orders.
    """

    total: float
    makespan: float
    pallet_open_time: float
    gathering_time: float
    lateness: float = 0.0
    priority_wait: float = 0.0
    mean_wait: float = 0.0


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


WaitRates = Callable[[Instance], Mapping[str, float]]
"""A function that gives, by id, what each second of an order's wait adds to a term."""


def rated_waits(instance: Instance, services: Mapping[str, Service], rates: WaitRates) -> float:
    """The sum of the served orders' waits, from their release until done, each times its rate."""
    return sum(
        rate * (services[name].done - instance.by_id[name].release)
        for name, rate in rates(instance).items()
        if rate and name in services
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


def mean_open_time(pallets: Collection[Deliveries]) -> float:
    return sum(p.last - p.first for p in pallets) / max(len(pallets), 1)


def loads_to_gather(pallets: Collection[Deliveries], weights: Weights) -> int:
    printed = weights.gathering == "printed"
    return sum(abs(p.left - p.right) if printed else min(p.left, p.right) for p in pallets)


def _gathering_time(served: _Served) -> float:
    loads, rack = loads_to_gather(served.pallets, served.weights), served.instance.rack
    return rack.geometry.cruise_time(loads * rack.rail_length)


class Term(NamedTuple):
    """One part of the total."""

    label: str
    factor: str | None
    """Its weight's name in `Weights`."""
    measure: Callable[[_Served], float]
    arises: Callable[[Instance], bool] | None = None
    """Whether a list can give rise to it. The paper's terms count on every list."""
    wait_rates: WaitRates | None = None
    """It is there if the term is a sum of waits. The solvers need to know no more of it."""

    def weight(self, weights: Weights) -> float:
        return getattr(weights, self.factor) if self.factor else 1.0

    def is_on(self, weights: Weights) -> bool:
        """False for a term that has no weight by default, until it is given one."""
        return bool(self.weight(Weights()) or self.weight(weights))


def _equal_shares(instance: Instance) -> dict[str, float]:
    return dict.fromkeys(instance.by_id, 1 / max(len(instance.orders), 1))


def _sum_of_waits(label: str, factor: str, rates: WaitRates) -> Term:
    return Term(
        label,
        factor,
        lambda served: rated_waits(served.instance, served.services, rates),
        lambda instance: any(rates(instance).values()),
        rates,
    )


TERMS = {
    "makespan": Term("Makespan", None, _makespan),
    "pallet_open_time": Term(
        "Pallet open time", "alpha", lambda served: mean_open_time(served.pallets)
    ),
    "gathering_time": Term("Gathering time", "beta", _gathering_time),
    "lateness": Term(
        "Lateness",
        "gamma",
        lambda served: sum(late_orders(served.instance, served.services).values()),
        lambda instance: any(order.due is not None for order in instance.orders),
    ),
    "priority_wait": _sum_of_waits("Priority wait", "delta", lambda instance: instance.ranks),
    "mean_wait": _sum_of_waits("Mean wait", "epsilon", _equal_shares),
}
"""The terms of the total, in the sequence of `Objective`."""
FACTORS = tuple(term.factor for term in TERMS.values() if term.factor)
LATER_TERMS = {name: term for name, term in TERMS.items() if term.arises}
"""The terms that the paper does not have."""


WAIT_RATES = {name: term.wait_rates for name, term in TERMS.items() if term.wait_rates}
"""The terms that are sums of waits. They come last, and each other one has a compiled form."""


def terms_in_use(instance: Instance, weights: Weights) -> list[str]:
    """The terms that are shown, and that are objectives where each term is one."""
    return [
        name
        for name, term in TERMS.items()
        if term.is_on(weights) and (not term.arises or term.arises(instance))
    ]


def terms_in_any(aisles: Collection[Instance], weights: Weights) -> list[str]:
    used = {name for aisle in aisles for name in terms_in_use(aisle, weights)}
    return [name for name in TERMS if name in used]


def objective_of(instance: Instance, cranes: Cranes, weights: Weights) -> Objective:
    services = services_of(instance, cranes)
    pallets = pallet_deliveries(instance, services).values()
    served = _Served(instance, cranes, weights, services, pallets)
    return weighed({name: term.measure(served) for name, term in TERMS.items()}, weights)


def weighed(values: Mapping[str, float], weights: Weights) -> Objective:
    """The objective that has these values of its terms."""
    total = sum(TERMS[name].weight(weights) * value for name, value in values.items())
    return Objective(tidy(total), **{name: tidy(value) for name, value in values.items()})
