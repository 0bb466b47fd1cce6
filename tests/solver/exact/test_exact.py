from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from enumeration import assert_bounds_below_enumeration, assert_claims_hold, best_decoded, closed
from helpers import FIELDS, PAIRED, random_instance, random_schedule, random_weights
from numpy.random import default_rng
from ortools.sat.python.cp_model import INFEASIBLE, OPTIMAL, CpSolver
from pymoo.optimize import minimize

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
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.model.links import without
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.solver.core.plans import schedule_of
from tssp_pymoo.solver.exact import solver
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.exact.branch_and_bound import Tree
from tssp_pymoo.solver.exact.cp_sat_model import ExactModel

ROUNDING = 2e-3  # the exact method looks for totals that are lower by a millisecond


def assert_bound_exact_enumeration(problem):
    tables, enumerated, found = problem.tables, best_decoded(problem), []

    def offer(plan):
        found.append(schedule_of(problem.instance, problem.weights, tables, plan))
        check_schedule(found[-1])
        return min(schedule.objective.total for schedule in found)

    # None is told the answer: a loose total is all that they get.
    loose = 1.5 * enumerated + 1
    proof = solver.LeafSolver(tables, Tree(tables, loose), offer=offer).run()
    optimum = min(schedule.objective.total for schedule in found)
    assert (proof.optimal, proof.lower_bound) == (True, optimum)
    assert optimum <= enumerated + ROUNDING
    assert max(lower_bound(tables, loose), closed(Tree(tables, loose))) <= optimum + 1e-6
    # With every trip allowed, the model owes nothing to the tree.
    drops, fetches = ([-1, *np.flatnonzero(tables.orders["kind"] == kind)] for kind in (0, 1))
    arcs = np.array([arc for arc in product((0, 1), drops, fetches) if arc[1] != arc[2]])
    cp_sat = CpSolver()
    cp_sat.parameters.num_workers = 1
    answers = [
        cp_sat.solve(ExactModel(tables, total, arcs).model)
        for total in (optimum + 1e-6, 0.99 * optimum - 1)
    ]
    assert answers == [OPTIMAL, INFEASIBLE]
    assert_claims_hold(problem, optimum)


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
    shift = ShiftSoFar.of(
        schedule.cranes, starts[-3] * rng.uniform(0.9, 1), down, urgent, instance.links
    )
    instance = replace(instance, shift=shift)
    waiting = without(instance.orders, [order.id for order in instance.waiting[5:]])
    assert_bound_exact_enumeration(
        TSSP(replace(instance, orders=waiting), **vars(schedule.weights))
    )


@pytest.mark.parametrize("seed", range(150))
def test_the_bound_is_below_every_schedule_of_a_task_list(seed):
    rng = np.random.default_rng(seed)
    fields = [name for name in FIELDS if rng.random() < 0.6] or FIELDS
    problem = TSSP(random_instance(rng, 5, 1 + seed % 5, fields), **random_weights(rng))
    assert_bounds_below_enumeration(problem)


@pytest.mark.parametrize("seed", range(60))
def test_the_trees_bound_is_below_what_the_search_alone_finds(seed):
    """On lists too long to enumerate, in a half-done shift or not."""
    fields = [name for name in FIELDS[:-1] if default_rng([seed, len(name)]).random() < 0.3]
    schedule = random_schedule(seed, 14, 8, [*fields, "rows"])
    instance, at = schedule.instance, schedule.objective.makespan * 0.3 * (seed % 2)
    shift = ShiftSoFar.of(schedule.cranes, at, None, (), instance.links)
    problem = TSSP(replace(instance, shift=shift), **vars(schedule.weights))
    if len(problem.tables.orders):
        found = minimize(problem, get_algorithm("ls"), ("n_eval", 30_000), seed=0).F[0]
        tree = Tree(problem.tables, 1.2 * found + 1)
        tree.grow(2e5, bool)
        assert tree.bound <= found + 1e-6


def test_an_excluded_sequence_leaves_all_the_others():
    # Two trips of the left crane in either sequence. The far one and the right crane's take turns.
    orders = [
        Order(n, "storage", column, 1, crane=side)
        for n, column, side in [("A", 5, "left"), ("B", 50, "left"), ("C", 20, "right")]
    ]
    tables, arcs = TSSP(Instance(orders)).tables, np.array([[0, 0, -1], [0, 1, -1], [1, 2, -1]])
    exact, cp_sat, seen = ExactModel(tables, 1000, arcs), CpSolver(), []
    cp_sat.parameters.num_workers = 1
    while len(seen) < 9 and cp_sat.solve(exact.model) == OPTIMAL:
        exact.exclude(plan := exact.plan(cp_sat))
        (first, second), right = plan.trips[0, 1:3], plan.trips[1, 1]
        far = max(first, second, key=lambda trip: trip["reach"])
        seen.append((first["reach"], far["start"] + far["end"] < right["start"] + right["end"]))
    assert sorted(seen) == list(product((5, 50), (False, True)))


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


def test_the_exact_method_closes_what_collisions_leave_open():
    instance = load_instance("D30-3")
    assert closed(Tree(TSSP(instance).tables, 700)) == pytest.approx(668.45)
    solution = solve(instance, algorithm="exact")
    assert (solution.status, solution.total, solution.lower_bound) == ("optimal", 669.95, 669.95)


def test_at_its_time_limit_the_exact_model_gives_its_best_and_its_bound():
    solution = solve(load_instance("U150"), algorithm="exact", time_limit=0.5)
    assert solution.status == "feasible"
    assert 0 < solution.lower_bound < solution.total


@pytest.mark.parametrize("cores", [1, 3])
def test_leaves_are_settled_side_by_side_and_an_unfinished_one_keeps_its_bound(cores):
    tables, options = TSSP(load_instance("D30-3")).tables, {"offer": None, "cores": cores}
    done = solver.LeafSolver(tables, Tree(tables, 669.95), seconds_left=lambda: 60, **options).run()
    tree = Tree(TSSP(load_instance("LEFT30")).tables, 668.55)
    closed(tree)
    asked = iter([True])
    cut = solver.LeafSolver(
        TSSP(load_instance("LEFT30")).tables, tree, go_on=lambda: next(asked, False), **options
    ).run()
    assert (done, cut) == ((669.95, True), (pytest.approx(667.55), False))


def test_the_bound_copes_with_a_pallet_of_hundreds():
    problem = TSSP(generate_instance(600, pallets=1, retrieval_share=0.9))
    total = solve(problem.instance, algorithm="zones").total
    assert 0.6 * total < lower_bound(problem.tables, total) < total


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(solver, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[exact\]"):
        solve(load_instance("U10"), algorithm="exact")
