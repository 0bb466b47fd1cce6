"""Which crane serves an urgent order. The total would as soon give it to the one that is busy."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tssp_pymoo.core.records import Prices
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.search.starts.rules import highest_priority
from tssp_pymoo.search.waits import MOST_PLANNED, least_waits, with_waits


def soonest_cranes(instance: Instance) -> dict[str, Side]:
    """By id: the cranes with which the urgent orders wait least.

    It is empty for very many, which keep both cranes busy anyway.
    """
    if not 0 < len(instance.urgent) <= MOST_PLANNED:
        return {}
    kept = instance.urgent | instance.shift.served
    alone = replace(instance, orders=[order for order in instance.orders if order.id in kept])
    tables = with_waits(build_tables(alone, Weights()), 1.0)._replace(prices=Prices(0.0, 0.0, 0.0))
    plan = least_waits(tables, highest_priority(tables)[0], np.random.default_rng(0))
    sides = assignment_of(plan).sides
    return {order.id: SIDES[side] for order, side in zip(alone.waiting, sides, strict=True)}


def tied(instance: Instance, cranes: Mapping[str, Side]) -> Instance:
    """The instance, with these orders tied to these cranes."""
    orders = [replace(o, crane=cranes[o.id]) if o.id in cranes else o for o in instance.orders]
    return replace(instance, orders=orders) if cranes else instance
