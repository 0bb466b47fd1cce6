"""A plan from now on, by our search or by a warehouse rule. Both get the same problem."""

from dataclasses import replace

import numpy as np

from tssp_pymoo.core.plans import plan_from, schedule_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.live.book import among_themselves
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.horizon import orders_to_plan
from tssp_pymoo.live.state import State
from tssp_pymoo.model.instance import Instance, Shift
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.search.rules import RULES, highest_priority, oldest_first
from tssp_pymoo.search.waits import MOST_PLANNED, least_waits, with_waits

_RULES = RULES | {"fcfs": oldest_first}
_MOST_FOR_A_RULE = 500  # orders
PRICE = 1.5  # of a second of a crane's time, which the orders still to come will wait for
PATIENCE = 300.0  # seconds. An order that has waited longer weighs more, so that none starves


def plan_ahead(state: State) -> dict[Side, tuple[Trip, ...]]:
    """Each crane's next trips."""
    policy, weights = state.settings.policy, state.settings.weights
    waiting = orders_to_plan(state, MOST_PLANNED if policy == "rolling" else _MOST_FOR_A_RULE)
    if not waiting:
        return dict.fromkeys(SIDES, ())
    begun = {side: _expected(state.under_way.get(side), state.now) for side in SIDES}
    instance = Instance(
        among_themselves([*state.taken.values(), *waiting]),
        state.book.rack,
        priority=state.settings.priority,
        shift=Shift(at=state.now, begun=begun, down=next(iter(state.down), None)),
    )
    tables = build_tables(instance, weights)
    _let_none_slip_in(tables)
    plan = _rolling(state, instance, tables) if policy == "rolling" else _RULES[policy](tables)[0]
    schedule = schedule_of(instance, weights, tables, plan)
    return {side: tuple(schedule.new_trips(side)) for side in SIDES}


def _let_none_slip_in(tables: Tables) -> None:
    """A trip under way cannot be told to yield.

    A new one may go first if it ends within a crossing of that one's start, which is put back.
    """
    tables.under_way["start"] -= 2 * tables.crossing
    tables.under_way["duration"] += 2 * tables.crossing


def _expected(given: Dispatch | None, now: float) -> tuple[Trip, ...]:
    """A trip that is overdue is taken to need as long again."""
    return (replace(given.trip, end=max(given.end, 2 * now - given.end)),) if given else ()


def _rolling(state: State, instance: Instance, tables: Tables) -> Plan:
    settings, orders = state.settings, tables.orders
    for index, name in enumerate(instance.pallets):
        own = Deliveries(*tables.pallets[index].tolist())
        tables.pallets[index] = tuple(own.joined(state.book.pallets.get(name)))
    waited = state.now - orders["release"]
    weights = (1 + tables.delta * orders["rank"]) * np.maximum(waited / PATIENCE, 1)
    # Each pallet's open time counts in full, however many others happen to be open.
    costs = with_waits(tables, weights)._replace(pallet_count=1)
    starts = plan_from(state.plan, instance, costs), highest_priority(costs)
    start, _ = min(starts, key=lambda start: start[1])
    rng = np.random.default_rng([settings.seed, state.plans_made])
    return least_waits(costs, start, rng, price=PRICE, seconds=settings.time_limit)
