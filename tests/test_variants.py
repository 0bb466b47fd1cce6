"""Other people's problems, objectives, encodings and algorithms."""

import numpy as np
import pytest
from helpers import FIELDS, random_instance
from numpy.random import default_rng
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem, Problem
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
from tssp_pymoo.operators import Annealing, OrderMoves, Swarm
from tssp_pymoo.operators.moves import neighbours_of
from tssp_pymoo.operators.walk import Walk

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


class Mixed(ElementwiseProblem):
    """0 at x = 1, y = -2, with the even switches on."""

    def __init__(self, **more):
        switches = {f"on{n}": Binary() for n in range(8)}
        super().__init__(
            vars={"x": Real(bounds=(-5, 5)), **switches, "y": Real(bounds=(-3, 0))} | more
        )

    def _evaluate(self, x, out, *args, **kwargs):
        wrong = sum(x[f"on{n}"] != (n % 2 == 0) for n in range(8))
        out["F"] = (x["x"] - 1) ** 2 + (x["y"] + 2) ** 2 + wrong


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
        (Mixed(n=Integer(bounds=(1, 3))), "idbo", "variable n must be Real or Binary, not Integer"),
        (Mixed(z=Real()), "idbo", "without finite bounds"),
        *((Mixed(), name, "vectors of floats only") for name in ("ga", "pso", "cmaes")),
        (Mixed(), "idbo-moves", "TSSP only"),
    ],
)
def test_variables_that_cannot_be_used(problem, name, message):
    with pytest.raises(InputError, match=message):
        minimize(problem, get_algorithm(name), SHORT, seed=0)


class RightIsDear(TSSP):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] += 300 * (x[self.layers.n_keys :] >= 0.5).sum()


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


class Signed:
    """One key for each order. Its half of [0, 1] is the crane."""

    def __init__(self, instance):
        self.layers = Layers(len(instance.waiting))

    def read(self, genomes):
        return np.argsort(genomes % 0.5, axis=1, kind="stable"), genomes >= 0.5


class Writable(Signed):
    def write(self, sequences, sides):
        return (np.argsort(sequences, axis=1) + 0.5) / (2 * sequences.shape[1]) + sides / 2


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


@pytest.mark.parametrize("encoding", ["double", "single", "ranks"])
@pytest.mark.parametrize("seed", range(12))
def test_moved_genomes_are_safe_on_any_list(seed, encoding):
    rng = default_rng(seed)
    problem = TSSP(random_instance(rng, 12, fields=FIELDS if seed % 2 else ()), encoding=encoding)
    genomes = rng.random((20, problem.n_var))
    for _ in range(5):
        genomes = neighbours_of(problem, genomes, 0.5, rng)
    for x in genomes:
        assert problem.schedule(x).objective.total == pytest.approx(problem.evaluate(x)[0])


def tours(problem, genomes):
    ids = np.array([order.id for order in problem.instance.orders])
    return [
        "|".join("".join(ids[s[sides[s] == side]]) for side in (0, 1))
        for s, sides in zip(*problem.read_all(genomes), strict=True)
    ]


def test_each_kind_of_move_is_made_and_none_is_wasted():
    # Small letters are storages. A and D are of one pallet, and B, C and E of none.
    orders = [
        Order(n, "storage" if n.islower() else "retrieval", 9, 1, "P" if n in "AD" else None)
        for n in "aAbBcCdDeE"
    ]
    problem, start = TSSP(Instance(orders)), np.append(np.arange(10) / 10, [0] * 8 + [1] * 2)
    reached = tours(problem, neighbours_of(problem, np.tile(start, (4000, 1)), 0, default_rng(0)))
    assert "aAbBcCdD|eE" not in reached
    assert {
        "eAbBcCdD|aE",  # like orders swap
        "aAdD|bBcCeE",  # a run of trips moves
        "aAeEdD|bBcC",  # runs swap
        "aAbBcCdD|Ee",  # one order moves
        "dDcCbBaA|eE",  # a run is reversed
        "bBcC|eEaAdD",  # a pallet is gathered
    } <= set(reached)
    # Bringing D next to A, alone or with its trip, is drawn more often than the same move of C.
    assert reached.count("aAbDcCdB|eE") > 2 * reached.count("aAbCcBdD|eE") > 0
    assert reached.count("aAdDbBcC|eE") > 2 * reached.count("aAcCbBdD|eE") > 0


@pytest.mark.parametrize(
    ("progress", "greed", "own", "best"), [(0, 2, 1, 0), (1, 1, 0, 1 / 3), (0.5, 2, 0.5, 0.29)]
)
def test_moves_start_from_good_beetles_more_often_as_time_passes(
    progress, greed, own, best, monkeypatch
):
    monkeypatch.setattr(
        "tssp_pymoo.operators.moves.neighbours_of", lambda _, origins, *rest: origins
    )
    beetles, unused = (
        np.array([[1.0], [2], [3]]),
        dict.fromkeys(
            ["previous", "best", "latest_best", "worst", "lower", "upper", "keys_are_sorted"]
        ),
    )
    swarm = Swarm(
        genomes=beetles, values=np.array([9, 5, 7]), progress=progress, problem=TSSP(U20), **unused
    )
    origins = OrderMoves(greed=greed)(np.zeros((5000, 1)), swarm, default_rng(0))
    assert [(origins == 0).mean(), (origins == 2).mean()] == pytest.approx([own, best], abs=0.02)


def test_another_move_follows_by_chance(c30):
    start = np.tile(c30.encode(solve(c30.instance, algorithm="zones").schedule), (500, 1))
    once, often = (
        c30.evaluate(neighbours_of(c30, start, again, default_rng(0))).mean() for again in (0, 0.8)
    )
    assert often > 1.1 * once


def test_a_walk_goes_uphill_when_hot_and_hardly_when_cold():
    def climbs(spent):
        walk = Walk(None, np.zeros(1), 0.0, default_rng(0))
        for _ in range(3000):
            walk.accept(np.zeros((1, 1)), np.array([walk.score + 1]), spent)
        return walk.score

    assert (climbs(0), climbs(1)) == (pytest.approx(3000 * np.exp(-1 / 0.6), rel=0.1), 0)


def test_idbo_moves_is_far_ahead_of_idbo_and_evaluates_no_beetle_again(c30):
    problem, seen = TSSP(c30.instance), []
    problem.callback = lambda genomes, out: seen.append(genomes.copy())
    moves = minimize(problem, get_algorithm("idbo-moves"), ("n_eval", 24_000), seed=0)
    assert sum(map(len, seen)) == 24_000
    assert not (seen[1][:30] == seen[0]).all(axis=1).any()
    assert moves.F[0] < 0.93 * minimize(c30, IDBO(), ("n_eval", 24_000), seed=0).F[0]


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
