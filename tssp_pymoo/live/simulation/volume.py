"""A list with more work or less, at the same times of day."""

from dataclasses import replace

import numpy as np

from tssp_pymoo.model.errors import positive
from tssp_pymoo.model.instance import Instance, refuse_too_many
from tssp_pymoo.model.links import with_ways_back, without
from tssp_pymoo.model.orders import LATEST, Order


def at_volume(instance: Instance, volume: float, seed: int) -> Instance:
    """The list with `volume` times its orders.

    Each kind of order is thinned out or copied evenly along the day, so the peaks stay where they
    are. A copy arrives between its original and the next order of that kind.
    """
    if positive("volume", volume, most=100) == 1:
        return instance
    refuse_too_many(round(volume * len(instance.orders)))
    rng, copies, dropped = np.random.default_rng([seed, 1]), list[Order](), list[str]()
    for kind in ("storage", "retrieval", "move"):
        own = sorted((o for o in instance.orders if o.type == kind), key=lambda o: o.release)
        counts = np.diff(np.floor(rng.random() + volume * np.arange(len(own) + 1))).astype(int)
        for order, following, count in zip(own, own[1:] + own[-1:], counts.tolist(), strict=True):
            dropped += [] if count else [order.id]
            for number in range(2, count + 1):
                later = round(rng.uniform(0, following.release - order.release), 1)
                copies.append(_copy(order, number, later))
    kept = without(instance.orders, with_ways_back(dropped, instance.by_id))
    return replace(instance, orders=[*kept, *copies])


def _copy(order: Order, number: int, later: float) -> Order:
    """The same work for another load. It has rows of its own, and so is in no other's way."""
    name = f"{order.id} (copy {number})"
    return replace(
        order,
        id=name,
        after=(),
        row=name,
        to_row=f"{name} target" if order.to_slot else None,
        release=order.release + later,
        due=None if order.due is None else min(order.due + later, LATEST),
    )
