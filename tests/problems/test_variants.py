"""Other people's problems, objectives, encodings and algorithms."""

import numpy as np
import pytest
from numpy.random import default_rng
from own_problems import Mixed, RightIsDear, Signed, Writable
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.single.knapsack import create_random_knapsack_problem
from pymoo.problems.zero_to_one import ZeroToOne

from tssp_pymoo import (
    DBO,
    IDBO,
    TSSP,
    InputError,
    InputWarning,
    Instance,
    Layers,
    Order,
    load_instance,
    solve,
)
from tssp_pymoo.algorithms import ArrayAlgorithm, get_algorithm
from tssp_pymoo.operators import Annealing

U20, SHORT = load_instance("U20"), ("n_gen", 8)


class Wrapper(Problem):
    def __init__(self, inner):
        super().__init__(inner.n_var, xl=inner.xl, xu=inner.xu)
        self.inner = inner

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.inner.evaluate(X)


@pytest.mark.parametrize(
    "wrap", [ConstraintsAsPenalty, ZeroToOne, Wrapper, lambda p: Wrapper(ZeroToOne(p))]
)
@pytest.mark.parametrize("name", ["idbo", "idbo-moves", "ga"])
def test_a_wrapped_tssp_gives_the_very_same_run(wrap, name):
    plain, wrapped = (
        minimize(p, get_algorithm(name), SHORT, seed=0) for p in (TSSP(U20), wrap(TSSP(U20)))
    )
    assert (plain.pop.get("X") == wrapped.pop.get("X")).all()


@pytest.mark.parametrize("name", ["idbo", "dbo", "gwo", "eho"])
def test_real_and_binary_variables(name):
    result = minimize(Mixed(), get_algorithm(name, pop_size=30), ("n_gen", 40), seed=0)
    assert result.F[0] < 0.01
    assert [result.X[f"on{n}"] for n in range(8)] == [True, False] * 4
    assert (Mixed().evaluate(result.pop.get("X")) == result.pop.get("F")).all()
    again = minimize(Mixed(), DBO(5, sampling=result.pop[:2], x0=result.X), ("n_gen", 2), seed=0)
    assert again.F <= result.F


def test_a_vector_of_booleans_with_a_constraint():
    problem = create_random_knapsack_problem(12)
    choices = (np.arange(2**12)[:, None] >> np.arange(12)) % 2 == 1
    values, excess = problem.evaluate(choices)
    result = minimize(problem, IDBO(30), ("n_gen", 30), seed=0)
    assert (result.X.dtype, result.F[0]) == (bool, values[excess <= 0].min())


def test_a_benchmark_with_nine_constraints():
    assert -15.001 < minimize(get_problem("g1"), IDBO(30, s=0.5), ("n_gen", 80), seed=0).F[0] < -10


def test_a_problem_declares_its_layers():
    problem = FunctionalProblem(6, lambda x: x[:2] @ x[:2] - x[2:].sum(), xl=0, xu=1)
    problem.layers = Layers(2, 4)
    seen = []
    problem.callback = lambda genomes, out: seen.extend(genomes)
    assert minimize(problem, IDBO(10), ("n_gen", 20), seed=0).F[0] == pytest.approx(-4)
    assert set(np.array(seen)[:, 2:].ravel()) == {0, 1}
    problem.xu[5] = 2
    with pytest.raises(InputError, match="bits lie in"):
        minimize(problem, IDBO())
    problem.layers = (2, 4)
    with pytest.warns(InputWarning, match="layers is a tuple, and no Layers"):
        minimize(problem, IDBO(), ("n_gen", 1))
    problem.layers = Layers(2, 3)
    with pytest.raises(InputError, match="has 6 variables, but Layers"):
        minimize(problem, IDBO())


@pytest.mark.parametrize(
    ("problem", "name", "message"),
    [
        (Mixed(n=Integer()), "idbo", "without finite bounds"),
        (Mixed(z=Real()), "idbo", "without finite bounds"),
        *((Mixed(), name, "vectors of floats only") for name in ("ga", "pso", "cmaes")),
        (Mixed(), "idbo-moves", "TSSP only"),
    ],
)
def test_variables_that_cannot_be_used(problem, name, message):
    with pytest.raises(InputError, match=message):
        minimize(problem, get_algorithm(name), SHORT, seed=0)


@pytest.mark.parametrize("kind", [TSSP, RightIsDear])
def test_the_tssp_in_pymoos_variables(kind):
    problem = kind(U20)
    result = minimize(problem, MixedVariableGA(pop_size=10), ("n_gen", 4), seed=0)
    flat = np.array([result.X[name] for name in problem.vars], float)
    assert [type(v) for v in problem.vars.values()] == [Real] * 20 + [Binary] * 20
    assert problem.evaluate(flat) == problem.evaluate(result.X) == result.F
    assert problem.schedule(result.X) == problem.schedule(flat)


class Dearer(Wrapper):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.inner.evaluate(X)[:, 0] + 300 * (X[:, 20:] >= 0.5).sum(axis=1)


@pytest.mark.parametrize(
    "problem",
    [RightIsDear(U20), Dearer(TSSP(U20)), ConstraintsAsPenalty(RightIsDear(U20))],
    ids=lambda p: p.name(),
)
@pytest.mark.parametrize("algorithm", [get_algorithm("ls"), IDBO(2, local_search=Annealing(500))])
def test_annealing_honours_a_variants_objective_and_counts_its_evaluations(problem, algorithm):
    left_alone, seen = solve(U20, down="right", jobs=1, algorithm="idbo-moves").total, []
    problem.callback = lambda genomes, out: seen.extend(out["F"])
    result = minimize(problem, algorithm, ("n_eval", 4000), seed=0)
    assert len(seen) == result.algorithm.evaluator.n_eval == 4000
    assert min(seen) == result.F
    assert result.F[0] < 1.05 * left_alone


@pytest.mark.parametrize("name", ["idbo", "idbo-moves", "ls", "zones"])
def test_an_encoding_of_ones_own(name):
    problem = TSSP(U20, encoding=Writable)
    result = minimize(problem, get_algorithm(name), ("n_eval", 1500), seed=0)
    schedule = problem.schedule(result.X)
    assert (result.X.shape, result.F[0]) == ((20,), pytest.approx(schedule.objective.total))
    assert problem.schedule(problem.encode(schedule)) == schedule
    assert result.F[0] <= solve(U20, algorithm="zones").total + 1e-6


def test_an_encoding_that_cannot_write():
    problem = TSSP(U20, encoding=Signed)
    with pytest.warns(InputWarning, match="Signed has no `write`, so no greedy"):
        result = minimize(problem, IDBO(), SHORT, seed=0)
    with pytest.raises(InputError, match="Signed has no `write`"):
        problem.encode(problem.schedule(result.X))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda sequences, sides: (sequences + 1, sides), "each order once"),
        (lambda sequences, sides: (sequences * 0, sides), "each order once"),
        (lambda sequences, sides: (sequences, sides - 0.5), "0 or 1, not -?0.5"),
        (lambda sequences, sides: (sequences[:, 1:], sides), r"shape \(1, 20\)"),
    ],
)
def test_a_faulty_encoding_never_reaches_the_decoder(spoil, message):
    class Faulty(Signed):
        def read(self, genomes):
            return spoil(*super().read(genomes))

    with pytest.raises(InputError, match=message):
        TSSP(U20, encoding=Faulty).evaluate(default_rng(0).random(20))


def test_the_rank_layer_splits_at_its_least_key():
    orders = [Order(name, "storage", 30, 1) for name in "ABC"]
    cranes = TSSP(Instance(orders), encoding="ranks").schedule([0.9, 0.1, 0.3, 0.5]).cranes
    assert [[trip.stops[0].order for trip in trips] for trips in cranes.values()] == [
        ["C"],
        ["A", "B"],
    ]


def test_an_array_algorithm_that_proposes_nonsense():
    class Flat(ArrayAlgorithm):
        def _propose(self):
            return self.best_x

    with pytest.raises(InputError, match=r"_propose must return rows of 40, not \(40,\)"):
        minimize(TSSP(U20), Flat())


def test_solve_takes_an_algorithm_object_and_leaves_it_unused():
    batches = []
    algorithm = DE(pop_size=10, evaluator=Evaluator(callback=lambda pop: batches.append(len(pop))))
    algorithm.termination = ("n_gen", 6)
    solution = solve(U20, algorithm=algorithm)
    assert (solution.evaluations, solution.schedule.search.algorithm, batches) == (
        60,
        "DE",
        [10] * 6,
    )
    assert solve(U20, algorithm=algorithm).schedule == solution.schedule
    assert solve(U20, algorithm=IDBO()).total == solve(U20, algorithm="idbo").total
    for wrong, message in [
        (IDBO, r"write IDBO\(\)"),
        (3, "not 3"),
        (IDBO(seed=4), "give seed=4 to solve"),
        (IDBO().setup(TSSP(U20)), "set up"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(U20, algorithm=wrong)
