"""A plan from now on, by whichever policy. All get the same problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import default_rng

from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.core.decoder import Assignment, plan_of
from tssp_pymoo.core.plans import plan_from, schedule_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import laid_out, routes_of
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.core.timing.settled import none_slips_in
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies.algorithms import searched_by
from tssp_pymoo.live.policies.horizon import Horizon
from tssp_pymoo.live.policies.own_rules import FreeCrane, chosen_by
from tssp_pymoo.live.state.hindrances import Hindrances
from tssp_pymoo.live.state.order_book import excerpt
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side, opposite
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.search.starts.rules import RULES, highest_priority, oldest_first
from tssp_pymoo.search.waits import CRANE_PRICE, MOST_PLANNED, least_waits, with_waits

# As a policy, `fcfs` is a second name for `oldest`, which programs and stored files use.
_RULES = RULES | dict.fromkeys(["oldest", "fcfs"], oldest_first)
_MOST_FOR_A_RULE = 500  # orders
EVALUATIONS = 1000  # for one decision of an algorithm, by default
PATIENCE = 300.0  # seconds. An order that has waited longer weighs more


def plan_ahead(state: State, asking: Side, now: float) -> dict[Side, tuple[Trip, ...]]:
    """Each crane's next trips."""
    settings, hindrances = state.settings, Hindrances(state)
    most = MOST_PLANNED if settings.searches else _MOST_FOR_A_RULE
    if state.paused_at is not None or not (waiting := Horizon(hindrances, now).orders(most)):
        return dict.fromkeys(SIDES, ())
    instance, chosen, graph = _instance(state, waiting, now), {}, hindrances.links
    if settings.has_own_rule:
        cranes = _free_cranes(state, instance, asking)
        chosen = chosen_by(settings.policy, cranes, instance, state.book.open, graph.firsts)
        instance = _instance(state, [state.book.open[name] for name in chosen], now)
    # An order that was held up has left its trip. The agenda keeps its followers behind it.
    links = [
        link
        for order in instance.waiting
        for link in graph.into[order.id]
        if link.first.order in instance.by_id
    ]
    tables = none_slips_in(build_tables(instance, settings.weights, links))
    if settings.has_own_rule:
        sides = np.array([SIDES.index(side) for side in chosen.values()], np.int8)
        plan, _ = plan_of(tables, Assignment(np.arange(len(sides)), sides))
    elif settings.searches:
        plan = _searched(state, instance, tables)
    else:
        plan, _ = _RULES[settings.policy](tables)
    schedule = schedule_of(instance, settings.weights, tables, plan)
    return {side: tuple(schedule.new_trips(side)) for side in SIDES}


def _instance(state: State, waiting: Sequence[Order], now: float) -> Instance:
    rack, protocol, trips = state.rack, state.protocol, state.protocol.trips_in_force
    idle = [side for side in rack.sides if rack.stays and side not in trips]
    shift = ShiftSoFar(
        at=now,
        begun={side: _expected(trips.get(side), now) for side in SIDES},
        down=next(iter(state.out_of_action), None),
        stands={side: Stand(protocol.expected_point(side, now), now) for side in idle},
    )
    begun = (state.book.open[name] for trip in trips.values() for name in trip.orders)
    return excerpt([*begun, *waiting], rack, priority=state.settings.priority, shift=shift)


def _free_cranes(state: State, instance: Instance, first: Side) -> list[FreeCrane]:
    return [
        FreeCrane(
            side=side,
            point=instance.stands[side].point,
            now=instance.shift.at,
            rack=state.rack,
            other=state.under_way.get(opposite(side)),
        )
        for side in (first, opposite(first))
        if side not in state.under_way
    ]


def _expected(given: Dispatch | None, now: float) -> tuple[Trip, ...]:
    """A trip that is overdue is taken to need as long again."""
    return (replace(given.trip, end=max(given.end, 2 * now - given.end)),) if given else ()


def _searched(state: State, instance: Instance, tables: Tables) -> Plan:
    settings, orders = state.settings, tables.orders
    for index, name in enumerate(instance.pallets):
        own = Deliveries(*tables.pallets[index].tolist())
        tables.pallets[index] = tuple(own.joined(state.book.pallets.get(name)))
    waited = instance.shift.at - orders["release"]
    weights = (1 + orders["wait_price"]) * np.maximum(waited / PATIENCE, 1)
    # Each pallet's open time counts in full, however many others happen to be open.
    costs = with_waits(tables, weights)._replace(pallet_count=1)
    last, rng = (
        plan_from(state.plan, instance, costs),
        default_rng([settings.seed, state.plans_made]),
    )
    if settings.policy == "rolling":
        start, _ = min(last, highest_priority(costs), key=lambda start: start[1])
        plan = least_waits(costs, start, rng, price=CRANE_PRICE, seconds=settings.time_limit)
    else:
        if settings.time_limit:
            budget = Budget(seconds=settings.time_limit)
        else:
            budget = Budget(evaluations=settings.evaluations or EVALUATIONS)
        seed = int(rng.integers(2**31))
        plan = searched_by(settings.policy, instance, costs, last[0], budget, seed)
    # The less is given out at once, the more can still be changed for new orders.
    return laid_out(costs, routes_of(plan).cut_where_empty(costs))[0] if costs.stays else plan
