import pickle
from dataclasses import astuple

import numpy as np
import pytest
from helpers import EXAMPLE, EXAMPLE_GENOME, example_schedule, random_instance, random_weights
from plain_decoder import plain_total
from pymoo.core.problem import ElementwiseProblem

from tssp_pymoo import TSSP, InputError, check_schedule, load_instance
from tssp_pymoo.model.trips import Stop, Trip


def test_the_worked_example():
    schedule = example_schedule()
    assert astuple(schedule.objective) == (172.2, 121, 39, 61)
    assert schedule.cranes == {
        "left": (Trip(21, 121, (Stop("S1", 36), Stop("R1", 71))),),
        "right": (Trip(0, 82, (Stop("R2", 36),)),),
    }
    assert TSSP(EXAMPLE, objectives="terms").evaluate(np.array(EXAMPLE_GENOME)).tolist() == [
        121,
        39,
        61,
    ]


def test_eq_6_as_printed_charges_a_pallet_that_is_together():
    printed = TSSP(EXAMPLE, gathering="printed")
    assert printed.schedule(EXAMPLE_GENOME).objective.gathering_time == 0
    assert printed.schedule([0.1, 0.2, 0.3, 0, 0, 0]).objective.gathering_time == 2 * 61


def test_table_9_takes_166_5_seconds():
    left = "S13 R8 S12 R2 S4 R9 S2 R7 S10 R12 S11 R6 S6"
    right = "S3 R4 S8 R3 S9 S5 R5 S1 R10 R11 S7 R1"
    problem, sequence = TSSP(load_instance("G25")), f"{left} {right}".split()
    keys = [sequence.index(order.id) / 25 for order in problem.instance.orders]
    assert problem.schedule(keys + [key >= 13 / 25 for key in keys]).objective.total == 166.5


@pytest.mark.parametrize("seed", range(120))
def test_any_genome_on_any_rack_decodes_to_a_safe_schedule_as_plain_python_does(seed):
    rng = np.random.default_rng(seed)
    instance, weights = random_instance(rng, 200 if seed < 4 else 25), random_weights(rng)
    problem = TSSP(instance, **weights)
    genomes = rng.random((6, problem.n_var))
    genomes[:3] = genomes[:3].round(1)  # many equal keys
    for genome, value in zip(genomes, problem.evaluate(genomes)[:, 0], strict=True):
        schedule = problem.schedule(genome)
        check_schedule(schedule)
        assert value == pytest.approx(schedule.objective.total)
        assert value == pytest.approx(plain_total(instance, genome, **weights))


@pytest.mark.parametrize("encoding", ["double", "single"])
@pytest.mark.parametrize("seed", range(15))
def test_a_schedule_encodes_back_to_itself(seed, encoding):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng), encoding=encoding)
    schedule = problem.schedule(rng.random(problem.n_var))
    assert problem.schedule(problem.encode(schedule)) == schedule


def test_the_single_layer_splits_at_its_last_key():
    assert TSSP(EXAMPLE, encoding="single").schedule([0.1, 0.5, 0.9, 0.5]) == example_schedule()


def test_a_runner_and_an_overridden_evaluate_are_honoured(c30):
    class Doubled(TSSP):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] *= 2

    def runner(evaluate, genomes):
        calls.append(len(genomes))
        return [evaluate(genome) for genome in genomes]

    genomes, calls = np.random.default_rng(0).random((5, 60)), []
    values = c30.evaluate(genomes)
    assert isinstance(c30, ElementwiseProblem)
    assert (Doubled(c30.instance).evaluate(genomes) == 2 * values).all()
    assert (TSSP(c30.instance, elementwise_runner=runner).evaluate(genomes) == values).all()
    assert calls == [5]
    assert (pickle.loads(pickle.dumps(c30)).evaluate(genomes) == values).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TSSP(EXAMPLE).schedule([0.5] * 5), "6 values"),
        (lambda: TSSP(EXAMPLE).evaluate(np.array([0, np.nan, 0, 0, 0, 0])), "gene 1 .* NaN"),
        (lambda: TSSP(EXAMPLE, alpha=-1), "alpha .* -1"),
        (lambda: TSSP(EXAMPLE, encoding="triple"), "double, single, not 'triple'"),
        (lambda: TSSP("C30"), "load_instance"),
        (lambda: TSSP(load_instance("U10")).encode(example_schedule()), "S2 is not in"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
