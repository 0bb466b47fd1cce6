"""pymoo's GA, PSO and CMA-ES: their options, and IDBO's parts in them."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.evaluator import Evaluator
from pymoo.core.parameters import flatten, get_params
from pymoo.operators.crossover.ux import UX
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.static import StaticProblem

from tssp_pymoo import TSSP, InputError, load_instance
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.algorithms.driver import Budget, drive
from tssp_pymoo.operators import Annealing, CauchyGaussNeighbourhood, OrderMoves

U20 = TSSP(load_instance("U20"))


def total(name, evaluations=1500, seed=1, **options):
    algorithm = get_algorithm(name, pop_size=20, **options)
    return drive(U20, algorithm, Budget(evaluations=evaluations), seed)


def test_the_ga_takes_another_crossover_and_pso_another_inertia():
    assert total("ga", crossover=UX()).total != total("ga").total
    for options, inertia in (({"w": 0.6}, 0.6), ({}, 0.18), ({"last_w": 0.4}, 0.45)):
        run = minimize(U20, get_algorithm("pso", pop_size=5, **options), ("n_gen", 10), seed=1)
        assert run.algorithm.w == pytest.approx(inertia)
    with pytest.raises(InputError, match="sets both"):
        get_algorithm("pso", w=0.5, last_w=0.1)


@pytest.mark.parametrize("name", ["idbo", "dbo", "ga", "pso", "cmaes", "gwo", "woa", "wso", "eho"])
def test_each_default_lies_within_its_bounds_for_tuning(name):
    found = flatten(get_params(get_algorithm(name))).values()
    assert found
    assert all(own.bounds[0] <= own.value <= own.bounds[1] for own in found)


@pytest.mark.parametrize(("name", "kind"), [("pso", PSO), ("cmaes", CMAES)])
@pytest.mark.parametrize("part", [{"neighbourhood": OrderMoves()}, {"local_search": Annealing(60)}])
def test_a_part_helps_within_the_budget_and_the_class_stays_pymoos(name, kind, part):
    assert isinstance(get_algorithm(name, **part), kind)
    runs = [total(name, seed=seed, **part) for seed in range(3)]
    assert {run.evaluations for run in runs} == {1500}
    assert all(U20.evaluate(run.genome)[0] == run.total for run in runs)
    assert sum(r.total for r in runs) < sum(total(name, seed=s).total for s in range(3))


@pytest.mark.parametrize("name", ["pso", "cmaes"])
def test_what_the_parts_find_is_the_result_and_leads_the_next_steps(name):
    problem = FunctionalProblem(6, lambda x: np.abs(x - 0.123).sum() ** 0.1, xl=-1, xu=1)
    parts = {"local_search": lambda *_: (np.full(6, 0.123), 0)}
    parts["neighbourhood"] = CauchyGaussNeighbourhood()
    algorithm = get_algorithm(name, pop_size=8, **parts).setup(problem, seed=1)
    while (algorithm.n_gen or 1) <= 2:
        algorithm.next()
    assert algorithm.opt[0].F[0] == 0
    leaders = algorithm.ask()[:8] if name == "cmaes" else algorithm.pop
    assert np.isclose(leaders.get("X"), 0.123).all(axis=1).any()


def test_cmaes_keeps_a_fixed_variable_fixed():
    seen = []
    problem = FunctionalProblem(
        3, lambda x: seen.append(x[1]) or x @ x, xl=np.array([-1, 2, -1]), xu=np.array([1, 2, 1])
    )
    minimize(problem, get_algorithm("cmaes", pop_size=6), ("n_gen", 5), seed=1)
    assert set(seen) == {2}


@pytest.mark.parametrize("name", ["idbo", "gwo", "eho"])
@pytest.mark.parametrize("problem", [U20, get_problem("sphere")])
def test_after_fewer_are_told_only_new_members_are_asked_for(name, problem):
    algorithm, least = get_algorithm(name, pop_size=10).setup(problem, seed=1), np.inf
    for most in (6, 2, 99, 7, 99):
        asked = algorithm.ask()
        assert not any(member.evaluated for member in asked)
        values = problem.evaluate(asked[:most].get("X"))
        told = Evaluator().eval(StaticProblem(problem, F=values), asked[:most])
        algorithm.tell(infills=told)
        least = min(least, values.min())
    assert (len(algorithm.pop), algorithm.opt[0].F[0]) == (10, least)
