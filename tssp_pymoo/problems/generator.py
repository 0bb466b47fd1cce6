"""Random order lists, which by default are as §5.1.2 makes them."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from scipy import stats

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.limits import MOST_AISLES, MOST_ROWS, refuse_over, refuse_too_many
from tssp_pymoo.model.links import in_slot_order, slots_of
from tssp_pymoo.model.orders import Order, OrderType, haul_of
from tssp_pymoo.model.rack import SIDES, Rack
from tssp_pymoo.model.values.checks import number, one_of, positive, whole

# Random moves, stations, times, priorities and links, for a generated list.

_LINK_WITHIN = 10  # orders
_DUE_WITHIN = 2, 8  # trips after an order's place in the list comes up


@dataclass(frozen=True)
class Shares:
    move_share: float = 0.0
    station_share: float = 0.0
    release_share: float = 0.0
    due_share: float = 0.0
    link_share: float = 0.0
    priorities: int = 1
    rows: int = 1
    arrival_rate: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("share"):
                number(name, value, least=0, most=1)
            elif name != "arrival_rate":
                vars(self)[name] = whole(name, value, least=1, most=1e6)
        if self.arrival_rate is not None:
            number("arrival_rate", self.arrival_rate, least=1)
            if self.release_share:
                raise InputError(
                    "an arrival rate gives every order a release, so give no release share"
                )


def as_task_list(orders: list[Order], rack: Rack, shares: Shares, rng: Generator) -> list[Order]:
    """The orders, shuffled, with the task fields that `shares` asks for.

    Times follow the list, by default at about the pace at which two cranes could work it off.
    """
    middle = (rack.columns / 2, rack.layers / 2)
    trip = 2 * (rack.travel_time(rack.left_io, middle) + rack.geometry.slot_time)
    tasks: list[Order] = []
    sequence, times = rng.permutation(len(orders)).tolist(), np.arange(len(orders)) * trip / 3
    if shares.arrival_rate:
        gaps = rng.exponential(3600 / shares.arrival_rate, len(orders))
        times, orders = gaps.cumsum() - gaps[:1], _pallet_by_pallet(orders, sequence)
    for position, (index, time) in enumerate(zip(sequence, times.tolist(), strict=True)):
        order = orders[index]
        fields: dict[str, Any] = {}
        if shares.rows > 1:
            fields["row"] = str(rng.integers(shares.rows) + 1)
        if shares.priorities > 1:
            # Each level is half as common as the one below it.
            fields["priority"] = min(int(rng.geometric(0.5)), shares.priorities)
        if rng.random() < shares.release_share or shares.arrival_rate:
            fields["release"] = round(time)
        if rng.random() < shares.due_share:
            fields["due"] = round(time + trip * rng.uniform(*_DUE_WITHIN))
        if tasks and rng.random() < shares.link_share:
            fields["after"] = [tasks[-1 - rng.integers(min(position, _LINK_WITHIN))].id]
        order, other = replace(order, **fields), orders[rng.integers(len(orders))]
        if rng.random() < shares.move_share and other.slot != order.slot:
            target = {"to_column": other.column, "to_layer": other.layer, "to_row": order.row}
            order = _if_possible(
                order, rack, id=f"M{index + 1}", type="move", pallet=None, **target
            )
        elif rng.random() < shares.station_share and (names := stations_for(order.type, rack)):
            order = _if_possible(order, rack, station=str(rng.choice(names)))
        tasks.append(order)
    return in_slot_order(tasks, map(slots_of, tasks))


def stations_for(kind: OrderType, rack: Rack) -> list[str]:
    """The stations that an order of this type may name. At a queue, loads only come in."""
    inbound = {rack.station(name) for name in rack.queues} if kind == "retrieval" else set()
    return [name for name in rack.station_names if rack.station(name) not in inbound]


def _pallet_by_pallet(orders: list[Order], sequence: list[int]) -> list[Order]:
    """The orders with their pallets dealt anew, so that a pallet's loads come one after another."""
    retrievals = [index for index in sequence if orders[index].pallet]
    names = sorted((str(orders[index].pallet) for index in retrievals), key=lambda n: (len(n), n))
    pallets = dict(zip(retrievals, names, strict=True))
    return [replace(order, pallet=pallets.get(index)) for index, order in enumerate(orders)]


def _if_possible(order: Order, rack: Rack, **fields: Any) -> Order:
    with contextlib.suppress(InputError):
        haul_of(rack, changed := replace(order, **fields))
        return changed
    return order


# Random order lists, which by default are as §5.1.2 makes them.

Distribution = Literal["uniform", "poisson", "normal"]


def generate_instance(
    size: int = 30,
    *,
    retrieval_share: float = 0.5,
    pallets: int = 6,
    distribution: Distribution = "uniform",
    mean: float | None = None,
    deviation: float | None = None,
    move_share: float = 0.0,
    station_share: float = 0.0,
    release_share: float = 0.0,
    arrival_rate: float | None = None,
    due_share: float = 0.0,
    link_share: float = 0.0,
    priorities: int = 1,
    rows: int = 1,
    rack: Rack | None = None,
    seed: int = 1,
) -> Instance:
    """A random list of orders, which by default is as §5.1.2 of the paper makes them.

    Layers are uniform, and slots may repeat, as they do in the paper's lists. Any of the options
    from `move_share` to `rows` makes it a task list. That is shuffled, and orders at one slot keep
    its sequence. Its times follow the list at about the pace of two cranes.

    Parameters
    ----------
    size : int, default 30
        The number of orders, up to 10,000.
    retrieval_share : float, default 0.5
        The share of them that are retrievals, from 0 to 1. The others are storages.
    pallets : int, default 6
        Each retrieval joins one of so many pallets, or none if this is 0.
    distribution : "uniform", "poisson" or "normal", default "uniform"
        That of the columns, cut to those that a crane can reach.
    mean : float, optional
        The mean column before that cut. By default 4 for "poisson", and half the rack's columns
        for "normal". "uniform" takes none.
    deviation : float, optional
        The standard deviation in columns, for "normal" only. By default a quarter of the rack's.
    move_share : float, default 0
        The chance that an order becomes a move to another's slot, where a crane can make that.
    station_share : float, default 0
        The chance that any other order names a station, where a crane can serve it there.
    release_share : float, default 0
        The chance that an order has a release time.
    arrival_rate : float, optional
        The orders an hour, at least 1, of a Poisson stream that releases every order. It does
        not go with `release_share`.
    due_share : float, default 0
        The chance that an order has a due time, 2 to 8 trips after its place in the list comes up.
    link_share : float, default 0
        The chance that an order waits for one of the ten before it.
    priorities : int, default 1
        The number of priorities. Each is half as common as the one below, and the highest takes
        the rest.
    rows : int, default 1
        The number of rack rows that the orders are spread over.
    rack : Rack, optional
        The aisle. By default the paper's.
    seed : int, default 1
        The random seed.

    Returns
    -------
    Instance
        The list, named after its distribution, size and seed, and then any other option that
        is not at its default, the rack aside.

    Raises
    ------
    InputError
        If an option is out of range or does not go with another, or no column can be reached.

    Examples
    --------
    >>> from tssp_pymoo import generate_instance
    >>> instance = generate_instance(4, retrieval_share=0.25, seed=7)
    >>> instance.name, [order.id for order in instance.orders]
    ('uniform4-7-retrieval_share0.25', ['S1', 'S2', 'S3', 'R1'])
    """
    given, rack = dict(locals()), rack or Rack()
    size = whole("size", size, least=0)
    refuse_too_many(size)
    storages = size - round(size * number("retrieval_share", retrieval_share, least=0, most=1))
    pallets = whole("pallets", pallets, least=0, most=1e9)
    rng = np.random.default_rng(whole("seed", seed, least=0))
    reachable = np.array(
        [c for c in range(1, rack.columns + 1) if any(rack.reaches(s, c) for s in SIDES)]
    )
    if not len(reachable):
        raise InputError(f"no column can be reached with a safety gap of {rack.safety_gap:g}")
    log_odds = _log_odds(reachable, rack, distribution, mean, deviation)
    odds = np.exp(log_odds - log_odds.max())
    columns = rng.choice(reachable, size, p=odds / odds.sum()).tolist()
    layers = rng.integers(1, rack.layers + 1, size).tolist()
    orders = [Order(f"S{i + 1}", "storage", columns[i], layers[i]) for i in range(storages)]
    for i in range(storages, size):
        pallet = f"P{rng.integers(pallets) + 1}" if pallets else None
        orders.append(Order(f"R{i - storages + 1}", "retrieval", columns[i], layers[i], pallet))
    shares = Shares(
        move_share,
        station_share,
        release_share,
        due_share,
        link_share,
        priorities,
        rows,
        arrival_rate,
    )
    if shares != Shares():
        orders = as_task_list(orders, rack, shares, rng)
    return Instance(orders, rack, f"{distribution}{size}-{seed}{_other_options(given)}")


def generate_wave(
    aisles: int,
    size: int = 30,
    *,
    seed: int = 1,
    **options: Any,
) -> list[Instance]:
    """Random lists for several aisles, whose retrievals join the same pallets.

    Parameters
    ----------
    aisles : int
        Their number, from 1 to 200. They are called 1, 2 and so on, and each id begins with that.
    size : int, default 30
        The number of orders in each. All together may have 100,000.
    seed : int, default 1
        The random seed.
    **options
        The other keywords of `generate_instance`. `pallets` is the number for the whole wave.

    Returns
    -------
    list of Instance
        As `load_aisles` gives them.

    Raises
    ------
    InputError
        As in `generate_instance`.
    """
    count, made = whole("aisles", aisles, least=1, most=MOST_AISLES), []
    refuse_over(count * whole("size", size), MOST_ROWS, "orders", " for one list")
    seeds = np.random.default_rng(whole("seed", seed, least=0)).integers(2**32, size=count)
    for aisle, own_seed in enumerate(seeds.tolist(), 1):
        own = generate_instance(size, seed=own_seed, **options)
        orders = [
            replace(order, id=f"{aisle}{order.id}", after=[f"{aisle}{n}" for n in order.after])
            for order in own.orders
        ]
        name = f"{count}x" + own.name.replace(f"-{own_seed}", f"-{seed}", 1)
        made.append(Instance(orders, own.rack, name, aisle=str(aisle)))
    return made


def _other_options(given: dict[str, Any]) -> str:
    """What sets a list apart from the default one of its distribution, size and seed."""
    defaults = generate_instance.__kwdefaults__ or {}
    names = (name for name in defaults if name not in ("distribution", "rack", "seed"))
    return "".join(f"-{name}{given[name]:g}" for name in names if given[name] != defaults[name])


def _log_odds(
    columns: np.ndarray, rack: Rack, distribution: str, mean: float | None, deviation: float | None
) -> np.ndarray:
    one_of("distribution", distribution, ("uniform", "poisson", "normal"))
    if deviation is not None and distribution != "normal":
        raise InputError(f"deviation {deviation} needs normal columns, not {distribution} ones")
    if distribution == "uniform":
        if mean is not None:
            raise InputError(f"mean {mean} needs poisson or normal columns, not uniform ones")
        return np.zeros(len(columns))
    if mean is None:
        mean = 4 if distribution == "poisson" else rack.columns / 2
    mean = positive("mean", mean, most=1e9)
    if distribution == "poisson":
        return stats.poisson.logpmf(columns, mean)
    deviation = rack.columns / 4 if deviation is None else deviation
    return stats.norm.logpdf(columns, mean, number("deviation", deviation, least=1e-3))
