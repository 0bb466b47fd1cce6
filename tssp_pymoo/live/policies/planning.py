"""A plan from now on, by whichever policy. All get the same problem."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from graphlib import TopologicalSorter
from itertools import chain, islice, takewhile, zip_longest
from typing import Any

import numpy as np
from numpy.random import default_rng
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.driver import Budget, drive
from tssp_pymoo.algorithms.registry import get_algorithm
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies.own_rules import FreeCrane, chosen_by
from tssp_pymoo.live.state.blockers import Hindrances
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import reachable
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side, opposite
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.problems.batch import Batch
from tssp_pymoo.problems.layers import named
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.solver.core.decoder import Assignment, plan_of
from tssp_pymoo.solver.core.plans import (
    assignment_of,
    laid_out,
    one_trip,
    plan_from,
    routes_of,
    trips_of,
)
from tssp_pymoo.solver.core.records import Plan, Tables
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.core.timing.started_trips import none_slips_in
from tssp_pymoo.solver.search.starts.rules import RULES, highest_priority, oldest_first
from tssp_pymoo.solver.search.waits import CRANE_PRICE, MOST_PLANNED, least_waits, with_waits

# Which waiting orders a plan takes in, so that a long queue costs no more than a short one.

_NOTICE = 600.0  # seconds before its due time, from when an order presses


class Horizon:
    """The choice of orders for one plan. It reads the backlog's rankings only as far as it must."""

    def __init__(self, hindrances: Hindrances, now: float) -> None:
        self._hindrances, self._state, self._now = hindrances, hindrances.state, now
        self._backlog, self._links = hindrances.state.book.backlog, hindrances.links
        self._left_out = hindrances.stuck.union(hindrances.taken)
        unreleased = self._waiting(self._backlog.by_release.beyond(now))
        self._later = self._links.with_followers(unreleased)
        """The orders that cannot begin before some release."""

    def orders(self, most: int) -> list[Order]:
        """`most` of them, and at most as many again that those wait for. They stay as they came."""
        if len(self._backlog.orders) <= most and self._state.settings.wait_limit is None:
            every = self._backlog.as_they_came(self._waiting(self._backlog.orders))
            return [self._tied(order) for order in every]
        in_turn = filter(None, chain.from_iterable(zip_longest(*self._queues(most))))
        chosen = list(reachable(islice(dict.fromkeys(in_turn), most), self._waiting_firsts))
        if len(chosen) > 2 * most:
            chosen.sort(key=self._backlog.numbers.__getitem__)
            firsts = {name: self._waiting_firsts(name) for name in chosen}
            chosen = list(islice(TopologicalSorter(firsts).static_order(), 2 * most))
        return [self._tied(order) for order in self._backlog.as_they_came(chosen)]

    def _queues(self, most: int) -> list[list[str]]:
        """Each gets its share of a plan. An order may stand in several."""
        backlog, may_go = self._backlog, self._overdue_filter()

        def head(names: Iterable[str]) -> list[str]:
            """The first that may go. Those that wait for a release come last."""
            ready, later = list[str](), list[str]()
            for name in filter(may_go, self._waiting(names)):
                (later if name in self._later else ready).append(name)
                if len(ready) == most:
                    break
            return [*ready, *later][:most]

        pressing = islice(backlog.by_due, backlog.by_due.count_up_to(self._now + _NOTICE))
        # So that both cranes have work, and can fill their forks.
        kinds = [(head(ranking), ranking) for ranking in backlog.by_priority.values()]
        ranked = sorted((own[0] in self._later, r.key_of(own[0]), own) for own, r in kinds if own)
        return [
            head(backlog.by_release),
            list(islice(filter(may_go, self._waiting(pressing)), most)),
            *(own for *_, own in ranked),
        ]

    def _overdue_filter(self) -> Callable[[str], bool]:
        """Whether an order may go. Once one has waited too long, none may that came later."""
        limit, by_release = self._state.settings.wait_limit, self._backlog.by_release

        def release(name: str) -> float:
            return by_release.key_of(name)[0]

        def ready() -> Iterator[str]:
            released = islice(by_release, by_release.count_up_to(self._now))
            return (name for name in self._waiting(released) if name not in self._later)

        oldest = next(map(release, ready()), self._now)
        if limit is None or self._now - oldest < limit:
            return lambda name: True
        # With less to choose from, an overloaded aisle would pair its loads badly and fall behind.
        last = oldest + limit
        elsewhere = self._for_spare_cranes(takewhile(lambda name: release(name) <= last, ready()))
        return lambda name: (release(name) <= last and name not in self._later) or name in elsewhere

    def _for_spare_cranes(self, overdue: Iterable[str]) -> set[str]:
        """The orders for a crane that can serve no overdue one, and so need not stand idle."""
        spare = set(self._state.rack.sides).difference(self._state.out_of_action)
        for name in reachable(overdue, self._waiting_firsts):
            if not (spare := spare.difference(self._cranes_for(name))):
                return set()
        waiting = set(self._waiting(self._backlog.by_release))
        in_the_way = (name for name in waiting if not spare.issuperset(self._cranes_for(name)))
        return waiting - self._links.with_followers(in_the_way)

    def _waiting(self, names: Iterable[str]) -> Iterator[str]:
        return (name for name in names if name not in self._left_out)

    def _waiting_firsts(self, name: str) -> list[str]:
        return [first for first in self._links.firsts[name] if first not in self._left_out]

    def _cranes_for(self, name: str) -> list[Side]:
        return self._hindrances.cranes_for(self._backlog.orders[name])

    def _tied(self, order: Order) -> Order:
        """Tied to a crane, if the other cannot serve it for now."""
        if self._hindrances.keeps_no_crane_away:
            return order
        sides = self._cranes_for(order.id)
        is_free = len(sides) == len(self._backlog.hauls[order.id].sides)
        return order if is_free else replace(order, crane=sides[0])


# Any pymoo algorithm as the policy. Each decision is a small TSSP with the costs of `rolling`.

_MOST_MATINGS = 3  # A short queue has few plans, and pymoo would try 100 times for new ones


def _crane_time(price: float, batch: Batch) -> np.ndarray:
    """It takes the place of the makespan."""
    return price * batch.stops.end[..., -1].sum(axis=1) - batch.objective["makespan"]


def searched_by(
    policy: str | Algorithm,
    instance: Instance,
    costs: Tables,
    last: Plan,
    budget: Budget,
    seed: int,
    price: float,
) -> Plan:
    """The best plan that a copy of the algorithm finds, with the `last` one among its first."""
    problem = TSSP(instance, terms={"crane_time": partial(_crane_time, price)})
    problem.tables, start = costs, problem.write(assignment_of(last))
    algorithm = get_algorithm(policy) if isinstance(policy, str) else deepcopy(policy)
    if isinstance(algorithm, ArrayAlgorithm):
        algorithm.x0 = start
    elif first := getattr(algorithm, "initialization", None):
        first.sampling = _StartingWith(start, first.sampling)
    if mating := getattr(algorithm, "mating", None):
        mating.n_max_iterations = _MOST_MATINGS
    genome = drive(problem, algorithm, budget, seed).genome
    if not len(genome):
        raise InputError("the policy evaluated no plan through its evaluator")
    return plan_of(costs, problem.read(genome))[0]


class _StartingWith:
    """One of pymoo's samplings, with a genome in place of its first."""

    def __init__(self, genome: np.ndarray, sampling: Any) -> None:
        if not callable(sampling):
            raise InputError("a policy's sampling cannot be fixed, since each decision differs")
        self._genome, self._sampling = genome, sampling

    def __call__(self, problem: Problem, size: int, **pymoos: Any) -> Population:
        population = self._sampling(problem, size, **pymoos)
        has_names = isinstance(population[0].X, dict)
        population[0].X = named(problem.vars, self._genome) if has_names else self._genome
        return population


# A plan from now on, by whichever policy. All get the same problem.

# As a policy, `fcfs` is a second name for `oldest`, which programs and stored files use.
_RULES = RULES | dict.fromkeys(["oldest", "fcfs"], oldest_first)
_MOST_FOR_A_RULE = 500  # orders
EVALUATIONS = 1000  # for one decision of an algorithm, by default
PATIENCE = 300.0  # seconds. An order that has waited longer weighs more
_BACKLOG_PRICE = 4.0  # times what the orders' waits beyond that add to their weights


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
    ages = np.maximum(waited / PATIENCE, 1)
    weights = (1 + orders["wait_price"]) * ages
    # A backlog that has lasted will be refilled, and all that refills it waits for the cranes too.
    price = CRANE_PRICE + _BACKLOG_PRICE * float((ages - 1).sum())
    # Each pallet's open time counts in full, however many others happen to be open.
    costs = with_waits(tables, weights)._replace(pallet_count=1)
    last, rng = (
        plan_from(state.plan, instance, costs),
        default_rng([settings.seed, state.plans_made]),
    )
    if settings.policy == "rolling":
        start, _ = min(last, highest_priority(costs), key=lambda start: start[1])
        plan = least_waits(costs, start, rng, price=price, seconds=settings.time_limit)
    else:
        if settings.time_limit:
            budget = Budget(seconds=settings.time_limit)
        else:
            budget = Budget(evaluations=settings.evaluations or EVALUATIONS)
        seed = int(rng.integers(2**31))
        plan = searched_by(settings.policy, instance, costs, last[0], budget, seed, price)
    # The less is given out at once, the more can still be changed for new orders.
    return laid_out(costs, routes_of(plan).cut_where_empty(costs))[0] if costs.stays else plan
