"""IDBO's parts in other algorithms, and the reading of DBO's authors."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from tssp_pymoo import DBO, TSSP, load_instance
from tssp_pymoo.algorithms import EHO, GWO, WOA, WSO, ArrayAlgorithm, get_algorithm
from tssp_pymoo.operators import (
    Annealing,
    CauchyGaussNeighbourhood,
    ConstructedSampling,
    HybridSampling,
    OrderMoves,
    RankVelocityRevision,
)

U20 = load_instance("U20")


class Half(ArrayAlgorithm):
    """It proposes fewer trials than it has members."""

    def _propose(self):
        return self.X[:5] + 0.1 * self.random_state.standard_normal(self.X[:5].shape)

    def _accept(self, trials, values):
        self._keep_best(trials, values)


KINDS = GWO, WOA, WSO, EHO, Half
PARTS = [
    {"neighbourhood": CauchyGaussNeighbourhood()},
    {"neighbourhood": OrderMoves()},
    {"velocity_revision": RankVelocityRevision()},
    {"local_search": Annealing(15)},
    {
        "neighbourhood": OrderMoves(),
        "velocity_revision": RankVelocityRevision(),
        "local_search": Annealing(15),
    },
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("parts", PARTS)
def test_a_part_changes_the_run_and_every_evaluation_is_counted(kind, parts):
    seen = []
    problem = TSSP(
        U20, terms={"none": lambda b: seen.extend(b.objective["total"]) or 0 * b.side[:, 0]}
    )
    found = minimize(problem, kind(10, **parts), ("n_eval", 333), seed=0)
    assert len(seen) == found.algorithm.evaluator.n_eval == 333
    assert found.F[0] == min(seen)
    assert (found.pop.get("F") == TSSP(U20).evaluate(found.pop.get("X"))).all()
    plain = minimize(TSSP(U20), kind(10), ("n_eval", 333), seed=0)
    assert not np.array_equal(found.pop.get("X"), plain.pop.get("X"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("part", ["neighbourhood", "local_search"])
def test_what_a_part_finds_joins_the_population(kind, part):
    def optimum(*arguments):
        return (np.full(3, 0.5), 0) if part == "local_search" else np.full_like(arguments[0], 0.5)

    problem = FunctionalProblem(3, lambda x: abs(x - 0.5).sum(), xl=0, xu=1)
    found = minimize(problem, kind(10, **{part: optimum}), ("n_gen", 2), seed=0)
    assert found.pop.get("F").min() == 0


def test_a_subclass_may_keep_its_own_attribute_of_a_parts_name():
    class Own(Half):
        def __init__(self):
            super().__init__(10)
            self.neighbourhood = self.local_search = "ring"

    runs = [minimize(TSSP(U20), one, ("n_gen", 4), seed=0) for one in (Own(), Half(10))]
    assert (runs[0].X == runs[1].X).all()


@pytest.mark.parametrize("sampling", [HybridSampling(0.5), ConstructedSampling()])
@pytest.mark.parametrize("kind", [GA, DE, PSO, GWO, lambda **o: get_algorithm("cmaes", **o)])
def test_our_samplings_start_any_algorithm_and_follow_its_seed(kind, sampling, c30):
    first, again, plain = (
        minimize(c30, kind(pop_size=12, **options), ("n_gen", 2), seed=3).F[0]
        for options in ({"sampling": sampling}, {"sampling": sampling}, {})
    )
    assert first == again < plain


def test_order_moves_serve_as_a_mutation(c30):
    moves, again, plain = (
        minimize(c30, GA(pop_size=20, **options), ("n_gen", 40), seed=0).F[0]
        for options in ({"mutation": OrderMoves()}, {"mutation": OrderMoves()}, {})
    )
    assert moves == again < plain


def test_the_construction_is_where_the_local_search_starts(c30):
    built = minimize(c30, get_algorithm("construction"), ("n_eval", 999), seed=4)
    assert built.algorithm.evaluator.n_eval == 1
    assert (built.X == minimize(c30, get_algorithm("ls"), ("n_eval", 1), seed=4).X).all()


CLASSICS = {
    "F1": (lambda x: x @ x, 100, 1e-90),
    "F3": (lambda x: (x.cumsum() ** 2).sum(), 100, 1e-40),
    "F9": (lambda x: (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(), 5.12, 1e-9),
}


@pytest.mark.parametrize("name", CLASSICS)
def test_the_reading_of_dbos_authors_gets_their_results(name):
    function, limit, reached = CLASSICS[name]
    problem = FunctionalProblem(30, function, xl=-limit, xu=limit)
    code, paper = (
        np.median(
            [minimize(problem, DBO(30, reading=r), ("n_gen", 500), seed=s).F for s in range(3)]
        )
        for r in ("code", "paper")
    )
    assert code < reached < paper


def test_a_sampling_starts_the_mixed_variable_ga():
    from pymoo.core.mixed import MixedVariableGA

    problem = TSSP(load_instance("U20"))
    own, plain = (
        minimize(problem, MixedVariableGA(10, **start), ("n_gen", 2), seed=1).F[0]
        for start in ({"sampling": ConstructedSampling()}, {})
    )
    assert own < 0.9 * plain
