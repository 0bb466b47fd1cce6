"""The objective (Eq. 3–6), worked out from a schedule's trips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tssp_pymoo.model.errors import number, one_of
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.trips import Trip, tidy

Gathering = Literal["minority", "printed"]
Cranes = Mapping[Side, Sequence[Trip]]


@dataclass(frozen=True)
class Weights:
    """α, β, and which reading of Eq. 6 counts the loads to gather."""

    alpha: float = 1.0
    beta: float = 0.2
    gathering: Gathering = "minority"

    def __post_init__(self) -> None:
        for name in ("alpha", "beta"):
            vars(self)[name] = number(name, vars(self)[name], least=0, most=1e6)
        one_of("gathering", self.gathering, ("minority", "printed"))


@dataclass(frozen=True)
class Objective:
    total: float
    makespan: float
    pallet_open_time: float
    gathering_time: float


class Deliveries(NamedTuple):
    """When one pallet's first and last loads arrive, and how many each crane brings."""

    first: float
    last: float
    left: int
    right: int


def pallet_deliveries(instance: Instance, cranes: Cranes) -> dict[str, Deliveries]:
    found: dict[str, Deliveries] = {}
    for side in SIDES:
        for trip in cranes[side]:
            if pallet := instance.by_id[trip.stops[-1].order].delivers_to:
                first, last, left, right = found.get(pallet, (trip.end, trip.end, 0, 0))
                found[pallet] = Deliveries(
                    min(first, trip.end),
                    max(last, trip.end),
                    left + (side == "left"),
                    right + (side == "right"),
                )
    return found


def objective_of(instance: Instance, cranes: Cranes, weights: Weights) -> Objective:
    pallets = pallet_deliveries(instance, cranes).values()
    makespan = max((trip.end for side in SIDES for trip in cranes[side]), default=0.0)
    open_time = sum(pallet.last - pallet.first for pallet in pallets) / max(len(pallets), 1)
    if weights.gathering == "printed":
        carried = sum(abs(pallet.left - pallet.right) for pallet in pallets)
    else:
        carried = sum(min(pallet.left, pallet.right) for pallet in pallets)
    gathering = carried * instance.rack.rail_length / instance.rack.horizontal_speed
    total = makespan + weights.alpha * open_time + weights.beta * gathering
    return Objective(*map(tidy, (total, makespan, open_time, gathering)))
