"""A plan from now on, by whichever policy. All get the same problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import default_rng

from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.core.decoder import Assignment, plan_of
from tssp_pymoo.core.plans import plan_from, trips_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import laid_out, one_trip, routes_of
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.core.timing.settled import none_slips_in
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies.algorithms import searched_by
from tssp_pymoo.live.policies.horizon import Horizon
from tssp_pymoo.live.policies.own_rules import FreeCrane, chosen_by
from tssp_pymoo.live.state.hindrances import Hindrances
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError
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
    chosen, graph = {}, hindrances.links
    if settings.has_own_rule:
        if not (chosen := _chosen_by_own_rule(hindrances, waiting, asking, now)):
            return dict.fromkeys(SIDES, ())
        waiting = [state.book.open[name] for name in chosen]
    instance = _instance(state, waiting, now)
    # An order that was held up has left its trip. The agenda keeps its followers behind it.
    links = [
        link
        for order in instance.waiting
        for link in graph.into[order.id]
        if link.first.order in instance.by_id
    ]
    tables = none_slips_in(build_tables(instance, settings.weights, links))
    if settings.commits:
        plan, total = laid_out(tables, one_trip(tables, SIDES.index(asking)))
        if total == np.inf:
            raise InputError(f"the policy chose {', '.join(chosen)}, which do not fit one trip")
    elif settings.has_own_rule:
        sides = np.array([SIDES.index(side) for side in chosen.values()], np.int8)
        plan, _ = plan_of(tables, Assignment(np.arange(len(sides)), sides))
    elif settings.searches:
        plan = _searched(state, instance, tables)
    else:
        plan, _ = _RULES[settings.policy](tables)
    return trips_of(instance, tables, plan)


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
    return state.book.instance([*begun, *waiting], priority=state.settings.priority, shift=shift)


def _chosen_by_own_rule(
    hindrances: Hindrances, waiting: Sequence[Order], asking: Side, now: float
) -> dict[str, Side]:
    state, other = hindrances.state, opposite(asking)
    instance, unbegun = _instance(state, waiting, now), {order.id for order in waiting}
    ready = [
        order
        for order in instance.waiting
        if order.release <= now and unbegun.isdisjoint(hindrances.links.firsts[order.id])
    ]
    free = [side for side in (asking, other) if side not in state.under_way]
    offers = {s: [state.book.open[o.id] for o in ready if instance.can_serve(s, o)] for s in free}
    goes_on = other in state.under_way or (bool(offers[other]) and other not in state.declined)
    cranes = [
        FreeCrane(
            side=side,
            point=instance.stands[side].point,
            now=now,
            rack=state.rack,
            other=state.under_way.get(opposite(side)),
            may_wait=goes_on or not state.settings.commits,
        )
        for side in free[: 1 if state.settings.commits else 2]
    ]
    return chosen_by(state.settings.policy, cranes, offers)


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
