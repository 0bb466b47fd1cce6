"""The moves of orders in a genome, and the searches that are made of them."""

import numpy as np
import pytest
from helpers import FIELDS, random_instance
from numpy.random import default_rng
from pymoo.core.population import Population
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, Instance, Order, load_instance, solve
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.operators import OrderMoves, Swarm, TripMoves
from tssp_pymoo.problems.tssp import aisles_of

U20 = load_instance("U20")
each = pytest.mark.parametrize("kind", [OrderMoves, TripMoves])


def mutated(moves, problem, genomes, seed=0):
    return moves(problem, Population.new(X=genomes), random_state=default_rng(seed)).get("X")


@each
@pytest.mark.parametrize("encoding", ["double", "single", "ranks"])
@pytest.mark.parametrize("seed", range(12))
def test_moved_genomes_are_safe_on_any_list(seed, encoding, kind):
    rng = default_rng(seed)
    problem = TSSP(random_instance(rng, 12, fields=FIELDS if seed % 2 else ()), encoding=encoding)
    genomes = rng.random((20, problem.n_var))
    for _ in range(5):
        genomes = mutated(kind(again=0.5), problem, genomes, rng)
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
    reached = tours(problem, mutated(OrderMoves(again=0), problem, np.tile(start, (4000, 1))))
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
    ("moves", "progress", "own", "best"),
    [
        (OrderMoves(), 0, 1, 0),
        (OrderMoves(greed=1), 1, 0, 1 / 3),
        (OrderMoves(), 0.5, 0.5, 0.29),
        (TripMoves(), 0.5, 0.875, 0.07),
    ],
)
def test_moves_start_from_good_beetles_more_often_as_time_passes(
    moves, progress, own, best, monkeypatch
):
    monkeypatch.setattr(OrderMoves, "_beside", lambda self, problem, origins, rng: origins)
    beetles, unused = (
        np.array([[1.0], [2], [3]]),
        dict.fromkeys(
            ["previous", "best", "latest_best", "worst", "lower", "upper", "keys_are_sorted"]
        ),
    )
    swarm = Swarm(
        genomes=beetles, values=np.array([9, 5, 7]), progress=progress, problem=TSSP(U20), **unused
    )
    origins = moves(np.zeros((5000, 1)), swarm, default_rng(0))
    assert [(origins == 0).mean(), (origins == 2).mean()] == pytest.approx([own, best], abs=0.02)


@each
def test_another_move_follows_by_chance(c30, kind):
    once, often = (rise_by(kind(again=again), c30) for again in (0, 0.8))
    assert often > 1.4 * once > 0


def rise_by(moves, problem):
    """By how much the neighbours of a good schedule are worse, on average."""
    start = problem.encode(solve(problem.instance, algorithm="construction").schedule)
    totals = problem.evaluate(mutated(moves, problem, np.tile(start, (500, 1))))
    return totals.mean() - problem.evaluate(start)[0]


def test_trip_moves_that_add_much_work_are_drawn_again(c30):
    usual = rise_by(TripMoves(), c30)
    assert rise_by(TripMoves(unfiltered=1), c30) > 1.3 * usual
    assert rise_by(TripMoves(slack=100), c30) > 1.3 * usual


@each
@pytest.mark.parametrize("sizes", [(0, 5), (1, 1), (6, 4)])
def test_a_neighbour_of_a_wave_differs_in_one_aisle_at_most(kind, sizes):
    aisles = [Instance(U20.orders[:size], aisle=f"A{n}") for n, size in enumerate(sizes)]
    problem = TSSP(aisles)
    genomes = np.tile(default_rng(0).random(problem.n_var), (60, 1))
    changed = mutated(kind(), problem, genomes) != genomes
    by_aisle = [changed[:, aisle.genes].any(axis=1) for aisle in aisles_of(problem)]
    assert np.sum(by_aisle, axis=0).max() == 1


def test_idbo_moves_is_far_ahead_of_idbo_and_evaluates_no_beetle_again(c30):
    problem, seen = TSSP(c30.instance), []
    problem.callback = lambda genomes, out: seen.append(genomes.copy())
    moves = minimize(problem, get_algorithm("idbo-moves"), ("n_eval", 24_000), seed=0)
    assert sum(map(len, seen)) == 24_000
    assert not (seen[1][:30] == seen[0]).all(axis=1).any()
    assert moves.F[0] < 0.93 * minimize(c30, IDBO(), ("n_eval", 24_000), seed=0).F[0]
