"""Plans in which both cranes work their way along the rail, in the same direction.

Where the work lies in the rack more than between it and the stations, such a plan is often the
best. A search that changes one crane's sequence at a time seldom gets there, since every step on
the way makes the cranes wait. So this one fixes the sequence, and only shares out the orders.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.solver.core.decoder import Assignment, in_link_order
from tssp_pymoo.solver.core.plans import Routes, laid_out
from tssp_pymoo.solver.core.records import INBOUND, NONE, OUTBOUND, Plan, Tables
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.parameters import Goal, Heat, mean_trip
from tssp_pymoo.solver.search.search_state import side_by_side
from tssp_pymoo.solver.search.windows import WHOLE_UP_TO

_HOPELESS = 1.25  # times the best total so far, for a first plan
_RUN = 2  # evaluations, times the squared number of orders
_SHORTEST_RUN = 1500
_HOT, _COLD, _SLACK = 0.4, 0.03, 0.1  # trips
_FAR = 1e6  # seconds


class SideBySide(NamedTuple):
    """A plan in one direction, and the tables that time it: the crane in front goes first."""

    total: float
    tables: Tables
    plan: Plan


def first_plans(tables: Tables, to_beat: float) -> list[SideBySide]:
    """A plan for each direction, unless neither has any promise."""
    orders = tables.orders
    if (
        not tables.stays
        or not 2 < len(orders) <= WHOLE_UP_TO
        or (orders["only_side"] != NONE).all()
    ):
        return []
    found = [_halved(tables, direction) for direction in (1, -1)]
    return found if min(own.total for own in found) < _HOPELESS * to_beat else []


def _halved(tables: Tables, direction: int) -> SideBySide:
    """Each crane has the columns at its end, with about half of the work."""
    orders, columns = tables.orders.copy(), tables.places["column"].reshape(-1, 2).mean(axis=1)
    _, which = np.unique(columns, return_inverse=True)
    work = np.bincount(which, tables.places["handling"].reshape(-1, 2).sum(axis=1) + 1)
    sides = (work.cumsum() - work / 2 > work.sum() / 2)[which].astype(np.int8)
    sides = np.where(orders["only_side"] == NONE, sides, orders["only_side"])
    along = np.argsort(direction * columns, kind="stable")
    sequence = in_link_order(tables, Assignment(along, sides))
    orders["rank"][sequence] = np.arange(len(orders))
    tables = tables._replace(orders=orders, timing=tables.timing._replace(leads=_FAR * direction))
    stops = [
        np.flatnonzero(_has_stop(kind)) + 2 * at
        for at, kind in zip(sequence, orders["kind"][sequence], strict=True)
    ]
    routes = Routes(sides[sequence], np.array(list(map(len, stops))), np.concatenate(stops))
    plan, total = laid_out(tables, routes)
    return SideBySide(total, tables, plan)


def _has_stop(kind: int) -> tuple[bool, bool]:
    return kind != INBOUND, kind != OUTBOUND


def shared_out_anew(
    plans: list[SideBySide], rng: Generator, jobs: int
) -> tuple[list[SideBySide], int]:
    """Each plan or a better one, after one short run of annealing, and the evaluations made."""
    trip = mean_trip(plans[0].tables)
    size = max(_RUN * len(plans[0].tables.orders) ** 2, _SHORTEST_RUN)
    heat = Heat(
        _HOT * trip, (_COLD / _HOT) ** (1 / size), _SLACK * trip, 0.0, 0.0, keeps_sequence=True
    )
    chains = [Chain(own.tables, own.plan, Goal(as_decoded=False), rng) for own in plans]
    made = side_by_side([partial(chain.advance, size, heat) for chain in chains], jobs)
    found = [
        SideBySide(chain.best_cost, own.tables, chain.best) if chain.best_cost < own.total else own
        for own, chain in zip(plans, chains, strict=True)
    ]
    return found, sum(made)
