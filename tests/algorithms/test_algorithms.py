"""What holds for every named algorithm."""

import numpy as np
import pytest
from helpers import EXAMPLE
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from tssp_pymoo import TSSP, Instance, Order, load_instance
from tssp_pymoo.algorithms import ALGORITHMS, get_algorithm
from tssp_pymoo.algorithms.driver import Budget, drive
from tssp_pymoo.algorithms.rivals.roulette import roulette
from tssp_pymoo.solver.search.starts.rules import RULES

SEARCHES = [name for name in ALGORITHMS if name not in (*RULES, "construction")]
GENERAL = [name for name in SEARCHES if not name.endswith("ls")]
CONVERGING = [name for name in GENERAL if name not in ("idbo-moves", "random")]


@pytest.mark.parametrize("name", SEARCHES)
def test_seed_0_reproduces_and_numpys_global_generator_is_left_alone(c30, name):
    np.random.seed(5)
    first, again, other = (
        drive(c30, get_algorithm(name), Budget(evaluations=400), seed) for seed in (0, 0, 1)
    )
    assert first.trace == again.trace != other.trace
    assert np.random.random() == np.random.RandomState(5).random()


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("limit", [7, 160, 1001])
def test_a_budget_is_spent_exactly_and_the_best_seen_is_returned(name, limit):
    problem, seen = TSSP(load_instance("U20")), []
    problem.callback = lambda genomes, out: seen.extend(out["F"].ravel())
    run = drive(problem, get_algorithm(name), Budget(evaluations=limit), 0)
    assert len(seen) == run.evaluations == limit
    assert run.total == min(seen) == pytest.approx(problem.schedule(run.genome).objective.total)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_plateau_does_not_end_the_run(name):
    run = drive(TSSP(EXAMPLE), get_algorithm(name), Budget(evaluations=3001), 0)
    assert run.evaluations == 3001


@pytest.mark.parametrize("name", CONVERGING)
@pytest.mark.parametrize(
    ("function", "share"), [("sphere", 0.05), ("rosenbrock", 0.2), ("ackley", 0.6)]
)
def test_convergence_on_continuous_functions(name, function, share):
    """The optimum is 0. Ackley's is moved off the origin, which some of these are drawn to."""
    problem = get_problem(function, n_var=6)
    if function == "ackley":
        ackley = problem
        problem = get_problem(function, n_var=6)
        problem._evaluate = lambda x, out, **_: ackley._evaluate(x - 7, out)
    run = drive(problem, get_algorithm(name), Budget(generations=100), 0)
    assert run.generations == 100
    assert run.total < share * run.trace[0].total


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_unknown_keyword_raises(name):
    with pytest.raises(TypeError, match="popsize"):
        get_algorithm(name, popsize=7)


def test_psos_inertia_falls_and_its_pulls_stay(c30):
    seen = []
    minimize(
        c30,
        get_algorithm("pso"),
        ("n_gen", 4),
        seed=0,
        callback=lambda a: seen.append((a.w, a.c1, a.c2)),
    )
    assert np.allclose(seen, [(w, 2, 2) for w in (0.9, 0.7, 0.5, 0.3)])


def test_the_ga_has_table_10s_operators(c30):
    mating, rng = get_algorithm("ga").mating, np.random.default_rng(0)
    assert (mating.crossover.prob.get(), mating.mutation.prob.get()) == (0.8, 0.05)
    parents = np.full((2000, 60), 0.25)
    mutants = mating.mutation._do(c30, parents, random_state=rng)
    assert ((mutants != parents).sum(axis=1) == 1).all()
    assert (set(mutants[:, 30:].ravel()), len(set(mutants[:, :30].ravel())) > 900) == (
        {0.25, 1},
        True,
    )
    herd = Population.new(F=np.c_[[1, 3, 0.1]], G=np.c_[[0.0, 0, 1]])
    drawn = mating.selection._do(get_problem("g1"), herd, 2000, 2, random_state=rng)
    assert np.bincount(drawn.ravel()) / 4000 == pytest.approx([0.75, 0.25], abs=0.02)


def test_an_error_inside_cma_is_not_a_silent_stop():
    algorithm = get_algorithm("cmaes").setup(FunctionalProblem(3, sum, xl=0, xu=1), seed=0)
    algorithm.next()
    algorithm.random_state = None
    with pytest.raises(AttributeError, match="standard_normal"):
        algorithm.next()


@pytest.mark.parametrize(
    ("values", "chances"), [([1, 3], [0.75, 0.25]), ([5, 5], [0.5, 0.5]), ([-2, 0], [0.75, 0.25])]
)
def test_the_roulette_favours_low_values(values, chances):
    drawn = roulette(np.array(values, float), 10_000, np.random.default_rng(0))
    assert np.bincount(drawn) / 10_000 == pytest.approx(chances, abs=0.02)


@pytest.mark.parametrize(
    ("rule", "left", "right"),
    [
        ("fcfs", [["A", "E"], ["D"]], [["B", "C"]]),
        ("zones", [["B", "E"], ["C"]], [["A", "D"]]),
    ],
)
def test_the_warehouse_rules(rule, left, right):
    # Under fcfs, A takes left 110 s and B with C takes right 132 s. So E goes left, where it
    # joins A's trip (120 s), and D follows it.
    slots = {"A": 50, "B": 20, "C": 5, "E": 22, "D": 55}
    orders = [Order(k, "storage" if k in "AB" else "retrieval", c, 1) for k, c in slots.items()]
    problem = TSSP(Instance(orders))
    cranes = problem.schedule(minimize(problem, get_algorithm(rule)).X).cranes
    served = [[[stop.order for stop in trip.stops] for trip in trips] for trips in cranes.values()]
    assert served == [left, right]
