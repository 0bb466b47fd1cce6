"""Optima of short lists, found by trying everything."""

from itertools import permutations, product

import numpy as np

from tssp_pymoo import check_schedule, solve
from tssp_pymoo.solver.core.plans import Routes, laid_out, schedule_of
from tssp_pymoo.solver.core.timing.retiming import retime
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.exact.branch_and_bound import Tree
from tssp_pymoo.solver.exact.trip_program import can_be_built


def closed(tree):
    while not tree.is_explored and tree.unexplored < tree.best_leaf:
        tree.grow(1, bool)
    return tree.bound


def best_decoded(problem):
    size = len(problem.instance.waiting)
    genomes = [
        (*keys, *bits)
        for keys in permutations(range(size))
        for bits in product((0, 1), repeat=size)
    ]
    return problem.evaluate(np.array(genomes, float)).min()


def assert_claims_hold(problem, reachable):
    solution = solve(problem.instance, jobs=1, **vars(problem.weights))
    assert solution.lower_bound <= reachable + 1e-6
    assert solution.status != "optimal" or solution.total <= reachable + 1e-6
    return solution.total


def all_routes(kinds):
    """Every way to put the stops in two sequences and cut those into trips."""
    places = [2 * order + end for order, kind in enumerate(kinds) for end in (0, 1) if kind != end]
    for stops in permutations(places):
        if all(stops.index(p - 1) < at for at, p in enumerate(stops) if p & 1 and p - 1 in stops):
            for cuts in product((0, 1), repeat=len(stops) - 1):
                sizes = np.diff([0, *np.flatnonzero(cuts) + 1, len(stops)])
                for left in range(len(sizes) + 1):
                    yield Routes(np.arange(len(sizes)) >= left, sizes, np.array(stops))


def assert_bounds_below_enumeration(problem):
    tables, kinds = problem.tables, problem.tables.orders["kind"].tolist()
    totals = [best_decoded(problem)]
    if len(kinds) + kinds.count(2) <= 4:
        plans = [laid_out(tables, routes) for routes in all_routes(kinds)]
        for plan, _ in sorted(plans, key=lambda item: item[1])[:1]:
            retimed = schedule_of(problem.instance, problem.weights, tables, retime(tables, plan))
            check_schedule(retimed)
            totals.append(retimed.objective.total)
    totals.append(assert_claims_hold(problem, min(totals)))
    assert 0 <= lower_bound(tables, 1.5 * totals[0] + 1) <= min(totals) + 1e-6
    if can_be_built(tables):
        assert 0 <= closed(Tree(tables, 1.5 * totals[0] + 1)) <= min(totals) + 1e-6
