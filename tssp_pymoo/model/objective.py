"""The objective (Eq. 3–6, with lateness and priorities), worked out from a schedule's trips."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypedDict

from tssp_pymoo.model.errors import number, one_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.trips import Cranes, tidy
from tssp_pymoo.model.visits import Service, services_of

Gathering = Literal["minority", "printed"]


@dataclass(frozen=True)
class Weights:
    """α, β, which reading of Eq. 6 counts the loads to gather, γ and δ."""

    alpha: float = 1.0
    beta: float = 0.2
    gathering: Gathering = "minority"
    gamma: float = 1.0
    delta: float = 1.0

    def __post_init__(self) -> None:
        for name in FACTORS:
            vars(self)[name] = number(name, vars(self)[name], least=0, most=1e6)
        one_of("gathering", self.gathering, ("minority", "printed"))


class Weighing(TypedDict, total=False):
    """The objective, as keywords. `Weights` has the defaults."""

    alpha: float
    beta: float
    gathering: Gathering
    gamma: float
    delta: float


FACTORS = ("alpha", "beta", "gamma", "delta")


@dataclass(frozen=True)
class Objective:
    total: float
    makespan: float
    pallet_open_time: float
    gathering_time: float
    lateness: float = 0.0
    priority_wait: float = 0.0


def terms_in_use(instance: Instance) -> list[str]:
    """The paper's three terms, and those of the others that this list can give rise to."""
    terms = ["makespan", "pallet_open_time", "gathering_time"]
    terms += ["lateness"] * any(order.due is not None for order in instance.orders)
    return terms + ["priority_wait"] * any(instance.ranks.values())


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


def objective_of(instance: Instance, cranes: Cranes, weights: Weights) -> Objective:
    services = services_of(instance, cranes)
    pallets = pallet_deliveries(instance, services).values()
    makespan = max((trip.end for side in SIDES for trip in cranes[side]), default=0.0)
    open_time = sum(pallet.last - pallet.first for pallet in pallets) / max(len(pallets), 1)
    if weights.gathering == "printed":
        carried = sum(abs(pallet.left - pallet.right) for pallet in pallets)
    else:
        carried = sum(min(pallet.left, pallet.right) for pallet in pallets)
    gathering = carried * instance.rack.rail_length / instance.rack.horizontal_speed
    lateness = sum(late_orders(instance, services).values())
    wait = priority_wait(instance, services)
    total = makespan + weights.alpha * open_time + weights.beta * gathering
    total += weights.gamma * lateness + weights.delta * wait
    return Objective(*map(tidy, (total, makespan, open_time, gathering, lateness, wait)))
