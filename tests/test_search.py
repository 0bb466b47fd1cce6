import numpy as np
import pytest
from helpers import EXAMPLE, EXAMPLE_GENOME, random_instance, random_weights
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, Instance, Order, check_schedule, generate_instance
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.operators import Annealing
from tssp_pymoo.problems.encodings import assignment_of
from tssp_pymoo.problems.plans import plan_of, schedule_of
from tssp_pymoo.search.chain import Chain, Goal
from tssp_pymoo.search.construction import construct
from tssp_pymoo.search.cooling import heat_between, trip_scale
from tssp_pymoo.search.retiming import retime
from tssp_pymoo.search.windows import Window, trips_by_time


def checked_total(problem, plan):
    schedule = schedule_of(problem.instance, problem.weights, plan)
    check_schedule(schedule)
    return schedule.objective.total


@pytest.mark.parametrize("retimed", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_a_chain_keeps_every_order_and_knows_its_true_cost(seed, retimed):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng), **random_weights(rng))
    tables = problem.tables
    plan, start = plan_of(tables, construct(tables, rng))
    chain = Chain(tables, plan, Goal(retimed=retimed), rng)
    chain.advance(3000, heat_between(trip_scale(tables), 1, 0.1, 3000))
    check_schedule(schedule_of(problem.instance, problem.weights, chain.current))
    assert checked_total(problem, chain.best) == pytest.approx(chain.best_cost)
    decoded, total = plan_of(tables, assignment_of(chain.best))
    if not retimed:
        assert total == pytest.approx(chain.best_cost)
    assert checked_total(problem, retime(tables, decoded)) <= chain.best_cost + 1e-3 <= start + 2e-3


def test_retiming_lets_a_crane_wait_for_its_pallet():
    # Left needs 20 s and right 70 s, and they never meet. Left waits 50 s to deliver with right.
    orders = [Order("A", "retrieval", 5, 1, "P"), Order("B", "retrieval", 31, 1, "P")]
    problem = TSSP(Instance(orders), beta=0)
    plan, total = plan_of(problem.tables, problem.read([0, 0, 0, 1]))
    assert (total, checked_total(problem, retime(problem.tables, plan))) == (120, 70)


def test_retiming_keeps_a_needed_delay():
    # Right cannot wait without holding left up by as much.
    problem = TSSP(EXAMPLE)
    plan, _ = plan_of(problem.tables, problem.read(EXAMPLE_GENOME))
    assert checked_total(problem, retime(problem.tables, plan)) == 172.2


@pytest.mark.parametrize("first", [0, 2, 30, 60])
def test_an_unchanged_window_splices_back_to_the_same_plan(first):
    problem = TSSP(generate_instance(160, pallets=20))
    plan, total = plan_of(problem.tables, construct(problem.tables, np.random.default_rng(0)))
    window = Window(problem.tables, trips_by_time(plan), first, 0.5)
    assert plan_of(problem.tables, window.spliced(window.plan))[1] == total


@pytest.mark.parametrize("size", [30, 130])
def test_threads_do_not_change_the_result(size):
    problem = TSSP(generate_instance(size))
    one, two = (
        minimize(problem, get_algorithm("ls", jobs=jobs), ("n_eval", 300_000), seed=0)
        for jobs in (1, 2)
    )
    assert (one.X == two.X).all()
    assert one.algorithm.evaluator.n_eval == 300_000


@pytest.mark.parametrize("size", [30, 130])
def test_idbo_gains_by_local_search_and_counts_its_moves(size):
    problem = TSSP(generate_instance(size))
    plain, helped = (
        minimize(problem, IDBO(local_search=search), ("n_gen", 10), seed=0)
        for search in (None, Annealing(2000))
    )
    assert helped.algorithm.evaluator.n_eval == plain.algorithm.evaluator.n_eval + 9 * (2000 + 1)
    assert problem.schedule(helped.X).objective.total == pytest.approx(helped.F[0])
    assert helped.F < 0.95 * plain.F


@pytest.mark.parametrize("distribution", ["uniform", "poisson", "normal"])
def test_long_lists_come_near_their_bound_wherever_the_orders_lie(distribution):
    problem = TSSP(generate_instance(200, pallets=25, distribution=distribution))
    total = minimize(problem, get_algorithm("ls"), ("n_eval", 1_000_000), seed=0).F[0]
    assert total < 1.05 * lower_bound(problem.tables, total)
