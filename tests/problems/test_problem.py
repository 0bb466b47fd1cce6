import pickle
from dataclasses import astuple

import numpy as np
import pytest
from helpers import (
    EXAMPLE,
    EXAMPLE_GENOME,
    FIELDS,
    example_schedule,
    random_instance,
    random_weights,
    served,
)
from plain_decoder import plain_total
from pymoo.core.problem import ElementwiseProblem

from tssp_pymoo import TSSP, InputError, Instance, Order, Rack, check_schedule, load_instance
from tssp_pymoo.model.trips import Stop, Trip


def test_the_worked_example():
    schedule = example_schedule()
    assert astuple(schedule.objective) == pytest.approx((172.2, 121, 39, 61, 0, 0, 244 / 3))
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


@pytest.mark.parametrize("seed", range(300))
def test_any_genome_on_any_rack_decodes_to_a_safe_schedule_as_plain_python_does(seed):
    rng = np.random.default_rng(seed)
    instance, weights = random_instance(rng, 200 if seed < 2 else 25), random_weights(rng)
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
    fields = [name for name in FIELDS[seed % 10 :] if name != "link_share"]
    problem = TSSP(random_instance(rng, fields=fields), encoding=encoding)
    schedule = problem.schedule(rng.random(problem.n_var))
    assert problem.schedule(problem.encode(schedule)) == schedule


def linked(*links, shuttles=1):
    """S, s are storages and R, r retrievals. "SR" means that R is after S."""
    after = {name: [first for first, second in links if second == name] for name in "SRsr"}
    kinds = {"S": "storage", "R": "retrieval"}
    orders = [Order(n, kinds[n.upper()], 20, 1, after=after[n]) for n in "SRsr"]
    return TSSP(Instance(orders, Rack(shuttles=shuttles)))


@pytest.mark.parametrize(
    ("problem", "cranes", "trips"),
    [
        (linked(), [0, 0, 0, 0], [[["S", "R"], ["s", "r"]], []]),
        (linked(shuttles=2), [0, 0, 0, 0], [[["S", "R", "s", "r"]], []]),
        (linked("SR"), [0, 0, 0, 0], [[["S", "R"], ["s", "r"]], []]),
        (linked("Rs", shuttles=2), [0, 0, 0, 0], [[["S", "R"], ["s", "r"]], []]),
        (linked("RS"), [0, 0, 0, 0], [[["R"], ["S"], ["s", "r"]], []]),
        (linked("rS"), [0, 0, 1, 1], [[["S", "R"]], [["s", "r"]]]),
        # Each crane's trip would wait for the other's, so the later retrieval goes alone.
        (linked("sR", "Sr"), [0, 0, 1, 1], [[["S", "R"]], [["s"], ["r"]]]),
    ],
)
def test_an_order_joins_a_trip_where_it_can_and_links_overrule_keys(problem, cranes, trips):
    assert served(problem.schedule([0.1, 0.2, 0.3, 0.4, *cranes])) == trips


@pytest.mark.parametrize(("release", "trips"), [(30, [["S", "R"]]), (31, [["S"], ["R"]])])
def test_no_trip_waits_for_an_order_that_it_could_be_back_for(release, trips):
    orders = [Order("S", "storage", 10, 1), Order("R", "retrieval", 10, 2, release=release)]
    assert served(TSSP(Instance(orders)).schedule([0, 1, 0, 0]))[0] == trips


def test_only_the_terms_that_a_list_has_become_objectives():
    orders = [Order("A", "storage", 10, 1, due=5), Order("B", "storage", 10, 1)]
    problem = TSSP(Instance(orders), objectives="terms")
    assert problem.evaluate(np.array([0, 1, 0, 0.0])).tolist() == [60, 0, 0, 15]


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
        (lambda: TSSP(EXAMPLE, encoding="triple"), "double, single, ranks, timed, not 'triple'"),
        (lambda: TSSP("C30"), "load_instance"),
        (lambda: TSSP(load_instance("U10")).encode(example_schedule()), "S2 is not in"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
