import pickle

import numpy as np
import pytest
from helpers import EXAMPLE, EXAMPLE_GENOME, FIELDS, PAIRED, random_instance, random_weights, served
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, Instance, Order, Rack, check_schedule, generate_instance, solve
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.operators import Annealing
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import assignment_of, laid_out, routes_of, schedule_of
from tssp_pymoo.solver.core.timing.retiming import retime
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.search.annealer import Annealer
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.parameters import Goal, heat_between
from tssp_pymoo.solver.search.starts.construction import construct
from tssp_pymoo.solver.search.starts.rules import RULES
from tssp_pymoo.solver.search.windows import Window


def checked_total(problem, plan):
    schedule = schedule_of(problem.instance, problem.weights, problem.tables, plan)
    check_schedule(schedule)
    return schedule.objective.total


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(100))
def test_a_chain_keeps_every_order_and_knows_its_true_cost(seed, free):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng), **random_weights(rng))
    tables, goal = problem.tables, Goal(retimed=free, as_decoded=not free)
    plan, start = construct(tables, rng)
    plan, start = (plan, start) if free else plan_of(tables, assignment_of(plan))
    chain = Chain(tables, plan, goal, rng)
    chain.advance(5000, heat_between(tables, goal, 1, 0.1, 5000))
    checked_total(problem, chain.current)
    # Where waits have a price, the early times may be the better ones.
    early = laid_out(tables, routes_of(chain.best))[1] if problem.weights.epsilon else np.inf
    assert min(checked_total(problem, chain.best), early) == pytest.approx(chain.best_cost)
    # Where the decoder parts two trips for a link or a release, the chain may not.
    if not (free or chain.best.trips["apart"].any() or tables.orders["release"].any()):
        assert plan_of(tables, assignment_of(chain.best))[1] == pytest.approx(chain.best_cost)
    timed, _ = laid_out(tables, routes_of(chain.best))
    assert checked_total(problem, retime(tables, timed)) <= chain.best_cost + 1e-3 <= start + 2e-3


@pytest.mark.parametrize("seed", range(60))
def test_every_rule_keeps_every_field(seed):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng, 60, fields=FIELDS[seed % 10 :]), **random_weights(rng))
    for rule in RULES.values():
        plan, total = rule(problem.tables)
        assert checked_total(problem, plan) == pytest.approx(total)


def test_the_priority_rule_takes_the_highest_and_then_the_nearest_of_the_released():
    rows = {"far": (25, 1, 0), "near": (5, 1, 0), "high": (20, 2, 0), "later": (2, 3, 60)}
    orders = [
        Order(name, "retrieval", column, 1, priority=priority, release=release)
        for name, (column, priority, release) in rows.items()
    ]
    plan = solve(Instance(orders), algorithm="priority", down="right").schedule
    assert served(plan)[0] == [["high"], ["near"], ["later"], ["far"]]


@pytest.mark.parametrize("rule", RULES)
def test_no_rule_holds_a_storage_back_for_a_retrieval_that_is_not_released(rule):
    orders = [Order("S", "storage", 5, 1), Order("R", "retrieval", 5, 2, release=500)]
    assert solve(Instance(orders), algorithm=rule).schedule.services["S"].done == 15


def test_the_search_carries_two_loads_to_a_station_at_once():
    # 10 + 1 + 14 + 25 columns, and four handlings. One after the other takes 28 columns more.
    orders = [Order(f"R{column}", "retrieval", column, 1, station="mid") for column in (10, 11)]
    rack = Rack(shuttles=2, stations={"mid": (25, 1)})
    assert solve(Instance(orders, rack), down="right").total == 70


def test_retiming_lets_a_trip_pause_for_a_link():
    # Left must store by 12 s, and cannot fetch before right is done at 40 s.
    orders = [
        Order("far", "storage", 31, 1),
        Order("S", "storage", 2, 1, due=12),
        Order("R", "retrieval", 2, 1, after=["far"]),
    ]
    problem = TSSP(Instance(orders))
    plan, total = plan_of(problem.tables, problem.read([0, 0.1, 0.2, 1, 0, 0]))
    assert (total, checked_total(problem, retime(problem.tables, plan))) == (70 + 28, 70)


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


@pytest.mark.parametrize("position", [0, 0.03, 0.5, 1])
@pytest.mark.parametrize("fields", [["rows"], FIELDS])
def test_an_unchanged_window_splices_back_to_the_same_plan(position, fields):
    rng = np.random.default_rng(0)
    tables = TSSP(random_instance(rng, 160, 160, fields)).tables
    plan, total = construct(tables, rng)
    window = Window(tables, plan, Goal(), position)
    assert laid_out(tables, window.spliced(window.plan))[1] == total


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_windows_improve_a_long_task_list_and_keep_its_rules(seed, free):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng, 200, 110, FIELDS[seed:] if free else PAIRED[seed % 7 :]))
    annealer = Annealer(problem.tables, construct(problem.tables, rng)[0], rng, free=free, jobs=1)
    start = annealer.best_cost
    while annealer.evaluations < 200_000:
        annealer.step(None, 200_000 - annealer.evaluations)
    assert checked_total(problem, annealer.best) == pytest.approx(annealer.best_cost)
    assert annealer.best_cost < start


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


@pytest.mark.parametrize("size", [12, 130])
def test_the_search_resumes_from_a_pickle(size):
    problem, budget = TSSP(generate_instance(size)), ("n_eval", 100_000)
    resumed = get_algorithm("ls").setup(problem, termination=budget, seed=0)
    while resumed.has_next():
        resumed.next()
        resumed = pickle.loads(pickle.dumps(resumed))
    assert resumed.result().F == minimize(problem, get_algorithm("ls"), budget, seed=0).F
