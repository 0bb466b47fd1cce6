"""The default solve's proof: the trip program beside the search."""

import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLE, example_schedule

from tssp_pymoo import TSSP, Instance, Order, Rack, generate_instance, load_instance, solve
from tssp_pymoo.files.instances import best_known
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.reporting.summary import headline
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import routes_of, total_as_timed
from tssp_pymoo.solver.core.timing.retiming import retime
from tssp_pymoo.solver.exact.branch_and_bound import Tree
from tssp_pymoo.solver.exact.linear_program import Draft, Linear
from tssp_pymoo.solver.exact.term_bounds import least_times
from tssp_pymoo.solver.exact.trip_program import assignment_for, can_be_built
from tssp_pymoo.solver.planning.proving import Prover
from tssp_pymoo.solver.search.annealer import Trial, default_effort
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.parameters import Goal, heat_between
from tssp_pymoo.solver.search.search_state import SearchState


@pytest.mark.parametrize("name", ["U10", "U20", "G25", "C30", "D30-1", "MID30", "P30-1", "P30-2"])
def test_the_default_proves_the_optimum_and_stops_there(name, capfd):
    instance = load_instance(name)
    solution = solve(instance)
    assert (solution.status, solution.lower_bound) == ("optimal", solution.total)
    assert solution.total == pytest.approx(best_known(instance, Weights()), abs=1e-3)
    assert solution.evaluations < default_effort(len(instance.orders)) / 3
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_proof_gives_one_result_on_any_number_of_cores(seed):
    instance = generate_instance(
        16, pallets=3, rack=Rack(safety_gap=6, horizontal_acceleration=0.4), seed=seed
    )
    one, *others = (solve(instance, jobs=jobs).schedule for jobs in (1, 2, 5))
    assert others == [one, one]


def test_another_algorithm_gets_the_bound_too():
    assert solve(load_instance("U20"), algorithm="gwo").lower_bound == 438.4


def test_the_programs_trips_reach_the_search(monkeypatch):
    """With no tournament, only they can improve on the construction."""

    def idle(self):
        self._state.evaluations += 20_000
        return True

    monkeypatch.setattr("tssp_pymoo.solver.search.annealer.Tournament.step", idle)
    assert solve(load_instance("C30")).total == 660.8
    monkeypatch.setattr(Prover, "suggestions", lambda *_: [])
    alone = solve(load_instance("C30"))
    assert alone.total > 660.8 >= alone.lower_bound > 660


def test_a_trial_first_keeps_the_trips(c30):
    def trips(plan):
        sides, sizes, places = routes_of(plan)
        return sorted(zip(sides, map(tuple, np.split(places, sizes.cumsum()[:-1])), strict=True))

    rng, goal = np.random.default_rng(0), Goal(as_decoded=False)
    plan, total = plan_of(c30.tables, c30.read(rng.random(60)))
    chain = Chain(c30.tables, plan, goal, rng)
    chain.advance(5000, heat_between(c30.tables, goal, 0.1, 0.01, 5000)._replace(keeps_trips=True))
    assert (trips(chain.best), chain.best_cost < total) == (trips(plan), True)


@pytest.mark.parametrize("seed", [0, 7])
def test_a_trial_ends_no_worse_than_any_of_its_plans_retimed(seed):
    problem, rng = TSSP(load_instance("U40")), np.random.default_rng(seed)
    tables = problem.tables
    start, _ = plan_of(tables, problem.read(rng.random(80)))
    state = SearchState(tables, start, rng, free=True, jobs=1)
    trial = Trial(state, [start, start])
    assert [trial.step(), trial.step()] == [True, False]
    for plan in trial._plans:
        retimed = retime(tables, state.at_the_earliest(plan))
        assert state.best_cost <= total_as_timed(tables, retimed) + 1e-6


@pytest.mark.parametrize("size", [40, 300])
@pytest.mark.parametrize("jobs", [3, 5])
def test_a_time_limit_uses_all_the_cores_that_are_allowed(size, jobs, monkeypatch):
    solve(EXAMPLE)
    advance, together, threads = Chain.advance, threading.Barrier(jobs), set()

    def meeting(*arguments):
        if len(threads) < jobs:
            threads.add(threading.current_thread())
            together.wait(timeout=20)
        return advance(*arguments)

    monkeypatch.setattr(Chain, "advance", meeting)
    solve(generate_instance(size, rack=Rack(shuttles=2)), time_limit=0.6, jobs=jobs)
    assert len(threads) == jobs


def test_the_bound_counts_releases_and_moves():
    # Alone, each takes left 2 × 20 + 10 s. Right cannot reach them.
    late = [Order(f"R{n}", "retrieval", 20, 1, crane="left", release=100) for n in range(3)]
    # Left goes to 10, carries to 20, on to 25 and fetches: 50 s and 4 handlings.
    moves = [
        Order("A", "move", 10, 1, to_column=20, to_layer=1, crane="left"),
        Order("B", "retrieval", 25, 1, crane="left"),
    ]
    for orders, optimum in ((late, 250), (moves, 70)):
        tree = Tree(TSSP(Instance(orders)).tables, 1000)
        tree.grow(math.inf, bool)
        assert tree.bound == pytest.approx(optimum)


@pytest.mark.parametrize("margin", [3e-6, 5e-5])
def test_the_tree_keeps_what_is_better_by_a_hair(margin):
    tables = TSSP(load_instance("U10")).tables
    tree = Tree(tables, 256.4 + margin)
    tree.grow(math.inf, bool)
    tree.hear_of(256.4 + margin)
    assert tree.leaves
    assert tree.bound <= 256.4 + 1e-7


@pytest.mark.parametrize("count", [50, 51, 52, 77, 130])
def test_the_bound_on_the_waits_with_many_priorities(count):
    # Like trips of 30 s on one crane: the highest priority first is best, and the bound is exact.
    orders = [Order(f"R{n}", "retrieval", 10, 1, priority=n, crane="left") for n in range(count)]
    tables = TSSP(Instance(orders, Rack(cranes=1))).tables
    optimum = sum(rank * 30 * (count - rank) for rank in range(count))
    assert (1 if count <= 51 else 0.97) * optimum <= least_times(tables)[2] <= optimum


def test_a_ring_of_moves_becomes_a_trip():
    orders = [Order(n, "move", 10, 1, to_column=20, to_layer=1) for n in "AB"] + [
        Order("S", "storage", 3, 1),
        Order("R", "retrieval", 4, 1),
    ]
    arcs = np.array([[1, 0, 1], [1, 1, 0], [0, 2, 3]])
    sequence, sides = assignment_for(TSSP(Instance(orders)).tables, arcs)
    assert (sequence.tolist(), sides.tolist()) == ([2, 3, 0, 1], [1, 1, 0, 0])


def test_the_program_is_left_out_where_it_does_not_pay():
    lists = [load_instance("U150"), load_instance("U600"), generate_instance(rack=Rack(shuttles=2))]
    assert [can_be_built(TSSP(instance).tables) for instance in lists] == [True, False, False]


def two_halves():
    """Minimise x + 2y, where x + y ≥ 1.5."""
    draft = Draft()
    draft.rows((draft.columns(2, cost=[1, 2])[None], -1), most=-1.5)
    return draft.finished()[0]


def test_a_bound_holds_whatever_prices_the_solver_gives():
    linear, rng = two_halves(), np.random.default_rng(0)
    assert linear.solve(np.zeros(2), np.ones(2), 9).bound == 2
    for prices in [*rng.normal(-2, 2, (50, 1)), np.array([np.nan]), np.empty(0)]:
        assert Linear._dual_bound(linear, prices, np.array([1.0, 2]))[0] <= 2
    assert linear.solve(np.zeros(2), np.array([1.0, 0]), 9).bound == math.inf


def test_a_node_that_the_solver_fails_on_is_not_taken_for_empty(c30, monkeypatch):
    tree, solve_node = Tree(c30.tables, 660.8), Linear.solve
    monkeypatch.setattr(Linear, "solve", lambda *a: solve_node(*a)._replace(values=None))
    tree.grow(math.inf, bool)
    assert tree.is_explored
    assert 650 < tree.bound < 660


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (172.2, "optimal"),
        (172.19, "at most 0.01 % above the optimum"),
        (160, "at most 7.7 % above the optimum"),
    ],
)
def test_the_gap_stands_beside_the_total(bound, words):
    rows = headline(replace(example_schedule(), lower_bound=bound))
    assert (rows[0], rows[-1][::2]) == (
        ("Total", "172.2", words),
        ("Lower bound", "no total can be lower"),
    )


def test_a_long_linear_program_is_finished_unless_time_is_up():
    instance = load_instance("U150")
    best = best_known(instance, Weights())
    tree, looks = Tree(TSSP(instance).tables, best), iter(range(10**6))
    tree.grow(1, lambda: next(looks) > 5)
    assert tree.bound == 0
    tree.grow(1, bool)
    assert 0.99 * best < tree.bound < best


def test_before_its_first_leaf_the_proof_suggests_each_split_of_the_pallets_once():
    instance = load_instance("U60")
    prover = Prover(TSSP(instance).tables, 1.015 * best_known(instance, Weights()))
    while not (prover.tree and prover.tree.sketches):
        prover.grow(1, bool)
    assert not prover.tree.leaves and prover.suggestions(2, trial_share=0.6) == []
    (sketch,) = prover.suggestions(2, trial_share=0)
    assert sorted(sketch.sequence) == list(range(60)) and not prover.suggestions(2, trial_share=0)
