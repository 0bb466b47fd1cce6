"""An algorithm's signature shows its keywords, and none that is misspelt is swallowed."""

import inspect

import numpy as np
import pytest
from pymoo.core.population import Population

from tssp_pymoo import DBO, IDBO, TSSP, load_instance, operators
from tssp_pymoo.algorithms import ALGORITHMS, EHO, GWO, WOA, WSO, ArrayAlgorithm, get_algorithm

SHARED = {
    "x0": np.zeros(3),
    "sampling": operators.ConstructedSampling(),
    "repair": lambda problem, population, **_: population,
    "neighbourhood": operators.OrderMoves(),
    "velocity_revision": operators.RankVelocityRevision(ties_count=False),
    "local_search": operators.Annealing(),
}


@pytest.mark.parametrize("kind", [ArrayAlgorithm, IDBO, DBO, GWO, WOA, WSO, EHO])
def test_the_shared_options_are_named_and_passed_on(kind):
    assert set(SHARED) <= set(inspect.signature(kind).parameters)
    algorithm = kind(**SHARED)
    assert all(getattr(algorithm, name) is value for name, value in SHARED.items())


def test_dbo_names_all_that_idbo_does():
    assert {*inspect.signature(DBO).parameters} == {*inspect.signature(IDBO).parameters, "reading"}


def test_an_operator_that_is_given_overrules_dbos_reading():
    algorithm = DBO(reading="code", foraging=operators.GaussianForaging(), bounds=None)
    assert (algorithm.foraging.scalar, algorithm.bounds) == (False, None)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_algorithm_refuses_a_misspelt_option(name):
    with pytest.raises(TypeError, match="no option 'samplng'"):
        get_algorithm(name, samplng=None)


def test_an_operator_refuses_a_misspelt_generator_but_takes_pymoos_keywords():
    problem, rng = TSSP(load_instance("U10")), np.random.default_rng(1)
    children = Population.new(X=rng.random((2, problem.n_var)))
    for call, second in ((operators.UniformSampling(), 2), (operators.OrderMoves(), children)):
        with pytest.raises(TypeError, match="no option 'rgn'"):
            call(problem, second, rgn=rng)
        assert len(call(problem, second, random_state=rng, anything=1)) == 2
