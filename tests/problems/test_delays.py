"""A problem whose genomes are judged under sampled delays."""

import numpy as np
import pytest
from helpers import EXAMPLE, EXAMPLE_GENOME, layout, random_aisle, random_weights
from pymoo.optimize import minimize

from tssp_pymoo import TSSP, InputError, Rack, generate_instance, load_instance, simulate
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.problems import delays

DELAYS = {"jitter": 2, "stalls": 0.08}


def simulated(problem, genome, runs, seed=1):
    ran = simulate(problem.schedule(genome), **DELAYS, runs=runs, seed=seed)
    return [schedule.objective for schedule in ran.schedules]


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_each_term_is_that_of_the_simulated_schedule(dwell):
    instance = generate_instance(24, rack=Rack(dwell=dwell), due_share=0.5, priorities=2, seed=3)
    problem = TSSP(instance, delays=DELAYS, scenarios=8, epsilon=0.5)
    genome = np.random.default_rng(0).random(problem.n_var)
    ours, theirs = problem.decode(genome).objective, simulated(problem, genome, 8)
    for name, (value,) in ours.items():
        assert value == pytest.approx(np.mean([getattr(own, name) for own in theirs]), rel=2e-3)
    assert problem.evaluate(genome)[0] == ours["total"][0]
    assert ours["makespan"][0] > problem.schedule(genome).objective.makespan + 10


@pytest.mark.parametrize("seed", range(24))
def test_any_aisle_runs_as_in_the_simulator_and_as_planned_without_delays(seed):
    rng = np.random.default_rng([seed, 27])
    instance, weights = random_aisle(rng, 16, 6, ["home", "stay"][seed % 2]), random_weights(rng)
    options = {"encoding": "timed" if seed % 3 == 0 else "double", **weights}
    problem = TSSP(instance, delays=DELAYS, scenarios=4, **options)
    genome = rng.random(problem.n_var) * 0.6
    planned = problem.schedule(genome).objective
    assert TSSP(instance, delays={}, **options).evaluate(genome)[0] == pytest.approx(planned.total)
    mean = np.mean([own.makespan for own in simulated(problem, genome, 4)])
    assert problem.decode(genome).objective["makespan"][0] == pytest.approx(mean, rel=0.015)


@pytest.mark.parametrize("name", ["side", "middle", "cells"])
def test_cranes_that_follow_each_other_lose_as_much_as_in_the_simulator(name):
    problem = TSSP(layout(name), delays=DELAYS, scenarios=6)
    genome = np.random.default_rng(1).random(problem.n_var)
    planned = problem.schedule(genome).objective.total
    lost = np.mean([own.total for own in simulated(problem, genome, 6)]) - planned
    assert problem.evaluate(genome)[0] - planned == pytest.approx(lost, rel=0.06)


@pytest.mark.parametrize(("risk", "shares"), [(0.8, [1, 1]), (0.75, [1, 1, 0.5]), (0.99, [1])])
def test_risk_gives_the_mean_of_the_worst(risk, shares):
    problem = TSSP(EXAMPLE, delays=DELAYS, scenarios=10, risk=risk)
    totals = sorted((own.total for own in simulated(problem, EXAMPLE_GENOME, 10)), reverse=True)
    expected = np.average(totals[: len(shares)], weights=shares)
    assert problem.evaluate(np.array(EXAMPLE_GENOME))[0] == pytest.approx(expected)


def test_all_genomes_meet_the_same_scenarios_however_they_are_batched(monkeypatch):
    problem = TSSP(load_instance("U10"), delays=DELAYS, terms={"n": lambda b: b.side.sum(1)})
    genomes = np.random.default_rng(0).random((5, problem.n_var))
    together = problem.evaluate(genomes)
    monkeypatch.setattr(delays, "_AT_ONCE", 700)
    assert problem.evaluate(genomes) == pytest.approx(together)
    assert problem.evaluate(genomes[3]) == pytest.approx(together[3])


def test_fresh_scenarios_are_the_next_runs_and_leave_the_problem_as_it_was():
    problem, genome = TSSP(EXAMPLE, delays=DELAYS, scenarios=5), np.array(EXAMPLE_GENOME)
    before, fresh = problem.evaluate(genome), problem.with_fresh_scenarios(7).evaluate(genome)
    assert fresh[0] == pytest.approx(np.mean([o.total for o in simulated(problem, genome, 7, 6)]))
    assert problem.evaluate(genome) == before != fresh


def test_the_local_search_minimises_the_delayed_total():
    problem = TSSP(load_instance("U10"), delays=DELAYS, scenarios=5)
    result = minimize(problem, get_algorithm("ls"), ("n_eval", 600), seed=1)
    assert pytest.approx(problem.evaluate(result.X)) == result.F
    assert result.F[0] > problem.schedule(result.X).objective.total


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scenarios": 5}, "scenarios is 5, which needs delays"),
        ({"risk": 0.9}, "risk is 0.9, which needs delays"),
        ({"delays": 2}, "delays must be a table"),
        ({"delays": {"stall": 0.1}}, "unknown key 'stall'"),
        ({"delays": {"stalls": 2}}, "stalls"),
        ({"delays": {}, "risk": 1}, "below 1"),
        ({"delays": {}, "scenarios": 0}, "scenarios"),
        ({"delays": {}, "scenarios": 10**7}, "scenarios"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        TSSP(EXAMPLE, **options)


def test_a_problem_without_delays_has_no_fresh_scenarios():
    with pytest.raises(InputError, match="no delays"):
        TSSP(EXAMPLE).with_fresh_scenarios()
