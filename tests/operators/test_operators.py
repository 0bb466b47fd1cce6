"""Each operator against its equation. A twin generator gives the test the same draws."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from helpers import FIELDS, random_instance
from numpy.random import default_rng
from numpy.testing import assert_allclose
from plain_algorithms import revised

from tssp_pymoo import TSSP, Instance, operators
from tssp_pymoo.operators.binary_layer import BREEDING, FORAGING, ROLLING, STEALING
from tssp_pymoo.operators.sampling import pairwise_greedy

N = 20
GENOMES = np.hstack([default_rng(1).random((40, N)), default_rng(2).integers(2, size=(40, N))])
X, PREVIOUS = GENOMES[:, :N], GENOMES[::-1, :N]
SWARM = operators.Swarm(
    genomes=GENOMES,
    previous=GENOMES[::-1],
    best=GENOMES[0],
    latest_best=GENOMES[1],
    worst=GENOMES[2],
    lower=np.zeros(N),
    upper=np.ones(N),
    progress=0.6,
    keys_are_sorted=True,
)


def test_rolling_is_eq_18():
    a = np.where(default_rng(0).random((40, 1)) < 0.1, -1, 1)
    assert set(a.ravel()) == {-1, 1}
    rolled = operators.DeflectedRolling()(X, PREVIOUS, SWARM, default_rng(0))
    assert_allclose(rolled, X + a * 0.16 * PREVIOUS + 0.1 * abs(X - X[2]))


def test_breeding_foraging_and_stealing_are_eq_20_23_and_24():
    low, high = np.full(N, 0.2), np.full(N, 0.9)
    b1, b2 = default_rng(0).random((2, 40, N))
    bred = operators.UniformBreeding()(X, (low, high), SWARM, default_rng(0))
    assert_allclose(bred, np.clip(X[1] + b1 * (X - low) + b2 * (X - high), low, high))
    twin = default_rng(0)
    normal, uniform = twin.standard_normal(X.shape), twin.random(X.shape)
    foraged = operators.GaussianForaging()(X, (low, high), SWARM, default_rng(0))
    assert_allclose(foraged, X + normal * (X - low) + uniform * (X - high))
    stolen = operators.GaussianStealing()(X, SWARM, default_rng(0))
    assert_allclose(stolen, X[0] + 2 * normal * (abs(X - X[1]) + abs(X - X[0])))


def test_foraging_with_one_c1_for_each_beetle():
    twin, region = default_rng(0), (np.full(N, 0.2), np.full(N, 0.9))
    expected = X + twin.standard_normal((40, 1)) * (X - 0.2) + twin.random(X.shape) * (X - 0.9)
    assert_allclose(
        operators.GaussianForaging(scalar=True)(X, region, SWARM, default_rng(0)), expected
    )


def test_the_dances_are_eq_19_and_36():
    theta = np.pi * default_rng(0).random((40, 1))
    danced = operators.TangentDance()(X, PREVIOUS, SWARM, default_rng(0))
    assert_allclose(danced, X + np.tan(theta) * abs(X - PREVIOUS))
    turn, coin = default_rng(0).random((2, 40, N))
    sin, cos, r1, r2 = np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn), 2 * 0.64, 0.5 * 0.36
    first, second = (X + r1 * p * abs(X - PREVIOUS) + r2 * q for p, q in ((sin, cos), (cos, sin)))
    danced = operators.SineCosineDance()(X, PREVIOUS, SWARM, default_rng(0))
    assert_allclose(danced, np.where(coin > 0.5, first, second))


def test_the_regions_are_eq_21_and_37():
    swarm = replace(SWARM, lower=np.full(3, -10.0), upper=np.full(3, 10.0))  # R = 0.4
    centre = np.array([-5, 1, 9])
    assert_allclose(
        operators.ProportionalBounds()(centre, swarm, None), [[-7, 0.6, 5.4], [-3, 1.4, 10]]
    )
    assert_allclose(operators.CentredBounds()(centre, swarm, None), [[-9, -3, 5], [-1, 5, 10]])


def test_the_neighbourhood_is_eq_32_and_33():
    twin, operator = default_rng(0), operators.CauchyGaussNeighbourhood()
    cauchy, gauss = np.tan(np.pi * (twin.random(X.shape) - 0.5)), twin.standard_normal(X.shape)
    a, b = X.max(axis=0), X.min(axis=0)
    neighbours = operator(GENOMES, SWARM, default_rng(0))
    sigma = 1 / (2 * np.cbrt(1 / (a - b)))
    assert_allclose(neighbours[:, :N], X + sigma * (0.64 * cauchy + 0.36 * gauss))
    assert ((neighbours != GENOMES)[:, N:].sum(axis=1) == 1).all()
    flipped = 1 - GENOMES[0, N:]
    assert_allclose(operator.opposites(SWARM), [[*1 + b - X[0], *flipped], [*a - X[0], *flipped]])


def test_a_key_on_which_all_beetles_agree_stays():
    alike = replace(SWARM, genomes=np.tile(GENOMES[0], (40, 1)))
    neighbours = operators.CauchyGaussNeighbourhood()(GENOMES, alike, default_rng(0))
    assert (neighbours[:, :N] == X).all()


@pytest.mark.parametrize("step", [1e-4, 3e-3, 0.3])
def test_velocity_revision_equals_the_matrix_form_of_eq_34_and_35(step):
    normals = np.array([np.eye(N)[i] - np.eye(N)[j] for i, j in combinations(range(N), 2)]) / 2**0.5
    trials, rolling = X + step * default_rng(0).standard_normal(X.shape), np.arange(40) % 2 == 0
    results = operators.RankVelocityRevision()(X, trials, rolling, SWARM, None)
    for x, trial, rolls, result in zip(X, trials, rolling, results, strict=True):
        v, u = trial - x, normals.T @ ((normals @ trial > 0) * 1.0 - (normals @ x > 0))
        if rolls and np.linalg.norm(u) > 1e-9:
            v = v + np.linalg.norm(v) * u / np.linalg.norm(u)
        crossings = -(normals @ x) / (normals @ v)
        assert_allclose(result - x, v * max(crossings[crossings > 0].min(), 1), rtol=1e-5)
        assert (np.argsort(result) != np.argsort(x)).any()


@pytest.mark.parametrize("ties_count", [True, False])
@pytest.mark.parametrize("step", [1e-3, 0.3])
def test_velocity_revision_among_equal_keys(ties_count, step):
    keys, rolling = (X * 3 - 1).clip(0, 1), np.arange(40) % 2 == 0
    trials = keys + step * default_rng(0).standard_normal(X.shape)
    ours = operators.RankVelocityRevision(ties_count)(keys, trials, rolling, SWARM, None)
    assert_allclose(
        ours, [revised(*row, ties_count) for row in zip(keys, trials, rolling, strict=True)]
    )
    assert (ours == keys + (trials - keys))[~rolling].all() == (ties_count or step > 0.1)


def bit_trials(group, k=0.16, b=0.1):
    """100 trials of each beetle, with the bits that they began from."""
    genomes = np.tile(GENOMES, (100, 1))
    bits, previous = genomes[:, N:] > 0, np.tile(SWARM.previous[:, N:] > 0, (100, 1))
    swarm, groups = replace(SWARM, k=k, b=b), np.full(4000, group)
    return operators.HammingStep()(bits, previous, groups, swarm, default_rng(0)), bits


def test_rolling_bits_are_eq_25():
    previous, worst = np.tile(SWARM.previous[:, N:] > 0, (100, 1)), SWARM.worst[N:] > 0
    trials, x = bit_trials(ROLLING, k=0.3, b=0)
    assert not ((trials != x) & (x == previous)).any()
    wanted = np.floor(0.3 * previous.sum(1) + 0.5)
    assert ((trials != x).sum(1) == np.minimum(wanted, (x != previous).sum(1))).all()
    trials, x = bit_trials(ROLLING, k=0, b=0.6)
    assert not ((trials != x) & (x != worst)).any()
    wanted = np.floor(0.6 * (x != worst).sum(1) + 0.5)
    assert ((trials != x).sum(1) == np.minimum(wanted, (x == worst).sum(1))).all()


@pytest.mark.parametrize("group", [BREEDING, FORAGING])
def test_breeding_and_foraging_bits_are_eq_26_to_29(group):
    trials, x = bit_trials(group)
    centre = (SWARM.latest_best if group == BREEDING else SWARM.best)[N:] > 0
    source = centre if group == BREEDING else x
    low, high, ones = centre.sum() - 4, centre.sum() + 4, x.sum(1)  # R·N/2 = 0.4 × 10
    assert set(trials.sum(1)) == set(range(low, high + 1))
    inside = (low <= ones) & (ones <= high)
    spare_ones = (high - ones - (source & ~trials).sum(1))[inside]
    spare_zeros = (ones - low - (~source & trials).sum(1))[inside]
    assert spare_ones.min() == spare_zeros.min() == 0


def test_stealing_bits_are_eq_30():
    trials, x = bit_trials(STEALING)
    best, latest_best = SWARM.best[N:] > 0, SWARM.latest_best[N:] > 0
    most = np.floor(((x != best).sum(1) + (x != latest_best).sum(1)) / 2 + 0.5)
    flips = (trials != best).sum(1)
    assert (flips <= most).all()
    assert flips.mean() == pytest.approx(most.mean() / 2, rel=0.05)


def test_hybrid_sampling_is_eq_31_with_a_tenth_of_greedy_schedules(c30):
    keys = operators.HybridSampling(0)(c30, 50, default_rng(0))[:, :30]
    mapped = (keys + 0.2 - 0.5 / (2 * np.pi) * np.sin(2 * np.pi * keys)) % 1
    assert_allclose(keys[1:], mapped[:-1])
    genomes = operators.HybridSampling()(c30, 1000, default_rng(0))
    greedy = np.isin(genomes[:, 30:], (0, 1)).all(axis=1)
    assert greedy.mean() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("seed", range(12))
def test_the_greedy_rule_equals_algorithm_2_with_whole_decodes(seed):
    instance = random_instance(default_rng(seed), 15, 1, FIELDS if seed % 2 else ["rows"])
    instance = Instance(
        [replace(order, after=(), release=0) for order in instance.orders], instance.rack
    )
    orders = [instance.orders[i] for i in default_rng(seed).permutation(len(instance.orders))]

    def schedule(taken):
        problem = TSSP(Instance([order for order, _ in taken], instance.rack))
        return problem.schedule([0] * len(taken) + [side for _, side in taken])

    taken = []
    for a, b in zip(orders[::2], orders[1::2], strict=False):
        cranes = [(0, 0), (0, 1), (1, 1)]
        ways = [[*taken, (p, i), (q, j)] for i, j in cranes for p, q in ((a, b), (b, a))]
        taken = min(ways, key=lambda way: round(schedule(way).objective.makespan, 6))
    if len(orders) % 2:
        left, right = (trips[-1].end if trips else 0 for trips in schedule(taken).cranes.values())
        taken.append((orders[-1], int(right < left)))
    problem = TSSP(instance)
    genome = problem.write(pairwise_greedy(problem.tables, default_rng(seed)))
    assert problem.schedule(genome).objective.makespan == pytest.approx(
        schedule(taken).objective.makespan
    )
