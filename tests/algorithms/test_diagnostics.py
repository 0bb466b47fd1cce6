"""The callback that records diversity and the operators' success."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import EXAMPLE
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from tssp_pymoo import IDBO, TSSP, load_instance
from tssp_pymoo.algorithms import ALGORITHMS, Diagnostics, get_algorithm
from tssp_pymoo.algorithms.diagnostics import diversity_of
from tssp_pymoo.operators import Annealing, OrderMoves

U10 = TSSP(load_instance("U10"))
PARTS = {"neighbourhood": OrderMoves(), "local_search": Annealing(50)}


def watched(algorithm, generations=10, problem=U10):
    seen = Diagnostics()
    return seen, minimize(problem, algorithm, ("n_gen", generations), seed=1, callback=seen)


@pytest.mark.parametrize(
    ("name", "options"),
    [(n, {}) for n in ALGORITHMS] + [(n, PARTS) for n in ("gwo", "pso", "cmaes")],
)
def test_it_changes_no_result(name, options):
    seen, result = watched(get_algorithm(name, **options), 4)
    plain = minimize(U10, get_algorithm(name, **options), ("n_gen", 4), seed=1)
    assert (result.X == plain.X).all()
    assert result.algorithm.evaluator.n_eval == plain.algorithm.evaluator.n_eval
    assert len(seen.diversity) == result.algorithm.n_gen - 1
    assert all(0 <= own.kept <= own.tried for own in seen.success.values())
    assert options.keys() <= seen.success.keys()


def test_diversity_is_that_of_the_plans_and_not_of_the_keys():
    def of(*genomes):
        return diversity_of(TSSP(EXAMPLE), np.array(genomes))

    first = [0.1, 0.2, 0.3, 0, 0, 1]
    assert of(first, [0.5, 0.9, 0.0, 0.4, 0.1, 0.7]) == 0  # the right crane's order sorts first
    assert of(first, [0.2, 0.1, 0.3, 0, 0, 1]) == pytest.approx(2 / 3)
    assert of(first, [0.1, 0.2, 0.3, 1, 1, 0]) == 1
    assert of(first, first, [0.1, 0.2, 0.3, 1, 1, 0]) == pytest.approx(2 / 3)


def test_idbos_trials_are_counted_for_the_operators_that_made_them():
    seen, _ = watched(IDBO(30))
    tried = {name: own.tried for name, own in seen.success.items()}
    steps = 2 * 9  # a beetle's and its neighbour's, in each later generation
    assert tried["rolling"] + tried["dance"] == 6 * steps > 4 * tried["dance"] > 0
    assert [tried[name] / steps for name in ("breeding", "foraging", "stealing")] == [6, 7, 11]
    assert tried["binary_step"] == tried["neighbourhood"] == 30 * steps
    assert tried["opposites"] == 2 * 9
    assert set(watched(get_algorithm("idbo-moves"))[0].success) == {"neighbourhood"}


def test_only_trials_that_enter_the_population_are_kept():
    seen, _ = watched(IDBO(30, neighbourhood=None, binary_step=None, breeding=lambda x, *_: x))
    assert seen.success["breeding"] == (6 * 9, 0)
    counted = []

    def count(algorithm):
        counted.append(algorithm.X.copy())

    minimize(U10, get_algorithm("wso"), ("n_gen", 10), seed=1, callback=count)
    moved = sum((a != b).any(axis=1).sum() for a, b in pairwise(counted))
    assert watched(get_algorithm("wso"))[0].success == {"step": (9 * 80, moved)}


def test_a_population_that_gathers_turns_from_exploring_to_exploiting():
    seen, _ = watched(get_algorithm("eho"), 60, get_problem("sphere"))
    assert seen.exploration[0] == 1
    assert seen.exploitation[-1] > 0.9
    minimize(U10, MixedVariableGA(10), ("n_gen", 3), seed=1, callback=seen)
    assert (len(seen.diversity), seen.success["step"].tried) == (3, 20)


def test_an_algorithm_whose_offspring_is_one_individual():
    seen = minimize(get_problem("sphere"), PatternSearch(), ("n_gen", 6), callback=Diagnostics())
    assert len(seen.algorithm.callback.diversity) == 6
