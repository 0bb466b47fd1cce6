"""`capacity`: what an aisle can do, from its rack alone."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.simulation.crane import Clock
from tssp_pymoo.live.simulation.shift import dispatcher_for, shift_as_run, turns_of
from tssp_pymoo.live.simulation.trip_crane import trip_cranes
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.model.instance import MOST_ORDERS, Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order, OrderType, haul_of
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.sizing.cycles import cycles_of, mean_handling, stations_of
from tssp_pymoo.sizing.defaults import BACKLOG, LOADS

_FEWEST_LOADS = 20  # since two that are done at nearly one time would give any rate
_MOST_DRAWS = 1000


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """What `capacity` gives.

    Attributes
    ----------
    single_cycle : float
        The mean seconds from where loads come in or go out to a slot and back, with both handlings.
    double_cycle : float
        The mean seconds to store one load and fetch another on one trip.
    by_rule : mapping of str to float
        The loads an hour under each warehouse rule.
    by_dispatcher : float
        The loads an hour under the policy "rolling".
    """

    single_cycle: float
    double_cycle: float
    by_rule: Mapping[str, float]
    by_dispatcher: float


def capacity(
    rack: Rack | FilePath | None = None,
    *,
    backlog: int = BACKLOG,
    loads: int = LOADS,
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
) -> Capacity:
    """What an aisle can do: its mean cycle times, and its loads an hour when work never runs out.

    Storages and retrievals alternate, at slots that are drawn evenly from the whole rack. Whenever
    one is done, the next arrives. No load has to be moved out of another's way.

    Parameters
    ----------
    rack : Rack or path, optional
        By default the paper's.
    backlog : int, default 20
        How many orders are open at any time. With more to choose from, the cranes do more.
    loads : int, default 600
        How many loads are counted: at least 20.
    seed : int, default 1
        The random seed.
    progress : function, optional
        Called as `progress(share)`, with the share of the work that is done.

    Returns
    -------
    Capacity
        The figures.

    Raises
    ------
    InputError
        If the rack cannot be read or an option is not valid.

    Examples
    --------
    >>> from tssp_pymoo import Rack, capacity
    >>> capacity(Rack(columns=9, layers=1, cranes=1), loads=20).single_cycle
    20.0
    """
    site, backlog = load_rack(rack), whole("backlog", backlog, least=1, most=1000)
    loads = whole("loads", loads, least=_FEWEST_LOADS, most=MOST_ORDERS - 3 * backlog)
    cycles, rng = cycles_of(site), np.random.default_rng(whole("seed", seed, least=0))
    times = {"handling_time": mean_handling(site), "station_time": site.geometry.station_time}
    site = replace(site, behind={}, depth_time=0.0, **times)  # type: ignore[arg-type]
    stream = Instance([_random_order(site, n, rng) for n in range(loads + 3 * backlog)], site)
    policies, rates = [*WAREHOUSE_RULES, "rolling"], dict[str, float]()
    for policy in policies:
        rates[policy] = _loads_an_hour(stream, policy, backlog, loads, seed)
        if progress:
            progress(len(rates) / len(policies))
    return Capacity(
        single_cycle=cycles.single,
        double_cycle=cycles.double,
        by_dispatcher=rates.pop("rolling"),
        by_rule=rates,
    )


def _random_order(rack: Rack, number: int, rng: np.random.Generator) -> Order:
    kind: OrderType = "retrieval" if number % 2 else "storage"
    stations = stations_of(rack, kind)
    for _ in range(_MOST_DRAWS):
        column, layer, at = rng.integers([rack.columns, rack.layers, len(stations)]).tolist()
        try:
            haul_of(
                rack, order := Order(str(number), kind, column + 1, layer + 1, station=stations[at])
            )
        except InputError:
            continue
        return order
    raise InputError(f"the cranes reach hardly any slot with a safety gap of {rack.safety_gap:g}")


def _loads_an_hour(stream: Instance, policy: str, backlog: int, loads: int, seed: int) -> float:
    """The rate while the backlog is full.

    The first loads are not counted, since a rule takes the easy ones first, and nor are the last.
    """
    dispatcher = dispatcher_for(stream, policy=policy, seed=seed)
    clock, delays = Clock(), Delays(0.0, 0.0, seed)
    cranes, coming = trip_cranes(stream, dispatcher, clock, delays), deque(stream.orders)
    for _ in turns_of(stream, dispatcher, cranes, clock, policy, adds_orders=False):
        still_open = len(stream.orders) - len(coming) - sum(crane.orders_done for crane in cranes)
        if new := [coming.popleft() for _ in range(min(backlog - still_open, len(coming)))]:
            dispatcher.add(new, clock.now)
            clock.changes += 1
    services = shift_as_run(stream, cranes, policy, Weights(), delays).services
    done = sorted(service.done for service in services.values())
    first, last = done[2 * backlog - 1], done[2 * backlog - 1 + loads]
    return 3600 * sum(first < time <= last for time in done) / (last - first or np.inf)
