"""Tuning with Optuna."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.variable import Real
from pymoo.problems import get_problem
from test_studies import no_plots, stored  # noqa: F401

from tssp_pymoo import InputError, InputWarning
from tssp_pymoo.algorithms import ArrayAlgorithm
from tssp_pymoo.operators import TangentDance
from tssp_pymoo.studies import Budget, Study, Variant, load_results, load_study, run_study, tune

BUDGET, SPHERE = Budget(evaluations=230), [get_problem("sphere", n_var=4)]
QUICK = {"budget": BUDGET, "seeds": [7], "jobs": 1}


class Aimed(ArrayAlgorithm):
    """It is best with an aim of 0.5, where the sphere's optimum is."""

    def __init__(self):
        super().__init__(2, sampling=np.zeros((2, 4)))
        self.aim = Real(0.1, bounds=(0.0, 1.0))

    def _propose(self):
        return np.full((100, 4), self.aim.value)


@pytest.mark.parametrize("algorithm", [Aimed, Aimed()])
def test_it_finds_a_parameter_that_no_keyword_sets(algorithm):
    best = tune(algorithm, SPHERE, trials=20, **QUICK)
    assert best.name == "Aimed tuned"
    assert best.build().aim.value == best.options[".aim"] == pytest.approx(0.5, abs=0.06)


def test_it_resumes_draws_nothing_and_keeps_the_budget(tmp_path):
    tune("ga", ["U10"], trials=3, folder=tmp_path, **QUICK)
    best = tune("ga", ["U10"], trials=12, folder=tmp_path, **QUICK)
    assert stored(tmp_path) == 12
    assert best == tune("ga", ["U10"], trials=12, **QUICK)
    results = load_results(tmp_path)
    assert {results.values("U10", name, "evaluations")[0] for name in results.variants} == {230}
    assert results.variants["trial 1"] == {}
    assert "mating.mutation.prob" in results.variants["trial 2"]
    (winner,) = (name for name, own in results.variants.items() if own == best.parameters)
    assert results.values("U10", winner) == min(results.values("U10", n) for n in results.variants)
    assert not list(tmp_path.glob("*.png"))


def test_it_leaves_pymoos_shared_operators_alone():
    before = GA().mating.crossover.prob.value
    tune(GA, ["U10"], trials=3, **QUICK)
    assert GA().mating.crossover.prob.value == before


def test_a_space_of_ones_own_and_a_variants_fixed_options(tmp_path):
    space = {"dance": [TangentDance(), None], "s": (0.1, 1.0), "pop_size": (4, 6)}
    tune(
        Variant("mine", "idbo", {"k": 0.3}), SPHERE, trials=6, space=space, folder=tmp_path, **QUICK
    )
    _, *tried = load_results(tmp_path).variants.values()
    assert all(o["k"] == 0.3 and 0.1 <= o["s"] <= 1 and o["pop_size"] in (4, 5, 6) for o in tried)


@pytest.mark.parametrize(
    ("name", "space", "words"),
    [
        ("fcfs", None, "nothing to tune"),
        ("idbo", {"s": (2, 1)}, "the space of s: its greatest"),
        ("idbo", {"s": 2}, "a tuple of two limits or a list"),
        ("idbo", {"size": (1, 2)}, "no option 'size'"),
        ("ga", {"mating.mutation.rate": (0.1, 0.2)}, "not 'mating.mutation.rate'"),
    ],
)
def test_what_cannot_be_tuned_is_named(name, space, words):
    with pytest.raises(InputError, match=words):
        tune(name, ["U10"], trials=2, space=space, **QUICK)


@pytest.mark.usefixtures("no_plots")
def test_a_study_tunes_each_variant_alike_before_it_compares_them(tmp_path):
    (path := tmp_path / "s.toml").write_text(
        'instances = ["U20"]\nvariants = ["gwo", "eho", "fcfs"]\nruns = 2\n'
        "budget = { evaluations = 230 }\n"
        'tuning = { instances = ["U10"], trials = 4, seeds = [7] }\n'
    )
    for _ in range(2):
        results = run_study(load_study(path), tmp_path / "out", jobs=1)
        assert [stored(folder) for folder in (tmp_path / "out/tuning").iterdir()] == [4, 4]
    assert results.variants["gwo"] == tune("gwo", ["U10"], trials=4, **QUICK).parameters
    assert stored(tmp_path / "out") == 6
    with pytest.raises(InputError, match="tuning: unknown key 'trails'"):
        replace(Study("s", ["U10"], ["gwo"]), tuning={"instances": ["U10"], "trails": 3})


def test_what_is_fixed_or_has_no_effect_is_not_tuned_in_silence():
    sizes = {"space": {"pop_size": (np.int64(10), np.int64(50))}, "trials": 3, **QUICK}
    for fixed in (Variant("g", "ga", {"pop_size": 20}), partial(GA, pop_size=20)):
        with pytest.raises(InputError, match="has fixed pop_size"):
            tune(fixed, SPHERE, **sizes)
    with pytest.raises(InputError, match="a ready algorithm cannot take pop_size"):
        tune(GA(), SPHERE, **sizes)
    with pytest.warns(InputWarning, match="popsize may have no effect"):
        tune(GA, SPHERE, **sizes | {"space": {"popsize": (10, 50)}})
    assert tune(partial(GA), SPHERE, **sizes).name == "GA tuned"
