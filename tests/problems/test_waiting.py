"""Genomes that say when an order may start, and a genome's retimed schedule."""

import numpy as np
import pytest
from helpers import EXAMPLE, EXAMPLE_GENOME, random_aisle, random_weights
from pymoo.optimize import minimize

from tssp_pymoo import TSSP, InputError, Instance, Layers, Order, Rack, load_instance, solve
from tssp_pymoo.algorithms import get_algorithm


def closed_until_100(batch):
    return 100 - batch.picked.min(axis=1)


@pytest.mark.parametrize("name", ["idbo", "idbo-moves", "ls", "cmaes"])
@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_a_storage_whose_rail_is_closed_at_first_waits(name, dwell):
    instance = Instance([Order("S", "storage", 9, 1)], Rack(dwell=dwell))
    problem = TSSP(instance, encoding="timed", constraints={"closed": closed_until_100})
    result = minimize(problem, get_algorithm(name), ("n_eval", 3000), seed=1)
    (trip,) = sum(problem.schedule(result.X).cranes.values(), ())
    assert 100 <= trip.start < 101


@pytest.mark.parametrize("seed", range(30))
def test_no_trip_starts_early_and_all_pass_the_check(seed):
    rng = np.random.default_rng([seed, 28])
    instance, weights = random_aisle(rng, 14), random_weights(rng)
    problem, size = TSSP(instance, encoding="timed", **weights), len(instance.orders)
    genome = rng.random(problem.n_var) * 0.9
    earliest = problem.read(genome).earliest
    for retime in (True, False):
        schedule = problem.schedule(genome, retime=retime)
        assert all([schedule.services[o.id].picked for o in instance.orders] >= earliest - 1e-6)
    assert problem.evaluate(genome)[0] == pytest.approx(schedule.objective.total)
    assert problem.decode(genome).objective["total"][0] == problem.evaluate(genome)[0]
    genome[size : 2 * size] = 0.5
    plain = np.delete(genome, range(size, 2 * size))
    assert problem.evaluate(genome) == TSSP(instance, **weights).evaluate(plain)


def test_a_timed_genome_keeps_a_schedules_waits():
    instance = load_instance("U10")
    best, problem = solve(instance).schedule, TSSP(instance, encoding="timed")
    assert problem.evaluate(problem.encode(best))[0] == pytest.approx(best.objective.total)
    plain = TSSP(instance)
    assert plain.evaluate(genome := plain.encode(best))[0] > best.objective.total + 0.1
    assert plain.schedule(genome, retime=True).objective.total == pytest.approx(256.4)


def giving(earliest):
    class Own:
        def __init__(self, instance):
            self.layers = Layers(6)

        def read(self, genomes):
            return *TSSP(EXAMPLE).read_all(genomes), earliest

    return TSSP(EXAMPLE, encoding=Own)


def test_an_encoding_of_ones_own_may_give_earliest_starts():
    assert giving([[50, 0, 0]]).schedule(EXAMPLE_GENOME).cranes["left"][0].start == 50


@pytest.mark.parametrize("earliest", [[[0, -1, 0]], [[0, np.nan, 0]], [0, 0, 0], [["a"] * 3]])
def test_bad_earliest_starts_are_refused(earliest):
    with pytest.raises(InputError, match=r"Own\.read"):
        giving(earliest).schedule(EXAMPLE_GENOME)
