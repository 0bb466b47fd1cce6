"""A plan from now on, by our search or by a warehouse rule. Both get the same problem."""

from dataclasses import replace

import numpy as np

from tssp_pymoo.core.plans import plan_from, schedule_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import laid_out, routes_of
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.live.book import among_themselves
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.horizon import orders_to_plan
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import position
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.shift import Shift, Stand
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.search.rules import RULES, highest_priority, oldest_first
from tssp_pymoo.search.waits import MOST_PLANNED, least_waits, with_waits

_RULES = RULES | {"fcfs": oldest_first}
_MOST_FOR_A_RULE = 500  # orders
PRICE = 1.5  # of a second of a crane's time, which the orders still to come will wait for
PATIENCE = 300.0  # seconds. An order that has waited longer weighs more, so that none starves


def plan_ahead(state: State) -> dict[Side, tuple[Trip, ...]]:
    """Each crane's next trips."""
    policy, weights, rack = state.settings.policy, state.settings.weights, state.book.bare_rack
    precedence, most = state.precedence(), MOST_PLANNED if policy == "rolling" else _MOST_FOR_A_RULE
    if not (waiting := orders_to_plan(state, precedence, most)):
        return dict.fromkeys(SIDES, ())
    idle = [side for side in rack.sides if rack.stays and side not in state.under_way]
    shift = Shift(
        at=state.now,
        begun={side: _expected(state.under_way.get(side), state.now) for side in SIDES},
        down=next(iter(state.down), None),
        stands={side: Stand(position(state, side, state.now), state.now) for side in idle},
    )
    orders = among_themselves([*state.taken.values(), *waiting])
    instance = Instance(orders, rack, priority=state.settings.priority, shift=shift)
    tables = _none_slips_in(build_tables(instance, weights, precedence.links))
    plan = _rolling(state, instance, tables) if policy == "rolling" else _RULES[policy](tables)[0]
    schedule = schedule_of(instance, weights, tables, plan)
    return {side: tuple(schedule.new_trips(side)) for side in SIDES}


def _none_slips_in(tables: Tables) -> Tables:
    """A trip that is given out cannot be told to yield, so each yields to those before it."""
    if tables.stays:
        return tables._replace(timing=tables.timing._replace(whole_trips=True))
    # A new one may go first if it ends within a crossing of that one's start, which is put back.
    tables.under_way["start"] -= 2 * tables.timing.crossing
    tables.under_way["duration"] += 2 * tables.timing.crossing
    return tables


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
    plan = least_waits(costs, start, rng, price=PRICE, seconds=settings.time_limit)
    # The less is given out at once, the more can still be changed for new orders.
    return laid_out(costs, routes_of(plan).cut_where_empty(costs))[0] if costs.stays else plan
