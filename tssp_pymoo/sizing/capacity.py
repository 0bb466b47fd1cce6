"""`capacity`: what an aisle can do, from its rack alone."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.simulation.crane import Clock
from tssp_pymoo.live.simulation.shift import dispatcher_for, shift_as_run, turns_of
from tssp_pymoo.live.simulation.trip_crane import trip_cranes
from tssp_pymoo.model.defaults import BACKLOG, LOADS
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.limits import MOST_ORDERS
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order, OrderType, haul_of
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES

# A crane's mean cycle times over all slots, as Bozer and White 1984 state them.

_MOST_PLACES = 300  # along one axis. Of more, evenly spaced ones stand for all


class Cycles(NamedTuple):
    single: float
    double: float


def stations_of(rack: Rack, kind: OrderType) -> list[str | None]:
    """Where the loads of a busy aisle come in or go out. None is the crane's own I/O point.

    They come in at the queues and go out at the other stations. With no queue, each does both.
    """
    others = [name for name in rack.stations if name not in rack.queues]
    return [*(rack.queues if kind == "storage" and rack.queues else others)] or [None]


def mean_handling(rack: Rack) -> float:
    """The seconds of a handling at a slot, as the mean of the rows that the rack names."""
    rows = {*rack.behind, *rack.behind.values()} or {""}
    return fmean(rack.geometry.handling_time(row, 1) for row in rows)


def cycles_of(rack: Rack) -> Cycles:
    """The mean over each crane and each pair of stations that it serves, with no other in its way.

    A single cycle goes from a station to a slot and back. A double one takes a load in, fetches
    another, sets that down where loads go out, and returns to where they come in.
    """
    found, pair = [], mean_handling(rack) + rack.geometry.station_time
    layers = _some(range(1, rack.layers + 1))
    for side in rack.sides:
        columns = _some([c for c in range(1, rack.columns + 1) if rack.reaches(side, c)])
        ends = [_points(rack, side, kind, columns) for kind in ("storage", "retrieval")]
        between = _mean_travel(rack, product(columns, columns), product(layers, layers))
        for points in product(*ends):
            legs = sum(
                _mean_travel(rack, product([c], columns), product([h], layers)) for c, h in points
            )
            found.append((legs + pair, legs + between + rack.travel_time(*points) + 2 * pair))
    if not found:
        raise InputError("no crane reaches a slot, and both where loads come in and go out")
    return Cycles(*np.mean(found, axis=0).tolist())


def _some(places: Sequence[int]) -> Sequence[int]:
    step = -(-len(places) // _MOST_PLACES) or 1
    return places[step // 2 :: step]


def _points(rack: Rack, side: Side, kind: OrderType, columns: Sequence[int]) -> list[Point]:
    """The points of the stations for this kind of order that a crane serves."""
    points = []
    for name, column in product(stations_of(rack, kind), columns[:1]):
        try:
            haul_of(rack, Order("trial", kind, column, 1, station=name, crane=side))
        except InputError:
            continue
        points.append((name and rack.station(name)) or rack.io(side))
    return points


def _mean_travel(
    rack: Rack, columns: Iterable[tuple[float, float]], layers: Iterable[tuple[float, float]]
) -> float:
    """The mean of the slower axis's time, over each pair of columns with each pair of layers."""
    drives = Counter(rack.geometry.drive_time(a - b) for a, b in columns)
    hoists = Counter(rack.geometry.hoist_time(a, b) for a, b in layers)
    times, counts = (
        np.maximum.outer([*drives], [*hoists]),
        np.outer([*drives.values()], [*hoists.values()]),
    )
    return float(np.average(times, weights=counts)) if counts.size else 0.0


# `capacity`: what an aisle can do, from its rack alone.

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
