"""The parts of a wave's search: the board, a run, the moves of pallets, and the tournament."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tssp_pymoo import Instance, Order, Rack, generate_wave
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.solver.core.decoder import Assignment, plan_of
from tssp_pymoo.solver.core.plans import laid_out, routes_of
from tssp_pymoo.solver.core.waves import WaveTables, makespan_of
from tssp_pymoo.solver.search.bracket import Bracket
from tssp_pymoo.solver.search.chain import Chain
from tssp_pymoo.solver.search.moves.table import MoveSet
from tssp_pymoo.solver.search.parameters import COLD, Goal, Heat
from tssp_pymoo.solver.search.starts.construction import pallets_in_step
from tssp_pymoo.solver.search.waves.annealer import PalletMoves, WaveAnnealer
from tssp_pymoo.solver.search.waves.run import Setting, WaveRun, post, read


def one_load_each(columns, **weights):
    """A wave of one pallet, and the plans in which the left cranes fetch it."""
    aisles = [
        Instance([Order("R", "retrieval", column, 1, "P")], aisle=str(number))
        for number, column in enumerate(columns)
    ]
    wave, left = WaveTables(aisles, Weights(**weights)), Assignment(np.array([0]), np.array([0]))
    return wave, [plan_of(tables, left)[0] for tables in wave.aisles]


def test_an_aisle_posts_its_first_load_as_postponed_and_its_last_as_early():
    wave, plans = one_load_each([5, 20, 25])  # which take 20, 50 and 60 s
    deliveries, tables = wave.deliveries_of(plans), wave.aisles[0]
    heard = tables.pallets.copy()
    read(deliveries, 0, wave.numbers[0], tables.pallets, heard)
    assert heard.tolist() == [(50, 60, 2, 0)]

    goal, rng = Goal(retimed=True, floor=60.0), np.random.default_rng(0)
    chain = Chain(tables._replace(pallets=heard), plans[0], goal, rng)
    chain.advance(1, Heat(0.0, 1.0, 0.0, 0.0, 0.0))
    post(deliveries[0], wave.numbers[0], tables, chain.current)
    assert deliveries[0].tolist() == [(60, 20, 1, 0)]


def test_only_a_move_of_the_whole_pallet_takes_it_to_the_nearer_end():
    # A crane takes 110 s from the left and 32 s from the right, but gathering a load costs more.
    wave, plans = one_load_each([50] * 4, beta=20)
    setting, rng = Setting(wave, plans, MoveSet(), free=True), np.random.default_rng(0)
    alone = WaveRun(setting, plans, COLD, 0.0, rng)
    alone.advance(400_000)
    together = PalletMoves(setting, plans, rng)
    together.advance(400_000, 1.0)
    assert (wave.total_of(alone.plans), wave.total_of(together.plans)) == (110, 32)


def test_an_aisle_that_a_move_leaves_worse_keeps_its_old_plan(monkeypatch):
    # Both aisles' loads are best fetched from the left, and at first only one is.
    wave, good = one_load_each([5, 6])
    right = Assignment(np.array([0]), np.array([1]))
    bad = [plan_of(tables, right)[0] for tables in wave.aisles]
    outcomes = iter([[good[0], bad[1]], [bad[0], good[1]]])

    def advance(run, evaluations):
        run.plans = next(outcomes)
        run.deliveries = wave.deliveries_of(run.plans)
        return evaluations

    monkeypatch.setattr(WaveRun, "advance", advance)
    setting = Setting(wave, good, MoveSet(), free=True)
    moves = PalletMoves(setting, [good[0], bad[1]], np.random.default_rng(0))
    moves.advance(1, 0.5)
    moves.advance(1, 1.0)
    assert wave.total_of(moves.plans) == wave.total_of(good)


@pytest.mark.parametrize("sizes", [(6, 9), (130, 0, 12), (110, 260)])
@pytest.mark.parametrize("budget", [1, 37, 30_000])
def test_the_search_spends_just_its_budget_and_loses_no_order(sizes, budget):
    made = generate_wave(len(sizes), max(sizes), pallets=4, rack=Rack(dwell="stay"))
    aisles = [
        replace(a, orders=a.orders[-n:] if n else []) for a, n in zip(made, sizes, strict=True)
    ]
    wave, rng = WaveTables(aisles, Weights()), np.random.default_rng(1)
    annealer = WaveAnnealer(wave, pallets_in_step(wave, rng), rng, free=True, jobs=1)
    start = annealer.best_cost
    for _ in range(1000):
        if annealer.evaluations < budget:
            annealer.step(None, budget - annealer.evaluations)
    assert annealer.evaluations == budget and annealer.best_cost <= start
    for tables, plan, size in zip(wave.aisles, annealer.best, sizes, strict=True):
        assert len(set(routes_of(plan).places)) == size
        assert makespan_of(laid_out(tables, routes_of(plan))[0]) == makespan_of(plan)


def test_every_step_on_long_aisles_is_short_whatever_the_clock_says():
    wave, rng = WaveTables(generate_wave(6, 130, pallets=9), Weights()), np.random.default_rng(1)
    annealer = WaveAnnealer(wave, pallets_in_step(wave, rng), rng, free=True, jobs=1)
    made = [annealer.step(spent, math.inf) for spent in (0.0, 1e-9, 0.5, 0.999, 1.0)]
    assert min(made) > 0 and max(made) < 250_000


@pytest.mark.parametrize(("kept", "fields"), [(1 / 2, [16, 8, 4, 2]), (1 / 4, [16, 4, 2, 2])])
def test_each_round_gets_the_same_budget_and_the_best_go_on(kept, fields):
    left, rounds = 64_000, [[]]
    bracket = Bracket(0, 1000, 2, left, is_first=False, kept=kept)
    while not bracket.is_over:
        entrants, evaluations = bracket.begin_runs(2, left), bracket.stage(left).evaluations
        for entrant in entrants:
            rounds[-1].append((entrant, evaluations))
            name = entrant or len(rounds[-1])
            bracket.results[-name] = name
        bracket.end_stage(2 * evaluations)
        left -= 2 * evaluations
        rounds += [[]] * bracket.end_runs(2)
    assert [len(own) for own in rounds[:-1]] == fields and left == pytest.approx(0)
    assert [sum(size for _, size in own) for own in rounds[:-1]] == pytest.approx([16_000] * 4)
    assert [entrant for entrant, _ in rounds[3]] == [16, 15]
