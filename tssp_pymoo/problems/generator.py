"""Random order lists, which by default are as §5.1.2 makes them."""

from typing import Literal

import numpy as np
from scipy import stats

from tssp_pymoo.model.errors import InputError, number, one_of, positive, whole
from tssp_pymoo.model.instance import Instance, refuse_too_many
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Rack
from tssp_pymoo.problems.task_lists import Shares, as_task_list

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
    """A random list. Each retrieval joins one of `pallets` pallets, or none if that is 0.

    Columns follow the distribution, cut to the slots that a crane can reach. `mean` defaults to
    4 for Poisson columns, and normal ones to half the rack with a quarter as `deviation`.
    Slots may repeat, as they do in the paper's lists. The other shares are the chances that an
    order is a move, or has a station, a release, a due time or a link. With any of those,
    `priorities` or `rows`, the list is shuffled, and orders at one slot keep its sequence.
    So it is with an `arrival_rate`, in orders an hour, which releases them as a Poisson stream.
    """
    rack = rack or Rack()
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
    return Instance(orders, rack, f"{distribution}{size}-{seed}")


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
