"""Several objectives, whole numbers, choices and permutations."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2Survival
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.indicators.igd import IGD
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

from tssp_pymoo import IDBO, TSSP, InputError, RandomKeys, load_instance
from tssp_pymoo.algorithms import MOIDBO, Diagnostics, get_algorithm
from tssp_pymoo.operators import Choice as ChoiceOfOperators
from tssp_pymoo.operators import OrderMoves
from tssp_pymoo.studies import Budget, Study, Variant, run_study


@pytest.mark.parametrize("seed", range(3))
def test_moidbo_finds_the_front_of_zdt1(seed):
    found = minimize(problem := get_problem("zdt1"), MOIDBO(), ("n_eval", 25_000), seed=seed)
    assert IGD(problem.pareto_front())(found.F) < 0.05
    assert found.algorithm.evaluator.n_eval == 25_000
    assert (problem.evaluate(found.X) == found.F).all()


@pytest.mark.parametrize("survival", [None, SPEA2Survival()])
def test_moidbo_keeps_constraints_and_any_of_pymoos_survivals(survival):
    found = minimize(
        problem := get_problem("tnk"), MOIDBO(20, survival=survival), ("n_gen", 30), seed=0
    )
    assert len(found.F) > 10 and (found.G <= 0).all()
    assert (problem.evaluate(found.X)[1] == found.G).all()
    assert not any((point > found.F).all(axis=1).any() for point in found.F)


def test_moidbo_takes_idbos_operators_and_pymoos_habits(capsys):
    problem = TSSP(load_instance("U10"), objectives="terms")

    def swarm():
        return MOIDBO(12, neighbourhood=ChoiceOfOperators([OrderMoves(), OrderMoves(greed=5)]))

    seen, short = Diagnostics(), ("n_gen", 6)
    expected = minimize(problem, swarm(), short, seed=0, callback=seen, verbose=True)
    assert seen.success["neighbourhood"].kept > 0 and "n_nds" in capsys.readouterr().out
    asked = swarm().setup(problem, termination=short, seed=0)
    while asked.has_next():
        asked.tell(asked.evaluator.eval(problem, asked.ask()))
        assert len(asked.pop) == 12
        asked = pickle.loads(pickle.dumps(asked))
    assert (asked.pop.get("F") == expected.pop.get("F")).all()
    smaller = minimize(problem, swarm(), short, callback=lambda own: setattr(own, "pop_size", 5))
    assert len(smaller.pop) == 5


def test_moidbo_needs_several_objectives():
    with pytest.raises(InputError, match=r"MOIDBO minimises several objectives .* has one"):
        minimize(get_problem("sphere"), MOIDBO())
    with pytest.raises(TypeError, match="no option 'acceptance'"):
        MOIDBO(acceptance=None)


def test_a_study_scales_several_objectives_itself(tmp_path):
    def hypervolumes(scale, folder):
        class Stretched(type(get_problem("zdt1"))):
            def _evaluate(self, x, out, *args, **kwargs):
                super()._evaluate(x, out)
                out["F"] = out["F"] * [1, scale] + 7 * scale

        variants = [Variant("ours", MOIDBO, {"pop_size": 10}), Variant("nsga2", NSGA2(10))]
        study = Study("s", {"z": Stretched(5)}, variants, runs=2, budget=Budget(evaluations=200))
        results = run_study(study, tmp_path / folder, jobs=1)
        assert (tmp_path / folder / "fronts.png").exists()
        return np.ravel([results.values("z", name, "hypervolume") for name in results.variants])

    plain = hypervolumes(1, "a")
    assert len(set(plain)) == 4 and ((plain > 0) & (plain < 1)).all()
    assert hypervolumes(1024, "b") == pytest.approx(plain, abs=0.02)


class Recipe(ElementwiseProblem):
    OPTIONS = "bake", None, (1, 2)

    def __init__(self):
        variables = {"lid": Binary(), "eggs": Integer(bounds=(-2, 6)), "heat": Real(bounds=(0, 1))}
        super().__init__(vars=variables | {"way": Choice(options=self.OPTIONS)})
        self.seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(x)
        out["F"] = abs(x["eggs"] - 6) + (x["way"] != (1, 2)) + x["heat"] + x["lid"]


@pytest.mark.parametrize("name", ["idbo", "gwo", "woa", "wso", "eho", "random"])
def test_integers_and_choices(name, tmp_path):
    problem, start = Recipe(), {"lid": True, "eggs": -2, "heat": 1, "way": None}
    swarm = get_algorithm(name, pop_size=30, x0=start)
    best = minimize(problem, swarm, ("n_gen", 25), seed=0, callback=Diagnostics()).X
    assert (best["eggs"], best["way"], best["lid"]) == (6, (1, 2), False)
    assert problem.seen[0] == start
    assert {(type(x["eggs"]), x["eggs"]) for x in problem.seen} == {(int, n) for n in range(-2, 7)}
    assert {x["way"] for x in problem.seen} == set(Recipe.OPTIONS)


def test_a_study_stores_a_named_solution_as_the_problem_takes_it(tmp_path):
    study = Study("s", {"recipe": Recipe}, ["idbo"], runs=1, budget=Budget(evaluations=500))
    assert run_study(study, tmp_path, jobs=1).genome("recipe", "idbo")["eggs"] == 6


def test_random_keys_run_beside_a_permutation_ga(tmp_path):
    tour = create_random_tsp_problem(7, seed=1)
    with pytest.raises(InputError, match="Wrap it in RandomKeys"):
        minimize(tour, IDBO())
    ga = GA(
        20, PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    variants = [Variant("idbo", encoding=RandomKeys), Variant("ga", ga)]
    study = Study("s", {"tour": tour}, variants, runs=1, budget=Budget(evaluations=1200))
    results = run_study(study, tmp_path, jobs=1)
    for name in results.variants:
        assert sorted(route := results.genome("tour", name)) == list(range(7))
        assert tour.get_route_length(route) == pytest.approx(results.values("tour", "ga")[0])
