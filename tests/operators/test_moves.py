"""The moves of orders in a genome, and the searches that are made of them."""

import numpy as np
import pytest
from helpers import FIELDS, random_instance
from numpy.random import default_rng
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, Instance, Order, load_instance, solve
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.operators import OrderMoves, Swarm
from tssp_pymoo.operators.moves import neighbours_of

U20 = load_instance("U20")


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


def test_idbo_moves_is_far_ahead_of_idbo_and_evaluates_no_beetle_again(c30):
    problem, seen = TSSP(c30.instance), []
    problem.callback = lambda genomes, out: seen.append(genomes.copy())
    moves = minimize(problem, get_algorithm("idbo-moves"), ("n_eval", 24_000), seed=0)
    assert sum(map(len, seen)) == 24_000
    assert not (seen[1][:30] == seen[0]).all(axis=1).any()
    assert moves.F[0] < 0.93 * minimize(c30, IDBO(), ("n_eval", 24_000), seed=0).F[0]
