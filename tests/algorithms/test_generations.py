"""Whole runs of each algorithm, against its equations written out in plain loops."""

import numpy as np
import plain_algorithms as plain
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from tssp_pymoo import Layers
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.algorithms.rivals import wso

KEYS, SIZE, GENERATIONS = 7, 30, 12
CENTRE = default_rng(0).random(2 * KEYS)


def bumpy(x):
    """Distinct genomes have distinct values, so no tie decides anything."""
    offsets = np.subtract(x, CENTRE)
    return float(1 + offsets @ offsets + 0.1 * np.sin(9 * offsets).sum() ** 2)


def first_population(seed):
    genomes = default_rng(seed + 100).random((SIZE, 2 * KEYS))
    genomes[:, KEYS:] = genomes[:, KEYS:].round()
    return genomes


def assert_same_run(name, seed, expected, **options):
    problem, seen = FunctionalProblem(2 * KEYS, bumpy, xl=0, xu=1), []
    problem.layers = Layers(KEYS, KEYS, keys_are_sorted=True)
    algorithm = get_algorithm(name, pop_size=SIZE, sampling=first_population(seed), **options)
    minimize(
        problem, algorithm, ("n_gen", GENERATIONS), seed=seed, callback=lambda a: seen.append(a.X)
    )
    for generation, (ours, theirs) in enumerate(zip(seen[1:], expected, strict=True), 2):
        assert_allclose(ours, theirs, atol=1e-7, err_msg=f"generation {generation}")


@pytest.mark.parametrize("name", ["idbo", "dbo"])
@pytest.mark.parametrize("seed", range(3))
def test_the_beetles(name, seed):
    groups = [0] * 6 + [1] * 6 + [2] * 7 + [3] * 11
    beetles = plain.PlainIDBO(KEYS, groups, default_rng(seed), basic=name == "dbo")
    assert_same_run(name, seed, beetles.run(bumpy, first_population(seed).tolist(), GENERATIONS))


@pytest.mark.parametrize(
    ("name", "options", "stated"),
    [
        ("gwo", {}, {}),
        ("woa", {}, {"reading": "tightening"}),
        ("woa", {"reading": "plain"}, {}),
        ("wso", {}, {"reading": "code"}),
        ("wso", {"reading": "printed"}, {}),
        ("eho", {}, {"reading": "herd"}),
        ("eho", {"reading": "harem"}, {}),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_rivals(name, options, stated, seed):
    start, rng = first_population(seed).tolist(), default_rng(seed)
    expected = getattr(plain, name)(bumpy, start, GENERATIONS, rng, **options | stated)
    assert_same_run(name, seed, expected, **options)


def test_the_sharks_school_and_rest(monkeypatch):
    """With Table 10's a₁ and a₂, a short run shows neither."""
    assert (wso._A1, wso._A2) == (100, 0.0005)
    monkeypatch.setattr(wso, "_A1", 2)
    monkeypatch.setattr(wso, "_A2", 0.5)
    start = first_population(0).tolist()
    assert_same_run("wso", 0, plain.wso(bumpy, start, GENERATIONS, default_rng(0), "code", 2, 0.5))


def test_random_search_is_uniform_and_keeps_the_best():
    start, rng = first_population(0).tolist(), default_rng(0)

    def expected():
        seen = list(start)
        for _ in range(1, GENERATIONS):
            seen += rng.random((SIZE, 2 * KEYS)).tolist()
            yield sorted(seen, key=bumpy)[:SIZE]

    assert_same_run("random", 0, expected())
