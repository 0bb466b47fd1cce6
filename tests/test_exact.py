from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from helpers import FIELDS, PAIRED, random_instance, random_schedule, random_weights

from tssp_pymoo import (
    TSSP,
    InputError,
    Instance,
    Order,
    Rack,
    check_schedule,
    generate_instance,
    load_instance,
    solve,
)
from tssp_pymoo.core.plans import schedule_of
from tssp_pymoo.core.routes import Routes, laid_out
from tssp_pymoo.exact import solver
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.model.instance import Shift
from tssp_pymoo.model.links import without
from tssp_pymoo.search.retiming import retime

ROUNDING = 0.05  # of times to milliseconds, over a few trips and with weights up to 4.5


def best_decoded(problem):
    size = len(problem.instance.waiting)
    genomes = [
        (*keys, *bits)
        for keys in permutations(range(size))
        for bits in product((0, 1), repeat=size)
    ]
    return problem.evaluate(np.array(genomes, float)).min()


def assert_bound_exact_enumeration(problem):
    enumerated = best_decoded(problem)
    # Neither is told the answer: a loose total is all that they get.
    bound, proof = (
        f(problem.tables, 1.5 * enumerated + 1) for f in (lower_bound, solver.solve_exactly)
    )
    schedule = schedule_of(problem.instance, problem.weights, problem.tables, proof.plan)
    check_schedule(schedule)
    assert proof.optimal
    assert max(bound, proof.lower_bound) - 1e-6 <= schedule.objective.total <= enumerated + ROUNDING
    assert schedule.objective.total <= proof.lower_bound + ROUNDING


@pytest.mark.parametrize("seed", range(100))
def test_bound_then_exact_optimum_then_enumeration(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, 6, 1 + seed % 5, PAIRED if seed % 2 else ["rows"])
    assert_bound_exact_enumeration(TSSP(instance, **random_weights(rng)))


@pytest.mark.parametrize("seed", range(40))
def test_the_same_holds_in_a_half_done_shift(seed):
    rng, schedule = np.random.default_rng(seed), random_schedule(seed, 9, 5, PAIRED[seed % 7 :])
    instance = schedule.instance
    starts = sorted(trip.start for trips in schedule.cranes.values() for trip in trips)
    urgent = [order.id for order in instance.orders if rng.random() < 0.3]
    free = all(len(haul.sides) == 2 for haul in instance.hauls.values())
    down = "left" if seed % 3 == 0 and free else None
    shift = Shift.of(
        schedule.cranes, starts[-3] * rng.uniform(0.9, 1), down, urgent, instance.orders
    )
    instance = replace(instance, shift=shift)
    waiting = without(instance.orders, [order.id for order in instance.waiting[5:]])
    assert_bound_exact_enumeration(
        TSSP(replace(instance, orders=waiting), **vars(schedule.weights))
    )


def all_routes(kinds):
    """Every way to put the stops in two sequences and cut those into trips."""
    places = [2 * order + end for order, kind in enumerate(kinds) for end in (0, 1) if kind != end]
    for stops in permutations(places):
        if all(stops.index(p - 1) < at for at, p in enumerate(stops) if p & 1 and p - 1 in stops):
            for cuts in product((0, 1), repeat=len(stops) - 1):
                sizes = np.diff([0, *np.flatnonzero(cuts) + 1, len(stops)])
                for left in range(len(sizes) + 1):
                    yield Routes(np.arange(len(sizes)) >= left, sizes, np.array(stops))


@pytest.mark.parametrize("seed", range(150))
def test_the_bound_is_below_every_schedule_of_a_task_list(seed):
    rng = np.random.default_rng(seed)
    fields = [name for name in FIELDS if rng.random() < 0.6] or FIELDS
    problem = TSSP(random_instance(rng, 5, 1 + seed % 5, fields), **random_weights(rng))
    tables, kinds = problem.tables, problem.tables.orders["kind"].tolist()
    totals = [best_decoded(problem), solve(problem.instance, **vars(problem.weights)).total]
    if len(kinds) + kinds.count(2) <= 4:
        plans = [laid_out(tables, routes) for routes in all_routes(kinds)]
        for plan, _ in sorted(plans, key=lambda item: item[1])[:1]:
            retimed = schedule_of(problem.instance, problem.weights, tables, retime(tables, plan))
            check_schedule(retimed)
            totals.append(retimed.objective.total)
    assert 0 <= lower_bound(tables, 1.5 * totals[0] + 1) <= min(totals) + 1e-6


def test_the_exact_model_lets_a_trip_pause_for_a_link():
    # Right stores at 31 by 40 s. Left stores by 12 s, as is due, and waits to fetch from 2 at 40 s.
    orders = [
        Order("far", "storage", 31, 1, crane="right"),
        Order("S", "storage", 2, 1, crane="left", due=12),
        Order("R", "retrieval", 2, 1, crane="left", after=["far"], due=52),
        Order("T", "storage", 30, 1, crane="left", release=52),
    ]
    solution = solve(Instance(orders), algorithm="exact")
    assert (solution.status, solution.total) == ("optimal", 52 + 70)


@pytest.mark.parametrize(
    ("rack", "order", "message"),
    [
        ({"shuttles": 2}, {}, "shuttles is 2"),
        ({"stations": {"mid": (9, 1)}}, {"station": "mid"}, "order A is for station mid"),
        ({}, {"type": "move", "to_column": 2, "to_layer": 2}, "order A is a move"),
    ],
)
def test_the_exact_model_names_what_it_does_not_cover(rack, order, message):
    order = Order(**{"id": "A", "type": "storage", "column": 1, "layer": 1} | order)
    with pytest.raises(InputError, match=f"(?s)does not cover.*{message}"):
        solve(Instance([order], Rack(**rack)), algorithm="exact")


def test_u10_is_proved():
    solution = solve(load_instance("U10"), algorithm="exact")
    assert (solution.status, solution.total, solution.lower_bound) == ("optimal", 256.4, 256.4)


def test_at_its_time_limit_the_exact_model_gives_its_best_and_its_bound():
    solution = solve(load_instance("U40"), algorithm="exact", time_limit=0.5)
    assert solution.status == "feasible"
    assert 0 < solution.lower_bound < solution.total


def test_the_bound_copes_with_a_pallet_of_hundreds():
    problem = TSSP(generate_instance(600, pallets=1, retrieval_share=0.9))
    total = solve(problem.instance, algorithm="zones").total
    assert 0.6 * total < lower_bound(problem.tables, total) < total


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(solver, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[exact\]"):
        solve(load_instance("U10"), algorithm="exact")
