from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from helpers import random_instance, random_schedule, random_weights

from tssp_pymoo import TSSP, InputError, check_schedule, generate_instance, load_instance, solve
from tssp_pymoo.exact import solver
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.model.instance import Shift
from tssp_pymoo.problems.plans import schedule_of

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
    schedule = schedule_of(problem.instance, problem.weights, proof.plan)
    check_schedule(schedule)
    assert proof.optimal
    assert max(bound, proof.lower_bound) - 1e-6 <= schedule.objective.total <= enumerated + ROUNDING
    assert schedule.objective.total <= proof.lower_bound + ROUNDING


@pytest.mark.parametrize("seed", range(60))
def test_bound_then_exact_optimum_then_enumeration(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, most=6, least=1 + seed % 5)
    assert_bound_exact_enumeration(TSSP(instance, **random_weights(rng)))


@pytest.mark.parametrize("seed", range(40))
def test_the_same_holds_in_a_half_done_shift(seed):
    rng, schedule = np.random.default_rng(seed), random_schedule(seed, most=9, least=5)
    instance = schedule.instance
    starts = sorted(trip.start for trips in schedule.cranes.values() for trip in trips)
    urgent = [order.id for order in instance.orders if rng.random() < 0.3]
    down = "left" if seed % 4 == 0 and not instance.rack.safety_gap else None
    shift = Shift.of(schedule.cranes, starts[-3] * rng.uniform(0.9, 1), down, urgent)
    instance = replace(instance, shift=shift)
    waiting = [order for order in instance.orders if order not in instance.waiting[5:]]
    assert_bound_exact_enumeration(
        TSSP(replace(instance, orders=waiting), **vars(schedule.weights))
    )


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
